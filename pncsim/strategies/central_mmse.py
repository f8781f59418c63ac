"""Cell-free reception at its strongest: the CPU combines the APs' samples."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from pncsim.base.arrays import Bits
from pncsim.base.plugins import refuse
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Air, Needs
from pncsim.contract.receiver import ApsSide, CpuSide, Duty, Task
from pncsim.contract.strategy import Message
from pncsim.detection.estimates import COEFFICIENT_BITS, as_told
from pncsim.detection.joint import JointDecoder
from pncsim.detection.quantising import bfp_bits, compressed
from pncsim.flat.channel import ChannelTask, Listeners
from pncsim.strategies.families.options import SendsEstimates, counted
from pncsim.strategies.families.quantised import UNQUANTISED_BITS, Quantised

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

    def needs(self, air: Air) -> Needs | None:
        return Needs(aps=counted(self.aps, AUTO_APS), fast=True) if air == "channels" else None

    def sample_bits(self, symbols: int) -> int:
        """Of one antenna."""
        if self.bits and self.format == "bfp":
            return bfp_bits(symbols, self.bits)
        return 2 * symbols * (self.bits or UNQUANTISED_BITS)

    def usual_bits(self, duty: Duty) -> int:
        estimate_bits = duty.estimate_bits // COEFFICIENT_BITS * self.coefficient_bits
        return duty.antennas * self.sample_bits(duty.symbols) + estimate_bits

    def at_aps(self, task: Task, heard: Mapping[int, Heard]) -> ApsSide:
        assert isinstance(task, ChannelTask)
        assert isinstance(heard, Listeners)
        schedule = task.schedule
        messages = {}
        for given in {id(each): each for each in task.forms}.values():
            form = given.require(CentralMmse)
            aps = np.flatnonzero([each is form for each in task.forms])
            samples, estimates = as_told(
                heard.arrays.samples[aps], heard.arrays.estimates[aps], self.coefficient_bits
            )
            if form.bits:
                samples, estimates = compressed(samples, estimates, form.bits, form.format == "bfp")
            size = form.sample_bits(task.frame.symbols)
            for ap, *content in zip(aps.tolist(), samples, estimates, strict=True):
                control_bits = self.coefficient_bits * int(schedule.coefficients[ap])
                messages[ap] = Message(content, control_bits, size * schedule.antennas_of(ap))
        yield messages

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        assert isinstance(task, ChannelTask)
        clusters = task.schedule.serving[:, : counted(self.aps, AUTO_APS)]
        return _Combiner(JointDecoder(task.senders, task.schedule, clusters, self.cancel), decoder)


class _Combiner(CpuSide):
    def __init__(self, joint: JointDecoder, decoder: Decoder) -> None:
        self._joint = joint
        self._decoder = decoder

    def take(self, ap: int, content: Any) -> None:
        self._joint.add(ap, *content)

    def decode(self, is_final: bool) -> dict[int, Bits]:
        found: dict[int, Bits] = {}
        while attempt := self._joint.attempt(is_final):
            senders, words, tried = attempt
            self._decoder.count(tried)
            self._decoder.end_pass()
            if len(senders):
                self._joint.know(senders, words)
                found.update(zip(senders.tolist(), words, strict=True))
        return found
