import numpy as np
import pytest
from scipy.special import logsumexp

from pncsim.coding.qam import gray
from pncsim.detection.demapping import LLR_LIMIT, nearest_words, row_llrs
from tests import twins


@pytest.mark.parametrize("snr_db", [-20, 0, 10, 25, 50, 80])
@pytest.mark.parametrize(
    ("name", "mts", "branches"),
    [("4qam", 1, 1), ("4qam", 2, 2), ("4qam", 3, 1), ("16qam", 2, 1), ("64qam", 2, 1)],
)
def test_llrs_are_exact_and_finite(random, name, mts, branches, snr_db):
    constellation, width = gray(name), mts * gray(name).bits
    channel = 10 ** (snr_db / 20) * twins.complex_normal(random, branches, mts)
    points = twins.superimposed(channel, constellation)
    samples = points[random.integers(0, len(points), 150)].T
    samples = (samples + twins.complex_normal(random, branches, 150)).astype(np.complex64)
    rows = random.integers(1, 1 << width, 5)
    llrs = row_llrs(samples[None], channel[None], constellation, rows[None])[0]
    logs = -(np.abs(samples - points[:, :, None]) ** 2).sum(axis=1)
    for row, found in zip(rows, llrs, strict=True):
        ones = twins.row_bits(row, width) == 1
        exact = logsumexp(logs[~ones], axis=0) - logsumexp(logs[ones], axis=0)
        assert found == pytest.approx(exact.clip(-LLR_LIMIT, LLR_LIMIT), abs=5e-3)


def test_known_rows_rule_words_out(random):
    qam, channel = gray("16qam"), 3 * twins.complex_normal(random, 1, 2)
    points, words = twins.superimposed(channel, qam)[:, 0], random.integers(0, 256, 200)
    samples = (points[words] + twins.complex_normal(random, 200)).astype(np.complex64)
    known = np.array([0b10010001, 0b00000110, 0])
    values = np.array([twins.row_bits(row, 8) for row in known])
    given = known[None], values[None, :, words]
    llrs = row_llrs(samples[None, None], channel[None], qam, np.array([[0b01000100]]), given)
    possible = (values[:, :, None] == values[:, None, words]).all(axis=0)
    logs = np.where(possible, -(np.abs(samples - points[:, None]) ** 2), -np.inf)
    ones = twins.row_bits(0b01000100, 8) == 1
    exact = logsumexp(logs[~ones], axis=0) - logsumexp(logs[ones], axis=0)
    assert llrs[0, 0] == pytest.approx(exact.clip(-LLR_LIMIT, LLR_LIMIT), abs=5e-3)


def test_the_hard_detector_takes_the_nearest_word(random):
    channel, samples = twins.complex_normal(random, 2, 2), twins.complex_normal(random, 2, 300)
    points = twins.superimposed(channel, gray("16qam"))
    nearest = (np.abs(samples - points[:, :, None]) ** 2).sum(axis=1).argmin(axis=0)
    assert (nearest_words(samples[None], channel[None], gray("16qam"))[0] == nearest).all()
