"""Binary matrix adaptive selection (Peng, Wang, Burr and Shikh-Bahaei)."""

from dataclasses import replace
from math import comb
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Coefficients, Flags, Ints, Reals
from pncsim.base.units import Count, Decibels
from pncsim.coding.gf2 import unit_rows
from pncsim.coding.qam import Constellation
from pncsim.contract.needs import Air, Needs
from pncsim.contract.strategy import AtCpu, Selection, Shape, Strategy, index_bits
from pncsim.mapping.bases import best_bases
from pncsim.mapping.catalogue import Catalogue, catalogue
from pncsim.mapping.distances import Metric
from pncsim.mapping.pool import rate_pool, search_pool
from pncsim.strategies.families.mapped_on_nr import MappedOnNr, wideband_scores
from pncsim.strategies.families.rows import RowStrategy, scores_at_aps
from pncsim.strategies.pnc import capped_pnc


class PoolStrategy(RowStrategy):
    """A strategy for two MTs that draws its matrices from the off-line catalogue."""

    # The first two classes, 0 and infinity, are the fewest that are invertible together.
    principal: Literal["all"] | Annotated[Count, Field(ge=2)] = "all"
    takeover: Decibels | None = None  # the SNR below which an AP hears nothing

    def needs(self, air: Air) -> Needs | None:
        needs = super().needs(air)
        return needs and replace(needs, most_mts=2, ap_for_each_mt=air == "groups")

    def capped(self, caps: tuple[int, ...]) -> Strategy:
        """A pool's matrices all have the same number of rows, so this takes the exact choice."""
        return capped_pnc(caps, self.coefficient_bits, getattr(self, "metric", "reliability"))

    def pool(self, shape: Shape) -> Catalogue:
        principal = None if self.principal == "all" else self.principal
        return catalogue(shape.frame.constellation, principal)

    def hears(self, estimates: Coefficients) -> Flags:
        """Whether each AP's signal (..., antennas, 2) is above the `takeover` level."""
        level = 0 if self.takeover is None else 10 ** (self.takeover / 10)
        return np.asarray((np.abs(estimates) ** 2).sum(axis=(-2, -1)) >= level)

    def hand_over(self, shape: Shape, rows: Ints, hears: Flags) -> Ints:
        """With `takeover`, an AP that alone hears anything decodes every level."""
        if self.takeover is None:
            return rows
        rows = np.pad(rows, [(0, 0), (0, 0), (0, shape.width - rows.shape[2])])
        alone = hears.sum(axis=1) == 1
        rows[alone] = hears[alone][..., None] * unit_rows(shape.width)
        return rows

    def choices(self, shape: Shape) -> int:
        """What an instruction can say: a matrix, or else no rows, or all of them."""
        takeover = self.takeover is not None
        return len(self.pool(shape).classes) + takeover + (takeover or shape.aps > 2)

    def search(self, shape: Shape, estimates: Coefficients, metric: Metric) -> Selection:
        """The on-line search, on estimates (groups, APs, antennas, 2)."""
        pool = self.pool(shape).matrices
        grid = estimates.shape[:2]
        scores = scores_at_aps(shape, estimates, metric)
        rows = _from_pool(scores, pool, grid[1], metric)
        # An AP has the estimates too, so the matrix's index tells it the basis.
        rows = self.hand_over(shape, rows.reshape(*grid, -1), self.hears(estimates))
        return Selection(rows, index_bits(self.choices(shape)), comb(shape.aps, 2) * len(pool) ** 2)


class Bmas(MappedOnNr, PoolStrategy):
    """The CPU searches a pool of matrices for the best invertible pair; APs forward their rows."""

    metric: Metric = "distance"

    def choose(self, shape: Shape, cpu: AtCpu) -> Selection:
        return self.search(shape, cpu.messages[0], self.metric)

    def not_on_nr(self) -> tuple[str, ...]:
        return ("takeover",)

    def rows_for(self, channels: Coefficients, constellation: Constellation) -> Ints:
        if len(channels) < 2:
            return unit_rows(2 * constellation.bits)[None]
        pool = catalogue(constellation, None if self.principal == "all" else self.principal)
        scores = wideband_scores(channels, constellation, self.metric)
        return _from_pool(scores, pool.matrices, len(channels), self.metric)


def _from_pool(scores: Reals, pool: Ints, aps: int, metric: Metric) -> Ints:
    """For each AP of each group in turn."""
    ratings = rate_pool(scores, pool, metric != "distance")
    chosen = search_pool(ratings.reshape(-1, aps, ratings.shape[-1]), pool).ravel()
    return best_bases(scores, np.where(chosen[:, None] < 0, 0, pool[chosen]))
