"""Small scenarios whose right figures are known."""

from pathlib import Path

import pytest

import pncsim
from pncsim.report.page import write_report
from pncsim.report.table import comparisons

A_BLOCK_A_SLOT = 468 / 0.5e-3


def run(name, **overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return pncsim.run(pncsim.load(Path(__file__).parent / f"cases/{name}.yaml", keys))


def test_goodput_is_what_arrives_in_the_measured_time_whenever_it_was_born():
    goodput = run("warmup-goodput").summary["goodput_bps"]
    assert goodput.tolist() == pytest.approx([A_BLOCK_A_SLOT] * 4, rel=0.01)


def test_a_run_goes_on_until_its_blocks_have_verdicts_and_does_not_flatter_what_is_pending():
    results = run("unsettled-blocks", radio__retries=99)
    row, summary = results.tables["runs"].iloc[0], results.summary.iloc[0]
    assert row["blocks_pending"] == 0
    assert row["block_error_rate"] == pytest.approx(1 - row["blocks_decoded"] / row["blocks_sent"])
    assert row["block_error_rate"] > 0.5
    assert summary["loss_high"] >= row["packets_pending"] / row["packets_offered"] > 0.5
    assert row[["latency_p50_s", "latency_p99_s", "latency_backhaul_s"]].isna().all()
    assert any("pending" in each for each in results.warnings)
    assert f"0 to {100 * row['pending_share']:.1f}" in comparisons(results)[0].rows[0]


def test_blocks_with_no_verdict_leave_no_error_rate():
    row = run("unsettled-blocks", backhaul__buffer="1 MB").tables["runs"].iloc[0]
    assert row["blocks_pending"] == row["blocks_sent"] - row["blocks_decoded"] > 0
    assert row[["block_error_rate"]].isna().all()


@pytest.mark.parametrize("name", ["phantom-round-trip", "phantom-round-trip-proactive"])
@pytest.mark.parametrize("capacity", ["100 Mb/s", "busy"])
def test_no_policy_charges_a_round_trip_that_is_not_made(name, capacity):
    # Each packet's second block finds its first still on the link.
    busy = {"mts__count": 1, "mts__traffic__size": "100 B", "radio__channels": 1}
    busy |= {"backhaul__capacity": "800 kb/s", "strategies": "pnc"}
    assert (run(name, **(busy if capacity == "busy" else {})).summary["loss"] == 0).all()


def test_postpone_holds_back_full_buffer_data_that_would_be_late():
    runs = run("fullbuffer-postpone").tables["runs"]
    assert runs["goodput_bps"].tolist() == pytest.approx([1e6 * 468 / 500] * 2, rel=0.02)
    assert runs["packets_dropped"].tolist() == [0, runs["dropped_backhaul"][1]]


def test_the_auto_wait_keeps_every_payload_that_arrives():
    auto, long = run("auto-wait").tables["runs"]["packets_delivered"]
    assert auto == long > 100


def test_a_block_does_not_wait_for_its_partners():
    mts = run("partner-holdup").tables["mts"].query("mt == 0")
    assert mts["packets_delivered"].tolist() == [10, 10]
    # The slot; the slow AP's report; the selection; then the instruction and the payload.
    microseconds = 500 + (640 + 100) + 8 + (0.04 + 100) + (5 + 100)
    assert mts["latency_mean_s"].tolist() == pytest.approx([microseconds / 1e6] * 2)


def test_no_policy_makes_decode_forward_combine():
    summary = run("df-adapt", strategies="decode-forward").summary
    assert (summary["combined_share"] == 0).all()
    assert summary["adapted_share"][1] > 0.1


def test_swept_values_come_back_exactly(tmp_path):
    results = run("power-sweep")
    results.save(tmp_path)
    opened = pncsim.Results.open(tmp_path)
    assert opened.summary["mts.power"].tolist() == results.summary["mts.power"].tolist()
    assert comparisons(opened) == comparisons(results)
    assert write_report(opened, tmp_path).is_file()
