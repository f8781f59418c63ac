"""Whether a strategy's two sides keep their contract, on a whole channel and on NR."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from pncsim.base.arrays import Bits
from pncsim.contract.heard import Heard
from pncsim.contract.needs import AIRS, Air
from pncsim.contract.receiver import CpuSide, Duty, Messages, Receiver
from pncsim.contract.running import BrokenSideError, decoded_by
from pncsim.contract.strategy import Message
from pncsim.flat.channel import ChannelTask
from pncsim.flat.exchange import ChannelExchange
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.reception import Reception
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock, format_of
from pncsim.nr.pusch.streaming import Streamed
from pncsim.nr.standard.carrier import Carrier
from pncsim.nr.standard.mcs import Mcs
from pncsim.radio.fading import Fading
from pncsim.radio.streams import Streams
from pncsim.radio.superposition import Superposed
from pncsim.radio.tdl import profile
from pncsim.scenario.radio import Radio
from pncsim.study.link.channel import ChannelLink, full_schedule

_SNR = np.array([[1e4, 1e3], [1e3, 1e4]])  # of two MTs at two APs
_ANTENNAS = 2
_SLOTS = 4


def check_sides(strategy: Receiver) -> None:
    """Raise AssertionError, saying why, unless they do."""
    usual_bits: Any = strategy.usual_bits(Duty(_ANTENNAS, 512, 2, 1000, 128))
    if not (isinstance(usual_bits, Real) and float(usual_bits) >= 0):
        raise AssertionError(f"`usual_bits` must give a number of bits, not {usual_bits!r}")
    try:
        if strategy.needs_on("channels"):
            _check_on_a_channel(strategy)
        if strategy.needs_on("nr"):
            _check_on_nr(strategy)
    except BrokenSideError as error:
        raise AssertionError(str(error)) from None


def _require(holds: Any, air: Air, otherwise: str) -> None:
    if not holds:
        raise AssertionError(f"on {AIRS[air]}, {otherwise}")


def _check_on_a_channel(strategy: Receiver) -> None:
    frame = Radio().frame
    schedule = full_schedule(_SNR, None, _ANTENNAS)
    link = ChannelLink(strategy, frame, schedule, Streams(1), Fading(_ANTENNAS))
    right = 0
    sent: list[Message] = []
    for slot in range(_SLOTS):
        task, words, heard = link.send(np.array([slot]))
        found, rounds = ChannelExchange(strategy, task, heard).without_loss()
        right += _count_right(found, words)
        sent += [message for messages in rounds[::2] for message in messages.values()]
    _check_silence("channels", ChannelExchange(strategy, task, heard).cpu)
    _check_sizes("channels", right / (len(words) * _SLOTS), right * frame.block_bits, sent)

    others_deaf = Superposed(heard.samples.copy(), heard.estimates)
    others_deaf.samples[1:] = 0
    _, (alone, *_) = ChannelExchange(strategy, task, others_deaf).without_loss()
    _require(
        _is_same(_of_the_first_ap(alone), _of_the_first_ap(rounds[0])),
        "channels",
        "an AP's message depends on another AP's samples, or on chance",
    )
    if strategy.has_steps:
        _check_steps(strategy, task, heard, words)


def _check_steps(strategy: Receiver, task: ChannelTask, heard: Superposed, words: Bits) -> None:
    """With the second AP's messages passing through the first."""
    on_a_chain = replace(task, routes=[[0], [1, 0]])
    found, rounds = ChannelExchange(strategy, on_a_chain, heard).without_loss()
    right_bits = _count_right(found, words) * task.frame.block_bits
    _check_sizes("channels", 1, right_bits, [m for each in rounds[::2] for m in each.values()])


def _count_right(found: dict[int, Bits], words: Bits) -> int:
    return sum(np.array_equal(each, words[mt]) for mt, each in found.items())


def _of_the_first_ap(messages: Messages) -> Any:
    first = messages.get(0)
    return first and (first.control_bits, first.payload_bits, first.content)


def _check_on_nr(strategy: Receiver) -> None:
    needs = strategy.needs("nr")
    assert needs
    mts = min(needs.most_mts or 2, 2)
    cells = list(range(1 if needs.mac_at_site else min(needs.most_aps or 2, 2)))
    form = format_of(4, Mcs(2, 0.4), (2, 11), needs.levels)
    streams = Streams(1)
    medium = Propagation(
        Carrier(11, 30e3), _ANTENNAS, profile("TDLA30"), np.full(mts, 10.0), True, streams
    )
    places = {mt: mt for mt in range(mts)}
    right = 0
    sent: list[Message] = []
    for serial in range(_SLOTS):
        blocks = [TransportBlock(mt, serial, form, 0, streams) for mt in range(mts)]
        layers = [Layer(block, 0, 0, block.mt) for block in blocks]
        slot = BitSlot(medium, 0, layers, _SNR[:mts], serial)
        unheard = Reception(strategy, blocks, cells).begin(slot, places)
        _check_silence("nr", unheard.cpu)
        reception = Reception(strategy, blocks, cells)
        crossed = reception.begin(slot, places).without_loss()
        sent += [each.message for each in crossed if not isinstance(each, Message) and each.message]
        right += sum(reception.passed.values())
    right_bits = 0 if isinstance(strategy, Streamed) else right * form.block_bits
    _check_sizes("nr", right / (mts * _SLOTS), right_bits, sent)


def _check_sizes(air: Air, right_share: float, right_bits: int, sent: list[Message]) -> None:
    _require(
        right_share >= 0.75,
        air,
        "it does not recover a very strong signal; if it has a dialogue, is `rounds` enough?",
    )
    sizes = [each.control_bits + each.payload_bits for each in sent]
    _require(sum(sizes) >= right_bits, air, "it recovers more bits than it says it sends")
    for message, size in zip(sent, sizes, strict=True):
        held = sum(each.sample_bits + each.estimate_bits for each in _heard_in(message.content))
        _require(
            size >= held,
            air,
            f"a message states {size} bits, but its samples and estimates take {held}; one with a"
            " compression of its own holds the codes, and not a Heard",
        )


def _check_silence(air: Air, cpu: CpuSide) -> None:
    _require(not decoded_by(cpu, True), air, "it claims words when nothing arrived")


def _heard_in(content: Any) -> Iterator[Heard]:
    if isinstance(content, Heard):
        yield content
    elif isinstance(content, Mapping | list | tuple):
        for each in content.values() if isinstance(content, Mapping) else content:
            yield from _heard_in(each)


def _is_same(one: Any, other: Any) -> bool:
    """As far as their arrays, numbers and containers show."""
    if isinstance(one, Heard) and isinstance(other, Heard):
        return np.array_equal(one.samples, other.samples)
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return _is_same(list(one.items()), list(other.items()))
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_is_same, one, other))
    if isinstance(one, np.ndarray | np.generic | int | float):
        return np.array_equal(one, other)
    return type(one) is type(other)
