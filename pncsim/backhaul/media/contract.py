"""What a medium is: it decides how fast a link sends, and a shared one also when."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from pncsim.backhaul.link import Framing
from pncsim.backhaul.media.ports import Port, Ports, Span
from pncsim.base.clock import Process
from pncsim.base.errors import InputError
from pncsim.base.plugins import Choice
from pncsim.radio.rain import Beam


class Medium(Choice):
    """Subclass this, or `SharedMedium`, and name it in `pncsim.media`."""

    plugin_kind = "media"

    metres_per_second: ClassVar[float] = 2e8  # for a link with a length but no delay

    def rate_bps(self, span: Span, fade_db: float = 0.0, before_bps: float = math.inf) -> float:
        """While the link sends; 0 if it cannot. `before_bps` was its rate until this fade came."""
        return span.capacity_bps

    def beam(self, span: Span) -> Beam | None:
        """If rain fades the link."""
        return None

    def why_closed(self, span: Span) -> str:
        """Of a link whose rate is 0 even in clear weather."""
        return f"the medium {self.use} gives it no rate"

    @property
    def least_bps(self) -> float:
        """A capacity at which it can just exist, below which a plan does not search."""
        return 0.0

    @property
    def reports_rates(self) -> bool:
        """Whether the CPU is told of a rate that rain has lowered."""
        return False


class Wire(Medium):
    """A private, steady, full-duplex pipe."""


class Pool(NamedTuple):
    """Links of which only one sends at a time, and the share of the time that they have in all."""

    ports: list[Port]
    share: float = 1.0


class SharedMedium(Medium):
    """Its links take turns. One instance serves many runs, so `serve` keeps any state itself."""

    # Whether the two directions are apart. Each method then meets the `Ports` of one at a time.
    is_duplex: ClassVar[bool] = False

    @abstractmethod
    def serve(self, ports: Ports) -> Process:
        """A SimPy process, which allows each port its windows."""

    def pools(self, ports: Ports) -> list[Pool]:
        """What policies book. It is asked when routes change, and only the shares may differ."""
        return [Pool(ports.all)]

    def waits_ns(self, ports: Ports) -> list[int]:
        """For each port, the longest that a packet waits for a window if nothing else is sent."""
        return [0] * len(ports.all)

    def framing(self, span: Span) -> Framing:
        return Framing()

    def check(self, ports: Ports) -> Iterator[str]:
        """Raise InputError if it cannot exist on these links, and yield any notices."""
        return iter(())

    @property
    def broadcasts(self) -> bool:
        """Whether one transmission away from the CPU reaches all of its sender's neighbours."""
        return False

    @property
    def listens(self) -> bool:
        """Whether the CPU tells it what has been granted on the air."""
        return False


def length_of(span: Span, needed_for: str) -> float:
    if span.length_m is None:
        raise InputError(
            f"{needed_for} needs the length of {span.name}; give that link a 'length', or its ends"
            " positions"
        )
    return span.length_m
