"""The map that plays a run: the data of its frames, and the chart that player.js feeds them to."""

from typing import Any

import altair as alt
import pandas as pd

from pncsim.report.site_map import LOAD_COLOURS, map_axes, site_marks, sites_of
from pncsim.report.style import finished, only_the_first
from pncsim.report.swept import case_names
from pncsim.results.link_facts import as_full_as_their_media
from pncsim.results.results import Results

_MOST_RUNS = 48
_MOST_READINGS = 150_000


def player(results: Results) -> dict[str, Any] | None:
    """The first replication of as many runs as a page can hold. None if none was recorded."""
    if "link_series" not in results.tables:
        return None
    keys = ["strategy", *results.manifest["sweep"]]
    tables = results.tables
    nodes, mts, failures = (
        dict(iter(tables[name].query("replication == 0").groupby(keys, sort=False)))
        for name in ("nodes", "mts", "failures")
    )
    runs: list[dict[str, Any]] = []
    layouts: dict[str, pd.DataFrame] = {}  # most runs share one
    readings = 0
    for key, series in as_full_as_their_media(tables["link_series"]).groupby(keys, sort=False):
        if runs and (len(runs) == _MOST_RUNS or readings + len(series) > _MOST_READINGS):
            break
        readings += len(series)
        sites = sites_of(nodes[key], mts[key])
        layouts.setdefault(text := sites.to_json(orient="records"), sites)
        case = case_names(results, series.head(1), keys[1:]).iloc[0]
        runs.append(
            {"title": ", ".join(filter(None, [str(key[0]), case]))}
            | {"layout": list(layouts).index(text)}
            | _frames(series, nodes[key], failures.get(key))
        )
    return {
        "spec": _chart(pd.concat(layouts.values()), tables["link_series"]),
        "layouts": [each.to_dict("records") for each in layouts.values()],
        "runs": runs,
        "left_out": only_the_first(len(runs), len(results.summary), "runs"),
    }


def _frames(series: pd.DataFrame, nodes: pd.DataFrame, failures: Any) -> dict[str, Any]:
    """Each figure as a list of frames, and each frame as a list that follows `links`."""
    times = series["time_s"].unique()
    places = nodes.set_index("node")[["name", "x_m", "y_m"]].round(1).T.to_dict("list")
    ends = series.head(len(series) // len(times))[["source", "target"]].to_numpy().tolist()

    def frames(values: "pd.Series[float]") -> Any:
        return values.round().astype(int).to_numpy().reshape(len(times), -1).tolist()

    events = (
        [] if failures is None else failures[["time_s", "element", "is_up"]].to_numpy().tolist()
    )
    return {
        "times": times.tolist(),
        "links": [[*places[source], *places[target]] for source, target in ends],
        "used": frames(100 * series["utilisation"]),
        "peak": frames(100 * series.get("peak_utilisation", series["utilisation"])),
        "queued": frames(series["queue_bytes"]),
        "dropped": frames(series["packets_dropped"]),
        "events": events,
    }


def _chart(sites: pd.DataFrame, series: pd.DataFrame) -> dict[str, Any]:
    """Older folders have no peaks, so their means stand in."""
    most_bytes = series["queue_bytes"].max()
    x, y, size = map_axes(sites[["x_m", "y_m"]])
    used = alt.Color(
        "peak:Q", title=f"Link used{' at its peak' * ('peak_utilisation' in series)} (%)"
    )
    queued = alt.StrokeWidth("queued:Q", title="Queued (bytes)").legend(symbolType="stroke")
    tips = ["link:N", "used:Q", "peak:Q", "queued:Q", "dropped:Q"]
    halves = alt.Chart(alt.NamedData("wires")).encode(x, y, x2="x2:Q", y2="y2:Q", tooltip=tips)
    trouble = ["dropping", "down"]
    layers = [
        halves.transform_filter("!datum.down")
        .mark_rule()
        .encode(
            used.scale(scheme=LOAD_COLOURS, domain=[0, 100]),
            queued.scale(domain=[0, most_bytes or 1], range=[1.5, 9]),
        ),
        halves.transform_filter("datum.down").mark_rule(color="#C00000", strokeDash=[4, 4]),
        site_marks(alt.NamedData("sites"), set(sites["kind"])).encode(x, y),
        alt.Chart(alt.NamedData("trouble"))
        .mark_point(size=200, strokeWidth=2.5, opacity=1)
        .encode(
            x,
            y,
            alt.Stroke("what:N", title=None).scale(domain=trouble, range=["#E69F00", "#C00000"]),
            tooltip=["name:N", "what:N"],
        ),
    ]
    chart = alt.layer(*layers).resolve_scale(
        shape="independent", size="independent", fill="independent"
    )
    chart = finished(chart.properties(width=size[0], height=size[1]))
    return dict(chart.to_dict(validate=False))
