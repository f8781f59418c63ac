"""How likely a codeword is to fail, given its mutual information: models/failure-curves.json.

A codeword's equivocation is one minus its mutual information, in bits for each coded bit. The
share of codewords that fail at an equivocation e is 1 - exp(-(e / scale)^steepness).
"""

import json
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pncsim.bundled import MODELS
from pncsim.coding.codes import Code
from pncsim.errors import InputError

FILE = MODELS / "failure-curves.json"


class Curve(NamedTuple):
    scale: float
    steepness: float


class UncalibratedError(InputError):
    """There is no curve for this. The message says for what."""


def curve_for(code: Code, length: int, soft_bits: str) -> Curve:
    """For a kind of soft bits at the decoder. Between calibrated lengths it is interpolated."""
    stored = _stored()
    if code.described not in stored["codes"]:
        raise UncalibratedError(f"the code {code.described}")
    lengths = stored["lengths"]
    if not lengths[0] <= length <= lengths[-1]:
        raise UncalibratedError(f"codewords of {length} bits (only {lengths[0]} to {lengths[-1]})")
    columns = np.log(stored["codes"][code.described][soft_bits]).T
    return Curve(*(float(np.exp(np.interp(np.log(length), np.log(lengths), c))) for c in columns))


@cache
def _stored() -> Any:
    return json.loads(FILE.read_text(encoding="utf-8"))
