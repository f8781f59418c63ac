from itertools import islice

import numpy as np
import pytest

import pncsim
from pncsim.base.plugins import create


def draw(given, count=20_000, seed=1):
    packets = create("traffic", given).packets(np.random.default_rng(seed))
    return np.array(list(islice(packets, count))).T


def test_pose_is_100_bytes_every_4_ms_with_10_ms_to_arrive():
    gaps, bits = draw("xr-pose", 50)
    assert (set(gaps[1:]), set(bits), create("traffic", "xr-pose").deadline) == (
        {0.004},
        {800},
        0.01,
    )
    starts = [draw("xr-pose", 1, seed)[0, 0] for seed in range(400)]
    assert np.mean(starts) == pytest.approx(0.002, rel=0.1)


def test_video_frames_are_truncated_normal():
    gaps, bits = draw({"use": "xr-video", "rate": "30 Mb/s"})
    assert set(gaps[1:]) == {1 / 60}
    assert (bits.mean(), bits.std()) == pytest.approx((5e5, 0.105 * 5e5), rel=0.015)
    wide = draw({"use": "xr-video", "rate": "30 Mb/s", "deviation": 0.6})[1] / 5e5
    assert (wide.min(), wide.max()) == pytest.approx((0.5, 1.5), abs=0.002)


def test_ftp_files_are_poisson():
    gaps, bits = draw({"use": "ftp3", "rate": "2 Mb/s"})
    assert set(bits) == {4e6}
    assert (gaps.mean(), gaps.std()) == pytest.approx((2, 2), rel=0.03)


def test_on_off_has_its_duty_cycle_and_its_bursts():
    gaps, _ = draw({"use": "on-off", "rate": "800 kb/s", "on": "20 ms", "off": "60 ms"}, 200_000)
    assert 800 / gaps.mean() == pytest.approx(200e3, rel=0.03)
    assert (gaps > 0.001).mean() == pytest.approx(1 - np.exp(-1 / 20), rel=0.03)


def test_a_trace_is_replayed_and_repeats(tmp_path):
    (tmp_path / "t.txt").write_text("0E-9 10\n0.5 20\n2 30\n")
    gaps, bits = draw({"use": "trace", "file": str(tmp_path / "t.txt"), "start": 0.25}, 4)
    assert (gaps.tolist(), bits.tolist()) == ([0.25, 1.5, 1, 0.5], [160, 240, 80, 160])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 10\n0 10", "t.txt:2: the time goes backwards"),
        ("0 10\n1 x", "t.txt:2: bytes: 'x'"),
        ("0\n1", "seconds and bytes"),
        ("", "no lines"),
        ("n/a 10\n1 10\n2 10", "t.txt:1: seconds: 'n/a'"),
        ("0;1.428\n1;10", "t.txt:1: 1.428 is not whole bytes"),
    ],
)
def test_a_bad_trace(load, tmp_path, text, message):
    (tmp_path / "t.txt").write_text(text)
    with pytest.raises(pncsim.InputError, match=message):
        load({"mts": {"traffic": {"use": "trace", "file": "t.txt"}}})


def contest(load, tmp_path, scheduler, near, far):
    """Two populations of one MT each, for the one channel of one AP."""
    for name, metres in (("ap", 0), ("near", 5), ("far", 450)):
        (tmp_path / f"{name}.csv").write_text(f"x,y\n{metres},0\n")
    content = {
        "duration": "300 ms",
        "radio": {"pathloss": {"use": "cell-free", "shadowing": False}, "channels": 1},
        "aps": {"file": "ap.csv"},
        "mts": [
            {"name": "near", "file": "near.csv", "traffic": near},
            {"name": "far", "file": "far.csv", "traffic": far},
        ],
        "scheduler": scheduler,
        "strategies": ["pnc"],
    }
    return pncsim.run(load(content)).tables


def test_earliest_deadline_serves_the_urgent_at_once_and_round_robin_in_turn(load, tmp_path):
    urgent = {
        "use": "periodic",
        "period": "10 ms",
        "start": "0.4 ms",
        "size": "234 B",
        "deadline": "3 ms",
    }
    first, turns = (
        contest(load, tmp_path, name, urgent, "full-buffer")["populations"]
        for name in ("earliest-deadline", "round-robin")
    )
    assert first["population"].tolist() == ["near", "far"]
    assert first["latency_p99_s"][0] == pytest.approx((100 + 4 * 500 + 50 + 100) * 1e-6)
    assert (first["loss"][0], turns["loss"][0]) == (0, 1)


def test_proportional_fair_grants_in_proportion_to_the_possible_rates(load, tmp_path):
    tables = contest(load, tmp_path, "proportional-fair", "full-buffer", "full-buffer")
    far_rate = np.log2(1 + 10 ** (tables["mts"]["best_snr_db"][1] / 10))
    near_share = tables["mts"]["packets_offered"][0] / tables["runs"]["blocks_sent"][0]
    assert far_rate < 1.5
    assert near_share == pytest.approx(2 / (2 + far_rate), abs=0.01)


def test_a_header_finds_a_traces_columns_and_their_units(tmp_path):
    (tmp_path / "t.csv").write_text("Capture 7\nSize (kB);flow;time_ms\n1,5;a;0\n2;b;250\n")
    gaps, bits = draw({"use": "trace", "file": str(tmp_path / "t.csv"), "start": 0}, 2)
    assert (gaps.tolist(), bits.tolist()) == ([0, 0.25], [12_000, 16_000])
