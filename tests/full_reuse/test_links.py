"""Links with many MTs, against a separate bit-true implementation."""

import math
from pathlib import Path

import pandas as pd
import pytest

import pncsim
from pncsim.report.answer import answer
from pncsim.report.table import comparisons

REFERENCE = Path(__file__).with_name("reference")
ROWS = pd.read_csv(REFERENCE / "outage.csv").to_dict("records")


@pytest.fixture
def link(load):
    def results(strategies, slots=150, gains="14-mts.csv", **keys):
        content = {
            "kind": "link",
            "radio": {"gains": {"file": str(REFERENCE / gains)}},
            "ebn0_db": [0],
            "strategies": strategies,
            "stop": {"slots": slots, "errors": slots},
        }
        return pncsim.run(load(content, {key.replace("__", "."): v for key, v in keys.items()}))

    return results


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['gains']} {row['strategy']}")
def test_outage_is_the_references(link, row):
    name, *words = row["strategy"].split()
    options = {word.partition("=")[0]: int(word.partition("=")[2] or 1) for word in words}
    options |= {"tries": 2} if "successive" in name else {} if "local" in name else {"aps": "all"}
    found = link([{"use": name, **options}], gains=row["gains"], aps__antennas=row["antennas"])
    assert found.summary["mt_outage"][0] == pytest.approx(row["mt_outage"], abs=0.05)


def test_lumping_the_weakest_paths_changes_nothing(link, monkeypatch):
    strategies = ["pnc-successive", "central-mmse"]
    lumped = link(strategies, ebn0_db=[-8], gains="27-mts.csv", slots=60).summary
    monkeypatch.setattr("pncsim.radio.schedule.LUMPED_SHARE", 0)
    whole = link(strategies, ebn0_db=[-8], gains="27-mts.csv", slots=60).summary
    assert lumped["control_bits_per_symbol"][1] < 0.95 * whole["control_bits_per_symbol"][1]
    assert lumped["mt_outage"].tolist() == pytest.approx(whole["mt_outage"].tolist(), abs=0.005)


def test_decode_compress_runs_from_rows_alone_to_cancellation_within_its_capacity(link):
    ends = [{"use": "pnc-successive", "tries": 2}, {"use": "central-mmse", "cancel": True}]
    mixed = [{"use": "decode-compress", "capacity": c, "relays": 0} for c in (2, 5, 12)]
    relayed = [{"use": "decode-compress", "capacity": 5}]
    found = link(ends + mixed + relayed, slots=40).summary
    rows, samples, narrow, between, wide, helped = found["mt_outage"]
    assert narrow == pytest.approx(rows, abs=0.03)
    assert rows > 0.7 > 0.3 > between > helped >= wide == samples
    used = found["backhaul_bits_per_symbol"] + found["control_bits_per_symbol"]
    assert 0.95 * 9 * 5 < used[3] < 1.02 * 9 * 5  # which counts the instructions too


def test_fewer_sequences_do_harm_and_the_answer_is_in_shares_of_mts(link):
    strategies = [{"use": "central-mmse", "cancel": True, "bits": 8}, "local-mmse"]
    many, few = (link(strategies, 30, radio__pilots={"sequences": n}) for n in (14, 4))
    assert many.summary["mt_outage"][0] < 0.05 < 0.5 < few.summary["mt_outage"][0]
    row = few.summary.iloc[0]
    assert row["mt_outage"] - 0.1 < row["mt_outage_low"] < row["mt_outage"] < row["mt_outage_high"]
    assert "MT outage" in comparisons(few)[0].headings
    assert f"0 dB: its outage is {row['mt_outage']:.2g}," in answer(few).headline


def test_gains_also_hold_for_a_group_and_a_bound(link, tmp_path):
    (tmp_path / "g.csv").write_text("mt,a,b\n0,7,7\n1,7,7\n")
    keys = {"strategies": ["pnc"], "bounds": ["joint"], "gains": tmp_path / "g.csv"}
    raised, plain = link(**keys), link(**keys, radio__gains=None, ebn0_db=[7])
    assert raised.summary["errors"].tolist() == plain.summary["errors"].tolist() > [0, 0]


def test_denoising_costs_twice_the_payload_and_some_outage(link):
    found = link(["pnc", "denoise-forward"], 600, radio__gains=None, ebn0_db=[12, 20]).summary
    assert found["backhaul_bits_per_symbol"].tolist() == [4 * 250 / 512] * 2 + [4] * 2
    assert found["outage"][3] < found["outage"][0] < found["outage"][2]  # under 8 dB behind


@pytest.mark.parametrize(
    ("strategy", "keys", "message"),
    [
        ("bmas", {}, "bmas takes all of a link's MTs as one group"),
        ("pnc", {"radio__gains": None, "radio__pilots": "shared"}, "a pilot for each"),
        (
            "pnc-successive",
            {"radio__modulation": "64qam"},
            "demaps 3 MTs jointly.* take a width of 2",
        ),
        ("decode-compress", {"radio__layout": "interleaved"}, "a codeword for each bit level"),
        ("lsfd", {"mts": 3}, "has 14 MTs and 9 APs"),
        ({"use": "central-mmse", "format": "bfp"}, {}, "needs 'bits' of 2"),
        ("lsfd", {"radio__pilots": {"sequence": 3}}, "sequences"),
    ],
)
def test_what_cannot_work_is_refused_by_name(link, strategy, keys, message):
    with pytest.raises(pncsim.InputError, match=message):
        link([strategy], **keys)


def test_many_paths_below_the_noise_add_up(link):
    keys = {"radio__gains": None, "mts": 1, "aps": {"count": 8, "antennas": 4}, "ebn0_db": [-10.5]}
    found = link(["central-mmse", "comp-ideal"], 60, rates=["level-4"], **keys)
    assert found.summary["mt_outage"].max() < 0.1
    rate = found.tables["rates"]["bits_per_symbol"][0]
    assert rate == pytest.approx(math.log2(1 + 32 * 10**-1.05), rel=0.02)


def test_rows_keep_within_a_given_capacity(link):
    keys = {"radio__gains": None, "mts": 4, "aps": {"count": 4, "antennas": 2}, "ebn0_db": [20]}
    strategies = [{"use": "decode-compress", "capacity": c} for c in (0.01, 0.7, 1.3)]
    found = link(strategies, 10, **keys).summary  # room for no row, for one, and for two
    assert found["backhaul_bits_per_symbol"].tolist() == [
        0,
        0,  # since half a block is of no use
        pytest.approx(3.9, abs=0.2),
    ]
    assert found["mt_outage"][0] == 1 >= found["mt_outage"][1] >= 0.5 > found["mt_outage"][2]
