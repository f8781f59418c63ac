"""How the MTs fare one by one: their distributions, and loss by distance from the CPU."""

from collections.abc import Hashable

import altair as alt
import numpy as np
import pandas as pd

from pncsim.base.arrays import Reals
from pncsim.report.lines import MOST_PANELS, Lines, place_of
from pncsim.report.objective import Row
from pncsim.report.settings import has_full_buffers
from pncsim.report.standings import standings
from pncsim.report.style import Chart, first_cases, only_the_first, points_left_out
from pncsim.report.swept import roles, texts_of
from pncsim.report.words import key_words, listed
from pncsim.results.results import Results

_MOST_STEPS = 200  # of a curve
_SHARE = alt.Y("share:Q", title="MTs with that or less (%)")


def goodput(results: Results) -> Chart | None:
    return _distribution(results, "goodput_bps", 1e-6, "Goodput of an MT (Mb/s)")


def latency(results: Results) -> Chart | None:
    return _distribution(results, "latency_mean_s", 1e3, "Mean latency of an MT (ms)")


def sinr(results: Results) -> Chart | None:
    return _distribution(results, "sinr_db", 1, "SINR of an MT, before any receiver (dB)")


def rates(results: Results) -> Chart | None:
    """Sum rates, which have no MT, are left to the table."""
    if "rates" not in results.tables:
        return None
    of_mts = first_cases(results, "rates", MOST_PANELS).dropna(subset="mt")
    curves = [
        _steps(case, scheme, own["bits_per_symbol"].to_numpy())
        for (case, scheme), own in of_mts.groupby(["case", "scheme"], sort=False)
    ]
    if not curves:
        return None
    names = of_mts["scheme"].unique().tolist()
    lines = Lines(pd.DataFrame(), names, [points_left_out(results, MOST_PANELS)])
    x = alt.X("value:Q", title="Achievable rate of an MT (bits a symbol)")
    return lines.chart(pd.concat(curves), x, _SHARE)


def _steps(case: Hashable, name: Hashable, values: Reals) -> pd.DataFrame:
    """Their distribution, as each `value` with the `share` in per cent that is no more."""
    picked = np.unique(np.linspace(0, len(values) - 1, _MOST_STEPS).round().astype(int))
    shares = np.append(0, 100 * (picked + 1) / len(values))
    steps = {"value": np.sort(values)[np.append(0, picked)], "share": shares}
    return pd.DataFrame({"case": case, "strategy": name} | steps)


def _distribution(results: Results, column: str, factor: float, title: str) -> Chart | None:
    """Over the MTs of all the replications. None if none has the figure."""
    if column not in results.tables["mts"]:
        return None
    lines = Lines.of(results)
    curves = []
    for (case, name), mts in lines.groups(results.tables["mts"].dropna(subset=column)):
        curves.append(_steps(case, name, factor * mts[column].to_numpy()))
    if not curves:
        return None
    data = pd.concat(curves)
    is_flat = data["value"].min() == data["value"].max()
    scale = alt.Scale(zero=column != "sinr_db", padding=10 * is_flat)
    x = alt.X("value:Q", title=title, scale=scale)
    return lines.chart(data, x, _SHARE)


def by_hops(results: Results) -> Chart | None:
    """Loss; or goodput, if full buffers make loss say little. None if all are equally far."""
    mts = results.tables["mts"]
    if "hops" not in mts or mts["hops"].nunique() < 2:
        return None
    lines = _lines_of_a_choice(results) or Lines.of(results)
    curves = []
    is_full = any(has_full_buffers(results, row) for row in lines.table.to_dict("records"))
    for (case, name), own in lines.groups(mts):
        each = own.groupby("hops")
        dropped = each["packets_dropped"].sum()
        delivered = each["packets_delivered"].sum()
        value = (
            each["goodput_bps"].mean() / 1e6 if is_full else 100 * dropped / (dropped + delivered)
        )
        curves.append(value.rename("value").reset_index().assign(case=case, strategy=name))
    data = pd.concat(curves).dropna()[["case", "strategy", "hops", "value"]]
    if data.empty:
        return None
    x = alt.X(
        "hops:Q", title="Hops from the CPU", scale=alt.Scale(zero=False, nice=False, padding=8)
    )
    title = "Goodput of an MT (Mb/s)" if is_full else "Packet loss (%)"
    scale = alt.Scale(zero=True) if data["value"].any() else alt.Scale(domain=[0, 1])
    y = alt.Y("value:Q", title=title, scale=scale)
    return lines.chart(data, x.axis(tickMinStep=1, format="d"), y, has_points=True)


def _lines_of_a_choice(results: Results) -> Lines | None:
    """A panel for each strategy, and a line for each policy, or each value of another choice."""
    own = roles(results)
    if not own.chosen:
        return None
    key = "backhaul.policy" if "backhaul.policy" in own.chosen else own.chosen[0]
    names = texts_of(results, key)
    panels: dict[str, list[tuple[str, Row]]] = {}
    for point in standings(results, own):
        for label in results.summary["strategy"].unique():
            if not (rows := [row for row in point.rows if row["strategy"] == label]):
                continue
            best = point.by(rows, lambda row: names[row[key]]).entries
            case = ", ".join(filter(None, [label, place_of(point, own.along)]))
            panels[case] = [(each.name, each.row) for each in best]
    drawn = [(case, *line) for case in list(panels)[:MOST_PANELS] for line in panels[case]]
    notes = [only_the_first(MOST_PANELS, len(panels), "panels")]
    if others := [key_words(each) for each in own.chosen if each != key]:
        notes.append(f"Each {key_words(key)} is at its best {listed(others)}.")
    return Lines.of_rows(results, drawn, list(names.values()), notes)
