"""What a strategy declares that it needs, and the one place that holds a scenario to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, NamedTuple, Protocol

from pncsim.base.errors import InputError
from pncsim.base.plugins import built_in, create
from pncsim.coding.frame import Frame
from pncsim.coding.gf2 import MAX_WIDTH
from pncsim.detection.shape import Shape
from pncsim.nr.standard.qam import NAMES

Air = Literal["groups", "channels", "nr"]
AIRS: dict[Air, str] = {"groups": "disjoint groups", "channels": "whole channels", "nr": "NR"}

NO_STEPS = (
    "lacks the methods to run on any air",
    "write `forward` and `recover`, with `report` and `select` if it has `exchanges`; or subclass"
    " Receiver, and write `at_ap` and `at_cpu`",
)
MOST_CELLS = 8  # that hear an MT on NR
_MOST_BITS_ON_NR = max(NAMES)
_MOST_LEVELS_ON_NR = 8  # with a codeword for each level, every row of these has its own soft bits


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a strategy needs on one air. The defaults ask for nothing.

    A scenario that does not meet them is refused before it starts. On NR a policy cannot turn to a
    strategy with `joint_mts` above 1, `mac_at_site` or `is_constant`, which one grant cannot
    change.
    """

    aps: int | None = 1
    """How many of an MT's best APs listen for its sake; None for all that are near. In disjoint
    groups the pairing decides that."""
    most_aps: int | None = None
    """On an NR link every AP listens, unless this says how many."""
    joins_aps: bool = False
    """Whether the CPU combines several APs' antennas. NR then lets more MTs share a PRB."""
    joint_mts: int = 1
    """How many MTs an AP demaps jointly. On NR, more than one must then share an MCS."""
    most_mts: int | None = None
    """In a group, or on a PRB."""
    ap_for_each_mt: bool = False
    """Whether a group must have as many APs as MTs."""
    levels: bool = False
    """Whether each bit level needs a codeword of its own."""
    without: tuple[str, ...] = ()
    """Options that must be left at their defaults."""
    fast: bool = False
    """Whether `radio.fidelity: fast` holds for it. That has SINRs, but no samples or bits.
    A plug-in may declare it on NR, if it only calls `combine`, `decode`, `quantise` and `join`."""
    mac_at_site: bool = False
    """On NR: whether the scheduler, HARQ and the CPU's side are at the site, as in split 2.
    Then one cell alone can listen."""
    is_constant: bool = False
    """On NR: whether it sends the same whatever is granted."""

    def __post_init__(self) -> None:
        counts = {"aps": self.aps, "most_aps": self.most_aps, "most_mts": self.most_mts}
        for name, count in (counts | {"joint_mts": self.joint_mts or 0}).items():
            if count is not None and not (isinstance(count, Integral) and int(count) >= 1):
                no_limit = ", or None for all" if name in counts else ""
                raise InputError(f"Needs.{name} must be 1 or more{no_limit}; not {count!r}")
        if self.mac_at_site and self.aps != 1:
            raise InputError(
                "with `mac_at_site` only an MT's own cell knows of its grant, so Needs.aps is 1"
            )

    @property
    def why_no_fallback(self) -> str | None:
        """On NR, where a policy turns to it for one grant, whose MTs and MCSs are settled."""
        if self.joint_mts > 1:
            return "its MTs must share an MCS"
        if self.mac_at_site:
            return "it has the MAC at the site"
        return "it sends the same whatever is granted" if self.is_constant else None

    @property
    def cells(self) -> int:
        """On NR: that hear each group in a network."""
        return min(self.aps or MOST_CELLS, MOST_CELLS)

    def most_bits(self, mts: int, has_levels: bool) -> int:
        """On NR: the bits of a symbol that each of so many MTs on a PRB may send."""
        if self.joint_mts == 1:
            return _MOST_BITS_ON_NR
        return min((_MOST_LEVELS_ON_NR if has_levels else MAX_WIDTH) // mts, _MOST_BITS_ON_NR)

    def told_apart(self, antennas: int, cells: int) -> int:
        """On NR: the most MTs on a PRB, with so many antennas at each cell."""
        if self.joint_mts > 1:
            return self.joint_mts
        return antennas * cells if self.joins_aps else antennas


class Situation(NamedTuple):
    """What a scenario offers a strategy."""

    air: Air
    bits: int  # of a symbol; the fewest, if that adapts
    has_levels: bool  # whether each bit level has its own codeword
    mts: int = 1  # the most in a group, or on a PRB
    aps: int | None = None  # of a group, or of an NR link
    is_fallback: bool = False  # whether it is a policy that turns to the strategy

    @classmethod
    def of(cls, shape: Shape) -> "Situation":
        frame = shape.frame
        return cls("groups", frame.levels, not frame.interleaved, shape.mts, shape.aps)

    @classmethod
    def on_channels(cls, frame: Frame) -> "Situation":
        return cls("channels", frame.levels, not frame.interleaved)


class Declaring(Protocol):
    """A strategy, as far as this file knows it."""

    @property
    def use(self) -> str: ...

    def needs_on(self, air: Air) -> Needs | None: ...

    def given_options(self) -> set[str]: ...


def declared(strategy: Any, air: Air) -> Needs | None:
    """What its `needs` says."""
    needs = strategy.needs(air)
    if needs is not None and not isinstance(needs, Needs):
        raise InputError(f"`needs` must return Needs(...) or None, not {needs!r:.60}")
    return needs


def check_needs(strategy: Declaring, situation: Situation) -> None:
    """Raise InputError, saying what would work, unless the situation meets the strategy's needs."""
    for problem, cure in _problems(strategy, situation):
        others = _that_would_do(situation, strategy.use)
        raise InputError(f"{strategy.use} {problem}; {', or '.join(filter(None, [cure, others]))}")


def _problems(strategy: Declaring, situation: Situation) -> Iterator[tuple[str, str]]:
    """Each with any cure that keeps the strategy."""
    air, bits, has_levels, mts, aps, is_fallback = situation
    needs = strategy.needs_on(air)
    if needs is None:
        yield _of_the_air(strategy, air)
        return
    if is_fallback and air == "nr" and needs.why_no_fallback:
        yield f"is not one that a policy can turn to slot by slot, as {needs.why_no_fallback}", ""
    if needs.levels and not has_levels:
        yield "needs a codeword for each bit level", "set 'radio.layout: levels'"
    if needs.most_mts and mts > needs.most_mts:
        where = "on a PRB" if air == "nr" else "at once"
        yield f"serves at most {needs.most_mts} MTs {where}, not {mts}", ""
    if needs.ap_for_each_mt and aps and aps < mts:
        yield f"shares {mts} MTs' rows between {mts} APs, but there are only {aps}", ""
    if needs.most_aps and aps and aps < needs.most_aps:
        yield f"has 'aps' of {needs.most_aps}, but the link has {aps}", "lower that"
    if air == "nr" and bits > (most := needs.most_bits(mts, has_levels)):
        problem = f"demaps {mts} MTs jointly, up to {NAMES[most // 2 * 2]} in this layout"
        yield f"{problem}, and this 'radio.nr.mcs' is {NAMES[bits]}", "lower that"
    if air == "channels" and (width := needs.joint_mts * bits) > MAX_WIDTH:
        problem = f"demaps {needs.joint_mts} MTs jointly, which makes joint words of {width} bits"
        yield f"{problem}, and the limit is {MAX_WIDTH}", f"take a width of {MAX_WIDTH // bits}"
    for option in sorted(strategy.given_options() & set(needs.without)):
        yield f"does not take this '{option}' on {AIRS[air]}", "leave it out"


def _of_the_air(strategy: Declaring, air: Air) -> tuple[str, str]:
    airs = [each for each in AIRS if strategy.needs_on(each)]
    if not airs:
        return NO_STEPS
    problem = f"does not run on {AIRS[air]}, only on {' and '.join(map(AIRS.__getitem__, airs))}"
    return problem, "give 'radio.nr', such as {bandwidth: 20 MHz}" if airs == ["nr"] else ""


def _that_would_do(situation: Situation, refused: str) -> str:
    """The other built-in strategies whose defaults suit it."""
    names = []
    for name in built_in("strategies"):
        candidate: Declaring = create("strategies", name)  # type: ignore[assignment]
        if name != refused and not any(_problems(candidate, situation)):
            names.append(name)
    return f"use one of {', '.join(sorted(names))}" if names else ""
