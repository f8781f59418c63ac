import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pncsim

NETWORK = """
duration: 10 ms
replications: 2
aps: {file: sites/aps.csv}
mts: [{count: 8, power: 17.5 dBm}, {count: 2, traffic: full-buffer}]
strategies: [{use: bmas, label: '1e3'}, {use: comp-llr, label: NA}]
sweep:
  backhaul.capacity: [1 Mb/s, 2.5e6]
  radio.pilots: [2, perfect]
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Its own files are gone by the time that a test sees it."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "sites").mkdir()
    (folder / "sites/aps.csv").write_text("x,y\n0,0\n50,40\n")
    (folder / "s.yaml").write_text(NETWORK)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)
        found = pncsim.run(pncsim.load(folder / "s.yaml"), workers=1)
    shutil.rmtree(folder)
    return found


def test_columns_are_in_si_and_named_by_their_keys(results):
    summary = results.summary
    assert list(summary)[:4] == ["strategy", "backhaul.capacity", "radio.pilots", "offered_bps"]
    assert summary["backhaul.capacity"].tolist() == [1e6] * 4 + [2.5e6] * 4
    assert summary["radio.pilots"].tolist() == ["2", "2", "perfect", "perfect"] * 2
    first = results.tables["runs"]["goodput_bps"][:2]
    assert summary["goodput_bps"][0] == pytest.approx(first.mean())
    half = (1 + 3 / 2) * 12.7062 * abs(first[0] - first[1]) / 2
    assert summary["goodput_bps_high"][0] == pytest.approx(first.mean() + half, rel=1e-5)


def test_a_folder_opens_whole_and_reruns_to_the_same_numbers_on_its_own(
    results, tmp_path, monkeypatch
):
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)
    results.save(tmp_path / "out")
    opened = pncsim.Results.open(tmp_path / "out")
    again = pncsim.run(pncsim.load(tmp_path / "out/scenario.yaml"))
    for name, table in results.tables.items():
        pd.testing.assert_frame_equal(opened.tables[name], table, check_exact=True)
        pd.testing.assert_frame_equal(again.tables[name], table, check_exact=True)
    assert again.manifest == opened.manifest == results.manifest


def test_a_folder_with_anything_else_is_left_alone(results, load, tmp_path):
    other = pncsim.run(load({"kind": "link", "stop": {"slots": 5}}))
    results.save(tmp_path / "out")
    results.save(tmp_path / "out")
    (tmp_path / "out/notes.txt").write_text("mine")
    with pytest.raises(pncsim.InputError, match="another scenario's results"):
        other.save(tmp_path / "out")
    with pytest.raises(pncsim.InputError, match="other files"):
        other.save(tmp_path)
    other.save(tmp_path / "out", overwrite=True)
    assert (tmp_path / "out/notes.txt").read_text() == "mine"
    assert not (tmp_path / "out/runs.csv").exists()


def test_a_failed_write_leaves_the_old_results_whole(results, load, tmp_path, monkeypatch):
    results.save(tmp_path / "out")
    other = pncsim.run(load({"kind": "link", "stop": {"slots": 5}}))
    write = Path.write_bytes

    def disk_fills(path, content):
        if b"format_version" in content:
            raise OSError("No space left on device")
        write(path, content)

    monkeypatch.setattr(Path, "write_bytes", disk_fills)
    with pytest.raises(OSError, match="No space"):
        other.save(tmp_path / "out", overwrite=True)
    pd.testing.assert_frame_equal(pncsim.Results.open(tmp_path / "out").summary, results.summary)


def test_newer_and_damaged_folders_are_named_as_such(results, tmp_path):
    results.save(tmp_path / "out")
    (tmp_path / "out/links.parquet").write_bytes(b"PAR1")
    with pytest.raises(pncsim.InputError, match="damaged"):
        pncsim.Results.open(tmp_path / "out")
    (tmp_path / "out/manifest.json").write_text(
        json.dumps(results.manifest | {"format_version": 9})
    )
    with pytest.raises(pncsim.InputError, match="newer pncsim"):
        pncsim.Results.open(tmp_path / "out")
