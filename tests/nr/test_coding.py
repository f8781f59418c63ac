"""The digests are of Sionna's and py3gpp's bits: see benchmarks/peers/nr_vectors.py."""

import hashlib
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pncsim.coding.frame import Frame
from pncsim.coding.nr_ldpc import NrLdpc
from pncsim.coding.qam import gray
from pncsim.nr.pusch.estimation import pilots_of
from pncsim.nr.standard import qam
from pncsim.nr.standard.blocks import TransportCode
from pncsim.nr.standard.mcs import TABLES, block_size
from pncsim.nr.standard.sequences import dmrs, scrambling

PEERS = json.loads(Path(__file__).with_name("peer_vectors.json").read_text())


def digest(values):
    return hashlib.sha256(np.asarray(values).astype(np.int8).tobytes()).hexdigest()[:16]


def sure(bits):
    return 8 - 16 * bits.astype(np.float32)


@pytest.mark.parametrize("case", PEERS["blocks"], ids=lambda case: case["bits"])
def test_coded_bits_equal_the_peers(case):
    code = TransportCode(case["bits"], case["rate"] / 1024, case["qm"], 144 * case["prbs"])
    data = np.random.default_rng(case["bits"]).integers(0, 2, case["bits"]).astype(np.uint8)
    versions = [code.encode(data, attempt) for attempt in (0, 3, 1, 2)]
    ours = {
        "py3gpp": list(map(digest, versions)),
        "sionna": digest(versions[0] ^ scrambling(77, 500, len(versions[0]))),
    }
    theirs = {name: case[name] for name in ours if name in case}
    assert theirs
    assert theirs == {name: ours[name] for name in theirs}


@pytest.mark.parametrize(("layer", "port"), [(0, 0), (1, 2), (2, 1), (3, 3)])
def test_dmrs_equals_sionnas(layer, port):
    grid = np.zeros((2, 72), complex)
    places, pilots = pilots_of(dmrs(321, 7, (2, 11), 6), layer)
    grid[:, places] = pilots
    assert digest(np.rint(100 * grid.view(float))) == PEERS["dmrs"][port]


@pytest.mark.parametrize("qm", qam.NAMES)
def test_constellations_equal_py3gpps_and_llrs_the_nearest_points(qm, random):
    points = qam.points(qm)
    assert digest(np.rint(100 * points.astype(complex).view(float))) == PEERS["points"][str(qm)]
    heard, sinr = random.normal(0, 0.9, (200, 2)).view(complex)[:, 0], random.uniform(1, 9, 200)
    costs = sinr[:, None, None] * np.abs(heard[:, None, None] - points) ** 2
    ones = np.arange(1 << qm) >> np.arange(qm - 1, -1, -1)[:, None] & 1 == 1
    wanted = np.where(ones, costs, np.inf).min(2) - np.where(ones, np.inf, costs).min(2)
    assert qam.soft_bits(heard, sinr, qm) == pytest.approx(wanted.ravel(), abs=1e-3)


@given(st.integers(1, 60), st.sampled_from(TABLES[1] + TABLES[2]), st.integers(0, 99))
def test_any_block_comes_back_and_so_does_the_xor_of_two(prbs, mcs, seed):
    code = TransportCode(block_size(prbs, 144, mcs), mcs.rate, mcs.qm, 144 * prbs)
    one, other = np.random.default_rng(seed).integers(0, 2, (2, code.bits), np.uint8)
    tries = [(n, sure(code.encode(one, n) ^ code.encode(other, n))) for n in (0, 1)]
    assert (code.decode(tries) == one ^ other).all()


def test_silence_and_noise_fail_their_crcs(random):
    code = TransportCode(9224, 0.64, 4, 3600)
    assert code.decode([(0, np.zeros(14400, np.float32))]) is None
    assert code.decode([(0, random.normal(0, 3, 14400).astype(np.float32))]) is None


def test_two_tries_pass_where_neither_does(random):
    code = TransportCode(3000, 0.75, 2, 2000)
    data = random.integers(0, 2, 3000, np.uint8)
    # At 2 dB a bit of 4QAM tells 0.64, and each try is of rate 0.75.
    tries = [
        (n, sure(code.encode(data, n)) * 0.4 + random.normal(0, 6.4**0.5, 4000)) for n in (0, 1)
    ]
    tries = [(n, llrs.astype(np.float32)) for n, llrs in tries]
    assert code.decode(tries[:1]) is None
    assert code.decode(tries[1:]) is None
    assert (code.decode(tries) == data).all()


@pytest.mark.parametrize(("bits", "rate", "snr_db"), [(1000, 0.2, -4.1), (1000, 0.8, 4.3)])
def test_the_decoder_is_within_a_tenth_of_a_decibel_of_sum_product(bits, rate, snr_db, random):
    code = TransportCode(bits, rate, 2, round((bits + 16) / rate / 2))
    exact = NrLdpc(rate=Fraction(bits + 16, 2 * code.elements)).of_length(2 * code.elements)
    data = random.integers(0, 2, (300, bits), np.uint8)
    signs = np.array([sure(code.encode(each, 0)) / 8 for each in data])
    noise = random.normal(size=signs.shape)

    def llrs(decibels):
        snr = 10 ** (decibels / 10)
        return (2 * snr * signs + 2 * snr**0.5 * noise).astype(np.float32)

    in_order = llrs(snr_db).reshape(300, -1, 2).transpose(0, 2, 1).reshape(300, -1)
    theirs = (exact.decode(in_order)[:, :bits] != data).any(axis=1).sum()
    assert 20 < theirs < 280
    assert sum(code.decode([(0, each)]) is None for each in llrs(snr_db + 0.1)) <= theirs


@pytest.mark.parametrize(("bits", "rate"), [(288, 0.75), (304, 0.8), (3824, 0.5), (1000, 0.3)])
def test_the_flat_links_code_is_the_same_once_its_word_has_a_crc(bits, rate, random):
    """At 288 and 3824 bits, counting the CRC would choose the other base graph."""
    code = TransportCode(bits, rate, 4, round((bits + 16) / rate / 4))
    flat = NrLdpc(rate=Fraction(bits + 16, 4 * code.elements)).of_length(4 * code.elements)
    coded = code.encode(random.integers(0, 2, bits, np.uint8), 0)
    word = flat.decode(sure(coded.reshape(-1, 4).T.ravel()))
    sent = Frame(gray("16qam"), flat, False, interleaved=True).modulate(word[None, None])
    assert sent[0, 0] == pytest.approx(qam.modulate(coded, 4))
