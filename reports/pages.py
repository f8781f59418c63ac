"""What the reports' scripts share: measuring in parallel, and filling in a page's tables."""

import argparse
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from rich.progress import track
from threadpoolctl import threadpool_limits

import pncsim
from pncsim.report.page import figures, render
from pncsim.results.statistics import mean_interval
from pncsim.scenario.schema import LinkConfig
from pncsim.study.link.run import LinkPoint, link_at
from pncsim.study.network import run_network

REPORTS = Path(__file__).parent
TARGET = 1e-2


def wants_redraw(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--redraw", action="store_true", help="use the stored CSV files")
    return bool(parser.parse_args().redraw)


def config_of(content: dict[str, Any]) -> Any:
    """Of a scenario with these keys, at its first sweep point."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        path.write_text(yaml.safe_dump(content))
        return pncsim.load(path).points[0].config


def network_run(name: str, keys: dict[str, Any], replication: int) -> "pd.Series[Any]":
    """The row of runs.csv of a bundled scenario's first strategy, with these keys and no sweep."""
    config = pncsim.load(name, {"sweep": None} | keys).points[0].config
    return run_network(config, config.strategies[0], replication)["runs"].iloc[0]


def link(strategy: Any, radio: dict[str, Any], ebn0_db: float = 15.0) -> LinkPoint:
    """The two-MT, two-AP link of a scenario with these keys."""
    config = config_of({"kind": "link", "radio": radio, "strategies": [strategy]})
    assert isinstance(config, LinkConfig)
    return link_at(config, 0, ebn0_db)


def measure_all(measure: Callable[[Any], dict[str, Any]], cases: Sequence[Any], path: Path) -> None:
    """One row of a CSV file for each case."""
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        rows = list(track(pool.map(measure, cases), path.name, total=len(cases)))
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.5g")


def with_interval(values: "pd.Series[float]", style: str = ".1f") -> str:
    """Their mean, and half of its 95% interval."""
    mean, _, high = mean_interval(values.to_numpy())
    return f"{mean:{style}} ± {high - mean:{style.removeprefix('+')}}".removesuffix(" ± nan")


def save_chart(results: pncsim.Results, name: str, path: Path) -> None:
    (figure,) = (each for each in figures(results) if each.name == name)
    path.write_bytes(render(figure.spec, "svg"))


def fill_table(
    page: Path, name: str, headings: Sequence[str], rows: Iterable[Sequence[str]]
) -> None:
    lines = [headings, ["---"] * len(headings), *rows]
    fill(page, name, "".join(f"| {' | '.join(line)} |\n" for line in lines))


def fill(page: Path, name: str, text: str) -> None:
    """Replace what stands between <!-- name --> and <!-- end --> in a Markdown page."""
    before, marker, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->\n")
    after = rest[rest.index("<!-- end -->") :]
    page.write_text(f"{before}{marker}\n{text}\n{after}", encoding="utf-8")
