import numpy as np
import pytest

import pncsim
from tests.effort import long


@pytest.fixture
def run(load, tmp_path):
    def tables(aps, mts, **overrides):
        for name, places in (("aps", aps), ("mts", mts)):
            (tmp_path / f"{name}.csv").write_text("x,y\n" + "".join(f"{x},0\n" for x in places))
        content = {
            "duration": "20 ms",
            "radio": {"pathloss": {"use": "cell-free", "shadowing": False}},
            "aps": {"file": "aps.csv"},
            "mts": {"file": "mts.csv", "traffic": "full-buffer"},
            "strategies": ["pnc"],
        }
        return pncsim.run(
            load(content, {k.replace("__", "."): v for k, v in overrides.items()})
        ).tables

    return tables


def test_power_control_makes_up_its_fraction_of_the_path_loss_up_to_full_power(run):
    control = {"target": "-60 dBm", "alpha": 0.7}
    full, controlled = (
        run([0], [20, 100, 900], mts__power_control=c)["mts"]["best_snr_db"]
        for c in (None, control)
    )
    loss_db = 30.5 + 36.7 * np.log10(np.hypot([20, 100, 900], 10))
    assert (controlled - full).tolist() == pytest.approx(np.minimum(-60 + 0.7 * loss_db, 23) - 23)


def test_a_moving_mt_is_handed_over(run):
    moving = {"use": "straight-line", "speed": 1000, "heading": 90}
    keys = {"duration": "200 ms", "radio__gain_interval": "1 ms", "radio__channels": 1}
    links = run([0, 200], [0], mts__mobility=moving, **keys)["links"].set_index("source")
    assert links["carried_bps"][[0, 1]].tolist() == pytest.approx([0.53e6] * 2, rel=0.08)


@long
def test_proactive_mapping_pays_for_the_age_of_its_estimates(run):
    def errors(mapping, speed):
        keys = {
            "duration": 0.5,
            "radio__channels": 1,
            "radio__mapping": mapping,
            "mts__power": "-12 dBm",
        }
        tables = run([0, 20], [9, 11], mts__mobility={"use": "in-place", "speed": speed}, **keys)
        return tables["runs"]["blocks_failed_radio"][0]

    assert errors("proactive", "120 km/h") > 3 * errors("reactive", "120 km/h") > 0
    assert errors("proactive", "3 km/h") < errors("proactive", "120 km/h") / 2


def test_measured_gains_are_used_as_they_stand(load, tmp_path):
    (tmp_path / "g.csv").write_text("floor;west;east;x;y\n1;-50;-105;0;0\n1;;-70,5;30;0\n")
    gains = {"file": "g.csv", "measured_at": "20 dBm", "not_heard": -105}
    scenario = load({"duration": "2 ms", "radio": {"gains": gains}})
    tables = pncsim.run(scenario).tables
    noise_dbm = -174 + 7 + 10 * np.log10(532 / 0.5e-3)
    assert tables["mts"]["best_snr_db"][:2].tolist() == pytest.approx(
        [-47 - noise_dbm, -67.5 - noise_dbm]
    )
    assert tables["nodes"][["name", "x_m"]][:2].to_numpy().tolist() == [["west", 0], ["east", 30]]
    assert "not taken as APs: floor" in scenario.notices[0]
    with pytest.raises(pncsim.InputError, match="the file has 2 MTs and 2 APs"):
        load({"radio": {"gains": gains}, "mts": {"count": 5}})


@pytest.mark.parametrize("title", ["Survey, floor 2\n", "Survey,,,\n,,,\n", "a, b\nc, d, e\n"])
def test_a_title_above_measured_gains_is_not_their_header(load, tmp_path, title):
    (tmp_path / "g.csv").write_text(title + "room,west,east,note\nhall,,,\nlab,-50,-90,\n")
    survey = load({"radio": {"gains": {"file": "g.csv"}}}).points[0].config.radio.gains.survey
    assert survey.ap_names == ("west", "east")
    assert 10 * np.log10(survey.gains) == pytest.approx(np.array([[-400, -400], [-50, -90]]))
