"""Run a strategy's steps on a batch, letting each side see only what reached it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pncsim.base.arrays import Array, Coefficients, Flags, Ints, Samples
from pncsim.contract.strategy import (
    AtAp,
    AtCpu,
    Message,
    Recovery,
    Shape,
    Strategy,
    by_ap,
    zero_unless,
)


@dataclass(frozen=True)
class Sizes:
    """What a batch asks of the backhaul. Steps are the exchanges, then the payloads."""

    control_bits: Ints  # (steps, groups, APs), to the CPU
    payload_bits: Ints  # (steps, groups, APs), to the CPU
    instruction_bits: Ints  # (exchanges, groups, APs), from the CPU
    relay_bits: Ints  # (exchanges, groups, APs), payload from the CPU
    candidates: Ints  # (exchanges, groups)
    decodings: Ints  # (steps, groups, APs), words


class GroupRun:
    """One batch's passage through a strategy. Building it runs the exchanges.

    `samples` and `estimates` are (groups, APs, antennas, ...). `arrives` (steps, groups, APs)
    says which messages reach the CPU, by default all. An AP that misses an instruction falls
    silent, so its later messages do not arrive either. With `earlier` estimates, the exchanges
    see those instead. `changed` has any contents that are not as they were sent, by step and AP.
    """

    def __init__(
        self,
        strategy: Strategy,
        shape: Shape,
        samples: Samples,
        estimates: Coefficients,
        arrives: Flags | None = None,
        earlier: Coefficients | None = None,
        changed: Mapping[tuple[int, int], Array] | None = None,
    ) -> None:
        self.sent: list[Array] = []  # each step's contents (groups, APs, ...), as the APs send them
        self.parts: list[Ints | None] = []  # of each exchange's instructions
        self._changed = changed or {}
        self._strategy = strategy
        self._shape = shape
        self._grid = samples.shape[:2]
        self._shape_at_aps = shape.of_lines(np.arange(len(samples)).repeat(samples.shape[1]))
        exchanges = strategy.exchanges
        steps = (exchanges + 1, *self._grid)
        self._arrives = np.ones(steps, np.bool_) if arrives is None else arrives
        reported = estimates if earlier is None else earlier
        self._ap = AtAp(by_ap(samples), by_ap(reported))
        self._cpu = AtCpu()
        self.sizes = Sizes(
            np.zeros(steps, np.int64),
            np.zeros(steps, np.int64),
            np.zeros((exchanges, *self._grid), np.int64),
            np.zeros((exchanges, *self._grid), np.int64),
            np.zeros((exchanges, len(samples)), np.int64),
            np.zeros(steps, np.int64),
        )
        for step in range(exchanges):
            self._exchange(step)
        if earlier is not None:
            self._ap = replace(self._ap, estimates=by_ap(estimates))

    @property
    def instructions(self) -> tuple[Array, ...]:
        """Each exchange's (groups, APs, ...)."""
        return self._cpu.instructions

    def mapping(self) -> Ints | None:
        """Each AP's rows (groups, APs, r), if the strategy chooses rows."""
        return self._strategy.mapping(self._shape, self._cpu.instructions)

    def finish(self) -> Recovery:
        """Forward the payloads, and recover what can be."""
        self._send(self._strategy.exchanges, self._strategy.forward(self._shape_at_aps, self._ap))
        return self._strategy.recover(self._shape, self._cpu)

    def recover_early(self, step: int, arrived: Flags, which: slice) -> Recovery:
        """After `finish`: what some groups come to with only these APs' messages of a step."""
        cpu = self._cpu
        messages, masks, instructions = (
            [each[which] for each in part] for part in (cpu.messages, cpu.arrived, cpu.instructions)
        )
        masks[step:] = [masks[step] & arrived, *map(np.zeros_like, masks[step + 1 :])]
        instructions[step:] = map(np.zeros_like, instructions[step:])
        known = AtCpu(tuple(map(zero_unless, messages, masks)), tuple(masks), tuple(instructions))
        return self._strategy.recover(self._shape.of_lines(which), known)

    def _exchange(self, step: int) -> None:
        asked = self._send(step, self._strategy.report(self._shape_at_aps, self._ap))
        selection = self._strategy.select(self._shape, self._cpu)
        self.sizes.instruction_bits[step] = np.maximum(selection.bits, 1) * asked
        self.sizes.relay_bits[step] = selection.payload_bits * asked
        self.sizes.candidates[step] = selection.candidates * asked.any(axis=1)
        self.parts.append(selection.parts)
        content = zero_unless(selection.content, asked)
        ap = self._ap
        cpu = self._cpu
        self._cpu = AtCpu(cpu.messages, cpu.arrived, (*cpu.instructions, content))
        self._ap = AtAp(ap.samples, ap.estimates, (*ap.instructions, by_ap(content)), ap.kept)

    def _send(self, step: int, message: Message) -> Flags:
        control = self.sizes.control_bits[step]
        payload = self.sizes.payload_bits[step]
        control.reshape(-1)[:] = message.control_bits
        payload.reshape(-1)[:] = message.payload_bits
        self.sizes.decodings[step].reshape(-1)[:] = message.decodings
        sent: Flags = control + payload > 0
        arrived = sent & self._arrives[step]
        self.sent.append(message.content.reshape(*self._grid, *message.content.shape[1:]))
        content = zero_unless(self.sent[step], arrived)
        for (its_step, ap), other in self._changed.items():
            if its_step == step:
                content = content.copy()
                content[:, ap] = other
        cpu = self._cpu
        self._ap = AtAp(self._ap.samples, self._ap.estimates, self._ap.instructions, message.kept)
        self._cpu = AtCpu((*cpu.messages, content), (*cpu.arrived, arrived), cpu.instructions)
        return sent
