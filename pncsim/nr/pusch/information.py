"""How much each coded bit of a constellation tells at an SINR, and how much a block needs."""

import json
import math
from bisect import bisect_left
from collections import Counter
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from pncsim.base.arrays import Array, Reals
from pncsim.base.bundled import MODELS
from pncsim.nr.standard import qam
from pncsim.nr.standard.blocks import TransportCode
from pncsim.simd.kernels import kernel

_LOWEST_DB = -30
_STEP_DB = 0.5
_DB_A_NEPER = 10 / math.log(10)  # as `log` is quicker than `log10`
SINRS_DB = np.arange(_LOWEST_DB, 45.1, _STEP_DB)
_NODES, _WEIGHTS = np.polynomial.hermite.hermgauss(40)


@cache
def level_information(qm: int) -> Reals:
    """In bits, for each level of an axis at each of `SINRS_DB`."""
    labels = np.arange(1 << qm)
    amplitudes, first = np.unique(qam.points(qm).real.astype(float), return_index=True)
    bits = labels[first] >> np.arange(qm - 1, 0, -2)[:, None] & 1
    gaps = np.multiply.outer(10 ** (SINRS_DB / 20), amplitudes[:, None] - amplitudes)
    likely = np.exp(-((gaps[..., None] + _NODES) ** 2))  # (SINRs, sent, supposed, noise)
    same = np.einsum("lab,sabn->lsan", bits[:, :, None] == bits[:, None], likely)
    lost = np.log2(likely.sum(axis=2) / same) @ _WEIGHTS / math.sqrt(math.pi)
    return np.asarray(np.clip(1 - lost.mean(axis=2), 0, 1 - 1e-9))


@cache
def _information(qm: int) -> Reals:
    return np.asarray(level_information(qm).mean(axis=0))


@cache
def tables() -> Reals:
    """For `mean_of`: those of 4QAM, 16QAM, 64QAM and 256QAM."""
    return np.array([_information(qm) for qm in (2, 4, 6, 8)])


def information(sinr: Array, qm: int) -> float:
    """The mean of a coded bit."""
    return mean_of(_information(qm), sinr)


@kernel
def mean_of(table: Reals, sinr: Array) -> float:
    total = 0.0
    for each in sinr:
        total += _read(table, each)
    return total / len(sinr)


@kernel
def _read(table: Reals, sinr: float) -> float:
    place = (_DB_A_NEPER * np.log(max(sinr, 1e-30)) - _LOWEST_DB) / _STEP_DB
    below = min(max(int(place), 0), len(table) - 2)
    return float(table[below] + min(max(place - below, 0), 1) * (table[below + 1] - table[below]))


def sinr_db_for(bits: float, qm: int) -> float:
    return float(np.interp(bits, _information(qm), SINRS_DB))


@kernel
def _together(table: Reals, parts: Reals, told: Reals) -> float:
    """The mean of what each part's looks tell together, if their LLRs are normal as 4QAM's are."""
    powers = np.empty(len(told))
    total = 0.0
    for i, look in enumerate(told):
        below = 0
        while below < len(table) - 2 and table[below + 1] < look:
            below += 1
        step = (look - table[below]) / max(table[below + 1] - table[below], 1e-12)
        powers[i] = 10 ** ((_LOWEST_DB + _STEP_DB * (below + min(max(step, 0), 1))) / 10)
    for part in parts:
        looks = power = alone = 0.0
        for i in range(len(told)):
            looks = looks + part[i]
            power = power + part[i] * powers[i]
            alone = alone + part[i] * told[i]
        total += part[-1] * (_read(table, power) if looks > 1 else alone)
    return total


def gathered(code: TransportCode, tries: list[tuple[int, float]]) -> tuple[float, int]:
    """The mean information of the bits of a codeword that were sent, and how many those are."""
    if len(tries) == 1 and tries[0][0] == 0 and code.sent_bits <= code.buffer_bits:
        return tries[0][1], code.sent_bits
    attempts, told = zip(*tries, strict=True)
    parts, covered, can_start = _coverage(code, attempts)
    return _together(_information(2), parts, np.array(told)) if can_start else 0.0, covered


@lru_cache(maxsize=16384)
def _coverage(code: TransportCode, attempts: tuple[int, ...]) -> tuple[Reals, int, bool]:
    """Parts of the bits sent, each as the looks that each try has at it and then its share.

    Also how many bits there are, and whether they can be decoded at all: parities alone leave a
    decoder nowhere to start.
    """
    sent = code.sent_bits
    size = code.buffer_bits
    starts = list(map(code.start, attempts))
    systematic = code.word_bits - 2 * code.size
    cuts = sorted({0, systematic, size, *starts, *((start + sent) % size for start in starts)})
    parts = Counter[tuple[int, ...]]()
    covered_word = 0
    for low, high in pairwise(cuts):
        if any(looks := tuple(len(range((low - start) % size, sent, size)) for start in starts)):
            parts[looks] += high - low
            covered_word += (high - low) * (high <= systematic)
    shares = np.array([(*looks, bits / parts.total()) for looks, bits in parts.items()])
    return shares, parts.total(), 2 * covered_word >= systematic


@lru_cache(maxsize=16384)
def needed(code: TransportCode, covered: int) -> tuple[float, float]:
    """The mean and deviation, over the noise, of the information a bit that a code block needs."""
    rate = code.word_bits / covered
    (sizes, rates, tables) = _thresholds(max(code.qm, 2), code.graph)
    # As shares of the rate and of its binomial deviation, and by 1/root(size), both are near flat.
    at = min(max(bisect_left(sizes, place := -(code.word_bits**-0.5)), 1), len(sizes) - 1)
    mean, spread = (
        _between(place, sizes[at - 1 : at + 1], [_between(rate, rates, row) for row in rows])
        for rows in (table[at - 1 : at + 1] for table in tables)
    )
    return mean * rate, spread * math.sqrt(rate * max(1 - rate, 0.02) / covered)


def _between(x: float, xs: list[float], ys: list[float]) -> float:
    """As `np.interp`, which is slow for one."""
    if not 0 < (at := bisect_left(xs, x)) < len(xs):
        return ys[-1 if at else 0]
    return ys[at - 1] + (ys[at] - ys[at - 1]) * (x - xs[at - 1]) / (xs[at] - xs[at - 1])


@cache
def _thresholds(qm: int, graph: int) -> tuple[list[float], list[float], list[list[list[float]]]]:
    """The sizes, as -1/root(bits); the rates; and the means and deviations (2, sizes, rates)."""
    listed = json.loads((MODELS / "nr-thresholds.json").read_text(encoding="utf-8"))["thresholds"]
    of_this_graph = listed[f"{qm}/{graph}"]
    sizes = [-(bits**-0.5) for bits in of_this_graph["word_bits"]]
    return sizes, of_this_graph["rates"], [of_this_graph["mean"], of_this_graph["deviation"]]
