"""A table that is not as it was written is read rightly, or refused with the cause and cure."""

import codecs
import io
import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import pncsim
from pncsim.study.jobs import Job

RELEASED = Path(__file__).parents[1] / "released"
OLD = sorted(path.parent.name for path in RELEASED.glob("*/manifest.json"))
NETWORK = {
    "duration": "5 ms",
    "replications": 2,
    "aps": {"count": 2},
    "mts": {"count": 3, "traffic": {"rate": "700 kb/s"}},
    "strategies": ["pnc", "comp-llr"],
    "sweep": {"backhaul.capacity": ["1 Mb/s", "8 Mb/s"]},
}
LINK = {"kind": "link", "stop": {"slots": 7}, "ebn0_db": [0, 5], "strategies": ["pnc"]}
NR = {"nr": {"bandwidth": "5 MHz"}, "fidelity": "fast"}


@pytest.fixture(autouse=True)
def brief_run_on(monkeypatch):
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "s.yaml").write_text(yaml.safe_dump(NETWORK))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)
        pncsim.run(pncsim.load(folder / "s.yaml"), output=folder / "out", workers=1)
    return folder / "out"


@pytest.fixture
def out(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "out")


def resaved(content, change=lambda table: table, **options):
    table = pd.read_csv(io.BytesIO(content), dtype={"mt": "Int64"})
    return change(table).to_csv(index=False, **options).encode()


def without_last_line(content):
    return b"".join(content.splitlines(keepends=True)[:-1])


def without_hashes(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    del manifest["tables"]
    (folder / "manifest.json").write_text(json.dumps(manifest))


def refusal(path, damage):
    """The file is put back afterwards."""
    content = path.read_bytes()
    path.write_bytes(damage(content))
    with pytest.raises(pncsim.InputError) as raised:
        pncsim.Results.open(path.parent)
    path.write_bytes(content)
    assert path.name in str(raised.value)
    assert "; restore it from a copy, or " in str(raised.value)
    return str(raised.value)


def assert_same(folder, other):
    for name, table in pncsim.Results.open(folder).tables.items():
        found = pncsim.Results.open(other).tables[name]
        pd.testing.assert_frame_equal(found, table, check_exact=True)


CSV_DAMAGE = {
    "is empty": lambda content: b"",
    r"is cut short: its line \d+ has no end": lambda content: content[:-3],
    "has semicolons between": lambda content: resaved(content, sep=";", decimal=","),
    "has tabs between": lambda content: resaved(content, sep="\t"),
    r"has lost the column\(s\) s": lambda content: resaved(content, lambda t: t.iloc[:, 1:]),
    "has 2 values on line": lambda content: content + b"a,b\n",
    "is a zip archive, and no longer CSV": lambda content: b"PK\x03\x04" + content,
}


@pytest.mark.parametrize("name", ["new", *OLD])
def test_each_csv_file_that_is_cut_or_saved_otherwise_is_named_with_its_fault(
    name, sound, tmp_path
):
    folder = shutil.copytree(sound if name == "new" else RELEASED / name, tmp_path / "out")
    for path in folder.glob("*.csv"):
        for fault, damage in CSV_DAMAGE.items():
            assert re.search(f"{path.name} {fault}", refusal(path, damage))
        if len(pd.read_csv(path)):
            assert f"{path.name} is cut short" in refusal(path, without_last_line)
            with_commas = refusal(path, lambda content: resaved(content, decimal=","))
            assert re.search(rf"{path.name} has '\d+,\d+' for a number under", with_commas)


@pytest.mark.parametrize("name", ["new", "network-1", "network-2-series"])
def test_each_parquet_file_that_is_cut_or_loses_a_column_is_named(name, sound, tmp_path):
    def narrowed(content):
        return pd.read_parquet(io.BytesIO(content)).drop(columns="replication").to_parquet()

    folder = shutil.copytree(sound if name == "new" else RELEASED / name, tmp_path / "out")
    for path in folder.glob("*.parquet"):
        assert "is damaged or cut short" in refusal(path, lambda content: content[:-9])
        assert "has lost the column(s) replication" in refusal(path, narrowed)


def test_any_other_change_shows_in_the_hash(out):
    for path in out.glob("*.csv"):
        rounded = refusal(path, lambda content: resaved(content, float_format="%.6g"))
        assert "has been changed since it was written" in rounded
    assert "has 3 of its 4 rows" in refusal(out / "summary.csv", without_last_line)
    doubled = refusal(out / "runs.csv", lambda content: content + content.splitlines(True)[-1])
    assert "has 9 rows, and was written with 8" in doubled


@pytest.mark.parametrize(
    ("name", "table", "fault"),
    [
        ("link-1", "summary.csv", "has an outage_high that its counts do not give"),
        ("network-1", "summary.csv", "and runs.csv disagree on"),
        ("network-2", "runs.csv", "and runs.csv disagree on"),
    ],
)
def test_rounded_digits_show_without_a_hash(name, table, fault, tmp_path):
    def rounded(content):
        return resaved(content, float_format="%.5g")

    folder = shutil.copytree(RELEASED / name, tmp_path / "out")
    assert fault in refusal(folder / table, rounded)


@pytest.mark.parametrize("table", ["mts", "nodes", "links"])
def test_a_run_that_is_gone_from_a_parquet_file_shows_without_a_hash(table, tmp_path):
    def fewer(content):
        return pd.read_parquet(io.BytesIO(content)).query("strategy != 'bmas'").to_parquet()

    folder = shutil.copytree(RELEASED / "network-1", tmp_path / "out")
    assert "lacks a row for strategy bmas" in refusal(folder / f"{table}.parquet", fewer)


def test_a_lone_curve_that_is_cut_shows_without_a_hash(load, tmp_path):
    pncsim.run(load(LINK | {"sweep": {"radio.pilots": [2, "perfect"]}}), output=tmp_path / "out")
    without_hashes(tmp_path / "out")
    summary = tmp_path / "out/summary.csv"
    assert "it has 1 of the 2 points" in refusal(summary, without_last_line)
    halved = refusal(summary, lambda content: without_last_line(without_last_line(content)))
    assert "lacks a row for radio.pilots perfect" in halved


def test_a_failed_run_is_not_taken_for_a_cut(load, tmp_path, monkeypatch):
    run = Job.run
    monkeypatch.setattr(Job, "run", lambda job, tell: 1 / 0 if job.case else run(job, tell))
    with pytest.raises(pncsim.RunError):
        pncsim.run(load(LINK), output=tmp_path / "out")
    without_hashes(tmp_path / "out")
    assert pncsim.Results.open(tmp_path / "out").summary["ebn0_db"].tolist() == [0]


@pytest.mark.parametrize(
    "content",
    [
        NETWORK | {"sweep": {"radio.pilots": [2, "perfect"], "mts.power": ["17.5 dBm"]}},
        NETWORK | {"pairing": "user-centric", "strategies": ["local-mmse"], "sweep": {}},
        NETWORK | {"radio": NR, "strategies": ["split-6", "split-2"], "sweep": {}},
        LINK | {"bounds": ["joint"], "rates": [{"use": "level-4", "fades": 5}]},
        {"kind": "link", "radio": NR, "stop": {"slots": 7}, "strategies": ["split-6", "split-8"]},
    ],
    ids=["groups", "full reuse", "NR", "link", "NR link"],
)
def test_a_sound_folder_of_any_kind_opens_without_its_hashes(load, tmp_path, content):
    results = pncsim.run(load(content), output=tmp_path / "out")
    without_hashes(tmp_path / "out")
    pd.testing.assert_frame_equal(pncsim.Results.open(tmp_path / "out").summary, results.summary)


@pytest.mark.parametrize("name", ["new", "network-1", "link-2"])
@pytest.mark.parametrize(
    "encoded", [lambda text: codecs.BOM_UTF8 + text.encode(), lambda text: text.encode("utf-16")]
)
def test_another_encoding_or_line_ending_changes_nothing(name, encoded, sound, tmp_path):
    original = sound if name == "new" else RELEASED / name
    folder = shutil.copytree(original, tmp_path / "out")
    for path in (*folder.glob("*.csv"), folder / "scenario.yaml"):
        path.write_bytes(encoded(path.read_text().replace("\n", "\r\n")))
    assert_same(original, folder)
    assert pncsim.Results.open(folder).warnings == pncsim.Results.open(original).warnings


def test_every_command_refuses_and_the_cure_that_it_names_computes_nothing(out, sound, invoke):
    (out / "summary.csv").unlink()
    cure = "pncsim run out/scenario.yaml -o out"
    for line in ("report out", f"report out {sound}", "explain out", "export out -o a.tex"):
        status, printed, error = invoke(*shlex.split(line))
        assert (status, printed) == (2, "")
        assert error.startswith("error: out/summary.csv is missing; ")
        assert error.endswith(f"{cure}\n")
    assert invoke(*cure.split()[1:], "--no-report")[0] == 0
    assert_same(sound, out)
    assert {p.name for p in out.glob(".runs/*")} == {p.name for p in sound.glob(".runs/*")}


def test_without_kept_runs_the_cure_is_a_new_folder(tmp_path):
    folder = shutil.copytree(RELEASED / "link-1", tmp_path / "old")
    assert refusal(folder / "summary.csv", without_last_line).endswith("scenario.yaml -o again")


@pytest.mark.parametrize(
    ("field", "value"), [("tables", []), ("copies", None), ("kind", "x"), ("format_version", "2")]
)
def test_a_manifest_field_of_the_wrong_kind_is_named(out, field, value):
    path = out / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {field: value}))
    with pytest.raises(pncsim.InputError, match=rf"has lost the field\(s\) {field};"):
        pncsim.Results.open(out)


def test_a_damaged_manifest_is_named_and_its_cure_works(out, sound):
    manifest, scenario = out / "manifest.json", pncsim.load(sound.parent / "s.yaml")
    lacking = refusal(manifest, lambda content: content.replace(b'"sweep"', b'"swoop"'))
    assert "has lost the field(s) sweep" in lacking
    assert "is damaged or cut short" in refusal(manifest, lambda content: content[:99])
    manifest.unlink()
    with pytest.raises(pncsim.InputError, match=r"manifest\.json is missing.*--overwrite"):
        pncsim.Results.open(out)
    with pytest.raises(pncsim.InputError, match=r"manifest\.json is damaged or missing"):
        pncsim.run(scenario, output=out)
    pncsim.run(scenario, output=out, overwrite=True)
    assert_same(sound, out)
