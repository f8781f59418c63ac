"""Scenarios as dicts, with the values that a program has to hand."""

from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pncsim

SMALL = {"duration": "4 ms", "aps": {"count": 2}, "mts": {"count": 3}, "strategies": ("pnc",)}


def test_a_dict_with_ranges_and_arrays_is_the_same_study_as_its_yaml(load, tmp_path):
    sweep = {"mts.count": range(2, 5, 2), "backhaul.delay": np.arange(1, 4) * 1e-4}
    given = SMALL | {"seed": np.int64(4), "sweep": sweep}
    results = pncsim.run(pncsim.load(given), output=tmp_path / "out")
    assert set(given) == {*SMALL, "seed", "sweep"}
    written = {"seed": 4, "sweep": {"mts.count": [2, 4], "backhaul.delay": [1e-4, 2e-4, 3e-4]}}
    for scenario in (load(SMALL | written), pncsim.load(tmp_path / "out/scenario.yaml")):
        pd.testing.assert_frame_equal(pncsim.run(scenario).summary, results.summary)


def test_it_may_extend_another_and_name_files_from_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("aps.csv").write_text("name,x_m,y_m\nwest,0,0\neast,50,0\n")
    given = {"extends": "starter", "aps": {"file": Path("aps.csv")}}
    scenario = pncsim.load(given, {"sweep.backhaul.capacity": pd.Series([1e6, 2e6])})
    assert [point.config.site_counts for point in scenario.points] == [[2, 24]] * 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"mts": {"cont": 3}}, "the scenario: mts.cont: unknown key; did you mean 'count'"),
        ({"sweep": {"seed": {1, 2}}}, "sweep.seed: give a list, a range or an array, not a set"),
        ({"sweep": {"seed": range(10**9)}}, "pass the limit"),
        ([1], "a file's name or a dict, not a list"),
    ],
)
def test_what_is_wrong_is_named(given, message):
    with pytest.raises(pncsim.InputError, match=message):
        pncsim.load(given)


def test_a_swept_value_is_picked_by_itself_or_by_its_first_digits():
    capacities = np.geomspace(2e6, 5e6, 3)
    results = pncsim.run(pncsim.load(SMALL | {"sweep": {"backhaul.capacity": capacities}}))
    for given in (capacities[1], "3.16 Mb/s"):
        text = pncsim.explain(results, link=("ap0", "cpu"), at={"backhaul.capacity": given})
        assert "of its 3.16 Mb/s" in text
    with pytest.raises(pncsim.InputError, match="the study has no"):
        pncsim.explain(results, at={"backhaul.capacity": "2.001 Mb/s"})


def test_the_version(invoke):
    assert invoke("--version")[:2] == (0, f"pncsim {version('pncsim')}\n")
