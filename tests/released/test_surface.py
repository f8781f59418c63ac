"""What has been released keeps working. Add to these lists and files, and never take away."""

import inspect
import re
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import pncsim
import pncsim.extend
from pncsim.cli.main import app
from pncsim.coding.qam import gray
from pncsim.mapping.catalogue import Catalogue, design
from pncsim.report.page import write_report
from pncsim.results.provenance import sources

HERE = Path(__file__).parent
FOLDERS = sorted(path.parent for path in HERE.glob("*/manifest.json"))


def surface():
    """One line for each public name, argument, flag, key, plug-in and option."""
    for module in (pncsim, pncsim.extend):
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{module.__name__}.{name}"
            if inspect.isfunction(thing) or thing is pncsim.Uplink:
                yield from (
                    f"{module.__name__}.{name}({each})"
                    for each in inspect.signature(thing).parameters
                )
    yield from (f"pncsim.Results.{name}" for name in vars(pncsim.Results) if name[0] != "_")
    for name, command in typer.main.get_command(app).commands.items():
        yield f"pncsim {name}"
        yield from (
            f"pncsim {name} {flag}"
            for each in command.params
            for flag in each.opts
            if flag[0] == "-"
        )
    for line in (HERE.parents[1] / "docs/reference.md").read_text(encoding="utf-8").splitlines():
        if match := re.match(r"\| `([\w.]+)`", line):
            yield f"key {match[1]}"
        elif match := re.match(r"\| \[(.*?)\].*?`([\w.-]+)` \|(.*)", line):
            yield from (
                f"{match[1]}: {match[2]} {option}".strip()
                for option in ["", *re.findall(r"`(\w+)`", match[3])]
            )


def test_nothing_public_has_gone():
    assert not set((HERE / "surface.txt").read_text().splitlines()) - set(surface())


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_folder_opens_and_draws_and_its_scenario_gives_the_same_columns(folder, tmp_path):
    stored = pncsim.Results.open(folder)
    pd.testing.assert_frame_equal(stored.summary, pd.read_csv(folder / "summary.csv"))
    assert write_report(stored, tmp_path).stat().st_size > 100_000
    assert {each.stem for each in folder.glob("*.parquet")} <= set(stored.tables)
    is_first = folder.name == "network-1"
    assert any("born after the warm-up" in each for each in stored.warnings) == is_first
    again = pncsim.run(pncsim.load(folder / "scenario.yaml"))
    for name, table in stored.tables.items():
        assert not set(table) - set(again.tables[name])


@pytest.mark.parametrize("path", sorted(HERE.glob("scenarios/*.yaml")), ids=lambda path: path.stem)
def test_a_scenario_is_stored_as_it_was_so_that_its_folder_can_be_run_into_again(path):
    assert sources(pncsim.load(path))["scenario.yaml"].decode() == path.read_text()


def test_a_stored_catalogue_opens():
    assert Catalogue.from_json((HERE / "catalogue-1.json").read_text()) == design(gray("4qam"))
