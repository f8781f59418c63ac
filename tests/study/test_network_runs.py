import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pncsim
from pncsim.base.plugins import installed
from pncsim.metrics.histogram import Histogram
from pncsim.metrics.packets import CAUSES
from tests.effort import examples, long
from tests.scenarios import FLAT, workable

SMALL = {
    "duration": "40 ms",
    "area": [100, 100],
    "radio": {"pathloss": "cell-free", "channels": 3},
    "aps": {"count": 6},
    "mts": {"count": 30, "traffic": {"rate": "200 kb/s"}},
}
traffic = st.sampled_from(
    [
        "full-buffer",
        {"rate": "400 kb/s", "size": "20 B", "deadline": "4 ms"},
        {"rate": "1 Mb/s", "size": "400 B"},
    ]
)
populations = st.fixed_dictionaries(
    {
        "count": st.integers(1, 15),
        "traffic": traffic,
        "power": st.sampled_from(["-15 dBm", "20 dBm"]),
        "mobility": st.sampled_from([None, *sorted(installed("mobility"))]),
        "queue": st.sampled_from([300, 64_000]),
    }
)
scenarios = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 1000),
        "duration": st.just("25 ms"),
        "warmup": st.sampled_from([0, "5.2 ms"]),
        "area": st.just([100, 100]),
        "radio": st.fixed_dictionaries(
            {
                "channels": st.integers(1, 4),
                "retries": st.integers(0, 3),
                "modulation": st.sampled_from(["4qam", "adaptive"]),
                "mapping": st.sampled_from(["reactive", "proactive"]),
                "highest_modulation": st.just("16qam"),
            }
        ),
        "aps": st.fixed_dictionaries(
            {"count": st.integers(1, 8), "hold": st.sampled_from(["auto", "0.4 ms"])}
        ),
        "mts": st.lists(populations, min_size=1, max_size=2),
        "pairing": st.sampled_from(
            [*sorted(set(installed("pairing")) - {"cluster"}), {"use": "cluster", "mts": 2}]
        ),
        "backhaul": st.fixed_dictionaries(
            {
                "topology": st.sampled_from(
                    ["star", "ring", "chain", "mesh", {"use": "tree", "fanout": 3, "trunk": 1e6}]
                ),
                "capacity": st.sampled_from([1e5, 2e6, 1e9]),
                "delay": st.sampled_from([0, "300 us"]),
                "buffer": st.sampled_from(["70 B", "4 kB", "2 packets"]),
                "header": st.sampled_from([0, 58]),
                "discipline": st.sampled_from(["priority", "fifo", "edf", "drr"]),
                "policy": st.sampled_from(sorted(installed("policies"))),
                "detection": st.sampled_from([0, "3 ms"]),
            }
        ),
        "scheduler": st.sampled_from(sorted(installed("schedulers"))),
        "failures": st.lists(
            st.sampled_from(
                [
                    {"ap": "ap0", "at": "7 ms", "until": "15 ms"},
                    {"ap": "all", "mean_up": "20 ms", "mean_down": "4 ms"},
                    {"link": "all", "mean_up": "10 ms", "mean_down": "2 ms"},
                ]
            ),
            max_size=2,
        ),
        "strategies": st.sampled_from(
            [
                *FLAT,
                {"use": "r-bmas", "hybrid": True},
                {"use": "pnc-successive", "cooperative": True},
                {"use": "pnc-successive", "cooperative": True, "forward": "push"},
            ]
        ),
    }
)


@examples(100)
@given(scenarios.map(workable))
def test_packets_and_bits_add_up_and_no_link_passes_its_capacity(load, content):
    tables = pncsim.run(load(content)).tables
    (run,), mts, links = tables["runs"].to_dict("records"), tables["mts"], tables["links"]
    settled = mts["packets_delivered"] + mts["packets_dropped"]
    assert (mts["packets_offered"] == settled + mts["packets_pending"]).all()
    assert run["packets_dropped"] == sum(run[f"dropped_{cause}"] for cause in CAUSES)
    assert run["packets_delivered"] == tables["latency"]["packets"].sum()
    assert (mts["packets_dropped"] == mts.filter(like="dropped_").sum(axis=1)).all()
    verdicts = ["decoded", "corrupt", "failed_radio", "failed_backhaul", "pending"]
    assert run["blocks_sent"] == sum(run[f"blocks_{each}"] for each in verdicts)
    if content["warmup"] == 0:
        assert (mts["goodput_bps"] <= mts["offered_bps"]).all()
        most = (936 if run["blocks_16qam"] else 468) * run["blocks_decoded"]
        assert run["goodput_bps"] * 0.025 <= most + 1e-6
    assert (links["carried_bps"] <= links["capacity_bps"] * (1 + 1e-12)).all()
    kinds = tables["nodes"]["kind"].to_numpy()[links["source"]]
    entered = sum(run[f"backhaul_{part}_bps"] for part in ("payload", "control", "header"))
    if content["backhaul"]["topology"] not in ("ring", "chain", "mesh") and not content["failures"]:
        assert links["offered_bps"][kinds != "switch"].sum() == pytest.approx(entered)


def test_a_seed_gives_the_same_numbers_twice_and_on_any_number_of_workers(load):
    content = SMALL | {"replications": 2, "backhaul": {"capacity": "2 Mb/s", "buffer": "1 kB"}}
    first, second = pncsim.run(load(content)), pncsim.run(load(content), workers=2)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)
    other = pncsim.run(load(content | {"seed": 2}))
    assert (other.summary["goodput_bps"] != first.summary["goodput_bps"]).all()


def test_every_strategy_and_sweep_point_sees_the_same_world(load):
    content = SMALL | {"replications": 2, "sweep": {"backhaul.capacity": [1e6, 1e8]}}
    mts = pncsim.run(load(content)).tables["mts"]
    world = mts[["replication", "mt", "x_m", "y_m", "best_snr_db", "offered_bps"]]
    assert len(world.drop_duplicates()) == 2 * 30
    assert world["x_m"].nunique() == 2 * 30


def test_poisson_traffic_has_its_rate_and_its_variance(load, monkeypatch):
    monkeypatch.setattr("pncsim.study.network.run_on", lambda world: None)
    content = SMALL | {"strategies": ["bmas"], "warmup": "10 ms", "duration": "50 ms"}
    mts = pncsim.run(load(content, {"mts.count": 2000})).tables["mts"]
    assert mts["offered_bps"].mean() == pytest.approx(200e3, rel=0.025)
    assert mts["packets_offered"].var() == pytest.approx(10, rel=0.1)


def test_block_errors_of_a_lone_mt_follow_from_the_link_budget(load, tmp_path):
    """The network and the link share no code for power, path loss or noise."""
    (tmp_path / "ap.csv").write_text("x,y\n0,0\n")
    (tmp_path / "mt.csv").write_text("x,y\n300,0\n")
    noise_dbm = -174 + 7 + 10 * np.log10((512 + 2 * 10) / 0.5e-3)
    snr_db = 23 - (30.5 + 36.7 * np.log10(np.hypot(300, 10))) - noise_dbm
    network = {
        "duration": 3,
        "radio": {"pathloss": {"use": "cell-free", "shadowing": False}, "channels": 1},
        "aps": {"file": "ap.csv"},
        "mts": {"file": "mt.csv", "traffic": "full-buffer"},
        "strategies": ["bmas"],
    }
    tables = pncsim.run(load(network)).tables
    assert tables["mts"]["best_snr_db"][0] == pytest.approx(snr_db)
    link = {"kind": "link", "mts": 1, "aps": 1, "radio": {"pilots": 10}, "ebn0_db": [float(snr_db)]}
    link |= {"seed": 5, "strategies": ["comp-ideal"], "stop": {"errors": 5000}}
    outage = pncsim.run(load(link)).summary["outage"][0]
    assert tables["runs"]["block_error_rate"][0] == pytest.approx(outage, rel=0.08)


def test_a_narrow_backhaul_chokes_soft_bits_but_not_rows(load):
    content = SMALL | {"duration": "100 ms", "strategies": ["bmas", "comp-llr"]}
    content |= {"backhaul": {"buffer": "2 kB"}, "sweep": {"backhaul.capacity": [2e6, 1e8]}}
    runs = pncsim.run(load(content, {"mts.traffic.rate": "100 kb/s"})).tables["runs"]
    delivered = (runs["goodput_bps"] / runs["offered_bps"]).tolist()
    assert delivered[0] == pytest.approx(delivered[2], abs=0.02)
    assert (runs["packets_dropped"] > 0).tolist() == [False, True, False, False]
    assert delivered[1] < 0.8
    assert (runs["blocks_failed_backhaul"] > 0).tolist() == [False, True, False, False]


def test_histogram_quantiles_are_within_a_percent(random):
    latencies, histogram = random.lognormal(14, 1.5, 20_000).astype(int), Histogram()
    for latency in latencies.tolist():
        histogram.add(latency)
    for share in (0.5, 0.99):
        exact = np.quantile(latencies, share, method="inverted_cdf") / 1e9
        assert histogram.quantile(share) == pytest.approx(exact, rel=0.01)


def test_three_mts_and_three_aps_end_to_end(load):
    content = {
        "duration": "60 ms",
        "area": [30, 30],
        "radio": {"pathloss": {"use": "cell-free", "shadowing": False}, "channels": 1},
        "aps": {"count": 3},
        "mts": {"count": 3, "traffic": "full-buffer"},
        "pairing": {"use": "cluster", "mts": 3, "aps": 3},
        "strategies": [{"use": "pnc", "metric": "distance"}, "pnc-successive", "comp-ideal"],
    }
    runs = pncsim.run(load(content)).tables["runs"]
    assert (runs["blocks_sent"] == 3 * runs["group_slots"]).all()
    assert runs["goodput_bps"].tolist() == pytest.approx([3 * 468 / 0.5e-3] * 3, rel=0.03)


def test_what_each_pairing_puts_on_a_channel(load):
    names = ["single", "random", "orthogonal", "similar-strength"]
    content = SMALL | {"area": [400, 400], "aps": {"count": 25, "layout": "grid"}}
    content |= {"mts": {"count": 200, "traffic": "full-buffer"}, "sweep": {"pairing": names}}
    runs = pncsim.run(load(content | {"strategies": ["pnc"]})).tables["runs"].set_index("pairing")
    assert runs["paired_share"][["single", "random"]].tolist() == [0, 1]
    assert runs["group_slots"]["orthogonal"] == 3 * 80 < runs["group_slots"]["similar-strength"] / 2


def one_path(load, tmp_path, metres, radio, aps=None):
    (tmp_path / "ap.csv").write_text("x,y\n0,0\n")
    (tmp_path / "mt.csv").write_text(f"x,y\n{metres},0\n")
    content = {
        "duration": 1.2,
        "warmup": 0.2,
        "radio": {"pathloss": {"use": "cell-free", "shadowing": False}, "channels": 1} | radio,
        "aps": {"file": "ap.csv"} | (aps or {}),
        "mts": {"file": "mt.csv", "traffic": "full-buffer"},
        "strategies": ["pnc"],
    }
    return pncsim.run(load(content)).tables["runs"].iloc[0]


@pytest.mark.parametrize(("metres", "target"), [(150, 0.1), (150, 0.03), (200, 0.1)])
@long
def test_adaptive_modulation_settles_at_its_target(load, tmp_path, metres, target):
    run = one_path(
        load, tmp_path, metres, {"modulation": "adaptive", "target_block_error_rate": target}
    )
    assert run["block_error_rate"] == pytest.approx(target, rel=0.2)
    assert (
        run["packets_offered"]
        == run[["packets_delivered", "packets_dropped", "packets_pending"]].sum()
    )


def test_adaptive_modulation_goes_to_its_ends(load, tmp_path):
    near, far = (
        one_path(load, tmp_path, metres, {"modulation": "adaptive"}) for metres in (5, 500)
    )
    assert near["goodput_bps"] == pytest.approx(6 * 234 / 0.5e-3, rel=0.01)
    assert far["blocks_4qam"] == far["blocks_sent"]


@long
def test_antennas_cut_block_errors(load, tmp_path):
    one, four = (one_path(load, tmp_path, 350, {}, {"antennas": n}) for n in (1, 4))
    assert four["block_error_rate"] < one["block_error_rate"] / 20
