"""TR 38.901's large-scale calibration; fill in its table and chart in validation/README.md."""

from itertools import product

import altair as alt
import numpy as np
import pandas as pd
import simpy
from pages import REPORTS, fill_table, wants_redraw
from public_data import COMPANIES, require

import pncsim
from pncsim.base.clock import Clock
from pncsim.mac.coverage import Coverage
from pncsim.radio.streams import Streams
from pncsim.report.page import render
from pncsim.report.style import by_field, finished, inline
from pncsim.scenario.deployment import deploy

FOLDER = REPORTS / "validation"
# Each one's spacing, mast and least distance, in metres.
SETUPS = {"UMi": (200, 10, 10), "UMa": (500, 25, 35)}
GIGAHERTZ = (6, 30, 70)
PERCENTILES = list(range(5, 100, 5))
SHOWN = (5, 25, 50, 75, 95)
MTS, REPLICATIONS = 50_000, 4


def gains_db(name: str, gigahertz: int, replication: int) -> np.ndarray:
    """(MTs, cells), as a network has them."""
    spacing, height, least = SETUPS[name]
    keys = {"radio.pathloss": name.lower(), "radio.carrier": gigahertz * 1e9, "mts.count": MTS}
    keys |= {"aps.layout.spacing": spacing, "aps.height": height, "mts.least_distance": least}
    config = pncsim.load("calibration", keys).points[0].config
    streams = Streams(config.seed, replication)
    coverage = Coverage(Clock(simpy.Environment()), config, deploy(config, streams), streams, 1)
    gains = coverage.gains
    paths_db = 10 * np.log10(gains.near_snr / gains.power[:, None])
    sectors = config.aps.bearings(config.aps.count).T
    return np.hstack([paths_db + coverage.pattern_db(gains, gains.near, each) for each in sectors])


def measure() -> None:
    """Only our own curves are kept. The companies' are read afresh each time."""
    curves = []
    for name, gigahertz in product(SETUPS, GIGAHERTZ):
        every_db = np.vstack([gains_db(name, gigahertz, each) for each in range(REPLICATIONS)])
        best_db = every_db.max(axis=1)
        others = (10 ** ((every_db - best_db[:, None]) / 10)).sum(axis=1) - 1
        curve = {"scenario": f"{name}-{gigahertz}GHz", "percentile": PERCENTILES}
        curve["gain_db"] = np.percentile(best_db, PERCENTILES)
        curve["sir_db"] = np.percentile(-10 * np.log10(others), PERCENTILES)
        curves.append(pd.DataFrame(curve))
    pd.concat(curves).to_csv(FOLDER / "calibration.csv", index=False, float_format="%.2f")


def chart(both: pd.DataFrame) -> alt.FacetChart:
    """As differences, since the curves themselves lie on top of each other."""
    mean = both["coupling_gain_db_mean"]
    data = both[["percentile"]].assign(
        model=both["scenario"].str[:3],
        carrier=both["scenario"].str[4:].str.replace("GHz", " GHz"),
        difference=both["gain_db"] - mean,
    )
    lines = alt.Chart(inline(data), width=300, height=200).mark_line(point=True)
    lines = lines.encode(
        alt.X("percentile:Q", title="Percentile of the MTs"),
        alt.Y("difference:Q", title="Over the companies' mean (dB)"),
        **by_field("carrier", [f"{each} GHz" for each in GIGAHERTZ], True),
    )
    return finished(lines.facet(column=alt.Column("model:N", title=None, sort=list(SETUPS))))


def main() -> None:
    is_redrawn = wants_redraw(__doc__)
    require(COMPANIES)
    if not is_redrawn:
        measure()
    theirs = pd.read_csv(COMPANIES.path).rename(columns={"cdf_percent": "percentile"})
    both = pd.read_csv(FOLDER / "calibration.csv").merge(theirs.astype({"percentile": int}))
    spec = chart(both).to_dict(validate=False)
    (FOLDER / "calibration.svg").write_bytes(render(spec, "svg"))
    rows = []
    for scenario, curve in both.set_index("percentile").groupby("scenario", sort=False):
        ours = curve["gain_db"]
        over = ours - curve["coupling_gain_db_mean"]
        is_within = ours.between(curve["coupling_gain_db_min"], curve["coupling_gain_db_max"])
        cells = [f"{ours[each]:.1f} ({over[each]:+.1f})" for each in SHOWN]
        name = str(scenario).replace("-", ", ").replace("GHz", " GHz")
        cells += [f"{over.abs().max():.2f}", f"{is_within.sum()} of {len(ours)}"]
        rows.append([name, *cells, f"{(curve['sir_db'] - curve['sir_db_mean']).abs().max():.2f}"])
    headings = ["Set-up", *(f"{each}%" for each in SHOWN), "Most apart", "Within their range"]
    headings.append("SIR, most apart")
    fill_table(FOLDER / "README.md", "calibration", headings, rows)


if __name__ == "__main__":
    main()
