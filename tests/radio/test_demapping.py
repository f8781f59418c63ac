import numpy as np
import pytest
from scipy.special import logsumexp

from pncsim.coding.qam import gray
from pncsim.radio.demapping import LLR_LIMIT, row_llrs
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
