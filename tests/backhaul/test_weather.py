"""Microwave links in rain, and the time for which that costs a network its targets."""

import math

import pytest
from scipy.optimize import brentq

import pncsim
from pncsim.backhaul.spans import lay_out
from pncsim.backhaul.weather import faded_links, spells
from pncsim.radio.rain import Beam, exceeded_fade_db
from pncsim.study.planning.keys import graph_of

# Over 10 km at 20 GHz, free space takes 138.47 dB and gases 1.09, so -49.56 dBm arrives.
RADIO = {"use": "microwave", "band": "20 GHz", "power": "20 dBm", "length": "10 km"}
RADIO |= {"hysteresis": 2, "steps": [["-80 dBm", "200 kb/s"], ["-60 dBm", "5 Mb/s"]]}
MARGINS_DB = 10.44, 30.44
NETWORK = {
    "duration": "40 ms",
    "warmup": "10 ms",
    "area": [30, 30],
    "aps": {"count": 1},
    "mts": {"count": 2, "traffic": {"use": "periodic", "period": "2 ms", "deadline": "10 ms"}},
    "strategies": ["pnc"],
}


@pytest.fixture
def scenario(load, tmp_path):
    def with_rain(rain, losses=None, times=None, **medium):
        if losses:
            rows = zip(times or range(len(losses)), losses, strict=True)
            lines = ["time (min),ap0-cpu", *(f"{at},{loss}" for at, loss in rows)]
            (tmp_path / "storm.csv").write_text("\n".join(lines))
            rain = {"file": "storm.csv"} | rain
        return load(NETWORK | {"backhaul": {"medium": RADIO | medium, "rain": rain}})

    return with_rain


def parts(scenario):
    config = scenario.points[0].config
    graph = graph_of(config)
    return graph, lay_out(graph, config.backhaul), config.backhaul.rain


def minutes_by_rate(scenario):
    return {each.rates_bps[0]: each.seconds / 60 for each in spells(*parts(scenario))}


@pytest.mark.parametrize(("fade_db", "rate"), [(10.4, 5e6), (10.5, 2e5), (30.4, 2e5), (30.5, 0)])
def test_it_steps_down_where_the_link_budget_says(scenario, fade_db, rate):
    assert faded_links(*parts(scenario({"dry": 0}, [fade_db] * 2)))[0, 1] == (fade_db, rate)


def test_it_steps_up_again_only_past_its_hysteresis(scenario):
    storm = scenario({}, [60, 69, 71, 69, 68])
    assert minutes_by_rate(storm) == {5e6: 3, 2e5: 2}
    assert faded_links(*parts(scenario({"at": "3 min"}, [60, 69, 71, 69, 68])))[0, 1] == (9, 2e5)


def test_gaps_hold_or_take_the_link_out_and_a_long_hole_is_left_out(scenario):
    losses = ["", 60, 75, "", 60]
    assert minutes_by_rate(scenario({}, losses)) == {5e6: 3, 2e5: 2}
    assert minutes_by_rate(scenario({"gaps": "down"}, losses)) == {5e6: 2, 2e5: 1, 0: 2}
    holed = scenario({}, [60, 75, 60, 60], times=[0, 1, 9000, 9001])
    assert minutes_by_rate(holed) == {5e6: 3, 2e5: 1}
    assert any("the rest of that is left out" in each for each in holed.notices)


def test_a_storm_is_weighed_by_its_minutes(scenario):
    storm = scenario({"times_a_year": 10}, [60, 60, 75, 95, 95, 60, 60, 60])
    (row,) = pncsim.availability(storm, "loss<=1%").to_dict("records")
    assert (row["missed_share"], row["minutes_a_year"], row["states"]) == (3 / 8, 30, 3)
    assert 5 / 8 * 8e5 <= row["goodput_bps"] < (5 * 8e5 + 2e5) / 8
    states = pncsim.availability(storm, "loss<=1%", each_state=True)
    assert states["links_out"].tolist() == [0, 0, 1]


def test_a_year_is_missed_for_as_long_as_p530_has_the_margin_exceeded(scenario, invoke):
    def beyond(log_share):
        return exceeded_fade_db(Beam(20e9, 90, 1e4), 42, math.exp(log_share)) - MARGINS_DB[0]

    minutes = math.exp(brentq(beyond, math.log(1e-5), math.log(1e-2))) * 365.25 * 24 * 60
    scenario({"exceeded": "0.01%", "rate": "42 mm/h"})
    status, out, _ = invoke("availability", "s.yaml", "--target", "loss<=1%", "-o", "a.csv")
    assert not status
    shown = float(out.splitlines()[3].split()[2].replace(",", ""))
    assert shown == pytest.approx(minutes, rel=0.015)


def test_the_links_table_has_the_fade_and_what_is_left(scenario):
    links = pncsim.run(scenario("20 mm/h")).tables["links"]
    assert links["fade_db"].tolist() == pytest.approx([10 * 0.09611 * 20**0.9847] * 2, rel=1e-3)
    assert links["capacity_bps"].tolist() == pytest.approx([2e5] * 2)
    assert set(links["medium"]) == {"microwave"}
    assert links["airtime"].tolist() == pytest.approx(links["utilisation"].tolist(), abs=1e-3)


def test_only_a_radio_that_notifies_lets_adapt_keep_within_its_rate(scenario):
    untold, told = (
        pncsim.run(
            pncsim.load(dump(scenario("20 mm/h", notifies=each)), {"backhaul.policy": "adapt"})
        )
        for each in (False, True)
    )
    assert told.summary["backhaul_up_bps"][0] < 2.4e5 < 8e5 < untold.summary["backhaul_up_bps"][0]


def dump(scenario):
    return scenario.points[0].config.model_dump(mode="json")


def test_a_ring_goes_round_a_link_that_is_out(load):
    keys = {"sweep": None, "replications": 1, "duration": "40 ms", "strategies": ["pnc"]}
    scenario = pncsim.load("microwave-ring", keys | {"backhaul.rain": "40 mm/h"})
    assert any("ap0 to cpu is out" in each for each in scenario.notices)
    tables = pncsim.run(scenario).tables
    assert tables["mts"]["hops"].max() == 6
    assert tables["runs"]["goodput_bps"][0] > 1e6


@pytest.mark.parametrize("name", ["openrainer", "pycomlink"])
def test_the_public_storms_are_read(load, shared, name):
    rain = {"file": str(shared / f"data/transport/rain_{name}_storm.csv"), "links": "in-order"}
    scenario = load(NETWORK | {"aps": {"count": 8}, "backhaul": {"medium": RADIO, "rain": rain}})
    storm = parts(scenario)[2].storm
    assert all(column.startswith("loss_db") for column in storm.losses_db)
    found = spells(*parts(scenario))
    assert sum(each.seconds for each in found) == 60 * len(storm.gaps_s)
    assert len(found) > 5


@pytest.mark.parametrize(
    ("rain", "medium", "message"),
    [
        (None, {"length": "900 km"}, "no way to the CPU from ap0, as ap0 to cpu never closes"),
        ({"exceeded": "5%", "rate": 42}, {}, "P.530 holds from 0.001% to 1%"),
        (None, {"band": "200 GHz"}, "modelled from 1 to 100 GHz"),
        (None, {"steps": [["-80 dBm", 9e6], ["-60 dBm", 1e6]]}, "a higher level must give"),
    ],
)
def test_what_cannot_be_is_refused(scenario, rain, medium, message):
    with pytest.raises(pncsim.InputError, match=message):
        scenario(rain, **medium)


def test_availability_says_what_it_needs(scenario):
    with pytest.raises(pncsim.InputError, match="needs a storm or a year"):
        pncsim.availability(scenario("20 mm/h"), "loss<=1%")
