"""Contents travel in the backhaul's messages, and the nodes on the way can work on them."""

from typing import ClassVar

import numpy as np
import pytest
import simpy

from pncsim import InputError
from pncsim.extend import CpuSide, Message, Needs, NodeSide, Receiver, check_plugin, register
from pncsim.network.messages import Report
from pncsim.simulation.building import build_world
from tests.network.test_nr_protocol import cell  # noqa: F401
from tests.network.test_protocol import build, send, sever  # noqa: F401

TALLY = 16
LEFT_OUT = 1 + TALLY  # a bit that tells the CPU not to wait for a message, and the size that it had


class Copies(CpuSide):
    def __init__(self, log):
        self.blocks, self.log = {}, log

    def take(self, ap, content):
        self.log.append(("cpu", ap, sorted(content)))
        self.blocks |= content

    def decode(self, is_final):
        return self.blocks


class Merger(NodeSide):
    """It sends on one copy of each block."""

    def __init__(self, strategy, task, heard):
        self.wait_s, self.task, self.log = strategy.wait_s, task, strategy.log
        self.name = "switch" if heard is None else f"ap {heard.ap}"
        self.sent = set()

    def pass_on(self, messages):
        self.log.append((self.name, sorted(messages)))
        blocks = {mt: words for each in messages.values() for mt, words in each.content.items()}
        new = {mt: words for mt, words in blocks.items() if mt not in self.sent}
        self.sent |= new.keys()
        bits = sum(map(self.task.block_bits, new))
        return {min(messages): Message(new, payload_bits=bits)} if new else {}


class EveryAp(Receiver):
    """Every AP decodes all that it can."""

    log: ClassVar[list] = []

    def needs(self, air):
        return Needs(aps=3, fast=True)

    def at_ap(self, task, heard):
        found = {mt: words for mt in heard.mts if (words := heard.decode(mt)) is not None}
        yield Message(found, payload_bits=sum(map(task.block_bits, found)))

    def at_cpu(self, task, decoder):
        return Copies(self.log)


class Merging(EveryAp):
    wait_s: float = 0.01

    def at_node(self, task, heard):
        return Merger(self, task, heard)


@pytest.fixture(autouse=True)
def log():
    register("every-ap")(EveryAp)
    register("merging")(Merging)
    EveryAp.log.clear()
    return EveryAp.log


def up_links(world):
    """The bits that each has carried, from the farthest AP on."""
    path = max(world.backhaul.paths, key=len)
    return [link.tally().carried_bits for link in path]


def test_an_ap_on_a_chain_waits_for_the_one_behind_it_and_sends_one_copy(build, log):  # noqa: F811
    plain = build("every-ap", backhaul__topology="chain")
    assert send(plain, 468) == [500 + 500 + 100]
    assert up_links(plain) == [500, 1000]
    log.clear()
    merging = build("merging", backhaul__topology="chain")
    assert send(merging, 468) == [500 + (500 + 100) + (LEFT_OUT + 500 + 100)]
    assert up_links(merging) == [500, LEFT_OUT + 500]
    assert [entry[:2] for entry in log] == [("ap 1", [1]), ("ap 0", [0, 1]), ("cpu", 0)]
    assert merging.backhaul.entered_bits == {"payload": 500, "control": LEFT_OUT + 1, "header": 0}


def test_a_switch_has_a_step_too_but_has_heard_nothing(build, log):  # noqa: F811
    world = build("merging", backhaul__topology={"use": "tree", "trunk": "1 Mb/s"})
    assert send(world, 468) == [500 + (500 + 100) + (LEFT_OUT + 500 + 100)]
    assert log[2:] == [("switch", [0, 1]), ("cpu", 0, [0])]


def test_on_a_star_each_ap_has_only_its_own_message(build, log):  # noqa: F811
    assert send(build("merging"), 468) == [500 + 500 + 100]
    assert log[:2] == [("ap 0", [0]), ("ap 1", [1])]


def test_a_late_message_is_passed_on_by_itself(build, log):  # noqa: F811
    world = build({"use": "merging", "wait_s": 200e-6}, backhaul__topology="chain")
    assert send(world, 468) == [500 + 200 + TALLY + 500 + 100]
    assert sorted(entry[1] for entry in log if entry[0] == "ap 0") == [[0], [1]]
    assert up_links(world) == [500, TALLY + 500 + LEFT_OUT]


def test_a_message_that_is_lost_on_the_way_costs_the_wait_and_no_more(build):  # noqa: F811
    world = build({"use": "merging", "wait_s": 2e-3}, backhaul__topology="chain")
    far, near = sorted([0, 1], key=world.backhaul.hops, reverse=True)
    sever(world, far, near)
    assert send(world, 468) == [500 + 2000 + TALLY + 500 + 100]
    assert world.backhaul.entered_bits["payload"] == 1000


def test_what_a_node_has_merged_is_lost_together(build):  # noqa: F811
    world = build("merging", backhaul__topology="chain", radio__retries=0)
    sever(world, min([0, 1], key=world.backhaul.hops), 2, lambda datagram: not datagram.urgent)
    assert send(world, 468) == []
    assert world.ledger.verdicts == {"backhaul": 1}


def test_on_nr_the_last_link_carries_each_block_once(cell):  # noqa: F811
    def last_link_and_goodput(name):
        scenario = cell(name, [[30, 30, 30]], backhaul__topology="chain", duration="60 ms")
        config = scenario.points[0].config
        world = build_world(simpy.Environment(), config, config.strategies[0])
        world.clock.env.run(0.06)
        return up_links(world)[-1], world.ledger.flow_bits["goodput"]

    (plain, goodput), (merged, as_much) = map(last_link_and_goodput, ["every-ap", "merging"])
    assert goodput == as_much > 200_000
    assert plain > 3 * goodput
    assert goodput < merged < 1.5 * goodput  # with three cells' indications, and the headers


def test_a_strategy_with_a_step_on_the_way_conforms(log):
    check_plugin(Merging())
    assert any(entry[0].startswith("ap") for entry in log)


def tamper(world, change):
    """With the contents of all the payloads, as they reach the CPU."""
    router = world.backhaul.routers[world.backhaul.cpu]
    cpu = router.out

    class Meddler:
        def put(self, message):
            if isinstance(message, Report) and message.payload_bits:
                message.content = change(message.content)
            cpu.put(message)

    router.out = Meddler()


@pytest.mark.parametrize("strategy", ["bmas", "decode-forward", "comp-llr"])
def test_the_cpu_recovers_a_group_from_the_contents_that_reach_it(build, strategy):  # noqa: F811
    copied, spoilt = (build(strategy, radio__retries=0) for _ in range(2))
    tamper(copied, np.copy)
    tamper(spoilt, lambda content: np.roll(content, 1, axis=-1))
    assert (len(send(copied, 468, 468)), send(spoilt, 468, 468)) == (2, [])


def test_so_it_does_a_whole_channel(build):  # noqa: F811
    world = build("every-ap")
    tamper(world, lambda blocks: {mt: 1 - words for mt, words in blocks.items()})
    assert send(world, 468) == []
    assert world.ledger.verdicts == {"corrupt": 1}


class Asking(EveryAp):
    """The CPU names the MTs that it wants of each AP that has any."""

    rounds = 2

    def at_ap(self, task, heard):
        wanted = yield Message("ready", control_bits=8)
        self.log.append(("told", heard.ap, wanted))
        found = {mt: heard.decode(mt) for mt in wanted}
        yield Message(found, payload_bits=sum(map(task.block_bits, found)))

    def at_cpu(self, task, decoder):
        return Asker(task, self.log)


class Asker(Copies):
    def __init__(self, task, log):
        super().__init__(log)
        self.task, self.ready = task, []

    def take(self, ap, content):
        self.ready.append(ap) if content == "ready" else super().take(ap, content)

    def answer(self):
        self.candidates = 7
        return {max(self.ready): Message(list(self.task.mts), control_bits=4)}


def test_an_ap_is_sent_its_own_answer_and_one_that_gets_none_stops(build, log):  # noqa: F811
    register("asking")(Asking)
    world = build("asking", aps__decoding_time="30 us")
    assert send(world, 468) == [500 + (8 + 100) + 7 + (4 + 100) + 30 + (500 + 100)]
    assert log == [("told", 1, [0]), ("cpu", 1, [0])]


def test_the_same_sides_take_two_rounds_on_nr(cell, log):  # noqa: F811
    register("asking")(Asking)
    config = cell("asking", [[30, 30]]).points[0].config
    world = build_world(simpy.Environment(), config, config.strategies[0])
    world.clock.env.run(0.03)
    assert log[:2] == [("told", 1, [0]), ("cpu", 1, [0])]
    assert world.ledger.flow_bits["goodput"] > 50_000


def test_an_answer_to_an_ap_that_has_not_spoken_is_refused(build, monkeypatch):  # noqa: F811
    register("asking")(Asking)
    monkeypatch.setattr(Asker, "answer", lambda self: {5: Message("go", 1)})
    with pytest.raises(InputError, match="asking answered AP 5, which sent nothing"):
        send(build("asking"), 468)


@pytest.mark.parametrize(("far_db", "verdict"), [(30, "backhaul"), (-20, "radio")])
def test_on_nr_a_block_is_the_backhauls_loss_if_a_cell_that_was_cut_off_would_have_had_it(
    cell,  # noqa: F811
    far_db,
    verdict,
):
    """Its own cell decodes nothing, and says so. The other never gets its grant."""

    @register("second-best")
    class SecondBest(EveryAp):
        def at_ap(self, task, heard):
            if heard.ap:
                yield from super().at_ap(task, heard)

    config = cell("second-best", [[31, far_db]]).points[0].config
    world = build_world(simpy.Environment(), config, config.strategies[0])
    sever(world, 2, 1)
    world.clock.env.run(0.06)
    assert set(world.ledger.verdicts) == {verdict}
