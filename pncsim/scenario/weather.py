"""The keys under `backhaul.rain`."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from pncsim.base.arrays import Reals
from pncsim.base.plugins import Text, refuse, refusing
from pncsim.base.units import RAINFALL, SHARE, TIME, Decibels, Number
from pncsim.inputs.storm_files import Storm, StormColumns, read_storm
from pncsim.inputs.table_keys import TableKeys
from pncsim.radio.rain import COMMONEST, RAREST

_TwoEnds = Annotated[list[Text], Field(min_length=2, max_length=2)]
_OF_A_FILE = ("columns", "sheet", "decimal", "header", "links", "dry", "gaps", "at", "times_a_year")


class Rain(TableKeys):
    """A steady `rate`; the fade that is `exceeded` for a share of a year; or a storm's `file`."""

    rate: Annotated[float, Field(le=1000), RAINFALL] | None = None
    exceeded: Annotated[float, SHARE] | None = None
    columns: StormColumns | None = None
    links: Literal["by-name", "in-order"] | dict[Text, _TwoEnds] = "by-name"
    dry: Literal["least"] | Decibels = "least"
    gaps: Literal["hold", "down"] = "hold"
    at: Literal["worst"] | Annotated[float, TIME] = "worst"
    times_a_year: Annotated[Number, Field(gt=0)] = 1.0

    shorthands = ("string", "number")

    @model_validator(mode="before")
    @classmethod
    def _bare_rate_or_file(cls, given: Any) -> Any:
        if isinstance(given, dict | None):
            return given
        is_a_file = isinstance(given, str) and given.rpartition(".")[2].isalpha() and "." in given
        return {"file" if is_a_file else "rate": given}

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.file is None) == (self.rate is None):
            refuse((), "give either a 'rate', like 40 mm/h, or the 'file' of a storm")
        if self.file and self.exceeded is not None:
            refuse(("exceeded",), "this goes with a 'rate'; a file has its own times")
        if self.exceeded is not None and not RAREST <= self.exceeded <= COMMONEST:
            refuse(("exceeded",), "P.530 holds from 0.001% to 1% of a year; write it like 0.01%")
        for key in () if self.file else _OF_A_FILE:
            if getattr(self, key) != type(self).model_fields[key].default:
                refuse((key,), f"there is no 'file', so leave '{key}' out")
        with refusing("file"):
            storm = self.storm
        if storm and self.at != "worst" and self.at >= (end_s := storm.gaps_s.sum()):
            refuse(
                ("at",), f"it counts from the file's first row, which ends at {TIME.show(end_s)}"
            )
        return self

    @model_serializer(mode="wrap")
    def _without_defaults(self, usual: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields = type(self).model_fields
        return {k: v for k, v in usual(self).items() if getattr(self, k) != fields[k].default}

    @property
    def storm(self) -> Storm | None:
        named = tuple(self.links) if isinstance(self.links, dict) else ()
        return read_storm(self.source, named) if self.file else None

    def dry_loss_db(self, losses_db: Reals) -> float:
        return float(np.nanmin(losses_db)) if self.dry == "least" else self.dry

    def fades_db(self, losses_db: Reals) -> Reals:
        """Of one of the storm's columns. It is infinite while the link is taken to be out.

        Rows before the first measurement hold that one.
        """
        fades = np.maximum(losses_db - self.dry_loss_db(losses_db), 0)
        is_known = ~np.isnan(fades)
        first = int(is_known.argmax())
        rows = np.arange(len(fades))
        held = fades[np.maximum.accumulate(np.where(is_known, rows, first))]
        return np.where(~is_known & (self.gaps == "down"), np.inf, held)
