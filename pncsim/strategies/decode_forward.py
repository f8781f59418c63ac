"""The baseline with no network coding at the same payload."""

import numpy as np

from pncsim.coding.gf2 import unit_rows
from pncsim.mapping.distances import row_scores
from pncsim.strategies.contract import AtCpu, Selection, Shape
from pncsim.strategies.rows import RowStrategy


class DecodeForward(RowStrategy):
    """Each bit level is decoded and forwarded by the AP that hears it most reliably."""

    def choose(self, shape: Shape, cpu: AtCpu) -> Selection:
        estimates, levels = cpu.messages[0], unit_rows(shape.width)
        flat = estimates.reshape(-1, *estimates.shape[2:])
        scores = row_scores(flat, shape.frame.constellation, "reliability")[:, levels]
        best = scores.reshape(-1, shape.aps, shape.width).argmax(axis=1, keepdims=True)
        rows = levels * (best == np.arange(shape.aps)[:, None])
        return Selection(rows, bits=shape.width, candidates=shape.aps * shape.width)
