"""Pictures of the fade-state plane, and of what one AP receives."""

import textwrap

import altair as alt
import numpy as np
import pandas as pd

from pncsim.base.arrays import Coefficients, Ints
from pncsim.coding.qam import Constellation
from pncsim.detection.demapping import joint_symbols
from pncsim.mapping.catalogue import Catalogue
from pncsim.report.style import COLOURS, MARKERS, Chart, finished, inline


def fade_state_plane(catalogue: Catalogue, principal: int | None) -> Chart:
    """Every finite state. A state's area follows the clashes of its class."""
    classes = [catalogue.classes[i] for i in catalogue.class_of_state]
    data = pd.DataFrame(
        {
            "x": catalogue.states.real,
            "y": catalogue.states.imag,
            "clashes": [each.clashes for each in classes],
            "kind": ["resolvable" if each.resolvable else "unresolvable" for each in classes],
            "principal": catalogue.class_of_state < (principal or len(catalogue.classes)),
        }
    )[np.isfinite(catalogue.states)]
    kinds = ["resolvable", "unresolvable"]
    name = catalogue.constellation.name.upper()
    title = f"{len(data)} singular fade states of {name}"
    note = f"; those outside the {principal} principal classes are pale" if principal else ""
    sizes = alt.Scale(range=[3, 1000 / len(catalogue.constellation.grid) ** 0.5])
    return finished(
        alt.Chart(inline(data), width=560, height=560, title=title + note)
        .mark_point(filled=True)
        .encode(
            *_plane(data, "Re(h2/h1)", "Im(h2/h1)"),
            alt.Size("clashes:Q", title="Clashing pairs", scale=sizes),
            alt.Color("kind:N", title=None, scale=alt.Scale(domain=kinds, range=COLOURS[:2])),
            alt.Shape(
                "kind:N", title=None, scale=alt.Scale(domain=kinds, range=["circle", "cross"])
            ),
            opacity=alt.condition("datum.principal", alt.value(0.9), alt.value(0.2)),
        )
    )


def clusters(channel: Coefficients, constellation: Constellation, rows: Ints) -> Chart:
    """Each AP's superimposed points. Those that its rows give the same bits look the same."""
    symbols = joint_symbols(constellation, channel.shape[1])
    words = np.arange(len(symbols))
    panels = []
    for number, (h, own) in enumerate(zip(channel, rows, strict=True), 1):
        points = symbols @ h
        own = own[own != 0]
        bits = np.bitwise_count(words[:, None] & own) & 1
        names = ["".join(map(str, each)) or "none" for each in bits.tolist()]
        data = pd.DataFrame({"x": points.real, "y": points.imag, "cluster": names})
        domain = sorted(set(names))
        # Seven colours and six markers give 42 clusters a look of their own.
        colours, markers = (np.resize(each, len(domain)).tolist() for each in (COLOURS, MARKERS))
        legend = alt.Legend(title="Cluster") if len(domain) <= 16 else None
        texts = ", ".join(f"{row:0{len(words).bit_length() - 1}b}" for row in own.tolist())
        title = alt.Title(f"AP {number}", subtitle=textwrap.wrap(f"rows {texts or 'none'}", 56))
        panels.append(
            alt.Chart(inline(data), width=340, height=340, title=title)
            .mark_point(size=max(6, 600 / len(words) ** 0.5), opacity=0.85, strokeWidth=1.5)
            .encode(
                *_plane(data, "In-phase", "Quadrature"),
                alt.Color(
                    "cluster:N", scale=alt.Scale(domain=domain, range=colours), legend=legend
                ),
                alt.Shape(
                    "cluster:N", scale=alt.Scale(domain=domain, range=markers), legend=legend
                ),
            )
        )
    joined = alt.concat(*panels, columns=2).resolve_scale(color="independent", shape="independent")
    return finished(joined)


def _plane(data: pd.DataFrame, across: str, up: str) -> tuple[alt.X, alt.Y]:
    reach = 1.1 * float(data[["x", "y"]].abs().to_numpy().max()) or 1.0
    scale = alt.Scale(domain=[-reach, reach], nice=False)
    return alt.X("x:Q", title=across, scale=scale), alt.Y("y:Q", title=up, scale=scale)
