"""How latency is distributed, and where it comes from."""

import altair as alt
import numpy as np
import pandas as pd

from pncsim.metrics.ledger import STAGES
from pncsim.report.lines import Lines
from pncsim.report.style import Chart, by_case, finished, first_cases, inline, points_left_out
from pncsim.results.results import Results

_SHARES = np.concatenate([np.linspace(0, 0.95, 39), 1 - np.geomspace(0.04, 1e-3, 8), [1]])
_STAGE_COLOURS = ["#DDCC77", "#88CCEE", "#332288", "#882255"]


def distributions(results: Results) -> Chart | None:
    """Over all the replications. None if nothing was delivered."""
    lines = Lines.of(results)
    curves = []
    pending = lines.groups(results.tables["runs"])["packets_pending"].sum()
    for (case, name), own in lines.groups(results.tables["latency"]):
        bins = own.sort_values("latency_s")
        below = (
            bins["packets"].cumsum() / (bins["packets"].sum() + pending[case, name])
        ).to_numpy()
        shares = np.minimum(_SHARES, below[-1])
        reached = np.searchsorted(below, shares).clip(max=len(bins) - 1)
        curve = {"ms": 1e3 * bins["latency_s"].to_numpy()[reached], "share": 100 * shares}
        curves.append(pd.DataFrame({"case": case, "strategy": name} | curve))
    if not curves:
        return None
    x = (
        alt.X("ms:Q", title="Latency (ms)")
        .scale(type="log", nice=False, padding=6)
        .axis(grid=False, format="~g")
    )
    return lines.chart(
        pd.concat(curves), x, alt.Y("share:Q", title="Packets delivered by then (%)")
    )


def stages(results: Results) -> Chart:
    runs = first_cases(results, "runs", 12)
    columns = {f"latency_{stage}_s": stage for stage in STAGES}
    means = 1e3 * runs.groupby(["case", "strategy"], sort=False)[list(columns)].mean().rename(
        columns=columns
    )
    data = means.reset_index().melt(["case", "strategy"], var_name="stage")
    data = data.fillna({"value": 0}) if data["value"].isna().all() else data
    bars = (
        alt.Chart(inline(data.assign(_place=data["stage"].map(STAGES.index))), width=420)
        .mark_bar()
        .encode(
            alt.X("value:Q", title="Mean latency (ms)"),
            alt.Y("strategy:N", sort=runs["strategy"].unique().tolist(), title=None),
            alt.Color("stage:N", title="Stage").scale(domain=list(STAGES), range=_STAGE_COLOURS),
            order="_place:Q",
            tooltip=["strategy:N", "stage:N", alt.Tooltip("value:Q", format=".3~g")],
        )
    )
    return finished(by_case(bars, runs["case"]), points_left_out(results, 12))
