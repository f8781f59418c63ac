"""What must hold of any network, on every path through the simulator."""

import numpy as np
import pytest

import pncsim
from tests.agreement.networks import PATHS, POLICIES, cases, flapping, hurried, network
from tests.effort import IS_LONG

AMPLE = {"backhaul.capacity": "10 Gb/s", "backhaul.buffer": "1 MB"}


def known(fault):
    return pytest.mark.xfail(reason=f"{fault}; see docs/limits.md", strict=True)


def goodputs(load, content, key, values, keys=None):
    """For each value; and what a few blocks at each end of the measured time would change."""
    scenario = load(content | {"sweep": {key: values}}, keys)
    config = scenario.points[0].config
    block_bits = 6000 if config.radio.nr else 468
    grain = 6 * block_bits / (config.duration - config.warmup)
    return pncsim.run(scenario).summary["goodput_bps"].to_numpy(), grain


@cases(12)
def test_mts_with_a_strong_signal_ample_links_and_no_rival_deliver(load, tmp_path, path, seed):
    """Lone MTs and pairs, each with two APs that hear nobody else, all on one channel."""
    sizes = np.random.default_rng(seed).permutation([1, 2, 1, 2, 1])[:4]
    homes = np.arange(len(sizes)).repeat(sizes)
    gains = np.where(homes[:, None] == np.arange(2 * len(sizes)) // 2, -82, -190)
    gains[np.arange(len(homes)), 2 * homes + np.append(0, np.diff(homes) == 0)] += 2
    header = ",".join(f"ap{i}" for i in range(gains.shape[1]))
    np.savetxt(tmp_path / "gains.csv", gains, "%d", ",", header=header, comments="")
    content = network(path, seed)
    del content["area"], content["aps"]["count"], content["mts"]["count"]
    content["radio"] |= {"gains": {"file": "gains.csv"}} | ({} if path == "nr" else {"channels": 1})
    traffic = {"use": "periodic", "period": "2 ms", "size": "50 B", "start": 0, "deadline": "40 ms"}
    keys = AMPLE | {"mts.traffic": traffic, "duration": "80 ms", "warmup": "20 ms"}
    mts = pncsim.run(load(content, keys | {"backhaul.delay": "5 us"})).tables["mts"]
    assert mts["packets_delivered"].tolist() == [30] * len(homes)


@cases(12)
def test_more_capacity_does_no_harm(load, path, seed):
    content = network(path, seed)
    capacity = content["backhaul"]["capacity"]
    (less, more), grain = goodputs(load, content, "backhaul.capacity", [capacity, 3 * capacity])
    assert more >= 0.95 * less - grain


@cases(12)
def test_more_antennas_do_no_harm_where_links_are_ample(load, path, seed):
    (one, four), grain = goodputs(load, network(path, seed), "aps.antennas", [1, 4], AMPLE)
    assert four >= 0.97 * one - grain


@cases(12)
def test_a_policy_that_looks_is_never_far_behind_drop(load, path, seed):
    (blind, *others), grain = goodputs(load, network(path, seed), "backhaul.policy", POLICIES)
    assert min(others) >= 0.95 * blind - grain


@cases(6)
def test_nor_is_it_where_packets_have_deadlines(load, path, seed):
    (blind, *others), grain = goodputs(load, hurried(path, seed), "backhaul.policy", POLICIES)
    assert min(others) >= 0.95 * blind - grain


@cases(12)
def test_goodput_returns_soon_after_a_repair(load, path, seed):
    """The CPU learns of the repair 2 ms late, and is then given 20 ms."""
    cut = [{"link": "all"}, {"ap": "all"}, {"ap": "ap0"}][seed % 3]
    cut |= {"at": "60 ms", "until": ["61 ms", "78 ms"][seed % 2]}
    keys = {"warmup": "100 ms", "duration": "200 ms", "backhaul.detection": "2 ms"}
    (whole, repaired), grain = goodputs(load, network(path, seed), "failures", [[], [cut]], keys)
    assert repaired >= 0.9 * whole - grain


@pytest.mark.parametrize("seed", [24, 25, 26, *range(IS_LONG * 12)])
@pytest.mark.parametrize("path", PATHS)
def test_every_packet_is_accounted_for_while_aps_keep_failing(load, path, seed):
    run = pncsim.run(load(flapping(path, seed))).tables["runs"].iloc[0]
    ends = run[["packets_delivered", "packets_dropped", "packets_pending"]]
    assert run["packets_offered"] == ends.sum() > 0


@cases(12)
def test_nothing_carries_more_than_its_links_can(load, path, seed):
    tables = pncsim.run(load(network(path, seed), {"warmup": 0, "duration": "60 ms"})).tables
    links, nodes, (goodput,) = tables["links"], tables["nodes"], tables["runs"]["goodput_bps"]
    assert (links["carried_bps"] <= links["capacity_bps"] * (1 + 1e-12)).all()
    last_hops = links[links["target"].isin(nodes.loc[nodes["kind"] == "cpu", "node"])]
    assert goodput <= last_hops["carried_bps"].sum()
    assert goodput <= tables["runs"]["offered_bps"][0]


@pytest.mark.parametrize("seed", range(24 if IS_LONG else 8))
def test_allowing_more_layers_does_no_harm_where_links_are_ample(load, request, seed):
    if seed in (5, 14):
        request.applymarker(known("pairs at cells of one antenna disturb their neighbours"))
    content = network("nr", seed)
    most = 2 if content["strategies"] == ["pnc-successive"] else [2, 4][seed % 2]
    (one, more), grain = goodputs(load, content, "radio.nr.layers", [1, most], AMPLE)
    assert more >= 0.95 * one - grain


@pytest.mark.parametrize("seed", range(24 if IS_LONG else 8))
def test_a_configured_grant_does_no_harm(load, seed):
    """Unless it takes PRBs from other MTs, or makes a neighbouring cell's interference erratic."""
    is_full = seed % 3 == 0
    keys = {"aps.count": 1} if is_full else {"mts.traffic": {"rate": "100 kb/s", "size": "200 B"}}
    grants = [None, {"period": ["2 ms", "10 ms"][seed % 2], "size": "40 B"}]
    replications = 20 if IS_LONG else 3  # one run of PNC's pairs can be a tenth off either way
    keys |= AMPLE | {"mts.count": 3, "replications": replications if is_full else 1}
    content = network("nr", seed)
    if is_full:
        (asked, held), grain = goodputs(load, content, "mts.configured_grant", grants, keys)
        assert held >= 0.95 * asked - grain
    else:  # the goodput of so few packets turns on which arrive just before the end
        results = pncsim.run(load(content | {"sweep": {"mts.configured_grant": grants}}, keys))
        asked, held = results.tables["runs"]["packets_delivered"]
        assert held >= 0.95 * asked > 0


@pytest.mark.parametrize("seed", [24, 29, 30, 66, 86, *range(IS_LONG * 48)])
def test_what_a_policy_grants_on_nr_arrives_within_its_window(load, seed):
    keys = {"duration": "100 ms", "warmup": "20 ms", "sweep": {"backhaul.policy": POLICIES[1:]}}
    runs = pncsim.run(load(network("nr", seed), keys)).tables["runs"]
    assert not (runs[["late_stream_share", "late_grant_share"]] > 0.03).any(axis=None)


@pytest.mark.parametrize(("path", "seed"), [("superposed", 24), ("whole", 26)])
def test_a_policy_wastes_no_channel_and_a_load_no_backhaul(load, path, seed):
    (blind, *others), _ = goodputs(load, network(path, seed), "backhaul.policy", POLICIES)
    assert min(others) >= 0.99 * blind
