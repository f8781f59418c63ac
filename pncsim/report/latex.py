"""The summary as a LaTeX table, for the booktabs package."""

import math
import re

from pncsim.report.table import comparisons, footnotes
from pncsim.report.text_table import figure_text
from pncsim.results.results import Results

OPENING = "% Written by pncsim. It needs \\usepackage{booktabs}.\n"
_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",  # or it would be an argument of the row before, as would a star
    "*": "{*}",
}
_WITH_INTERVALS = {
    "goodput\nMb/s": ("goodput_bps", 1e-6),
    "throughput\n% of peak": ("throughput_share", 100),
}


def escaped(text: str) -> str:
    r"""
    >>> print(escaped("50% of a_b, < 1.2e-05"))
    50\% of a\_b, $<$ $1.2\times10^{-5}$
    """
    text = re.sub(r"[\\~^<>|\[*&%$#_{}]", lambda c: _ESCAPES.get(c[0], f"\\{c[0]}"), text)
    return re.sub(r"\b([\d.]+)e-0*(\d+)\b", r"$\1\\times10^{-\2}$", text)


def latex_table(results: Results) -> str:
    """The terminal's table, with the interval of its main figure. Its notes follow as text."""
    headings, rows, names, _ = comparisons(results)[0]
    columns = {heading: [row[i] for row in rows] for i, heading in enumerate(headings)}
    columns.pop("limited by", None)
    for heading in _WITH_INTERVALS.keys() & columns.keys():
        figure, factor = _WITH_INTERVALS[heading]
        ends = factor * results.summary[[f"{figure}_low", f"{figure}_high"]].to_numpy()
        columns[heading] = [
            text if math.isnan(low) else f"{text} ({figure_text(low)} to {figure_text(high)})"
            for text, (low, high) in zip(columns[heading], ends, strict=True)
        ]
    tops, _, units = zip(*(each.partition("\n") for each in columns), strict=True)
    heads, body = (
        [" & ".join(map(escaped, cells)) + r" \\" for cells in own]
        for own in ([tops, units], zip(*columns.values(), strict=True))
    )
    has_ends = any("(" in cell for name in _WITH_INTERVALS for cell in columns.get(name, ()))
    notes = ["Brackets hold 95% intervals"] * has_ends + footnotes(results)
    lines = [
        rf"\begin{{tabular}}{{{'l' * names}{'r' * (len(columns) - names)}}}",
        *(r"\toprule", *heads, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"),
        *(rf"\par{{\footnotesize {escaped(note)}.}}" for note in notes),
    ]
    return OPENING + "\n".join(lines) + "\n"
