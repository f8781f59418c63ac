"""A strategy's figures in words, for each kind of study."""

import math
from abc import ABC, abstractmethod

from pncsim.report.settings import has_full_buffers
from pncsim.report.standings import Entry, Gap, Row, Standing
from pncsim.report.table import backhaul_bps, carried_bps
from pncsim.report.words import percent, rate
from pncsim.results.results import Results

_ENOUGH_ERRORS = 10
_NOTABLE_LOSS = 0.01


def named(entry: Entry) -> str:
    return f"{entry.name} ({entry.setting})" if entry.setting else entry.name


class Phrases(ABC):
    more: str  # what would narrow the intervals

    def __init__(self, results: Results) -> None:
        self._results = results

    @staticmethod
    def of(results: Results) -> "Phrases":
        if results.manifest["kind"] == "network":
            return _Network(results)
        return (_NrLink if results.manifest.get("nr") else _Link)(results)

    @abstractmethod
    def figures(self, row: Row) -> str:
        """What follows its name."""

    @abstractmethod
    def lead(self, row: Row, rival: Entry) -> str:
        """Likewise, of one that beats the rival."""

    @abstractmethod
    def amount(self, gap: float) -> str: ...

    def most_telling(self, leads: list[tuple[Row, Row]]) -> tuple[int, str]:
        """Which of these leads to quote, and the words that admit how it was picked."""
        sizes = [own["_score"] - rival["_score"] for own, rival in leads]
        return sizes.index(max(sizes)), ", where the lead is greatest," * (len(leads) > 1)

    def throughout(self, leads: list[tuple[Row, Row]]) -> str | None:
        """The whole range of them, if that can be said briefly."""
        return None

    def point(self, standing: Standing) -> str:
        best, *others = standing.entries
        text = f"{named(best)} {self.figures(best.row)}."
        if not others:
            return text
        second, beaten = others[0], standing.beaten_by(best.name)
        text += f" Next, {named(second)} {self.figures(second.row)}. "
        text += self._certainty(standing.gap(best.row, second.row), beaten is second)
        if beaten and beaten is not second:
            gap = self._interval(standing.gap(best.row, beaten.row))
            text += f" The lead over {named(beaten)} is significant ({gap})."
        return text

    def _certainty(self, gap: Gap, is_beaten: bool) -> str:
        if math.isnan(gap.low):
            return "There are too few replications to tell whether the difference is real."
        if gap.low > 0 and not is_beaten:
            return "The difference is not significant at every setting of the second."
        return f"The difference is {'not ' * (not is_beaten)}significant ({self._interval(gap)})."

    def _interval(self, gap: Gap) -> str:
        return f"95% interval {self.amount(gap.low)} to {self.amount(gap.high)}"


class _Network(Phrases):
    more = "more replications"

    def figures(self, row: Row) -> str:
        offered, carried = backhaul_bps(row), carried_bps(row)
        load = rate(offered) + f" ({rate(carried)} carried)" * (carried < 0.99 * offered)
        return (
            f"carries {rate(row['goodput_bps'])}{self._loss(row)}, and offers the backhaul {load}"
        )

    def lead(self, row: Row, rival: Entry) -> str:
        own, other = row["goodput_bps"], rival.row["goodput_bps"]
        margin = _margin([own / other]) if other else "against nothing for"
        return f"carries {rate(own)}{self._loss(row)}, {margin} {named(rival)}"

    def throughout(self, leads: list[tuple[Row, Row]]) -> str | None:
        if len(leads) < 2 or not all(rival["goodput_bps"] for _, rival in leads):
            return None
        ratios = [own["goodput_bps"] / rival["goodput_bps"] for own, rival in leads]
        worst = max((self._lost(own) for own, _ in leads), default=0)
        loss = f", though it loses up to {percent(worst)} of packets" * (worst > _NOTABLE_LOSS)
        rivals = {rival["_name"] for _, rival in leads}
        rival = rivals.pop() if len(rivals) == 1 else "the next best"
        return f"carries {_margin(ratios)} {rival}{loss}"

    def amount(self, gap: float) -> str:
        return rate(gap)

    def _loss(self, row: Row) -> str:
        lost = self._lost(row)
        return f" (losing {percent(lost)} of packets)" if lost > _NOTABLE_LOSS else ""

    def _lost(self, row: Row) -> float:
        is_beside_the_point = has_full_buffers(self._results, row) or math.isnan(row["loss"])
        return 0.0 if is_beside_the_point else float(row["loss"])


def _margin(ratios: list[float]) -> str:
    """
    >>> _margin([1.25, 1.04]), _margin([3.14, 1.5])
    ('4% to 25% more than', '1.5 to 3.1 times as much as')
    """
    ends = min(ratios), max(ratios)
    if ends[1] < 2:
        return " to ".join(dict.fromkeys(percent(each - 1) for each in ends)) + " more than"
    times = (f"{each:.2f}" if each < 1.1 else f"{float(f'{each:.2g}'):g}" for each in ends)
    return " to ".join(dict.fromkeys(times)) + " times as much as"


class _Link(Phrases):
    more = "more slots"

    def figures(self, row: Row) -> str:
        return f"has an outage {self._outage(row)}, for {self._bits(row)} backhaul bits a user bit"

    def lead(self, row: Row, rival: Entry) -> str:
        return (
            f"has an outage {self._outage(row)}, against {rival.row['outage']:.2g} for"
            f" {named(rival)}, and sends {self._bits(row)} backhaul bits a user bit, against"
            f" {self._bits(rival.row)}"
        )

    def most_telling(self, leads: list[tuple[Row, Row]]) -> tuple[int, str]:
        """At the highest level with errors enough to compare."""
        enough = min(_ENOUGH_ERRORS, max(own["errors"] for own, _ in leads))
        return max(i for i, (own, _) in enumerate(leads) if own["errors"] >= enough), ""

    def amount(self, gap: float) -> str:
        return f"{gap:.2g}"

    def _outage(self, row: Row) -> str:
        return f"of {row['outage']:.2g}" if row["errors"] else f"below {row['outage_high']:.2g}"

    def _bits(self, row: Row) -> str:
        return f"{row['backhaul_bits_per_user_bit']:.3g}"


class _NrLink(Phrases):
    more = "more slots"

    def figures(self, row: Row) -> str:
        carried = f"{rate(row['throughput_bps'])}, {row['throughput_share']:.0%} of its peak"
        return f"carries {carried}, and puts {self._load(row)} on the backhaul"

    def lead(self, row: Row, rival: Entry) -> str:
        return (
            f"carries {rate(row['throughput_bps'])}, against {rate(rival.row['throughput_bps'])}"
            f" for {named(rival)}, and puts {self._load(row)} on the backhaul, against"
            f" {self._load(rival.row)}"
        )

    def amount(self, gap: float) -> str:
        return f"{gap:.1%}"

    def _load(self, row: Row) -> str:
        return rate(row["backhaul_payload_bps"] + row["backhaul_control_bps"])
