"""Cell-free reception at its strongest: the CPU combines the APs' samples."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from pncsim.base.arrays import Bits
from pncsim.base.plugins import refuse
from pncsim.detection.estimates import as_told
from pncsim.detection.joint import JointDecoder
from pncsim.detection.quantising import bfp_bits, compressed
from pncsim.radio.superposition import Heard
from pncsim.strategies.families.options import SendsEstimates
from pncsim.strategies.families.quantised import UNQUANTISED_BITS, Quantised
from pncsim.strategies.families.wide import ApSide, CpuSide, Duty, Part, Task, counted

AUTO_APS = 12


class CentralMmse(Quantised, SendsEstimates):
    """APs send samples and estimates. The CPU combines each MT's APs by MMSE, and may cancel."""

    cancel: bool = False
    format: Literal["uniform", "bfp"] = "uniform"

    @model_validator(mode="after")
    def _bits_fit_the_format(self) -> Self:
        if self.format == "bfp" and (self.bits or 0) < 2:
            refuse(("bits",), "block floating point needs 'bits' of 2 or more, the sign included")
        return self

    @property
    def listeners(self) -> int | None:
        return counted(self.aps, AUTO_APS)

    def sample_bits(self, symbols: int) -> int:
        """Of one antenna."""
        if self.bits and self.format == "bfp":
            return bfp_bits(symbols, self.bits)
        return 2 * symbols * (self.bits or UNQUANTISED_BITS)

    def usual_bits(self, duty: Duty) -> int:
        samples = duty.antennas * self.sample_bits(duty.frame.symbols)
        return samples + self.coefficient_bits * duty.coefficients

    def at_aps(self, task: Task, heard: Heard) -> ApSide:
        parts, schedule = {}, task.schedule
        for form in {id(each): each for each in task.forms}.values():
            at = np.flatnonzero([each is form for each in task.forms])
            samples, estimates = as_told(
                heard.samples[at], heard.estimates[at], self.coefficient_bits
            )
            if form.bits:
                samples, estimates = compressed(samples, estimates, form.bits, form.format == "bfp")
            size = form.sample_bits(task.frame.symbols)
            for listener, *content in zip(at.tolist(), samples, estimates, strict=True):
                control = self.coefficient_bits * int(schedule.coefficients[listener])
                parts[listener] = Part(content, control, size * schedule.antennas_of(listener))
        yield parts

    def at_cpu(self, task: Task) -> CpuSide:
        clusters = task.schedule.serving[:, : self.listeners]
        return _Combiner(JointDecoder(task.frame, task.schedule, clusters, self.cancel))


class _Combiner(CpuSide):
    def __init__(self, decoder: JointDecoder) -> None:
        super().__init__()
        self._decoder = decoder

    def take(self, number: int, listener: int, content: Any) -> None:
        self._decoder.add(listener, *content)

    def decode(self, is_final: bool) -> dict[int, Bits]:
        found: dict[int, Bits] = {}
        while attempt := self._decoder.attempt(is_final):
            senders, words, tried = attempt
            self.passes.append(tried)
            if len(senders):
                self._decoder.know(senders, words)
                found.update(zip(senders.tolist(), words, strict=True))
        return found
