"""The paper's four figures as we find them, with its claims beside our results."""

from collections.abc import Mapping

import pandas as pd

from pncsim.report import page
from pncsim.report.printing.layout import for_print
from pncsim.report.text_table import TextTable
from pncsim.results.results import Results
from pncsim.results.table_files import as_csv
from pncsim.study.paper import FIGURES

PAGE = "index.html"
CLAIMS = "claims.csv"
_WIDTH_PT = 160 / 25.4 * 72
_TITLES = {
    "outage": "BMAS against ideal and quantised CoMP",
    "regulated": "BMAS against R-BMAS",
    "mismapping": "Mis-mapping with estimated channels",
    "pilots": "Outage with estimated channels",
}
METHOD = (
    "Gaps are at an outage of 0.01, and ideal CoMP is the paper's hard detector. The paper's"
    " figures are read off its graphs, so a claim agrees if it comes within 1 dB, or a quarter, of"
    " our interval. It does not give its frame length, its quantiser's range or its labelling;"
    " these are pncsim's defaults."
)


def claims_table(claims: pd.DataFrame) -> TextTable:
    rows = []
    for claim, paper, ours, low, high, agrees in claims.to_numpy():
        write = ("{:.1f}" if claim.endswith("(dB)") else "{:.3f}").format
        span = f"{write(low)} to {write(high)}"
        rows.append([claim, f"{paper:g}", write(ours), span, "agrees" if agrees else "differs"])
    return TextTable(["claim", "the paper", "pncsim", "95% interval", ""], rows, 1)


def verdict(claims: pd.DataFrame, is_rough: bool) -> str:
    text = f"Of the paper's {len(claims)} figures, {claims['agrees'].sum()} agree with ours."
    return text + " This was a rough run, whose wide intervals favour agreement." * is_rough


def files(studies: Mapping[str, Results], claims: pd.DataFrame, is_rough: bool) -> dict[str, bytes]:
    """By their names: each figure as PDF and SVG, the claims, and a page with them all."""
    found = {CLAIMS: as_csv(claims)}
    for name, chart in FIGURES.items():
        spec = for_print(page.chart(studies[name], chart), _WIDTH_PT, in_colour=True).spec
        found |= {f"{name}.{kind}": page.printed(spec, kind) for kind in ("pdf", "svg")}
    text = page.template("reproduction.html").render(
        verdict=verdict(claims, is_rough),
        table=claims_table(claims),
        method=METHOD,
        figures=[(name, _TITLES[name], found[f"{name}.svg"].decode()) for name in FIGURES],
    )
    return found | {PAGE: text.encode()}
