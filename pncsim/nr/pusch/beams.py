"""How a radio combines its antennas into fewer streams, before any of them crosses the link.

An MT that the cell has sounded gets a stream that is matched to its channel as it then was, chunk
by chunk. The other streams are beams from a fixed grid, of which the MTs take their strongest in
turn. The streams are then made orthonormal, so that their noise stays white.
"""

from functools import cache, lru_cache

import numpy as np

from pncsim.base.arrays import Array, Ints, Samples
from pncsim.nr.pusch.estimation import chunk_prbs
from pncsim.nr.pusch.paths import mean_covariance
from pncsim.nr.pusch.sending import Propagation
from pncsim.nr.pusch.slot import Combining, Slot


def weights(slot: Slot, wanted: list[int], cell: int, combining: Combining) -> Samples:
    """(chunks or 1, streams, antennas): what turns a cell's samples into its streams."""
    grid = _grid(slot.medium.antennas_at(cell))
    if combining.streams >= len(grid):
        return np.eye(len(grid), dtype=np.complex64)[None]
    if combining.is_for_all_prbs:
        mts = [each.block.mt for each in slot.sendings if each.block.cell == cell]
    else:
        mts = [slot.sendings[i].block.mt for i in wanted]
    beams = grid[:, _in_turn(slot.medium, mts, cell)[: combining.streams]]
    known = slot.sounded[cell] if slot.sounded else {}
    sounded = [known[mt] for mt in mts if mt in known]
    if combining.is_for_all_prbs or not sounded:
        return np.asarray(beams.conj().T[None])
    first, end = slot.spans[wanted[0]]
    prbs = chunk_prbs(end - first)
    matched = np.array([each[first:end] for each in sounded])[:, prbs].mean(axis=2)
    columns = [matched.transpose(1, 2, 0), np.broadcast_to(beams, (len(prbs), *beams.shape))]
    orthonormal = np.linalg.qr(np.concatenate(columns, axis=2)[..., : beams.shape[1]]).Q
    return np.asarray(orthonormal.conj().mT)


def _in_turn(medium: Propagation, mts: list[int], cell: int) -> list[int]:
    """Every beam: each MT's strongest, then each one's next, and so on."""
    if not mts:
        return list(range(medium.antennas_at(cell)))
    ranked = np.array([_strongest_first(medium, mt, cell) for mt in mts])
    return list(dict.fromkeys(ranked.T.ravel().tolist()))


@lru_cache(maxsize=4096)
def _strongest_first(medium: Propagation, mt: int, cell: int) -> Ints:
    grid = _grid(medium.antennas_at(cell))
    powers = (grid.conj() * (mean_covariance(medium, mt, cell) @ grid)).sum(axis=0).real
    return np.argsort(-powers.round(4), kind="stable")


@cache
def _grid(antennas: int) -> Array:
    """A column for each beam of the discrete Fourier transform."""
    return np.asarray(np.fft.fft(np.eye(antennas), norm="ortho"), np.complex64)
