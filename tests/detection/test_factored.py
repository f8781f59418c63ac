"""One row's LLRs by factors, against sums over every joint word in double precision."""

import numpy as np
import pytest
from scipy.special import logsumexp

from pncsim.coding.qam import gray
from pncsim.detection import factored
from pncsim.detection.demapping import LLR_LIMIT, row_llrs
from tests import twins


@pytest.mark.parametrize(
    ("name", "mts", "branches"),
    [("4qam", 1, 1), ("4qam", 3, 1), ("4qam", 3, 3), ("16qam", 2, 2), ("16qam", 3, 1)],
)
def test_llrs_are_exact_at_any_strength_and_with_any_rows_known(
    random, monkeypatch, name, mts, branches
):
    left = []
    monkeypatch.setattr(factored, "row_llrs", lambda *own: left.append(own) or row_llrs(*own))
    qam, width, batch, length = gray(name), mts * gray(name).bits, 60, 37
    strengths = 10 ** (np.linspace(-15, 25, batch) / 20)[:, None, None]
    channels = strengths * twins.complex_normal(random, batch, branches, mts)
    points = np.array([twins.superimposed(each, qam) for each in channels])
    sent = random.integers(0, 1 << width, length)
    noise = twins.complex_normal(random, batch, branches, length)
    samples = (points[:, sent].swapaxes(1, 2) + noise).astype(np.complex64)
    rows = random.integers(1, 1 << width, batch)
    known = random.integers(1, 1 << width, (batch, 5)) * (random.random((batch, 5)) < 0.3)
    values = np.array([[twins.row_bits(row, width) for row in own] for own in known])
    llrs = factored.one_row_llrs(samples, channels, qam, rows, (known, values[..., sent]))
    for b, found in enumerate(llrs):
        possible = (values[b, :, :, None] == values[b][:, None, sent]).all(axis=0)
        logs = -(np.abs(samples[b] - points[b, :, :, None]) ** 2).sum(axis=1)
        logs, ones = np.where(possible, logs, -1e6), twins.row_bits(rows[b], width) == 1
        exact = logsumexp(logs[~ones], axis=0) - logsumexp(logs[ones], axis=0)
        assert found == pytest.approx(exact.clip(-LLR_LIMIT, LLR_LIMIT), abs=5e-3)
    assert 10 < len(left[0][0]) < batch - 10  # so both ways were tried
