"""A watchful policy at work: which groups may send, how, and what that leaves for the next."""

import numpy as np

from pncsim.coding.frame import Frame
from pncsim.network.backhaul import Backhaul
from pncsim.network.budget import Booking, Budget
from pncsim.network.group import Group
from pncsim.network.loads import Load, Loads
from pncsim.network.pairing.contract import Groups
from pncsim.network.policies.contract import Offer, Plan, Watchful
from pncsim.network.terminal import Terminal
from pncsim.strategies.contract import Strategy


class Admission:
    def __init__(
        self,
        policy: Watchful,
        strategy: Strategy,
        backhaul: Backhaul,
        antennas: int,
        slot_ticks: int,
    ) -> None:
        self.budget = Budget(backhaul, slot_ticks)
        self.is_refusing = False  # whether it turned a group away in the latest slot
        self._loads = Loads(antennas, backhaul.settings.header_bits, backhaul.settings.room_bits)
        self._policy, self._strategy, self._slot_ticks = policy, strategy, slot_ticks

    def hopeful(self, groups: Groups, frame: Frame) -> Groups:
        """Those that would be let in if they came first. The others must not take up channels."""
        verdicts: dict[tuple[int, ...], bool] = {}
        kept = []
        for mts, aps in zip(
            (groups.mts >= 0).sum(axis=1).tolist(), groups.aps.tolist(), strict=True
        ):
            if (key := (mts, *aps)) not in verdicts:
                verdicts[key] = self._policy.plan(self._offer(frame, mts, aps)) is not None
            kept.append(verdicts[key])
        self.is_refusing = not all(kept)
        return Groups(groups.mts[kept], groups.aps[kept])

    def admit(
        self, members: list[Terminal], aps: list[int], frame: Frame, now: int
    ) -> tuple[Plan, Booking] | None:
        """The MTs first give up what could no longer arrive in time."""
        offer = self._offer(frame, len(members), aps)
        if not (plan := self._policy.plan(offer)) or not (load := offer.load(plan)):
            self.is_refusing = True
            return None
        transit, pace = self.budget.transit(plan.aps, load, min(plan.strategy.exchanges, 1))
        for member in members:
            member.give_up_late(now + self._slot_ticks + transit, pace, frame.block_bits)
        if not all(member.backlog(now) for member in members):
            return None
        return plan, self.budget.book(plan.aps, load)

    def settle(self, group: Group) -> None:
        """Correct a booking, once the CPU can know what the group really sends."""
        sent = np.add(group.script.control_bits, group.script.payload_bits)
        sizes = self._loads.with_headers(sent).sum(axis=0)
        self.budget.settle(group.booking, Load(sizes.tolist(), int(sizes.sum())))
        group.booking = None

    def _offer(self, frame: Frame, mts: int, aps: list[int]) -> Offer:
        asked = Plan(self._strategy, [ap for ap in aps if ap >= 0])
        return Offer(frame, mts, asked, self.budget, self._loads, self._policy.fill)
