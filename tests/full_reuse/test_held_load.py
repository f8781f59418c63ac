"""The adaptive load, and `decode-compress`, where a policy turns MTs away."""

import numpy as np
import pytest
import simpy

import pncsim
from pncsim.mac.steering import Steering
from pncsim.network.world import World
from tests.full_reuse.test_networks import CANCEL, SNR_DB, crowd  # noqa: F401
from tests.full_reuse.test_on_the_way import LONG, PNC, chains


def success(load):
    """With 20 blocks for each unit of load, most pass at a load of 2."""
    return np.exp(-((load / 2) ** 3) / 3)


def settled_load(random, cost_by_block, admit):
    """`admit` gives the blocks that a policy lets send, and the bits that it books."""
    steering, loads = Steering(random, cost_by_block), []
    for slot in range(600):
        loads.append(load := np.exp(steering.level))
        asking = max(round(20 * load), 1)
        blocks, bits = admit(asking)
        steering.held_back(1 - blocks / asking)
        if blocks:
            steering.granted(slot, blocks, True, bits)
            steering.judged(slot, blocks, random.binomial(blocks, success(load)), True)
    return np.median(loads[200:])


def test_with_rows_the_load_goes_little_past_what_fills_the_backhaul(random):
    """That is 0.5. Beyond it each failure is a loss: 4% at 1, and 28% at 2."""

    def admit(asking):
        blocks = min(asking, random.integers(5, 16))
        return blocks, 500 * blocks

    assert 0.5 < settled_load(random, 1, admit) < 1


@pytest.mark.parametrize(
    ("cost_by_block", "refused", "passed", "backs_off"),
    [(1, 0.5, 7, True), (0, 0.5, 7, False), (1, 0, 7, False), (1, 0.5, 10, False)],
)
def test_it_backs_off_for_failures_only_if_they_took_the_room_of_others(
    random, cost_by_block, refused, passed, backs_off
):
    """Every slot goes alike, so the dither shows nothing."""
    steering, levels = Steering(random, cost_by_block), []
    for slot in range(100):
        levels.append(steering.level)
        steering.held_back(refused)
        steering.granted(slot, 10, True, 5000)
        steering.judged(slot, 10, passed, True)
    level = np.mean(levels[-2:])
    assert level < -1 if backs_off else level == pytest.approx(0, abs=0.01)


def test_with_samples_each_slot_that_goes_is_still_filled(random):
    def admit(asking):
        return asking * (random.random() < 0.5), 9000

    assert settled_load(random, 0, admit) == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize(
    ("strategy", "share"), [(PNC, 1), (CANCEL | {"bits": 4}, 32 / (2 * 4 * 500 + 32))], ids=str
)
def test_a_further_block_adds_to_all_of_the_rows_but_only_to_the_samples_estimates(
    measured, strategy, share
):
    keys = {"pairing": "user-centric", "backhaul__policy": "adapt"}
    config = measured(SNR_DB, strategies=[strategy], **keys).points[0].config
    admission = World(simpy.Environment(), config, config.strategies[0])._scheduler.admission
    assert admission.cost_by_block == pytest.approx(share, rel=0.1)


def test_on_thin_links_the_load_finds_what_the_best_fixed_one_carries():
    """There a policy refuses some APs in every slot, and all of them in next to none."""
    keys = {"sweep": {"pairing.load": ["adaptive", 0.35, 0.6, 1]}, "replications": 2}
    keys |= {"strategies": ["pnc-successive"], "backhaul.capacity": "0.5 Mb/s"}
    found, *fixed = pncsim.run(pncsim.load("network-mimo", keys)).summary["goodput_bps"]
    assert found > 0.95 * max(fixed) > 1.1 * fixed[-1]


def test_behind_a_queue_decode_compress_sends_only_what_pnc_does(crowd):  # noqa: F811
    backhaul = {"topology": chains(LONG), "capacity": "4 Mb/s", "policy": "adapt"}
    keys = {"backhaul": backhaul, "warmup": "10 ms", "duration": "100 ms"}
    mixed = crowd(PNC | {"use": "decode-compress", "aps": 6}, 1.2, **keys)
    rows = crowd(PNC | {"tries": 2}, 1.2, **keys)
    assert mixed["goodput_bps"] > 0.97 * rows["goodput_bps"]
    assert mixed["backhaul_down_bps"] < 1.1 * rows["backhaul_down_bps"]


def test_the_load_climbs_from_one_block_a_slot_where_the_dither_changes_nothing():
    """One AP hears eight MTs well, and can decode several of them in turn."""
    keys = {"aps.count": 1, "mts.count": 8, "area": [60, 60], "strategies": ["pnc-successive"]}
    keys |= {"replications": 2, "sweep": {"pairing.load": [1, "adaptive"]}}
    one, adaptive = pncsim.run(pncsim.load("network-mimo", keys)).summary["goodput_bps"]
    assert adaptive > 2 * one


def test_a_swamped_load_backs_off_no_faster_for_being_held_too():
    """Outcomes come some slots late, so both together would drive it to its floor."""
    levels = []
    for held in (0.0, 1.0):
        steering = Steering(np.random.default_rng(1))
        for slot in range(15):
            level = steering.level
            steering.held_back(held)
            steering.granted(slot, 10, is_limited=True)
            steering.judged(slot, 10, 2, is_complete=True)
        levels.append(level)
    assert levels[0] == levels[1] < -0.5
