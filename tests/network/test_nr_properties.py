"""What holds in any NR network."""

import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pncsim
from pncsim.base.plugins import installed
from pncsim.metrics.packets import CAUSES
from pncsim.study.tracing import write_trace
from tests.effort import examples

SMALL = {
    "duration": "50 ms",
    "warmup": "10 ms",
    "area": [300, 300],
    "radio": {"nr": {"bandwidth": "5 MHz", "spacing": "15 kHz"}, "fidelity": "fast"},
    "aps": {"count": 3, "antennas": 2},
    "mts": {"count": 6, "traffic": {"rate": "500 kb/s", "deadline": "30 ms"}},
    "strategies": ["split-7.2x", "split-6"],
}
SPLITS = [name for name in sorted(installed("strategies")) if name.startswith("split-")]
CHOICES = {
    "seed": range(100),
    "warmup": [0],
    "duration": ["20 ms"],
    "radio.nr.tdd": ["none", "DSUUU"],
    "radio.nr.layers": [1, 2],
    "radio.nr.transmissions": [1, 4],
    "aps.sectors": [1, 3],
    "mts.mobility": [None, *sorted(installed("mobility"))],
    "mts.configured_grant": [None, {"period": "4 ms"}],
    "scheduler": sorted(installed("schedulers")),
    "backhaul.topology": ["star", "ring", "chain", {"use": "tree", "fanout": 2}],
    "backhaul.capacity": [2e6, 1e8, 1e10],
    "backhaul.delay": [0, "50 us", "2 ms"],
    "backhaul.buffer": ["3 kB", "1 MB"],
    "backhaul.discipline": ["priority", "fifo", "edf", "drr"],
    "backhaul.policy": sorted(installed("policies")),
    "backhaul.detection": ["3 ms"],
    "failures": [
        [],
        [{"ap": "ap0", "at": "7 ms", "until": "15 ms"}],
        [{"link": "all", "mean_up": "10 ms", "mean_down": "2 ms"}],
    ],
    "strategies": [[each] for each in SPLITS]
    + [[{"use": each, "aps": 2}] for each in ("split-7.2x", "split-7.3", "split-6")]
    + [[{"use": "pnc-successive", "cooperative": True}]],
}


@examples(20)
@given(st.fixed_dictionaries({key: st.sampled_from(each) for key, each in CHOICES.items()}))
def test_packets_and_blocks_add_up_and_no_link_passes_its_capacity(load, keys):
    has_two_cpus = keys["seed"] % 2 and isinstance(keys["backhaul.topology"], dict)
    tables = pncsim.run(load(SMALL, keys | {"cpu.also_at": ["switch0"] * has_two_cpus})).tables
    (run,), mts, links = tables["runs"].to_dict("records"), tables["mts"], tables["links"]
    settled = mts["packets_delivered"] + mts["packets_dropped"]
    assert (mts["packets_offered"] == settled).all()
    assert run["packets_dropped"] == sum(run[f"dropped_{cause}"] for cause in CAUSES)
    verdicts = ["decoded", "corrupt", "failed_radio", "failed_backhaul", "pending"]
    assert run["blocks_sent"] == sum(run[f"blocks_{each}"] for each in verdicts)
    assert run["blocks_corrupt"] == 0
    assert (mts["goodput_bps"] <= mts["offered_bps"]).all()
    assert (links["carried_bps"] <= links["capacity_bps"] * (1 + 1e-12)).all()


def test_over_an_idle_backhaul_all_policies_are_equal(load):
    keys = {"backhaul.capacity": "100 Gb/s", "sweep": {"backhaul.policy": [*installed("policies")]}}
    runs = pncsim.run(load(SMALL, keys)).tables["runs"]
    assert runs["goodput_bps"].min() > 2e6
    assert (runs.groupby("strategy")[["goodput_bps", "latency_p99_s"]].nunique() == 1).all(
        axis=None
    )


def test_fast_is_within_three_percent_of_bits(load):
    keys = {"mts.traffic": "full-buffer", "strategies": ["split-6"], "duration": "150 ms"}
    keys |= {"replications": 2, "sweep": {"radio.fidelity": ["bits", "fast"]}}
    bits, fast = pncsim.run(load(SMALL, keys)).summary["goodput_bps"]
    assert fast == pytest.approx(bits, rel=0.03)


def test_a_stored_study_draws_and_reruns_to_the_same_numbers(load, tmp_path):
    scenario = load(SMALL, {"aps.sectors": 3, "backhaul.policy": "switch"})
    first = pncsim.run(scenario, output=tmp_path / "out")
    again = pncsim.run(pncsim.load(tmp_path / "out/scenario.yaml"))
    pd.testing.assert_frame_equal(first.tables["runs"], again.tables["runs"], check_exact=True)
    write_trace(scenario.points[0].config, tmp_path / "trace.json")
    events = json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    assert any("decoded" in each.get("args", {}).get("verdicts", ()) for each in events)
