"""What a carrier offset costs each strategy on the five-node link; fill in five-node/README.md."""

from itertools import product
from typing import Any

import altair as alt
import pandas as pd
from pages import REPORTS, fill_table, link, measure_all, wants_redraw

from pncsim.report.page import render
from pncsim.report.style import by_field, finished, inline

FOLDER = REPORTS / "five-node"
PAGE = FOLDER / "README.md"
EBN0_DB, SLOTS, PILOTS = 12, 20_000, 10
HERTZ = (0, 125, 250, 375, 500, 700)  # between the two MTs
STRATEGIES = ["comp-ideal", "pnc-successive", "decode-successive", "pnc", "decode-forward"]
STRATEGIES += ["bmas", "r-bmas", "denoise-forward"]
BASELINES = {"pnc": "decode-forward", "pnc-successive": "decode-successive"}
NONE, TOLD = "none", "none, with perfect pilots"
REMEDIES: dict[str, dict[str, Any]] = {
    NONE: {},
    "a quarter of the frame": {"symbols": 128, "slot": "125 us"},
    "an interleaver": {"code": {"interleaver": True}},
    "correction": {"carrier_correction": True},
}
# From a separate implementation, over 4,000 slots.
REFERENCE = {
    "comp-ideal": {0: 0.009, 250: 0.009, 667: 0.009},
    "decode-forward": {0: 0.075, 250: 0.096, 667: 0.094},
    "pnc": {0: 0.027, 250: 0.036, 667: 0.094},
}


def measure(case: tuple[str, str, int]) -> dict[str, Any]:
    remedy, strategy, hertz = case
    radio = {"pilots": PILOTS} | REMEDIES[remedy] if remedy in REMEDIES else {}
    radio["carrier_offset"] = [-hertz / 2, hertz / 2]
    outage = link(strategy, radio, EBN0_DB).run(SLOTS, SLOTS)["errors"] / SLOTS
    return {"remedy": remedy, "strategy": strategy, "hertz": hertz, "outage": outage}


def chart(runs: pd.DataFrame) -> alt.Chart:
    lines = alt.Chart(inline(runs[runs["remedy"] == NONE]), width=380, height=300).encode(
        alt.X("hertz:Q", title="Offset between the MTs (Hz)"),
        alt.Y("outage:Q", title="Outage").scale(type="log"),
    )
    encodings = by_field("strategy", STRATEGIES, True)
    points = lines.mark_point(filled=True, opacity=1).encode(**encodings)
    return finished(lines.mark_line().encode(color=encodings["color"]) + points)


def fill(runs: pd.DataFrame) -> None:
    outage = runs.set_index(["remedy", "strategy", "hertz"])["outage"].sort_index()
    rows = [[f"`{s}`", *(f"{outage[NONE, s, hz]:.3f}" for hz in HERTZ)] for s in STRATEGIES]
    for coded, plain in BASELINES.items():
        ratios = (outage[NONE, plain, hz] / outage[NONE, coded, hz] for hz in HERTZ)
        rows.append([f"`{plain}` over `{coded}`", *(f"{each:.2f}" for each in ratios)])
    fill_table(PAGE, "offsets", ["Strategy", *(f"{hz} Hz" for hz in HERTZ)], rows)

    ends = HERTZ[0], HERTZ[-1]
    rows = [
        [f"`{s}`", *("{1:.3f} ({0:.3f})".format(*outage[r, s][list(ends)]) for r in REMEDIES)]
        for s in STRATEGIES
    ]
    fill_table(PAGE, "remedies", ["Strategy", *map(str.capitalize, REMEDIES)], rows)

    rows = [
        [f"`{s}`", *(f"{outage[TOLD, s, hz]:.3f} ({theirs:.3f})" for hz, theirs in given.items())]
        for s, given in REFERENCE.items()
    ]
    fill_table(PAGE, "told", ["Strategy", *(f"{hz} Hz" for hz in REFERENCE["pnc"])], rows)


def main() -> None:
    if not wants_redraw(__doc__):
        cases = list(product([NONE], STRATEGIES, HERTZ))
        cases += product(list(REMEDIES)[1:], STRATEGIES, [HERTZ[0], HERTZ[-1]])
        cases += product([TOLD], REFERENCE, REFERENCE["pnc"])
        measure_all(measure, cases, FOLDER / "offsets.csv")
    runs = pd.read_csv(FOLDER / "offsets.csv")
    (FOLDER / "offsets.svg").write_bytes(render(chart(runs).to_dict(validate=False), "svg"))
    fill(runs)


if __name__ == "__main__":
    main()
