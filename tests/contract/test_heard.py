"""What an AP heard offers the same operations on flat fading and on the PUSCH."""

from typing import NamedTuple

import numpy as np
import pytest

import pncsim
from pncsim.coding.network_words import Frames
from pncsim.detection.demapping import row_llrs
from pncsim.extend import Decoder, Equalised, Heard
from pncsim.flat.channel import ChannelTask, FrameDecoder, Listeners, draw_blocks
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.fast import FastSlot
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock, format_of
from pncsim.nr.pusch.task import HarqMemory, PuschDecoder, PuschHeard, PuschTask
from pncsim.nr.standard.carrier import Carrier
from pncsim.nr.standard.mcs import Mcs
from pncsim.radio.fading import Fading
from pncsim.radio.streams import Streams
from pncsim.radio.superposition import superimpose
from pncsim.radio.tdl import profile
from pncsim.study.link.channel import full_schedule

AIRS = ["flat", "flat, interleaved", "nr", "nr, levels", "nr, estimated"]
on_every_air = pytest.mark.parametrize("air", AIRS)


class Scene(NamedTuple):
    heard: list[Heard]  # by AP
    words: list[np.ndarray]  # by MT
    cpu: Decoder


def scene(air, snr_db, antennas=2, drop=0, kind=BitSlot, attempt=0, memory=None):
    """Two MTs, with these mean SNRs (MTs, APs)."""
    snr, streams = 10 ** (np.array(snr_db) / 10), Streams(3)
    aps = range(snr.shape[1])
    if air.startswith("flat"):
        layout = "interleaved" if "interleaved" in air else "levels"
        frame = pncsim.load("starter", {"radio.layout": layout, "strategies": ["comp-llr"]})
        frame = frame.points[0].config.radio.frame
        schedule = full_schedule(snr, None, antennas, lumps=False)
        task = ChannelTask(Frames([frame]), schedule, [], [], False)
        words, symbols = draw_blocks(streams, task.frames, schedule.mts, np.full(2, drop))
        slots = np.full(len(aps), drop)
        arrays = superimpose(streams, Fading(antennas), schedule, 0, slots, symbols)
        return Scene(list(Listeners(task, arrays).values()), list(words), FrameDecoder(task))
    form = format_of(10, Mcs(2, 0.45), (2, 11), "levels" in air)
    paths = antennas, profile("TDLA30"), np.full(2, 10.0), "estimated" in air, streams
    blocks = [TransportBlock(mt, drop, form, 0, streams) for mt in (0, 1)]
    layers = [Layer(each, attempt, 0, each.mt) for each in blocks]
    slot = kind(Propagation(Carrier(11, 30e3), *paths), 8 * attempt, layers, snr, drop)
    strategy = pncsim.load("nr-link").points[0].config.strategies[0]
    task, memory = (
        PuschTask(strategy, blocks, list(aps), slot, {0: 0, 1: 1}),
        memory or HarqMemory(),
    )
    heard = [PuschHeard(task, [ap], PuschDecoder(task, ap, memory)) for ap in aps]
    return Scene(heard, [each.words for each in blocks], PuschDecoder(task, -1, memory))


def noise_left(heard, words):
    """The power of all that the estimates and the words do not explain."""
    for mt in heard.mts:
        heard = heard.cancel(mt, words[mt])
    return np.mean(np.abs(heard.samples) ** 2)


@on_every_air
def test_samples_are_the_estimates_times_the_symbols_in_noise_of_unit_power(air):
    (heard,), words, _ = scene(air, [[20], [15]])
    assert noise_left(heard, words) == pytest.approx(1, abs=0.3 if "estimated" in air else 0.08)
    assert np.mean(np.abs(heard.samples) ** 2) > 10
    assert heard.ap == 0


@on_every_air
def test_combined_symbols_are_unbiased_and_have_the_sinr_that_they_claim(air):
    (heard,), words, _ = scene(air, [[12], [12]])
    for mt, stream in heard.combine().items():
        sent = heard.decoder.modulate(mt, words[mt])
        assert np.mean(stream.symbols * sent.conj()) == pytest.approx(1, abs=0.08)
        error = np.mean(np.abs(stream.symbols - sent) ** 2 * stream.sinr)
        assert error == pytest.approx(1, abs=0.35 if "estimated" in air else 0.12)


def test_on_nr_the_arrays_give_what_the_built_in_equaliser_does():
    (heard,), _, _ = scene("nr, estimated", [[15], [10]])
    plain = heard.with_samples(heard.samples).combine()
    for mt, stream in heard.combine().items():
        np.testing.assert_allclose(plain[mt].symbols, stream.symbols, rtol=2e-3, atol=2e-3)
        np.testing.assert_allclose(plain[mt].sinr, stream.sinr, rtol=2e-3)


@on_every_air
def test_a_weak_mt_is_decoded_once_a_strong_one_is_cancelled(air):
    (heard,), words, _ = scene(air, [[45], [22]], antennas=1)
    assert heard.decode(1) is None
    strong = heard.decode(0)
    assert np.array_equal(strong, words[0])
    rest = heard.cancel(0, strong)
    assert (rest.mts, sorted(heard.mts)) == ([1], [0, 1])
    assert np.array_equal(rest.decode(1), words[1])
    assert heard.decoder.take_passes() == (2, 1)


@on_every_air
def test_a_block_is_decoded_from_its_llrs_as_from_its_symbols(air):
    (heard,), words, cpu = scene(air, [[20], [20]])
    llrs = cpu.llrs(1, heard.combine()[1])
    assert llrs.shape == (len(heard.samples), 2)
    assert cpu.decode(0, llrs) is None  # as each MT has a CRC mask, or a scrambling, of its own
    assert np.array_equal(cpu.decode(1, llrs), words[1])
    with pytest.raises(ValueError, match="should be"):
        cpu.decode(0, llrs.T)


@on_every_air
def test_a_rows_llrs_give_the_xor_of_its_words(air):
    (heard,), words, _ = scene(air, [[25], [25]])
    last = len(words[0]) - 1
    row = [(0, 0), (1, last)]
    llrs = heard.row_llrs(row)
    assert np.array_equal(heard.decoder.decode_row(row, llrs), words[0][0] ^ words[1][last])
    assert heard.decoder.decode_row([(0, 0)], llrs) is None
    alone = heard.decoder.decode_row([(1, last)], heard.row_llrs([(1, last)], beside=[0]))
    assert np.array_equal(alone, words[1][last])


def test_a_rows_llrs_are_those_of_the_kernel_for_groups():
    (heard,), _, _ = scene("flat", [[6], [3]])
    constellation = heard.decoder._frames.widest.constellation
    expected = row_llrs(heard.samples.T[None], heard.estimates, constellation, np.array([[0b0110]]))
    assert heard.mts == [0, 1]
    np.testing.assert_allclose(heard.row_llrs([(0, 1), (1, 0)]).T, expected[0], atol=2e-3)


@on_every_air
def test_joined_aps_tell_apart_what_neither_can_alone(air):
    alone = together = 0
    for drop in range(6):
        heard, words, cpu = scene(air, [[25, 25], [25, 25]], antennas=1, drop=drop)
        joined = Heard.join([each.quantise(9) for each in heard], cpu)
        assert (joined.samples.shape[1], joined.ap, joined.decoder) == (2, None, cpu)
        together += sum(np.array_equal(joined.decode(mt), words[mt]) for mt in (0, 1))
        alone += sum(heard[0].decode(mt) is not None for mt in (0, 1))
    assert alone <= 6 < 11 <= together


@on_every_air
def test_quantising_costs_its_bits_and_is_counted_as_noise(air):
    (heard,), words, _ = scene(air, [[25], [25]])
    coarse, symbols = heard.quantise(3), len(heard.samples)
    assert coarse.sample_bits == 2 * -(-symbols // 12) * (24 * 3 + 8)
    assert heard.sample_bits == 2 * symbols * 32
    if "estimated" not in air:  # where the noise is measured on the DMRS, which is rounded finer
        assert noise_left(coarse, words) == pytest.approx(1, abs=0.35)
    assert coarse.combine()[0].steady < heard.combine()[0].steady / 4
    with pytest.raises(ValueError, match="2 to 16 bits"):
        heard.quantise(1)


@on_every_air
def test_samples_of_ones_own_are_scaled_by_the_noise_that_they_add(air, random):
    (heard,), words, _ = scene(air, [[25], [25]])
    noise = random.normal(size=(*heard.samples.shape, 2)) @ [1, 1j] * 2  # of power 8
    noisier = heard.with_samples(heard.samples + noise, added_noise=8)
    assert noise_left(noisier, words) == pytest.approx(1, abs=0.1)


def test_a_decoder_adds_up_harq_tries_but_not_two_looks_at_one():
    passed = np.zeros(3, int)
    for drop in range(12):
        memory, keys = HarqMemory(), {"antennas": 4, "drop": drop}
        (first,), _, _ = scene("nr", [[-7], [-30]], memory=memory, **keys)
        (second,), _, cpu = scene("nr", [[-7], [-30]], memory=memory, attempt=1, **keys)
        stream = Equalised(*first.combine()[0])
        looks = [first.decoder.decode(0, stream) is not None for _ in range(2)]
        assert looks[0] == looks[1]
        elsewhere = cpu.decode(0, second.combine()[0]) is not None
        passed += looks[0], elsewhere, second.decode(0) is not None
    assert passed[2] >= passed[:2].max() + 4


def test_the_fast_fidelity_says_that_it_has_no_samples():
    (heard,), _, _ = scene("nr", [[20], [20]], kind=FastSlot)
    assert heard.decode(0) is not None
    with pytest.raises(ValueError, match="leave `fast` out of its Needs"):
        heard.row_llrs([(0, 0)])
