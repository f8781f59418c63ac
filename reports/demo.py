"""Run the bundled networks, and fill in demo/README.md."""

import subprocess
import sys
import tempfile

from pages import REPORTS, fill, fill_table, save_chart

import pncsim
from pncsim.report.answer import answer
from pncsim.report.table import comparisons

FOLDER = REPORTS / "demo"


def downtown() -> None:
    with tempfile.TemporaryDirectory() as folder:
        results = pncsim.run(pncsim.load("downtown"), output=folder)
        chart = ["--chart", "all-goodput", "--colour", "--width", "150mm", "--overwrite"]
        export = ["export", folder, "-o", FOLDER / "policies.svg", *chart]
        subprocess.run([sys.executable, "-m", "pncsim", *export], check=True)
    fill(FOLDER / "README.md", "downtown", f"> {answer(results).headline}\n")


def main() -> None:
    downtown()
    demo = pncsim.run(pncsim.load("demo"))
    save_chart(demo, "goodput", FOLDER / "goodput.svg")
    fill(FOLDER / "README.md", "answer", f"> {answer(demo).headline}\n")
    headings, rows, *_ = comparisons(demo)[0]
    fill_table(FOLDER / "README.md", "demo", [each.replace("\n", " ") for each in headings], rows)
    summary = pncsim.run(pncsim.load("pairings")).summary
    rows = [
        [
            row.pairing,
            f"{row.goodput_bps / 1e6:.1f} ± {(row.goodput_bps_high - row.goodput_bps) / 1e6:.1f}",
            *(f"{each:.3f}" for each in (row.paired_share, row.block_error_rate, row.fairness)),
        ]
        for row in summary.itertuples()
    ]
    headings = ["Pairing", "Goodput (Mb/s)", "Paired share", "Block error rate", "Fairness"]
    fill_table(FOLDER / "README.md", "pairings", headings, rows)


if __name__ == "__main__":
    main()
