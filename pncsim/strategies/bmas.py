"""Binary matrix adaptive selection (Peng, Wang, Burr and Shikh-Bahaei)."""

from math import comb
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pncsim.arrays import Coefficients
from pncsim.errors import InputError
from pncsim.mapping.bases import best_bases
from pncsim.mapping.catalogue import Catalogue, catalogue
from pncsim.mapping.distances import Metric, row_scores
from pncsim.mapping.pool import rate_pool, search_pool
from pncsim.strategies.contract import AtCpu, Selection, Shape, index_bits
from pncsim.strategies.rows import RowStrategy
from pncsim.units import Count


class PoolStrategy(RowStrategy):
    """A strategy for two MTs that draws its matrices from the off-line catalogue."""

    # The first two classes, 0 and infinity, are the fewest that are invertible together.
    principal: Literal["all"] | Annotated[Count, Field(ge=2)] = "all"

    def check(self, shape: Shape) -> None:
        if shape.mts > 2:
            raise InputError(
                f"{self.use} serves at most 2 MTs at once, not {shape.mts};"
                " comp-llr and comp-ideal serve more"
            )
        if shape.aps < shape.mts:
            raise InputError(f"{self.use} shares the rows of 2 MTs between 2 APs, but there is 1")

    def pool(self, shape: Shape) -> Catalogue:
        principal = None if self.principal == "all" else self.principal
        return catalogue(shape.frame.constellation, principal)

    def search(self, shape: Shape, estimates: Coefficients, metric: Metric) -> Selection:
        """The on-line search, on estimates (groups, APs, antennas, 2)."""
        pool, grid = self.pool(shape).matrices, estimates.shape[:2]
        flat = estimates.reshape(-1, *estimates.shape[2:])
        scores = row_scores(flat, shape.frame.constellation, metric)
        ratings = rate_pool(scores, pool, metric != "distance")
        chosen = search_pool(ratings.reshape(*grid, -1), pool).ravel()
        rows = best_bases(scores, np.where(chosen[:, None] < 0, 0, pool[chosen]))
        # An AP has the estimates too, so the matrix's index tells it the basis.
        bits = index_bits(len(pool) + (shape.aps > 2))
        return Selection(rows.reshape(*grid, -1), bits, comb(shape.aps, 2) * len(pool) ** 2)


class Bmas(PoolStrategy):
    """The CPU searches a pool of matrices for the best invertible pair; APs forward their rows."""

    metric: Metric = "distance"

    def choose(self, shape: Shape, cpu: AtCpu) -> Selection:
        return self.search(shape, cpu.messages[0], self.metric)
