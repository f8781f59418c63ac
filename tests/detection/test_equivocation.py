"""Mutual information from LLRs, and the probes that it is measured on."""

import numpy as np
import pytest

from pncsim.coding.qam import gray
from pncsim.detection.demapping import joint_symbols
from pncsim.detection.equivocation import AS_GIVEN, SCALES, equivocation_sums
from pncsim.detection.probes import probe, sketch
from pncsim.radio.fading import Fading
from pncsim.radio.reception import Placement, receive
from pncsim.radio.streams import Streams


def of_zeros(llrs, rho=0.0):
    """At each scale, if every bit was 0."""
    sent, rows = np.zeros((1, len(llrs)), np.int32), np.ones((1, 1), np.int64)
    return equivocation_sums(np.float32(llrs)[None, None], sent, rows, rho)[0, 0] / len(llrs)


@pytest.mark.parametrize("rho", [0.0, 0.4])
@pytest.mark.parametrize("length", [1, 16, 37])
def test_the_kernel_is_its_numpy_twin(random, rho, length):
    llrs = np.float32(12 * random.standard_normal((3, 4, length)))
    sent, rows = random.integers(0, 4096, (3, length), np.int32), random.integers(1, 4096, (3, 4))
    rows[1, 2] = 0
    signs = 1.0 - 2 * (np.bitwise_count(rows[..., None] & sent[:, None]) & 1)
    odds = 1 + np.exp(-(signs * llrs).clip(-32, 32)[..., None] * SCALES)
    each = (odds**rho - 1) / (2**rho - 1) if rho else np.log2(odds)
    wanted = each.sum(axis=2) * (rows != 0)[..., None]
    assert equivocation_sums(llrs, sent, rows, rho) == pytest.approx(wanted, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("misjudged", [0.5, 1, 4])
def test_bpsk_carries_half_a_bit_at_its_shannon_limit_whatever_the_scale(random, misjudged):
    variance = 10 ** (-0.187 / 10)
    llrs = 2 / variance * (1 + np.sqrt(variance) * random.standard_normal(200_000))
    assert of_zeros(llrs * misjudged).min() == pytest.approx(0.5, abs=0.005)


def test_hard_decisions_leave_the_binary_entropy_and_erasures_their_share():
    hard = np.log(89 / 11) * np.repeat([1, -1], [89, 11])
    assert of_zeros(hard).argmin() == AS_GIVEN
    assert of_zeros(hard).min() == pytest.approx(0.499916, abs=1e-4)
    for rho in (0.0, 0.4):
        assert of_zeros(np.repeat([0, 60], [30, 70]), rho).min() == pytest.approx(0.3, abs=1e-4)


def test_probes_meet_the_channel_and_the_noise_of_the_bit_true_chain():
    streams, qam = Streams(5), gray("16qam")
    where, snr = Placement.alone(2, 3, np.arange(40), Fading(2)), np.full((40, 3, 2), 30.0)
    fast = sketch(streams, where, snr, 2)
    parts = [probe(fast.samples, qam, np.sqrt(2), r) for r in (range(16), range(16, 201))]
    samples, words = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    symbols = np.ascontiguousarray(joint_symbols(qam, 2)[words].swapaxes(1, 2), np.complex64)
    bits = receive(streams, where, symbols, snr, 2)
    assert samples == pytest.approx(bits.samples, abs=1e-4)
    assert (fast.estimates == bits.estimates).all()
    counts = np.bincount(words.ravel(), minlength=256)
    assert counts.var() / counts.mean() == pytest.approx(1, abs=0.25)  # as for uniform words
