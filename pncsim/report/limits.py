"""What holds each strategy of a network back: by experiment, or where the accounts prove it.

The accounts never name decoders or buffers. On the 100 generated networks of
tests/agreement/test_causes.py they named a cause for 72, and the experiment bore out 71.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from pncsim.report.experiments import finding
from pncsim.report.settings import has_full_buffers
from pncsim.report.words import duration, percent
from pncsim.results import causes
from pncsim.results.causes import NEGLIGIBLE
from pncsim.results.link_facts import described_links
from pncsim.results.results import Results

_FULL = 0.75  # of a link's capacity
_ROOMY = 0.5
_MUCH = 0.1  # of the traffic
_OFTEN = 0.25  # of the time
_MOST = 0.8  # of the losses

Row = Mapping[Any, Any]


class Limit(NamedTuple):
    name: str
    evidence: str


def limits(results: Results) -> list[Limit]:
    """One for each row of the summary. Those of any experiments come before the accounts'."""
    keys = ["strategy", *results.manifest["sweep"]]
    tables = results.tables | {"links": described_links(results.tables, [*keys, "replication"])}
    runs, mts, links, failures, why = (
        dict(iter(tables[name].groupby(keys, sort=False))) if name in tables else {}
        for name in ("runs", "mts", "links", "failures", "why")
    )
    found = []
    for row in results.summary.to_dict("records"):
        if (key := tuple(row[each] for each in keys)) in why:
            found.append(Limit(why[key]["limited_by"].iloc[0], finding(why[key])))
            continue
        means = runs[key].mean(numeric_only=True).to_dict()
        is_full = has_full_buffers(results, row)
        found.append(_Accounts(means, mts[key], links[key], failures.get(key), is_full).limit())
    return found


@dataclass(frozen=True)
class _Accounts:
    """Of one strategy at one sweep point. `run` has the means over the replications."""

    run: Row
    mts: pd.DataFrame
    links: pd.DataFrame
    failures: pd.DataFrame | None
    is_full: bool

    def limit(self) -> Limit:
        if not self.is_full and causes.keeps_up(self.run):
            if not self.run["packets_offered"]:
                return Limit(causes.NO_TRAFFIC, "No packet was offered.")
            return Limit(causes.NOTHING, f"It loses under 1% of packets. {self._busiest}".strip())
        if "held_share" in self.run:  # older folders keep too little to prove any more
            for proof in (self._past_the_window, self._failure, self._full_link, self._air):
                if found := proof():
                    return found
        return Limit(causes.UNKNOWN, f"The accounts prove no cause. {self._busiest}".strip())

    def _share(self, count: str, of: str) -> float:
        return float(self.run[count] / max(self.run[of], 1))

    def _worst(self, links: pd.DataFrame, figure: str) -> pd.DataFrame:
        """Each replication's."""
        return links.sort_values(figure, ascending=False).drop_duplicates("replication")

    @property
    def _busiest(self) -> str:
        worst = self._worst(self.links, "utilisation")
        if not (used := worst["utilisation"].mean()) > 0:
            return ""
        name = f", {worst['name'].iloc[0]}," if worst["name"].nunique() == 1 else ""
        peak = worst["peak_utilisation"].mean() if "peak_utilisation" in worst else 0
        at_peak = f", and {percent(peak)} at its peak" if peak else ""
        return f"The busiest link{name} is {percent(used)} used{at_peak}."

    @property
    def _has_room(self) -> bool:
        """Whether no link is busy on the whole, and hardly any in its busiest slot."""
        busiest = self._worst(self.links, "peak_utilisation")["peak_utilisation"]
        return bool(busiest.max() < 1 and not self.links["utilisation"].max() > _ROOMY)

    @property
    def _time_after_the_slot_s(self) -> float:
        return float(self.run["latency_mapping_s"] + self.run["latency_backhaul_s"])

    def _past_the_window(self) -> Limit | None:
        """Whatever else is so, symbols that take longer than the window are of no use."""
        window_s = self.run.get("window_s", float("nan"))
        far = self.mts[self.mts["path_delay_s"] >= window_s]
        is_most = far["packets_dropped"].sum() >= _MOST * self.mts["packets_dropped"].sum()
        if len(far) < _MUCH * len(self.mts) or far["goodput_bps"].any() or not is_most:
            return None
        longest = self.links[self.links["is_up"]].nlargest(1, "delay_s").iloc[0]
        share = len(far) / len(self.mts)
        nearest_s = far["path_delay_s"].min()
        text = (
            f"{percent(share)} of the MTs are {duration(nearest_s)} or more from the CPU, and"
            f" symbols must arrive within {duration(window_s)}."
            f" {longest['name']} alone takes {duration(longest['delay_s'])}."
        )
        too_long = self.links[self.links["is_up"] & (self.links["delay_s"] >= window_s)]
        is_one = too_long["name"].nunique() == 1
        return Limit(
            causes.at_link(causes.DELAY, longest["name"]) if is_one else causes.DELAY, text
        )

    def _failure(self) -> Limit | None:
        """Links that have room drop packets only when they are down."""
        blamed = self._share("dropped_backhaul", "packets_offered")
        harm = max(blamed, self.run["held_share"])
        if self.failures is None or not self._has_room or harm < _MUCH:
            return None
        if self.run.get("stalled_share", 0) > NEGLIGIBLE or not self._is_prompt:
            return None
        first = self.failures["element"].iloc[0]
        out = self.links[self.links["capacity_bps"] == 0]
        if len(out) and (out["fade_db"] != 0).any():
            cut_off = percent(self.run["held_share"])
            text = f"{out['name'].iloc[0]} is out, and MTs are cut off {cut_off} of the time."
            return Limit(causes.RAIN, f"{text} {self._busiest}".strip())
        cut_off = percent(self.run["held_share"])
        text = (
            f"{first} fails, {percent(blamed)} of packets are lost on the backhaul's account, and"
            f" MTs are cut off {cut_off} of the time."
        )
        return Limit(causes.FAILURES, f"{text} {self._busiest}".strip())

    def _full_link(self) -> Limit | None:
        """A queue stands at a link in every replication, and data is lost or held back for it."""
        worst = self._worst(self.links, "strain")
        is_strained = (worst["utilisation"] >= _FULL) & (worst["backlogged_share"] >= _OFTEN)
        if self.failures is not None or not is_strained.all():
            return None
        run = self.run
        blamed = self._share("dropped_backhaul", "packets_offered")
        is_lost = blamed >= _MUCH / 2
        queued = (worst["offered_bps"] / worst["carried_bps"]).mean() - 1
        has_more = self.is_full or run["queue_growth"] >= _MUCH
        is_held = run["held_share"] > 2 * NEGLIGIBLE and has_more
        if not (is_lost or is_held or queued >= _MUCH):
            return None
        name = worst["name"].iloc[0] if worst["name"].nunique() == 1 else "The busiest link"
        text = f"{name} is {percent(worst['utilisation'].mean())} used, has a queue"
        text += f" {percent(worst['backlogged_share'].mean())} of the time"
        if is_lost:
            text += f", and {percent(blamed)} of packets are lost on the backhaul's account."
        elif is_held:
            text += ", and the policy holds MTs back for it."
        else:
            text += f", and is offered {percent(queued)} more than it carries."
        return Limit(self._where_capacity_binds(worst), text)

    def _where_capacity_binds(self, worst: pd.DataFrame) -> str:
        full = self.links[self.links["utilisation"] >= _FULL]
        if "medium_load" in full and full["medium_load"].notna().all():
            return causes.SHARING
        if full["name"].nunique() == 1:
            return causes.at_link(causes.CAPACITY, worst["name"].iloc[0])
        if self.links["is_up"][self.links["utilisation"] > _ROOMY].nunique() > 1:
            return causes.BOTH_WAYS
        return causes.UPWARD if full["is_up"].all() else causes.DOWNWARD

    @property
    def _is_prompt(self) -> bool:
        """Whether blocks are recovered sooner after their slot than the slot itself lasts."""
        return bool(self._time_after_the_slot_s < self.run["latency_air_s"])

    def _air(self) -> Limit | None:
        """The backhaul has not lost, refused, changed or held up anything."""
        run = self.run
        touched = [
            self._share("blocks_failed_backhaul", "blocks_sent"),
            self._share("dropped_backhaul", "packets_offered"),
            self._share("dropped_queue", "packets_offered"),  # which may just be too small
            *(run.get(name, 0) for name in ("held_share", "adapted_share", "late_grant_share")),
        ]
        is_touched = self.failures is not None or any(each > NEGLIGIBLE for each in touched)
        if is_touched or not (self._has_room and self._is_prompt):
            return None
        failed = self._share("blocks_failed_radio", "blocks_sent")
        text = (
            f"The backhaul holds nothing up. {percent(failed)} of transmissions fail over the air."
        )
        if "prb_share" in run:
            text += f" {percent(run['prb_share'])} of the resource blocks are granted."
        waited = self._share("dropped_deadline", "packets_offered")
        if waited > NEGLIGIBLE and not self.is_full:
            text += f" {percent(waited)} of packets are lost while they wait for a channel."
        return Limit(causes.AIR, f"{text} {self._busiest}".strip())
