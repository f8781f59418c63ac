"""What NR's functional splits share. They differ in where the receiver is cut."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Array, Bits
from pncsim.base.plugins import added
from pncsim.base.units import Count
from pncsim.contract.heard import Decoder, Heard, steady_sinr
from pncsim.contract.needs import MOST_CELLS, Air, Needs
from pncsim.contract.receiver import CpuSide, Receiver, Task
from pncsim.nr.pusch.sending import Layer
from pncsim.nr.pusch.slot import Combining, Slot, Soft
from pncsim.nr.pusch.streaming import Streamed
from pncsim.nr.pusch.task import PuschDecoder, PuschHeard, PuschTask
from pncsim.radio.scattering import MOST_ANTENNAS


class Split(Receiver):
    aps: Annotated[Count, Field(le=MOST_CELLS)] | Literal["auto"] = "auto"

    def needs(self, air: Air) -> Needs | None:
        if air != "nr":
            return None
        needs = self.needs_on_nr()
        return needs if self.aps == "auto" else replace(needs, aps=self.aps, most_aps=self.aps)

    @abstractmethod
    def needs_on_nr(self) -> Needs:
        """But for its `aps`."""


class SendsSamples(Streamed, Split):
    """Those of each antenna, or of fewer `streams`. The CPU receives jointly."""

    streams: Annotated[Count, Field(le=MOST_ANTENNAS)] | Literal["all"] = added("all")

    sends_samples: ClassVar[bool] = True

    def branches(self, antennas: int) -> int:
        return antennas if self.streams == "all" else min(self.streams, antennas)

    def combined(self, heard: Heard) -> Heard:
        """A radio that sends the same whatever is granted has one set of weights for a slot."""
        if self.streams == "all":
            return heard
        assert isinstance(heard, PuschHeard)
        return heard.in_streams(Combining(self.streams, self.is_constant))

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        return JointReceiver(task, decoder)


class _AtTheEnd(CpuSide):
    """It decodes once, from all the cells whose streams came whole and in time."""

    def __init__(self, task: Task, decoder: Decoder) -> None:
        self._task = task
        self._decoder = decoder
        self._contents: dict[int, Any] = {}

    def take(self, ap: int, content: Any) -> None:
        self._contents[ap] = content

    def decode(self, is_final: bool) -> dict[int, Bits]:
        if not (is_final and self._contents):
            return {}
        found = self.decode_all([self._contents[ap] for ap in sorted(self._contents)])
        return {mt: words for mt, words in found.items() if words is not None}

    @abstractmethod
    def decode_all(self, contents: list[Any]) -> dict[int, Bits | None]: ...


class JointReceiver(_AtTheEnd):
    """The cells send what they heard, and one equaliser works over all their antennas."""

    def decode_all(self, contents: list[Heard]) -> dict[int, Bits | None]:
        joined = Heard.join(contents, self._decoder)
        return {mt: joined.decode(mt) for mt in self._task.mts}


Forwarded = dict[int, tuple[Any, Array]]  # by MT: what a cell made of it, and its SINRs there


class CellByCell(_AtTheEnd):
    """Each cell has equalised by itself. The CPU cannot know how their interference is related."""

    @abstractmethod
    def join(self, slot: Slot, layer: Layer, parts: list[Any]) -> Soft: ...

    def decode_all(self, contents: list[Forwarded]) -> dict[int, Bits | None]:
        task = self._task
        assert isinstance(task, PuschTask)
        assert isinstance(self._decoder, PuschDecoder)
        found = {}
        for mt in task.mts:
            parts, sinrs = zip(*(each[mt] for each in contents), strict=True)
            soft = self.join(task.slot, task.layer(mt), list(parts))
            found[mt] = self._decoder.decode_soft(mt, soft, steady_sinr(np.sum(sinrs, axis=0)))
        return found
