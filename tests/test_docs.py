"""The manual names every key, option and column, and its links and examples work."""

import re
from pathlib import Path

import pytest

import pncsim
from pncsim.cli.installed import KINDS
from pncsim.plugins import installed
from pncsim.scenario import gain_files, radio, schema, sites, transport

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("reports/*/*.md"))]
TEXT = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
WORDS = set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", TEXT))))


def test_every_key_and_plug_in_is_documented():
    plugins = {name: point.load() for kind in KINDS for name, point in installed(kind).items()}
    sections = [
        schema.LinkConfig,
        schema.NetworkConfig,
        sites.Aps,
        sites.Population,
        sites.Crop,
        sites.PowerControl,
    ]
    sections += [
        transport.Backhaul,
        transport.Cpu,
        transport.Failure,
        transport.CapacityTrace,
        gain_files.MeasuredGains,
        schema.Stop,
        radio.Radio,
        *plugins.values(),
    ]
    keys = {key for section in sections for key in section.key_names()}
    assert not (keys | set(plugins)) - WORDS - {"use"}


def test_every_column_of_the_csv_files_is_documented():
    link = pncsim.run(pncsim.load("link", {"stop.slots": 1})).summary
    brief = {"duration": "2 ms", "warmup": 0, "replications": 1}
    runs = pncsim.run(pncsim.load("starter", brief)).tables["runs"]
    assert not {*link, *runs} - WORDS


@pytest.mark.parametrize("example", re.findall(r"```yaml\n(.*?)```", TEXT, re.S))
def test_examples_are_valid(load, example):
    assert load(example).points


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if heading:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert heading in [each.lower().replace(" ", "-") for each in headings]
