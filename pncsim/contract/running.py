"""Calls into a strategy's sides, for every air. What they give back is checked here."""

import math
from collections.abc import Collection
from types import GeneratorType
from typing import Any

from pncsim.base.arrays import Bits
from pncsim.base.errors import InputError
from pncsim.contract.heard import Heard
from pncsim.contract.receiver import (
    ApSide,
    ApsSide,
    CpuSide,
    Messages,
    NodeSide,
    Receiver,
    Task,
    writes,
)
from pncsim.contract.strategy import Message


class BrokenSideError(InputError):
    """A side has given something that its contract does not allow."""


def rounds_of(strategy: Receiver, task: Task) -> int:
    rounds = strategy.rounds_in(task)
    if rounds not in range(1, strategy.rounds + 1):
        raise BrokenSideError(
            f"`rounds_in` must give from 1 to `rounds`, which is {strategy.rounds}; not {rounds!r}"
        )
    return int(rounds)


def side_of_one(task: Task, ap: int, heard: Heard) -> ApSide:
    """One AP's side, whichever of `at_ap` and `at_aps` the strategy has written."""
    form = task.form_at(ap)
    if writes(type(form), "at_aps"):
        return _unbatched(form.at_aps(task, {ap: heard}), ap)
    side: ApSide = generator(form.at_ap(task, heard), "at_ap")
    return side


def _unbatched(side: ApsSide, ap: int) -> ApSide:
    messages = next_messages(side, None)
    while ap in messages:
        instruction = yield messages[ap]
        messages = next_messages(side, {ap: instruction})


def generator(side: Any, method: str) -> Any:
    if not isinstance(side, GeneratorType):
        raise BrokenSideError(f"`{method}` must `yield` its messages, but it returned {side!r:.60}")
    return side


def next_messages(side: ApsSide, instructions: dict[int, Any] | None) -> Messages:
    """With None, those of the first round."""
    try:
        given = generator(side, "at_aps").send(instructions)
    except StopIteration:
        return {}
    return _messages(given, "`at_aps`")


def is_sent(message: Any, source: str) -> bool:
    """Whether it has any bits."""
    if not isinstance(message, Message):
        raise BrokenSideError(f"{source} must give a Message for an AP, not {message!r:.60}")
    if not (0 <= message.control_bits < math.inf and 0 <= message.payload_bits < math.inf):
        sizes = f"{message.control_bits} and {message.payload_bits}"
        raise BrokenSideError(f"{source} gave a message of {sizes} bits; each must be 0 or more")
    return bool(message.control_bits >= 1 or message.payload_bits >= 1)


def sent_of(messages: Any, source: str) -> Messages:
    """Those that have any bits."""
    return {ap: each for ap, each in _messages(messages, source).items() if is_sent(each, source)}


def _messages(given: Any, source: str) -> Messages:
    if not isinstance(given, dict):
        raise BrokenSideError(f"{source} must give a dict of messages by AP, not {given!r:.60}")
    return given


def answers_of(strategy: Receiver, cpu: CpuSide, speakers: Collection[int]) -> Messages:
    """An AP that sent nothing in this round no longer holds its samples."""
    cpu.candidates = 0
    answers = sent_of(cpu.answer(), "`answer`")
    for each in answers.values():
        if each.parts and len(set(each.parts)) < len(each.parts):
            raise BrokenSideError(
                f"`answer` must name each of its `parts` once: {each.parts!r:.60}"
            )
    if strangers := answers.keys() - speakers:
        raise BrokenSideError(
            f"{strategy.use or type(strategy).__name__} answered AP {min(strangers)}, which sent"
            " nothing in this round; an AP that wants an answer has to send a bit at least"
        )
    return answers


def decoded_by(cpu: CpuSide, is_final: bool) -> dict[int, Bits]:
    """The blocks that have passed. None in the place of an MT's words says that it has not."""
    found = cpu.decode(is_final)
    if not isinstance(found, dict):
        raise BrokenSideError(f"`decode` must give a dict of words by MT, not {found!r:.60}")
    for words in found.values():
        if getattr(words, "ndim", 0) != 2:
            if words is not None:
                raise BrokenSideError("`decode` must give each MT's words as the decoder gave them")
            return {mt: each for mt, each in found.items() if each is not None}
    return found


def passed_on_by(side: NodeSide, held: Messages) -> Messages:
    passed = sent_of(side.pass_on(dict(held)), "`pass_on`")
    if strangers := passed.keys() - held.keys():
        raise BrokenSideError(
            f"`pass_on` gave a message as AP {min(strangers)}'s, but it held only those of"
            f" {sorted(held)}; send a new message in the place of one of those"
        )
    return passed


def passed_out_by(side: NodeSide, own: Messages, told: Any) -> Message | None:
    message = side.pass_out(dict(own), told)
    return message if message is not None and is_sent(message, "`pass_out`") else None


def wait_of(side: NodeSide) -> float:
    if not 0 <= side.wait_s < math.inf:
        raise BrokenSideError(
            f"a NodeSide's `wait_s` must be finite, as a message may be lost; not {side.wait_s}"
        )
    return side.wait_s
