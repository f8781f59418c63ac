"""Each lost packet is counted under its root cause, for the run and for its MT."""

import pytest

import pncsim
from pncsim.metrics.packets import CAUSES

STRONG, NOTHING = [[60]], -200
EVERY_SLOT = {"use": "periodic", "period": "0.5 ms", "start": "0.4 ms", "size": "58.5 B"}
RARE = EVERY_SLOT | {"period": "20 ms"}
CUT = {"failures": {"link": "all"}}


@pytest.mark.parametrize(
    ("cause", "snr_db", "keys"),
    [
        ("radio", [[-20]], {"mts__traffic": RARE}),
        ("radio", [[-20]], {"mts__traffic": RARE | {"deadline": "1.9 ms"}}),
        ("backhaul", STRONG, {"mts__traffic": RARE, "backhaul__detection": 9} | CUT),
        (  # the MT sees the deadline pass before the CPU has given up on the first block
            "backhaul",
            STRONG,
            {"mts__traffic": RARE | {"deadline": "2 ms", "size": 999}, "backhaul__detection": 9}
            | {"backhaul__capacity": 1e7}
            | CUT,
        ),
        (
            "backhaul",
            STRONG,
            {"mts__traffic": RARE | {"deadline": "2 ms"}, "backhaul__detection": 0} | CUT,
        ),
        (  # late in its queue
            "backhaul",
            STRONG,
            {"mts__traffic": EVERY_SLOT | {"deadline": "5 ms"}, "backhaul__capacity": 9e5},
        ),
        *(  # held back by the policy, until the deadline passes or the MT's queue is full
            ("backhaul", STRONG, {"backhaul__capacity": 3e5, "backhaul__policy": "postpone"} | keys)
            for keys in (
                {"mts__traffic": EVERY_SLOT | {"deadline": "10 ms"}},
                {"mts__traffic": EVERY_SLOT, "mts__queue": 500, "backhaul__buffer": 200},
            )
        ),
        ("deadline", STRONG, {"mts__traffic": RARE | {"deadline": "0.6 ms"}}),
        (
            "deadline",
            STRONG,
            {"mts__traffic": RARE | {"deadline": "4 ms"}, "backhaul__delay": 5e-3},
        ),
        ("deadline", STRONG * 2, {"mts__traffic": EVERY_SLOT | {"deadline": "5 ms"}}),
        ("queue", STRONG * 2, {"mts__traffic": EVERY_SLOT, "mts__queue": 500}),
        (
            "queue",
            STRONG * 2,
            {"mts__traffic": EVERY_SLOT, "mts__queue": 500, "backhaul__policy": "postpone"},
        ),
    ],
)
def test_root_cause(measured, cause, snr_db, keys):
    tables = pncsim.run(measured(snr_db, **keys)).tables
    for table in (tables["runs"], tables["mts"]):
        counts = {each: table[f"dropped_{each}"].sum() for each in CAUSES}
        assert counts == dict.fromkeys(CAUSES, 0) | {cause: table["packets_dropped"].sum()}
        assert counts[cause] > 0


def test_a_slow_selection_is_not_the_backhauls_fault(figures):
    keys = {"mts__traffic": RARE | {"deadline": "3 ms"}, "cpu__candidate_time": "2 ms"}
    row = figures([[60, 60]], **keys)
    assert row["dropped_deadline"] == row["packets_offered"] == 5


def test_each_mt_has_its_own_causes(measured):
    snr_db = [[60, NOTHING, NOTHING], [NOTHING, 60, NOTHING], [NOTHING, NOTHING, -20]]
    keys = {"mts__traffic": RARE, "failures": {"link": ["ap1", "cpu"]}, "backhaul__detection": 9}
    mts = pncsim.run(measured(snr_db, pairing="single", **keys)).tables["mts"]
    found = mts[["packets_delivered", "dropped_backhaul", "dropped_radio"]].to_numpy()
    assert found.tolist() == [[5, 0, 0], [0, 5, 0], [0, 0, 5]]


def test_offered_load_is_told_from_carried(figures):
    keys = {"backhaul__capacity": 2e6, "backhaul__buffer": 2000, "backhaul__header": 10}
    row = figures(STRONG, strategies="comp-llr", warmup=0.1, duration=0.6, **keys)
    assert row["backhaul_up_bps"] == pytest.approx((2048 + 80) * 2000)
    assert row["backhaul_up_carried_bps"] == pytest.approx(2e6, rel=0.003)
    assert row["backhaul_down_bps"] == pytest.approx(row["backhaul_down_carried_bps"], rel=0.003)
    parts = [f"backhaul_{part}_bps" for part in ("payload", "control", "header")]
    assert row[parts].sum() == pytest.approx(row["backhaul_up_bps"] + row["backhaul_down_bps"])
