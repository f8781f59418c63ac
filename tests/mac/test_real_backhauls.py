"""Policies on shared air, behind other traffic, and where shares must be fair."""

import pytest

import pncsim
from pncsim.mac.gauge import _LinkState

STREET = {"sweep": None, "replications": 1, "strategies": ["pnc"], "mts.count": 16}
STREET |= {"aps.count": 4, "area": [120, 10], "duration": "130 ms", "mts.traffic": "full-buffer"}
CELLS = {"sweep": None, "replications": 1, "mts.count": 8, "mts.traffic": "full-buffer"}
CELLS |= {"backhaul.medium": "wire", "aps.antennas": 2}
RELAYED = {"pairing": "user-centric", "radio.channels": 1}
RELAYED |= {"strategies": [{"use": "pnc-successive", "cooperative": True}]}


def run(name, keys):
    return pncsim.run(pncsim.load(name, keys)).tables


@pytest.mark.parametrize(
    "medium",
    [
        {"use": "wireless", "conflicts": "node"},
        {"use": "wireless", "conflicts": "all", "guard": "5 us"},
        {"use": "wireless", "access": "fixed"},
    ],
    ids=str,
)
def test_a_policy_fills_the_air_and_builds_no_queue(medium):
    keys = {"backhaul.medium": medium, "backhaul.capacity": "3 Mb/s", "backhaul.policy": "adapt"}
    tables = run("wireless-street", STREET | keys | {"duration": "80 ms"})
    assert tables["links"]["medium_load"].max() > 0.85
    assert tables["runs"]["latency_p99_s"][0] < 0.025
    assert not tables["runs"]["backhaul_packets_dropped"][0]


def test_relayed_rows_are_booked_on_the_air_that_they_share():
    keys = {"backhaul.medium.conflicts": "all", "backhaul.topology": "star"}
    keys |= {"backhaul.capacity": "6 Mb/s", "backhaul.policy": "adapt", "area": [30, 30]}
    keys |= {"aps.count": 9, "pairing": {"use": "user-centric", "load": 1}, "duration": "70 ms"}
    (row,) = run("wireless-street", STREET | RELAYED | keys)["runs"].to_dict("records")
    assert row["backhaul_down_bps"] > 7e5
    assert row["backhaul_up_bps"] + row["backhaul_down_bps"] == pytest.approx(6e6, rel=0.04)


def test_fair_evens_out_a_chain_that_postpone_starves_and_carries_what_equal_shares_allow():
    traffic = {"use": "periodic", "period": "4 ms", "size": "117 B", "deadline": "20 ms"}
    keys = STREET | {"mts.traffic": traffic, "backhaul.medium": "wire", "duration": "330 ms"}
    keys |= {"backhaul.capacity": "2.5 Mb/s", "sweep": {"backhaul.policy": ["postpone", "fair"]}}
    mts = run("wireless-street", keys)["mts"]
    posts = mts.groupby(["backhaul.policy", "hops"]).sum(numeric_only=True)
    losses = posts["packets_dropped"] / posts["packets_offered"]
    assert losses["postpone"].max() - losses["postpone"].min() > 0.3
    assert losses["fair"].max() - losses["fair"].min() < 0.1
    assert posts["goodput_bps"]["fair"].sum() > 0.85 * 2.5e6 * 468 / (500 + 64)


@pytest.mark.parametrize(("split", "trunk"), [("split-7.2x", "250 Mb/s"), ("split-6", "10 Mb/s")])
def test_on_nr_fair_serves_the_cells_that_ask_last(split, trunk):
    keys = {"backhaul.topology": {"use": "tree", "trunk": trunk}, "backhaul.delay": "10 us"}
    keys |= {"backhaul.policy": "fair", "strategies": [split], "duration": "400 ms"}
    assert run("pon", CELLS | keys)["runs"]["fairness"][0] > 0.93


@pytest.mark.parametrize("air", [{}, RELAYED], ids=["groups", "channels"])
def test_feedback_finds_what_is_left_of_a_trunk(air):
    flow = {"from": "switch0", "to": "cpu", "class": "above"}
    flow["traffic"] = {"use": "poisson", "rate": "1.5 Mb/s", "size": "100 B"}
    keys = {"backhaul.topology": {"use": "tree", "trunk": "3 Mb/s"}, "backhaul.medium": "wire"}
    keys |= {
        "backhaul.background": [flow],
        "mts.traffic": {"rate": 2e5, "deadline": 0.02, "size": 58},
    }
    policies = {"backhaul.policy": ["adapt", "adapt", "feedback"]}
    keys["sweep"] = {"zip": policies | {"backhaul.background.0.told": [True, False, False]}}
    told, untold, steered = run("wireless-street", STREET | air | keys)["runs"]["goodput_bps"]
    assert steered >= 0.85 * told > 3 * untold


@pytest.mark.parametrize("air", [{}, RELAYED], ids=["groups", "channels"])
def test_feedback_does_not_take_an_idle_pons_waits_for_a_queue(air):
    keys = {"backhaul.topology": "star", "backhaul.medium": "pon", "backhaul.capacity": "10 Gb/s"}
    keys |= {"mts.traffic": {"rate": 8e4, "deadline": 0.02}, "backhaul.policy": "feedback"}
    assert run("wireless-street", STREET | air | keys)["runs"]["loss"][0] < 0.03


@pytest.mark.parametrize(
    "keys",
    [
        {"backhaul.jitter": "5 us"},
        {"backhaul.medium": "pon"},
        {"backhaul.medium": {"use": "wireless", "conflicts": "all"}},
        {"backhaul.medium": {"use": "microwave", "length": "5 km"}, "backhaul.rain": "35 mm/h"},
    ],
    ids=str,
)
def test_on_nr_grants_allow_for_what_delays_them(keys):
    keys |= {"strategies": ["split-6"], "backhaul.capacity": "2 Gb/s"}
    assert run("pon", CELLS | keys)["runs"]["late_grant_share"][0] < 0.02


@pytest.mark.parametrize(("grants", "works"), [("cooperative", True), ("reported", False)])
def test_split_7_2x_runs_on_a_pon_only_if_it_need_not_report(grants, works):
    keys = {"sweep": None, "replications": 1, "strategies": ["split-7.2x"]}
    scenario = pncsim.load("pon", keys | {"backhaul.medium.grants": grants})
    assert any("miss their 'window'" in each for each in scenario.notices) != works
    assert (pncsim.run(scenario).summary["loss"][0] < 0.05) == works


def test_a_link_is_busy_for_as_long_as_a_payload_waits_whatever_overtakes_it():
    link = _LinkState(target=1, wait=0)
    packets = [(100, 110, True), (300, 310, True), (0, 1000, False), (2000, 2010, True)]
    assert [link.note_busy(*each) for each in packets] == [10, 10, 980, 10]
