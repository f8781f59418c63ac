"""Each MT's own modulation, among the real symbols of the others."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import pncsim
from pncsim.coding.labelling import labelled
from pncsim.coding.network_words import Frames
from pncsim.coding.rows import Row
from pncsim.detection.mixed_windows import MixedWindowDecoder, parts_of
from pncsim.extend import register
from pncsim.flat.channel import ChannelTask, FrameDecoder, Listeners, draw_blocks
from pncsim.radio.schedule import Schedule
from pncsim.radio.streams import Streams
from pncsim.radio.superposition import Superposed
from pncsim.scenario.radio import Radio
from pncsim.strategies.families.row_setting import RowSetting
from pncsim.strategies.families.rows_at_aps import RowReport
from pncsim.strategies.families.rows_at_cpu import RowGatherer
from pncsim.strategies.local_mmse import LocalMmse
from tests.agreement.networks import flapping
from tests.scenarios import FLAT

EXAMPLES = Path(__file__).parents[2] / "docs" / "example-plugin"
NAMES = ["4qam", "16qam", "64qam"]
BLOCKS = [f"blocks_{name}" for name in NAMES]
ADAPTIVE = {"radio__modulation": "adaptive", "pairing": {"use": "user-centric", "load": 4}}
ADAPTIVE |= {"duration": "150 ms", "warmup": "75 ms"}
# Each is heard by its own AP. Alone, they bear 64QAM, 16QAM and 4QAM.
APART = [[45, -9, -9], [-9, 22, -9], [-9, -9, 9]]


@pytest.mark.parametrize("labelling", ["gray", "natural"])
@pytest.mark.parametrize("name", NAMES)
def test_every_point_is_the_sum_of_its_parts(name, labelling):
    own, lowest = labelled(name, labelling), labelled("4qam", labelling)
    strengths, rows = parts_of(own, lowest)
    of_parts = np.arange(len(own.points))
    labels = (np.bitwise_count(of_parts[:, None] & rows) % 2) @ 2 ** np.arange(own.bits)[::-1]
    each = of_parts[:, None] >> 2 * np.arange(len(strengths))[::-1] & 3
    assert lowest.points[each] @ strengths == pytest.approx(own.points[labels])


def one_ap(random, gains, choices, **radio):
    """A task, the words that were sent, and what one antenna heard of them."""
    kinds = Radio(modulation="adaptive", **radio).frames_among_others()
    frames, mts = Frames.chosen(kinds, np.array(choices)), np.arange(len(gains))
    words, symbols = draw_blocks(Streams(1), frames, mts, 0 * mts)
    heard = mts[None], np.abs([gains]) ** 2, np.zeros((len(mts), 1), int)
    task = ChannelTask(frames, Schedule(mts, np.arange(1), *heard, mts, None, 1), [], [], False)
    samples = np.array(gains) @ symbols + random.normal(size=(512, 2)) @ [0.7, 0.7j]
    arrays = Superposed(samples[None, None].astype(np.complex64), np.array([[gains]], complex))
    return task, words, arrays


def test_a_row_spans_mts_of_different_modulations(random):
    """The 4QAM points are a step of the 16QAM ones apart, so their words clash, but sums do not."""
    task, words, arrays = one_ap(random, [30 * 5**0.5, 30], [1, 0])
    decoder = MixedWindowDecoder(task.senders, task.schedule, arrays, 2, 8, True)
    rows = decoder.decode([0])[0][0]
    flat = words.reshape(8, -1)
    assert any({each // 4 for each in row} == {0, 1} for row, _ in rows)
    assert all((np.bitwise_xor.reduce(flat[list(row)]) == word).all() for row, word in rows)
    assert not {6, 7} & set().union(*(row for row, _ in rows))

    heard = Listeners(task, arrays)[0]  # which demaps them apart from that
    for row, word in rows:
        pairs = [divmod(each, 4) for each in row]
        assert (heard.decoder.decode_row(pairs, heard.row_llrs(pairs, beside=[0, 1])) == word).all()


def test_an_ap_cancels_one_modulation_after_another(random):
    task, words, arrays = one_ap(random, [3e3, 200j, 12, -3], [2, 1, 0, 0])
    decoder = MixedWindowDecoder(task.senders, task.schedule, arrays, 2, 2, False)
    rows = dict(decoder.decode([0])[0][0])
    has = np.flatnonzero(~task.frames.lacking)
    assert set(rows) == {Row([each]) for each in has}
    assert all((rows[Row([each])] == words.reshape(24, -1)[each]).all() for each in has)
    assert np.square(np.abs(decoder.samples)).mean() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("layout", ["levels", "interleaved"])
def test_a_receiver_of_ones_own_decodes_and_cancels_each(random, layout):
    task, words, arrays = one_ap(random, [2e3, 100j, 8], [0, 2, 1], layout=layout)
    heard = Listeners(task, arrays)[0]
    for mt in task.mts:
        found = heard.decode(mt)
        assert (found == words[mt]).all()
        heard = heard.cancel(mt, found)
    assert [task.block_bits(mt) // 250 for mt in task.mts] == [2, 6, 4]


def test_no_two_mts_share_a_mask_whatever_their_modulations():
    kinds = Radio(modulation="adaptive").frames_among_others()
    masks = [kinds[mt % 3].masks_of(np.array(mt)) for mt in range(30)]
    assert len(set(np.concatenate(masks))) == 10 * (2 + 4 + 6)


STRATEGIES = [*FLAT, {"use": "pnc-successive", "en_route": True}]
STRATEGIES += [{"use": "pnc-successive", "cooperative": True}]
STRATEGIES += [{"use": "central-mmse", "interleaved": True, "cancel": True}]


@pytest.mark.parametrize("strategy", STRATEGIES, ids=str)
def test_each_mt_finds_its_own_under_every_strategy(measured, strategy):
    name = strategy if isinstance(strategy, str) else strategy["use"]
    keys = ADAPTIVE | {"strategies": [strategy]}
    if not FLAT[name].load()().needs_on("channels"):  # which would pair them
        keys |= {"pairing": "single", "radio__pilots": "shared", "radio__reuse_sinr": "-10 dB"}
    tables = pncsim.run(measured(APART, **keys)).tables
    strong, middling, weak = tables["mts"]["goodput_bps"] / (468 / 0.5e-3)
    assert strong > 2.7
    assert 1.3 < middling < 2.6
    assert 0.45 < weak < 1.05
    assert tables["runs"][BLOCKS].to_numpy().min() > 25


@pytest.mark.parametrize(
    ("module", "name"), [("partial_mmse", "PartialMmse"), ("companded", "Companded")]
)
def test_and_under_the_example_plug_ins(measured, monkeypatch, module, name):
    monkeypatch.syspath_prepend(EXAMPLES)
    register("mine")(getattr(import_module(module), name))
    run = pncsim.run(measured(APART, **ADAPTIVE, strategies=["mine"])).tables["runs"]
    assert run["goodput_bps"].item() > 3.5 * 468 / 0.5e-3


def test_its_blocks_fail_as_often_as_the_target_allows(figures):
    keys = ADAPTIVE | {"duration": "1 s", "strategies": ["local-mmse"]}
    for target in (0.1, 0.25):
        run = figures([[17]], **keys, radio__target_block_error_rate=target)
        assert run["block_error_rate"] == pytest.approx(target, rel=0.25)


def test_only_a_blocks_own_words_cross_the_link_and_a_policy_books_them(figures, monkeypatch):
    keys = ADAPTIVE | {"strategies": ["local-mmse"], "backhaul__header": 0}
    ample = figures(APART, **keys)
    assert ample["backhaul_up_bps"] == pytest.approx(ample["goodput_bps"] * 250 / 234, rel=0.02)
    booked = []
    monkeypatch.setattr(
        LocalMmse, "usual_bits", lambda _, duty: booked.append(duty.block_bits) or 9
    )
    figures([[60], [-20]], **keys, backhaul__policy="postpone")
    assert max(booked) == (6 + 2) * 250


def test_mts_come_down_again_when_their_blocks_overfill_a_link(figures):
    """The link carries a block of 4QAM in each slot, and none larger."""
    keys = {"backhaul__capacity": "1.5 Mb/s", "backhaul__buffer": "2 kB", "duration": "600 ms"}
    run = figures([[45]], **ADAPTIVE | keys, strategies=["pnc-successive"])
    assert run["goodput_bps"] > 0.75 * 468 / 0.5e-3
    assert run["blocks_4qam"] > run["blocks_64qam"]


def test_the_cpu_relays_no_word_that_a_modulation_lacks(random):
    task, words, _ = one_ap(random, [30, 3], [0, 1])
    task.share_bits = [np.inf]
    cpu = RowGatherer(RowSetting.of(task), FrameDecoder(task), width=2)
    cpu.take(0, RowReport(powers=np.array([900.0, 9.0])))
    for word in (0, 1):  # as if from another AP
        cpu.add(Row([word]), words[0, word])
    assert list(cpu.decode(False)) == [0]
    assert cpu.relay()[0].content.unknowns.tolist() == [0, 1]


def test_the_load_is_steered_by_bits_and_not_by_blocks(measured, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "pncsim.mac.steering.Steering._learn", lambda self, trial: seen.append(trial.passed)
    )
    pncsim.run(measured([[60]], **ADAPTIVE | {"pairing": "user-centric"}, strategies=["lsfd"]))
    assert (seen[0], seen[-1], len(seen) >= 300) == (1, 3, True)


@pytest.mark.parametrize("path", ["whole", "superposed"])
@pytest.mark.parametrize("seed", range(7))
def test_every_packet_is_accounted_for_on_any_network_and_with_offsets(load, path, seed):
    content = flapping(path, seed)
    content["radio"] |= {"modulation": "adaptive", "target_block_error_rate": 0.5}
    content["radio"] |= {"carrier_offset": "0.1 ppm"} if seed % 2 else {}
    run = pncsim.run(load(content)).tables["runs"].iloc[0]
    ends = run[["packets_delivered", "packets_dropped", "packets_pending"]]
    assert run["packets_offered"] == ends.sum() > 0
    assert run["blocks_16qam"] + run["blocks_64qam"] > 0
