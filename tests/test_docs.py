"""The manual names every key, option and column, and its links and examples work."""

import re
import runpy
import shlex
from collections import Counter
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
GENERATED = ("reference", "api")
TEXT = "\n".join(page.read_text("utf-8") for page in PAGES if page.stem not in GENERATED)
LIMITS = (ROOT / "docs/limits.md").read_text(encoding="utf-8")
ROOM = {"radio.nr.layers": {"strategies": ["split-6"]}}
WORDS = set(re.findall(r"[\w-]+(?:\.\d\w*)?", " ".join(re.findall(r"`([^`\n]+)`", TEXT))))


@pytest.mark.parametrize("name", GENERATED)
def test_the_generated_pages_are_current(name):
    written = runpy.run_path(str(ROOT / f"docs/make_{name}.py"))[name]()
    assert written == (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")


def test_every_plug_in_is_explained_outside_the_reference():
    assert not {name for kind in KINDS for name in installed(kind)} - WORDS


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
            assert heading in [each.lower().rstrip("?").replace(" ", "-") for each in headings]


@pytest.mark.parametrize("example", re.findall(r"```python\n(.*?)```", TEXT, re.S), ids=len)
def test_python_examples_run(example, monkeypatch, capsys):
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    exec(example, {"__name__": "__main__"})
    assert bool(capsys.readouterr().out) == ("print(" in example)


def test_the_glossary_spells_out_every_abbreviation_that_several_pages_use():
    glossary = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")
    prose = [
        re.sub(r"(?s)```.*?```|`.*?`", "", p.read_text("utf-8")) for p in ROOT.glob("docs/*.md")
    ]
    used = Counter(word for each in prose for word in set(re.findall(r"\b([A-Z]{2,})s?\b", each)))
    general = {"API", "CSV", "JSON", "PDF", "PNG", "README", "SI", "SVG", "TR", "TS", "XOR", "YAML"}
    general |= {"GB", "KMZ", "MB"}
    assert {w for w, n in used.items() if n > 2 and not re.search(rf"\b{w}\b", glossary)} <= general


@pytest.mark.parametrize(
    ("key", "most"), re.findall(r"^\| `([\w.]+)`.* \| ([\d,]+) \|$", LIMITS, re.M)
)
def test_each_key_stops_at_its_limit(load, key, most):
    owners = {
        "radio.pilots.": {"radio": {"pilots": "shared"}},
        "radio.code.": {"radio": {"code": "nr-ldpc"}},
        "pairing.load": {"pairing": "user-centric"},
        "pairing.": {"pairing": "cluster"},
        "radio.nr.": {"radio": {"nr": {}}},
    }
    base = next((own for start, own in owners.items() if key.startswith(start)), {})
    content, most = base | {"strategies": ["pnc-successive"]}, int(most.replace(",", ""))
    assert load(content | {"mts": {"count": 1}}, {key: most} | ROOM.get(key, {}))
    with pytest.raises(pncsim.InputError, match=re.escape(key)):
        load(content, {key: most + 1})


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
    lines = [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]
    return [words[1:] for words in lines if words[0] == "pncsim" and "--scheduler" not in words]


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_commands_run(page, tmp_path, monkeypatch):
    """In order, in one folder, with each simulation cut short."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    monkeypatch.setattr("pncsim.base.plugin_files._loaded", {})
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)
    least = ["strategies=[bmas]", "mts.count=4"]
    if page.stem == "planning":
        least = ["strategies=[split-6]", "mts.count=1", "aps.sectors=1"]
    brief = [f"--set={each}" for each in ("duration=10 ms", "warmup=0", *least)]
    for name, code in re.findall(
        r"```python\n# (\S+\.py)\n(.*?)```", page.read_text("utf-8"), re.S
    ):
        Path(name).write_text(code)
    for words in commands(page):
        is_of_a_network = words[0] in ("run", "plan") and words[1] != "link"
        quick = ["--no-report"] * (words[0] == "run" and page.name != "README.md")
        done = CliRunner().invoke(app, words + brief * is_of_a_network + quick)
        assert done.exit_code == 0, (words, done.exception)
