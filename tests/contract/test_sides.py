"""A plug-in's sides meet the same rules on every air, and a broken one is told what is wrong."""

import math
from dataclasses import replace
from typing import ClassVar

import pytest
import simpy

import pncsim
from pncsim.extend import Message, Needs, check_plugin, register
from pncsim.simulation.building import build_world
from tests.contract.test_messages import Asker, Asking, Copies, EveryAp, Merger, Merging
from tests.network.test_nr_protocol import cell  # noqa: F401
from tests.network.test_protocol import build, send  # noqa: F401

LINK = {"kind": "link", "mts": 2, "aps": {"count": 2, "antennas": 2}, "stop": {"slots": 20}}


def on_a_link(load, plugin):
    register("mine")(plugin)
    EveryAp.log.clear()
    return pncsim.run(load(LINK | {"ebn0_db": [30], "strategies": ["mine"]})).summary.iloc[0]


def on_nr(cell, plugin, **keys):  # noqa: F811
    register("mine")(plugin)
    EveryAp.log.clear()
    config = cell("mine", [[30, 30]], **keys).points[0].config
    world = build_world(simpy.Environment(), config, config.strategies[0])
    world.clock.env.run(0.06)
    return world


def test_on_a_link_a_task_is_one_slot(load):
    class Counting(EveryAp):
        sizes: ClassVar[set] = set()

        def at_cpu(self, task, decoder):
            self.sizes.add((len(task.mts), len(task.aps)))
            return Copies([])

    assert on_a_link(load, Counting)["outage"] == 0
    assert Counting.sizes == {(2, 2)}


def test_on_a_link_the_cpu_decodes_a_rounds_payloads_before_it_answers(load):
    class Logging(Copies):
        def decode(self, is_final):
            self.log.append(is_final)
            return self.blocks

        def answer(self):
            self.log.append("answer")
            return {}

    class Twice(EveryAp):
        rounds = 2

        def at_cpu(self, task, decoder):
            return Logging(self.log)

    on_a_link(load, Twice)
    assert [each for each in EveryAp.log if not isinstance(each, tuple)][:3] == [
        False,
        "answer",
        True,
    ]


class Lazy(EveryAp):
    """Its APs send what they heard, for others to decode."""

    def at_ap(self, task, heard):
        yield Message(heard, payload_bits=500)

    def at_cpu(self, task, decoder):
        return Unjoined([])


class Unjoined(Copies):
    def take(self, ap, content):
        self.heard = content

    def decode(self, is_final):
        return {0: self.heard.decode(0)}


def test_decoding_at_the_cpu_takes_its_time_even_with_an_aps_decoder(build):  # noqa: F811
    register("lazy")(Lazy)
    assert send(build("lazy", cpu__decoding_time="70 us"), 468) == [500 + 500 + 100 + 70]


def test_decoding_on_the_way_takes_that_aps_time(build):  # noqa: F811
    class Decoding(Merger):
        def pass_on(self, messages):
            if 0 not in messages:
                return messages
            words = messages[0].content.decode(0)
            return {0: Message({0: words}, payload_bits=500)}

    @register("on-the-way")
    class OnTheWay(Lazy):
        wait_s: float = 0.01

        def at_node(self, task, heard):
            return Decoding(self, task, heard)

        def at_cpu(self, task, decoder):
            return Copies([])

    free, timed = (
        send(build("on-the-way", backhaul__topology="chain", aps__decoding_time=time), 468)
        for time in ("0 us", "70 us")
    )
    assert timed == [free[0] + 70]


def test_on_nr_a_message_of_no_bits_carries_nothing(cell):  # noqa: F811
    class Free(EveryAp):
        def at_ap(self, task, heard):
            yield replace(next(super().at_ap(task, heard)), payload_bits=0)

    assert on_nr(cell, EveryAp).ledger.flow_bits["goodput"] > 0
    assert on_nr(cell, Free).ledger.flow_bits["goodput"] == 0


class Returns(EveryAp):
    def at_ap(self, task, heard):
        return Message({}, 1)


class YieldsItsContent(EveryAp):
    def at_ap(self, task, heard):
        yield {}


class Negative(EveryAp):
    def at_ap(self, task, heard):
        yield Message({}, payload_bits=-8)


class DecodesToAList(EveryAp):
    def at_cpu(self, task, decoder):
        side = Copies([])
        side.decode = lambda is_final: []
        return side


class AnswersWithNone(Asking):
    def at_cpu(self, task, decoder):
        side = Asker(task, [])
        side.answer = lambda: None
        return side


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (Returns, "`at_ap` must `yield` its messages"),
        (YieldsItsContent, "must give a Message for an AP"),
        (Negative, "each must be 0 or more"),
        (DecodesToAList, "`decode` must give a dict of words by MT"),
        (AnswersWithNone, "`answer` must give a dict of messages by AP"),
    ],
)
def test_a_broken_side_is_named_on_both_airs(load, cell, plugin, message):  # noqa: F811
    with pytest.raises(pncsim.RunError, match=message):
        on_a_link(load, plugin)
    with pytest.raises(pncsim.InputError, match=message):
        on_nr(cell, plugin)


@pytest.mark.parametrize("rounds", [0, 3, 1.5])
def test_a_task_cannot_have_more_rounds_than_its_strategy_or_none(load, rounds):
    class Miscounts(Asking):
        def rounds_in(self, task):
            return rounds

    with pytest.raises(pncsim.RunError, match=f"from 1 to `rounds`, which is 2; not {rounds}"):
        on_a_link(load, Miscounts)


def test_the_check_looks_at_the_step_on_the_way_too(monkeypatch):
    with pytest.raises(AssertionError, match="`wait_s` must be finite"):
        check_plugin(Merging(wait_s=math.inf))
    honest = Merger.pass_on

    def understating(self, messages):
        return {ap: replace(each, payload_bits=8) for ap, each in honest(self, messages).items()}

    monkeypatch.setattr(Merger, "pass_on", understating)
    with pytest.raises(AssertionError, match="more bits than it says"):
        check_plugin(Merging())


@pytest.mark.parametrize(
    ("needs", "message"),
    [
        ({"aps": 0}, "Needs.aps must be 1 or more, or None"),
        ({"joint_mts": None}, "Needs.joint_mts must be 1 or more; not"),
        ({"mac_at_site": True, "aps": 2}, "only an MT's own cell knows of its grant"),
    ],
)
def test_needs_that_cannot_be_are_refused(needs, message):
    with pytest.raises(pncsim.InputError, match=message):
        Needs(**needs)
