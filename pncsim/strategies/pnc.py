"""PNC with the exact choice of rows, for any number of MTs and APs."""

from functools import cache, partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Coefficients, Ints
from pncsim.base.errors import InputError
from pncsim.base.units import Count, Number, Whole
from pncsim.coding.qam import Constellation
from pncsim.contract.strategy import AtCpu, Selection, Shape, Strategy, by_ap
from pncsim.detection.turning import scores_in_a_frame
from pncsim.mapping.distances import Metric, row_distances
from pncsim.mapping.matroid import choose_rows
from pncsim.strategies.families.mapped_on_nr import MappedOnNr, wideband_scores
from pncsim.strategies.families.rows import require_a_cap_for_each_ap, scores_at_aps


class Pnc(MappedOnNr):
    """The CPU gives the APs the best independent rows there are; each forwards what it decodes."""

    metric: Literal[Metric, "information"] = "reliability"
    rows: Literal["free", "balanced"] = "free"
    cap: Count | Annotated[list[Whole], Field(min_length=1)] | None = None
    threshold: Annotated[Number, Field(gt=0)] | None = None

    stand_in: ClassVar[str] = "pnc-successive"

    def check(self, shape: Shape) -> None:
        super().check(shape)
        if isinstance(self.cap, list):
            require_a_cap_for_each_ap(self.cap, shape)
        if shape.mts > 1 and (total := self._caps(shape).sum()) < shape.width:
            raise InputError(
                f"the caps allow {total} rows in all, and {shape.mts} MTs need {shape.width};"
                f" a cap of {-(-shape.width // shape.aps)} would do"
            )

    def choose(self, shape: Shape, cpu: AtCpu) -> Selection:
        estimates = cpu.messages[0]
        caps = self._caps(shape)
        while caps.sum() < shape.width:  # a deployment with fewer APs than a group asks for
            caps += 1
        scores = scores_at_aps(shape, estimates, self.metric).reshape(*estimates.shape[:2], -1)
        rows = choose_rows(scores, caps)
        if self.threshold is not None:
            of_a_channel = partial(row_distances, constellation=shape.frame.constellation)
            distances = scores_in_a_frame(of_a_channel, by_ap(estimates), shape.turns_by_ap, True)
            distances = distances.reshape(scores.shape)
            distances[..., 0] = np.inf  # which pads the rows
            for most in range(caps.max() - 1, 0, -1):
                if np.minimum(caps, most).sum() >= shape.width:
                    fewer = choose_rows(scores, np.minimum(caps, most))
                    least = np.take_along_axis(distances, fewer, axis=2).min(axis=(1, 2))
                    rows[least >= self.threshold] = fewer[least >= self.threshold]
        bits = shape.width * np.count_nonzero(rows, axis=2)
        return Selection(rows, bits, candidates=shape.aps * (2**shape.width - 1))

    def not_on_nr(self) -> tuple[str, ...]:
        return ("cap", "threshold", *(["metric"] if self.metric == "information" else []))

    def rows_for(self, channels: Coefficients, constellation: Constellation) -> Ints:
        width = 2 * constellation.bits
        cells = len(channels)
        caps = np.full(cells, width if self.rows == "free" else -(-width // cells))
        assert self.metric != "information"
        scores = wideband_scores(channels, constellation, self.metric)
        return np.asarray(choose_rows(scores[None], caps)[0])

    def capped(self, caps: tuple[int, ...]) -> Strategy:
        return capped_pnc(caps, self.coefficient_bits, self.metric, self.threshold)

    def most_rows(self, shape: Shape) -> list[int]:
        return list(self._caps(shape).tolist())

    def _caps(self, shape: Shape) -> Ints:
        most = shape.width if self.rows == "free" else -(-shape.width // shape.aps)
        return np.resize(self.cap or most, shape.aps).clip(max=most)


@cache
def capped_pnc(
    caps: tuple[int, ...], coefficient_bits: int, metric: str, threshold: float | None = None
) -> Pnc:
    options = {"cap": list(caps), "metric": metric, "threshold": threshold}
    return Pnc.model_validate({"use": "pnc", "coefficient_bits": coefficient_bits} | options)
