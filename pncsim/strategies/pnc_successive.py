"""PNC in which each AP decodes all that it can, and knows by CRC what it has.

A round is a list of the AP's new rows and then their words. With `pull` the CPU answers the list
by saying which it wants; with `push` list and words travel together. With `cooperative` the CPU
answers the words by relaying to each AP those that it lacks, and another round follows. With
`en_route` rows are pushed, and each node on their way uses them.

The two sides here serve whole channels and NR. Disjoint groups take the same rounds in batches.
"""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from pncsim.base.plugins import refuse
from pncsim.base.units import Count
from pncsim.coding.gf2 import MAX_WIDTH
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Air, Needs
from pncsim.contract.receiver import ApsSide, CpuSide, Messages, Task
from pncsim.contract.strategy import Shape, Strategy
from pncsim.flat.channel import Listeners
from pncsim.strategies.families.relaying import reported_fades
from pncsim.strategies.families.row_setting import RowSetting, successive_decoder
from pncsim.strategies.families.rows import ROWS_ON_NR, require_a_cap_for_each_ap
from pncsim.strategies.families.rows_at_aps import RowSender
from pncsim.strategies.families.rows_at_cpu import RowGatherer, unless_empty
from pncsim.strategies.families.rows_on_the_way import UsesRowsOnTheWay, handing_over
from pncsim.strategies.families.successive_in_groups import SuccessiveInGroups

Width = Annotated[Count, Field(le=MAX_WIDTH // 2)]
_LISTENERS = 6


class PncSuccessive(UsesRowsOnTheWay, SuccessiveInGroups):
    """Each AP decodes row after row until a CRC fails, and the CPU takes independent ones."""

    width: Width = 3  # the MTs that an AP demaps jointly, where it hears more than a group

    @model_validator(mode="before")
    @classmethod
    def _pushes_en_route(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("en_route") is True:
            return {"forward": "push"} | given
        return given

    @model_validator(mode="after")
    def _sends_rows_to_be_met(self) -> Self:
        if self.en_route and self.forward_mode == "pull":
            refuse(("forward",), "with 'en_route' rows cannot wait to be asked for; write 'push'")
        return self

    def needs(self, air: Air) -> Needs | None:
        if air == "channels":
            return Needs(aps=_LISTENERS, joint_mts=self.width, levels=True, fast=True)
        if air == "nr":
            return ROWS_ON_NR
        return None if self.en_route else super().needs(air)

    def capped(self, caps: tuple[int, ...]) -> Strategy:
        return _with_caps(caps, self.tries, self.combines)

    @property
    def rounds(self) -> int:  # type: ignore[override]
        return (1 + self.relays * self.cooperative) * (2 if self.forward_mode == "pull" else 1)

    def at_aps(self, task: Task, heard: Mapping[int, Heard]) -> ApsSide:
        setting = RowSetting.of(task)
        decoder = successive_decoder(
            task, heard, self.width, self.tries, self.combines, self.en_route
        )
        fades = None
        if self.cooperative and setting.schedule and isinstance(heard, Listeners):
            fades = reported_fades(setting.schedule, heard.arrays.estimates)
        if self.en_route:
            return handing_over(decoder, heard, fades)
        sender = RowSender(setting, decoder, self._pulls(setting), self.cooperative)
        return sender.rounds(heard, fades)

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        setting = RowSetting.of(task)
        return _AskerAndRelayer(self, setting, decoder, self._pulls(setting))

    def _pulls(self, setting: RowSetting) -> bool:
        """On NR a cell that alone hears a group has no rival, and sends at once."""
        has_rivals = setting.schedule is not None or len(setting.heard) > 1
        return self.forward_mode == "pull" and has_rivals


class _AskerAndRelayer(RowGatherer):
    def __init__(
        self, strategy: PncSuccessive, setting: RowSetting, decoder: Decoder, pulls: bool
    ) -> None:
        super().__init__(setting, decoder, strategy.width)
        self._relays = strategy.cooperative
        self._pulls = pulls
        self._has_lists = pulls  # in the round that is under way

    def answer(self) -> Messages:
        if not self._has_lists:
            self._has_lists = self._pulls
            return self.relay() if self._relays else {}
        self._has_lists = False
        requests, planned = self.choose()
        # On NR a cell's answer, even to say that it has nothing, takes a whole indication.
        is_settled = self.setting.schedule is None and (planned.pivots > 0).all()
        return requests if self._relays and not is_settled else unless_empty(requests)


class _Capped(PncSuccessive):
    """One round, in which the CPU pulls at most so many rows from each AP."""

    caps: tuple[int, ...]

    def check(self, shape: Shape) -> None:
        super().check(shape)
        require_a_cap_for_each_ap(self.caps, shape)

    def needs(self, air: Air) -> Needs | None:
        return super().needs(air) if air == "groups" else None

    def most_rows(self, shape: Shape) -> list[int]:
        return list(self.caps)


class _CappedSingles(_Capped):
    combines: ClassVar[bool] = False


@cache
def _with_caps(caps: tuple[int, ...], tries: int, combines: bool) -> _Capped:
    kind, name = (_Capped, "pnc-successive") if combines else (_CappedSingles, "decode-successive")
    return kind.model_validate({"use": name, "caps": caps, "tries": tries})
