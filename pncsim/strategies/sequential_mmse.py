"""The receiver of radio stripes: soft symbols are refined from AP to AP on the way to the CPU.

Shaik, Björnson and Larsson, "MMSE-optimal sequential processing for cell-free massive MIMO with
radio stripes" (2021), give it for a chain. Here a node may also merge several branches.
"""

from typing import Any, ClassVar, Literal

import numpy as np

from pncsim.base.arrays import Bits
from pncsim.base.units import Seconds
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Air, Needs
from pncsim.contract.receiver import ApSide, CpuSide, Duty, Messages, NodeSide, Task
from pncsim.contract.strategy import Message
from pncsim.detection.combining import mmse_filters, mmse_noise
from pncsim.detection.soft_symbols import (
    Observation,
    SoftSymbols,
    merged,
    observation_of,
    soft_symbols,
)
from pncsim.flat.channel import ChannelTask
from pncsim.radio.offsets import middles, rotations
from pncsim.strategies.central_mmse import AUTO_APS
from pncsim.strategies.families.options import PATIENT_S, SendsEstimates, counted
from pncsim.strategies.families.quantised import UNQUANTISED_BITS, Quantised


class SequentialMmse(Quantised, SendsEstimates):
    """Each AP refines the soft symbols that it is handed, and hands them on: radio stripes."""

    cancel: bool = False
    wait: Seconds | Literal["auto"] = "auto"  # at most, for each hop that a message has to come

    batches_slots: ClassVar[bool] = False

    @property
    def wait_s(self) -> float:
        return PATIENT_S if self.wait == "auto" else self.wait

    def needs(self, air: Air) -> Needs | None:
        return Needs(aps=counted(self.aps, AUTO_APS), fast=True) if air == "channels" else None

    def stream_bits(self, symbols: int) -> int:
        """Of one MT."""
        return 2 * symbols * (self.bits or UNQUANTISED_BITS)

    def usual_bits(self, duty: Duty) -> float:
        """Its part of what the last link carries: the MTs' streams, if all APs share that link."""
        factor_bits = self.coefficient_bits * duty.served / 2
        return duty.best_for * (self.stream_bits(duty.symbols) + factor_bits)

    def at_ap(self, task: Task, heard: Heard) -> ApSide:
        """Its samples go no further than its own node."""
        assert isinstance(task, ChannelTask)
        estimates = heard.estimates[0]
        if (turns := task.schedule.turns_of(heard.mts)) is not None:  # as in the frame's middle
            estimates = estimates * rotations(-turns, middles(task.frame.symbols))[:, 0]
        if heard.mts:
            yield Message(Observation(np.array(heard.mts), heard.samples.T, estimates), 1)

    def at_node(self, task: Task, heard: Heard | None) -> NodeSide:
        assert isinstance(task, ChannelTask)
        return _Refiner(task)

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        assert isinstance(task, ChannelTask)
        return _LastOfTheStripes(task, decoder, self.cancel)


class _Refiner(NodeSide):
    def __init__(self, task: ChannelTask) -> None:
        # Every link carries all the streams, so a policy's lightest form holds for all.
        forms = [each.require(SequentialMmse) for each in task.forms]
        self._form = min(forms, key=lambda each: each.bits or UNQUANTISED_BITS)
        self._stream_bits = self._form.stream_bits(task.frame.symbols)
        self.wait_s = self._form.wait_s

    def pass_on(self, messages: Messages) -> Messages:
        contents = [each.content for each in messages.values()]
        if len(contents) == 1 and isinstance(contents[0], SoftSymbols):  # nothing to add
            return messages
        form = self._form
        parts = [observation_of(c) if isinstance(c, SoftSymbols) else c for c in contents]
        soft = soft_symbols(merged(parts), form.bits, form.coefficient_bits)
        control_bits = form.coefficient_bits * soft.coefficients
        return {min(messages): Message(soft, control_bits, len(soft.mts) * self._stream_bits)}


class _LastOfTheStripes(CpuSide):
    """It decodes once all that will come is in."""

    def __init__(self, task: ChannelTask, decoder: Decoder, cancels: bool) -> None:
        self._senders = task.senders
        self._decoder = decoder
        self._cancels = cancels
        self._parts: list[Observation] = []

    def take(self, ap: int, content: Any) -> None:
        self._parts.append(observation_of(content))

    def decode(self, is_final: bool) -> dict[int, Bits]:
        found: dict[int, Bits] = {}
        if not (is_final and self._parts):
            return found
        mts, samples, channels = merged(self._parts)
        while len(mts):
            filters, gain = mmse_filters(channels)
            streams = (filters.conj().T @ samples).astype(np.complex64)
            words, passed = self._senders.decode(mts, streams, gain, mmse_noise(gain))
            self._decoder.count(len(mts))
            self._decoder.end_pass()
            found.update(zip(mts[passed].tolist(), words[passed], strict=True))
            if not (self._cancels and passed.any()):
                break
            symbols = self._senders.symbols(mts[passed], words[passed])
            samples = samples - channels[:, passed] @ symbols
            mts = mts[~passed]
            channels = channels[:, ~passed]
        return found
