"""CoMP with quantised samples, as in a C-RAN."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pncsim.base.arrays import Array
from pncsim.base.plugins import refuse
from pncsim.base.units import Count, Number
from pncsim.strategies.comp_llr import quantise, with_bits
from pncsim.strategies.contract import AtAp, Message, Shape, Strategy
from pncsim.strategies.families.comp import JointDetection

_BLOCK = 12  # samples that share an exponent
_EXPONENT_BITS = 8
# Superimposed QAM has lighter tails than a normal signal, so these clip a little sooner.
_CLIPS = {3: 2.3, 4: 2.5}


class CompIq(JointDetection):
    """APs forward quantised samples, and the CPU detects jointly."""

    bits: Annotated[Count, Field(le=16)] = 4  # for each of I and Q
    format: Literal["uniform", "bfp"] = "uniform"
    clip: Literal["auto"] | Annotated[Number, Field(ge=0.1, le=100)] = "auto"

    @model_validator(mode="after")
    def _options_fit_the_format(self) -> Self:
        if self.format == "bfp" and self.clip != "auto":
            refuse(("clip",), "block floating point never clips; leave 'clip' out")
        if self.format == "bfp" and self.bits < 2:
            refuse(("bits",), "a mantissa needs 2 bits or more, its sign included")
        return self

    def lighter(self, shape: Shape, room_bits: list[float]) -> Iterator[Strategy]:
        # One bit keeps only signs, from which superimposed MTs cannot be told apart.
        return (with_bits(self, bits) for bits in range(self.bits, 1, -1))

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        parts = np.ascontiguousarray(ap.samples).view(np.float32)  # I and Q in turn
        if self.format == "bfp":
            parts, steps = block_floating_point(parts, self.bits)
            bits = steps[0].size * (2 * _BLOCK * self.bits + _EXPONENT_BITS)
        else:
            # The CPU has the estimates too, so the scale costs no bits.
            deviation = np.sqrt((1 + (np.abs(ap.estimates) ** 2).sum(axis=2, keepdims=True)) / 2)
            clip = _CLIPS.get(self.bits) or normal_clip(self.bits)
            clip = clip if self.clip == "auto" else self.clip
            parts = deviation * quantise(parts / deviation, self.bits, clip)
            steps, bits = deviation * clip / 2 ** (self.bits - 1), self.bits * parts[0].size
        scale = np.sqrt(1 + 2 * (steps**2).mean(axis=2, keepdims=True) / 12)
        samples = (parts / scale).astype(np.float32).view(np.complex64)
        return self.message(ap.estimates / scale, samples, bits)


def block_floating_point(parts: Array, bits: int) -> tuple[Array, Array]:
    """O-RAN's format: each 24 values get the least power of two that lets their mantissas fit.

    Returns the values as they are read back, and each block's step.

    >>> block_floating_point(np.float32([7, -1.2, 0.4]), 3)[0].tolist()
    [8.0, -0.0, 0.0]
    """
    length, largest = parts.shape[-1], 2 ** (bits - 1) - 1
    padded = np.pad(parts, [(0, 0)] * (parts.ndim - 1) + [(0, -length % (2 * _BLOCK))])
    blocks = padded.reshape(*parts.shape[:-1], -1, 2 * _BLOCK)
    # Two's complement reaches one further down, and rounding half a step further each way.
    reach = np.maximum(blocks / (largest + 0.5), blocks / -(largest + 1.5)).max(axis=-1)
    steps = np.ldexp(1.0, np.frexp(reach)[1])
    rounded = np.rint(blocks / steps[..., None]) * steps[..., None]
    return rounded.reshape(padded.shape)[..., :length], steps


@cache
def normal_clip(bits: int) -> float:
    """The clip, in deviations, with the least squared error on a normal signal (Max, 1960).

    >>> [round(normal_clip(bits), 2) for bits in (1, 2, 5)]
    [1.6, 1.99, 3.01]
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import ndtr

    def error(clip: float) -> float:
        edges = np.linspace(0, clip, 2 ** (bits - 1) + 1)
        centres, edges[-1] = (edges[1:] + edges[:-1]) / 2, np.inf
        density = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
        return float(1 + 2 * (centres**2 @ np.diff(ndtr(edges)) + 2 * centres @ np.diff(density)))

    return float(minimize_scalar(error, bounds=(1, 7)).x)
