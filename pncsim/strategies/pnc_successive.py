"""PNC in which each AP decodes all that it can, and knows by CRC what it has.

A round is a list of the AP's new rows and then their words. With `pull` the CPU answers the list
by saying which it wants; with `push` list and words travel together. With `cooperative` the CPU
answers the words by relaying to each AP those that it lacks, and another round follows.

The steps here are for disjoint groups. families/row_exchange.py has the same for a whole channel.
"""

from functools import cache
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Array, Bits, Flags, Ints
from pncsim.base.errors import InputError
from pncsim.base.units import Count
from pncsim.coding.frame import Frame
from pncsim.coding.gf2 import MAX_WIDTH, extend, independent, solve
from pncsim.contract.strategy import AtAp, AtCpu, Message, Recovery, Selection, Shape, Strategy
from pncsim.detection.successive import Known, decode_successively
from pncsim.detection.windowed import WindowDecoder
from pncsim.nr.pusch.receivers import Receiver
from pncsim.nr.pusch.row_receivers import Successive
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.radio.superposition import Heard
from pncsim.simd.kernels import kernel
from pncsim.strategies.families.nr_rows import RowsOverNr
from pncsim.strategies.families.row_exchange import RowGatherer, list_and_send, reported_powers
from pncsim.strategies.families.rows import RowStrategy
from pncsim.strategies.families.wide import ApSide, CpuSide, Duty, NetworkWide, Parts, Task

Width = Annotated[Count, Field(le=MAX_WIDTH // 2)]
_LISTENERS = 6


def check_window(strategy: Strategy, frame: Frame, width: int) -> None:
    if frame.interleaved:
        raise InputError(
            f"{strategy.use} decodes rows, so each bit level needs a codeword of its own;"
            " 'radio.layout: interleaved' is for CoMP and MMSE only"
        )
    if width * frame.levels > MAX_WIDTH:
        raise InputError(
            f"a 'width' of {width} MTs of {frame.constellation.name} makes joint words of"
            f" {width * frame.levels} bits, and the limit is {MAX_WIDTH}:"
            f" that allows {MAX_WIDTH // frame.levels}"
        )


class PncSuccessive(RowStrategy, NetworkWide, RowsOverNr):
    """Each AP decodes row after row until a CRC fails, and the CPU takes independent ones."""

    cooperative: bool = False
    forward_mode: Literal["pull", "push"] = Field("pull", alias="forward")
    relays: Annotated[Count, Field(le=11)] = 2  # rounds of relaying, if cooperative
    tries: Annotated[Count, Field(le=64)] = 1
    width: Width = 3  # the MTs that an AP demaps jointly, where it hears more than a group

    serves_groups: ClassVar[bool] = True
    needs_crc: ClassVar[bool] = True
    plans_from_estimates: ClassVar[bool] = False

    @property
    def exchanges(self) -> int:
        return 1 + 2 * self.relays * self.cooperative

    def receiver(self, blocks: list[TransportBlock], cells: list[int]) -> Receiver:
        pulls, relays = self.forward_mode == "pull", self.relays * self.cooperative
        return Successive(blocks, cells, self.combines, self.tries, pulls, relays)

    def describe(self, shape: Shape, ap: AtAp) -> Message:
        """Even steps decode and list; odd steps send words."""
        if len(ap.instructions) % 2:
            return self._words(shape, ap)
        if ap.instructions:
            relayed = ap.instructions[-1]
            going = relayed["on"]
            before = _joined(ap.kept.known, Known(relayed["rows"], relayed["words"]))
            fresh = going & relayed["rows"].any(axis=1)
        else:
            going = fresh = np.ones(len(ap.samples), np.bool_)
            before = Known.nothing(shape, len(going))
        known, attempts = decode_successively(
            shape, ap.samples, ap.estimates, before, fresh, self.tries, self.combines
        )
        new = known.rows * (before.rows == 0)
        bits = np.maximum(shape.width * np.count_nonzero(new, axis=1), 1) * going
        pulled = self.forward_mode == "pull"
        kept = _Memory(known, new, going, attempts)
        return Message(new, control_bits=bits * pulled, kept=kept, decodings=attempts * pulled)

    def choose(self, shape: Shape, cpu: AtCpu) -> Selection:
        if len(cpu.instructions) % 2:
            return self._relay(shape, cpu)
        rows = _in_turn(
            _gathered(shape, cpu).rows, cpu.messages[-1], np.array(self.most_rows(shape))
        )
        counts = np.count_nonzero(cpu.messages[-1], axis=2)
        return Selection(rows, bits=counts, candidates=counts.sum(axis=1))

    def forward(self, shape: Shape, ap: AtAp) -> Message:
        return super().forward(shape, ap) if shape.mts == 1 else self._words(shape, ap)

    def recover(self, shape: Shape, cpu: AtCpu) -> Recovery:
        if shape.mts == 1:
            return super().recover(shape, cpu)
        have = _gathered(shape, cpu)
        return Recovery(*solve(*have, shape.width), have.rows)

    def mapping(self, shape: Shape, instructions: tuple[Array, ...]) -> Ints | None:
        return super().mapping(shape, instructions) if shape.mts == 1 else None

    def capped(self, caps: tuple[int, ...]) -> Strategy:
        return _with_caps(caps, self.tries, self.combines)

    def report_bits(self, shape: Shape) -> int:
        return shape.width**2

    @property
    def rounds(self) -> int:
        return (1 + self.relays * self.cooperative) * (2 if self.forward_mode == "pull" else 1)

    @property
    def listeners(self) -> int:
        return _LISTENERS

    def check_wide(self, frame: Frame) -> None:
        check_window(self, frame, self.width)

    def usual_bits(self, duty: Duty) -> int:
        return duty.own * duty.frame.words * duty.frame.code.word_bits

    def at_aps(self, task: Task, heard: Heard) -> ApSide:
        decoder = WindowDecoder(
            task.frame, task.schedule, heard, self.width, self.tries, self.combines
        )
        powers = reported_powers(task, heard) if self.cooperative else None
        return list_and_send(task, decoder, self.forward_mode == "pull", powers)

    def at_cpu(self, task: Task) -> CpuSide:
        return _Centre(task, self.width, self.forward_mode == "pull")

    def _words(self, shape: Shape, ap: AtAp) -> Message:
        known, new, going, attempts = ap.kept
        pulled = self.forward_mode == "pull"
        rows = ap.instructions[-1] if pulled else new
        count = np.count_nonzero(rows, axis=1)
        # An AP with nothing to send still says so, where the CPU cannot know or has to answer.
        speaks = going & (not pulled or len(ap.instructions) < self.exchanges) & (count == 0)
        return Message(
            _bundle(rows, known.words * (rows != 0)[..., None], going),
            control_bits=speaks + (0 if pulled else shape.width * count),
            payload_bits=count * shape.frame.code.word_bits,
            kept=ap.kept,
            decodings=attempts * (not pulled),
        )

    def _relay(self, shape: Shape, cpu: AtCpu) -> Selection:
        """To each AP, the rows that are not in the span of what the CPU knows it to have."""
        have = _gathered(shape, cpu)
        told = [step["rows"] for step in (*cpu.messages[1::2], *cpu.instructions[1::2])]
        offered = np.broadcast_to(have.rows[:, None], told[0].shape)
        listed = list(cpu.messages[::2])
        stacked = np.concatenate([*told, *listed, offered], axis=2)
        lacks = independent(stacked.reshape(-1, stacked.shape[2]))[:, -shape.width :]
        lacks = lacks.reshape(offered.shape) & (have.rows == 0).any(axis=1)[:, None, None]
        going = lacks.any(axis=(1, 2))[:, None].repeat(shape.aps, axis=1)
        count = lacks.sum(axis=2)
        return Selection(
            _bundle(offered * lacks, have.words[:, None] * lacks[..., None], going),
            bits=1 + shape.width * count,
            candidates=0,
            payload_bits=count * shape.frame.code.word_bits,
        )


class _Capped(PncSuccessive):
    """One round, in which the CPU pulls at most so many rows from each AP."""

    caps: tuple[int, ...]

    def most_rows(self, shape: Shape) -> list[int]:
        return list(self.caps)


class _CappedSingles(_Capped):
    combines: ClassVar[bool] = False


@cache
def _with_caps(caps: tuple[int, ...], tries: int, combines: bool) -> _Capped:
    kind, name = (_Capped, "pnc-successive") if combines else (_CappedSingles, "decode-successive")
    return kind.model_validate({"use": name, "caps": caps, "tries": tries})


class _Centre(RowGatherer):
    def __init__(self, task: Task, width: int, pulls: bool) -> None:
        super().__init__(task, width)
        self._pulls = pulls

    def answer(self, number: int) -> Parts:
        return self.choose()[0] if self._pulls and number % 2 == 0 else self.relay()


class _Memory(NamedTuple):
    known: Known
    new: Ints  # the rows that this round decoded, in their places among the known
    going: Flags  # whether the CPU still wants more
    attempts: Ints


@kernel
def _in_turn(have: Ints, listed: Ints, caps: Ints) -> Ints:
    """The APs take turns to give their next independent row, which spreads the load over them."""
    out, basis = np.zeros_like(listed), np.empty(MAX_WIDTH + 1, np.int64)
    for g in range(len(listed)):
        size = 0
        for row in have[g]:
            size += extend(basis, size, row)
        for turn in range(listed.shape[2]):
            for ap in range(listed.shape[1]):
                for i in range(listed.shape[2] if turn < caps[ap] else 0):
                    if extend(basis, size, listed[g, ap, i]):
                        out[g, ap, i], size = listed[g, ap, i], size + 1
                        break
    return out


def _bundle(rows: Ints, words: Bits, on: Flags) -> Array:
    fields = [
        ("rows", np.int64, rows.shape[-1:]),
        ("words", np.uint8, words.shape[-2:]),
        ("on", np.bool_),
    ]
    bundle = np.empty(on.shape, fields)
    bundle["rows"], bundle["words"], bundle["on"] = rows, words, on
    return bundle


def _joined(*parts: Known) -> Known:
    """The first independent rows of all the parts, with their words."""
    rows, words = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
    keep = independent(rows)
    first = np.argsort(~keep, axis=1, kind="stable")[:, : parts[0].rows.shape[1]]
    batch = np.arange(len(rows))[:, None]
    return Known((rows * keep)[batch, first], words[batch, first])


def _gathered(shape: Shape, cpu: AtCpu) -> Known:
    """All that has reached the CPU."""
    groups, bits = len(cpu.messages[0]), shape.frame.code.word_bits
    parts = [
        Known(step["rows"].reshape(groups, -1), step["words"].reshape(groups, -1, bits))
        for step in cpu.messages[1::2]
    ]
    return _joined(Known.nothing(shape, groups), *parts)
