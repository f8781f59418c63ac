"""The deployment from above: MTs, APs, and links coloured by their peak load."""

from typing import Final

import altair as alt
import numpy as np
import pandas as pd

from pncsim.report.style import Chart, finished, inline
from pncsim.report.swept import case_names
from pncsim.results.link_facts import as_full_as_their_media
from pncsim.results.results import Results

LOAD_COLOURS: Final = "goldred"
_FIGURES = {"peak_utilisation": "Link used, at its peak", "utilisation": "Link used, on average"}
_SIDE_PX = 620
_MOST_MTS = 5000
_MOST_SITES = 10_000


def site_map(results: Results) -> Chart:
    """The first run: its first strategy, sweep point and replication."""
    keys = list(results.manifest["sweep"])
    first = results.tables["runs"].iloc[:1][["strategy", *keys, "replication"]]
    nodes, links, mts = (results.tables[name].merge(first) for name in ("nodes", "links", "mts"))
    links = as_full_as_their_media(links)
    ends = nodes.set_index("node")[["name", "x_m", "y_m"]].round(1)
    figures = [each for each in ("peak_utilisation", "utilisation") if each in links]
    busier = links.assign(
        one=links[["source", "target"]].min(axis=1), other=links[["source", "target"]].max(axis=1)
    )
    busier = busier.groupby(["one", "other"], as_index=False)[figures].max()
    busier = busier.sort_values(figures).tail(_MOST_SITES)
    lines = busier.join(ends, on="one").join(ends.add_suffix("2"), on="other")
    lines = lines.drop(columns=["one", "other"])
    x, y, size = map_axes(pd.concat([nodes[["x_m", "y_m"]], mts[["x_m", "y_m"]]]))
    busy = alt.Color(f"{figures[0]}:Q", title=_FIGURES[figures[0]]).legend(format="%")
    busy = busy.scale(scheme=LOAD_COLOURS, domain=[0, 1])
    tips = [alt.Tooltip(f"{each}:Q", title=_FIGURES[each], format=".1%") for each in figures]
    wires = alt.Chart(inline(lines)).mark_rule(strokeWidth=2)
    wires = wires.encode(
        x,
        y,
        busy,
        x2="x_m2:Q",
        y2="y_m2:Q",
        tooltip=["name:N", *tips],
    )
    sites = sites_of(nodes, mts)
    stride = _stride(mts)
    marks = site_marks(inline(sites), set(sites["kind"])).encode(x, y)
    notes = [first["strategy"].iloc[0], case_names(results, first, keys).iloc[0]]
    notes.append(f"one MT in {stride} shown" if stride > 1 else "")
    title = alt.Title(", ".join(filter(None, notes)), anchor="start", fontWeight="normal")
    return finished((wires + marks).properties(width=size[0], height=size[1], title=title))


def _stride(mts: pd.DataFrame) -> int:
    return -(-len(mts) // _MOST_MTS)


def sites_of(nodes: pd.DataFrame, mts: pd.DataFrame) -> pd.DataFrame:
    """As many of one run's as a map can show."""
    sites = pd.concat([mts.iloc[:: _stride(mts)].assign(kind="mt"), nodes.tail(_MOST_SITES)])
    sites = sites[["name", "kind", "x_m", "y_m"]].round(1)
    sites = sites.replace({"kind": {"mt": "MT", "ap": "AP", "cpu": "CPU"}})
    return sites.assign(name=sites["name"].str[:40])


def site_marks(data: Chart, kinds: set[str]) -> Chart:
    styles = {kind: style for kind, style in _STYLES.items() if kind in kinds}

    def look(channel: Chart, index: int) -> Chart:
        scale = alt.Scale(domain=list(styles), range=[each[index] for each in styles.values()])
        return channel("kind:O" if channel is alt.Size else "kind:N", scale=scale, title=None)

    marks = alt.Chart(data).mark_point(opacity=1, stroke=None)
    return marks.encode(
        look(alt.Shape, 0), look(alt.Size, 1), look(alt.Fill, 2), tooltip=["name:N"]
    )


_STYLES = {
    "MT": ("circle", 12, "#8a8a8a"),
    "AP": ("triangle-up", 70, "#000000"),
    "switch": ("diamond", 90, "#0072B2"),
    "CPU": ("square", 160, "#D55E00"),
}


def map_axes(xy: pd.DataFrame) -> tuple[alt.X, alt.Y, list[int]]:
    """Both axes to one scale."""
    low = xy.min().to_numpy()
    high = xy.max().to_numpy()
    longest = max((high - low).max(), 1.0)
    span = np.maximum(high - low, longest / 4) + longest / 20
    domains = np.stack([low + high - span, low + high + span], axis=1) / 2
    east, north = (alt.Scale(domain=each, nice=False, zero=False) for each in domains.tolist())
    size = np.rint(span / span.max() * _SIDE_PX).astype(int).tolist()
    return (
        alt.X("x_m:Q", title="East (m)", scale=east),
        alt.Y("y_m:Q", title="North (m)", scale=north),
        size,
    )
