"""The manual names every key, option and column, and its links and examples work."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pncsim
from pncsim.base.plugins import installed
from pncsim.cli.installed import KINDS
from pncsim.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("reports/*/*.md")),
]
TEXT = "\n".join(page.read_text(encoding="utf-8") for page in PAGES if page.stem != "reference")
WORDS = set(re.findall(r"[\w-]+(?:\.\d\w*)?", " ".join(re.findall(r"`([^`\n]+)`", TEXT))))


def test_the_reference_is_current():
    reference = runpy.run_path(str(ROOT / "docs/make_reference.py"))["reference"]()
    assert reference == (ROOT / "docs/reference.md").read_text(encoding="utf-8")


def test_every_plug_in_and_option_is_explained_outside_the_reference():
    plugins = {name: point.load() for kind in KINDS for name, point in installed(kind).items()}
    options = {key for plugin in plugins.values() for key in plugin.key_names()}
    assert not (options | set(plugins)) - WORDS - {"use", "label"}


def test_every_column_of_the_csv_files_is_documented():
    links = [pncsim.load(name, {"stop.slots": 1}) for name in ("link", "nr-link")]
    brief = {"duration": "2 ms", "warmup": 0, "replications": 1, "sweep": None, "mts.count": 2}
    networks = [pncsim.load(name, brief) for name in ("starter", "nr-town")]
    tables = [pncsim.run(each).summary for each in links]
    tables += [pncsim.run(each).tables["runs"] for each in networks]
    assert not {column for table in tables for column in table} - WORDS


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


@pytest.mark.parametrize("example", re.findall(r"```python\n(.*?)```", TEXT, re.S), ids=len)
def test_python_examples_run(example, monkeypatch, capsys):
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    exec(example, {"__name__": "example"})
    assert bool(capsys.readouterr().out) == ("print(" in example)


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
    lines = [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]
    return [words[1:] for words in lines if words[0] == "pncsim" and "--scheduler" not in words]


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_commands_run(page, tmp_path, monkeypatch):
    """In order, in one folder, with each simulation cut short."""
    monkeypatch.chdir(tmp_path)
    least = ["strategies=[split-6]", "mts.count=1"] if page.stem == "nr" else ["strategies=[bmas]"]
    brief = [f"--set={each}" for each in ("duration=10 ms", "warmup=0", *least)]
    for words in commands(page):
        done = CliRunner().invoke(app, words + brief * (words[0] in ("run", "plan")))
        assert done.exit_code == 0, (words, done.exception)
