"""`pnc-successive` in disjoint groups, as the four steps, which take many groups at once."""

from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from pncsim.base.arrays import Array, Bits, Flags, Ints
from pncsim.base.units import Count
from pncsim.coding.gf2 import independent
from pncsim.coding.solver import Systems, columns_of, solve
from pncsim.contract.strategy import AtAp, AtCpu, Message, Recovery, Selection, Shape
from pncsim.detection.group_rows import GroupDemappers, Known
from pncsim.detection.successive import decode_successively
from pncsim.strategies.families.rows import RowStrategy


class SuccessiveInGroups(RowStrategy):
    cooperative: bool = False
    forward_mode: Literal["pull", "push"] = Field("pull", alias="forward")
    relays: Annotated[Count, Field(le=11)] = 2  # rounds of relaying, if cooperative
    tries: Annotated[Count, Field(le=64)] = 1

    needs_crc: ClassVar[bool] = True
    plans_from_estimates: ClassVar[bool] = False

    @property
    def exchanges(self) -> int:
        return 1 + 2 * self.relays * self.cooperative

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
        active = np.flatnonzero(fresh)
        demappers = GroupDemappers(shape, ap.samples, ap.estimates, before, active)
        attempts = decode_successively(demappers, len(going), active, self.tries, self.combines)
        known = demappers.known
        new = known.rows * (before.rows == 0)
        bits = np.maximum(shape.width * np.count_nonzero(new, axis=1), 1) * going
        pulled = self.forward_mode == "pull"
        kept = _Memory(known, new, going, attempts)
        return Message(new, control_bits=bits * pulled, kept=kept, decodings=attempts * pulled)

    def choose(self, shape: Shape, cpu: AtCpu) -> Selection:
        if len(cpu.instructions) % 2:
            return self._relay(shape, cpu)
        rows = _in_turn(_gathered(shape, cpu).rows, cpu.messages[-1], self.most_rows(shape))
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

    def report_bits(self, shape: Shape) -> int:
        return shape.width**2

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
            parts=offered * lacks,
        )


class _Memory(NamedTuple):
    known: Known
    new: Ints  # the rows that this round decoded, in their places among the known
    going: Flags  # whether the CPU still wants more
    attempts: Ints


def _in_turn(have: Ints, listed: Ints, caps: list[int]) -> Ints:
    """The APs take turns to give their next independent row, which spreads the load over them."""
    groups, aps, width = listed.shape
    planned = Systems(groups, width)
    owners, places = np.nonzero(have)
    planned.add(owners, columns_of(have[owners, places], width), planned.enter(len(owners)))
    is_listed = listed != 0
    ends = is_listed.sum(axis=2).cumsum()
    _, in_a_group = np.nonzero(np.arange(width)[:, None] < caps)
    turns = (aps * np.arange(groups)[:, None] + in_a_group).ravel()
    rows = columns_of(listed[is_listed], width)
    is_asked = np.zeros(listed.shape, np.bool_)
    is_asked[is_listed] = planned.add_in_turn(np.arange(groups).repeat(aps), rows, ends, turns)
    return listed * is_asked


def _bundle(rows: Ints, words: Bits, on: Flags) -> Array:
    fields = [
        ("rows", np.int64, rows.shape[-1:]),
        ("words", np.uint8, words.shape[-2:]),
        ("on", np.bool_),
    ]
    bundle = np.empty(on.shape, fields)
    bundle["rows"] = rows
    bundle["words"] = words
    bundle["on"] = on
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
    groups = len(cpu.messages[0])
    bits = shape.frame.code.word_bits
    parts = [
        Known(step["rows"].reshape(groups, -1), step["words"].reshape(groups, -1, bits))
        for step in cpu.messages[1::2]
    ]
    return _joined(Known.nothing(shape, groups), *parts)
