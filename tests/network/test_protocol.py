"""Single packets through a whole network, with every time and count worked by hand."""

import math
from collections import Counter

import pytest
import simpy

from pncsim.base.clock import Workers
from pncsim.mac.transmission import Outcome, Round, Transmission
from pncsim.network.world import World
from pncsim.radio.reception import estimate


@pytest.fixture
def build(load, tmp_path):
    """Two MTs midway between two APs, with a very strong signal and no traffic of their own."""

    def world(strategy="bmas", **overrides):
        (tmp_path / "aps.csv").write_text("x,y\n0,0\n20,0\n")
        (tmp_path / "mts.csv").write_text("x,y\n9,0\n11,0\n")
        content = {
            "radio": {"pathloss": {"use": "cell-free", "shadowing": False}, "channels": 1},
            "aps": {"file": "aps.csv"},
            "mts": {"file": "mts.csv", "traffic": {"rate": "0.001 b/s"}},
            "backhaul": {"capacity": "1 Mb/s", "delay": "100 us", "buffer": "1 kB"},
            "strategies": [strategy],
        }
        scenario = load(content, {key.replace("__", "."): v for key, v in overrides.items()})
        config = scenario.points[0].config
        return World(simpy.Environment(), config, config.strategies[0])

    return world


def send(world, *sizes, until=0.2):
    """Offer each MT a packet at time 0, and return the latencies in microseconds."""
    for buffer, bits in zip(world.buffers, sizes, strict=False):
        buffer.offer(bits)
    world.clock.env.run(until)
    return [round(a.latency_ticks / 1000) for a in world.ledger.accounts if a.packets_delivered]


def drops(world):
    return Counter(cause for _, cause in world.ledger.drops.elements())


def sever(world, source, target, when=lambda datagram: True):
    link = world.backhaul.links[source, target]
    put = link.put
    link.put = lambda datagram, now: link.lost(datagram) if when(datagram) else put(datagram, now)


@pytest.mark.parametrize(
    ("strategy", "microseconds"),
    [  # the slot; then the report, the selection, the instruction and the payload
        ("bmas", 500 + (64 + 100) + 36 + (3 + 100) + (500 + 100)),
        ("r-bmas", 500 + (3 + 100) + 1 + (3 + 100) + (500 + 100)),
        ("comp-llr", 500 + (4096 + 100)),
        ("comp-ideal", 500 + 100),
    ],
)
def test_latency_of_a_pair(build, strategy, microseconds):
    assert send(build(strategy), 468, 468) == [microseconds] * 2


def test_latency_is_split_into_its_stages(build):
    world = build()
    send(world, 468, 468)
    assert [each // 2000 for each in world.ledger.stage_ticks] == [0, 500, 64 + 100 + 36, 103 + 600]


def test_each_hop_of_a_tree_stores_and_forwards(build):
    tree = {"use": "tree", "trunk": "2 Mb/s"}
    world = build("comp-llr", backhaul__topology=tree, backhaul__buffer="2 kB")
    assert send(world, 468, 468) == [500 + (4096 + 100) + (2048 + 100)] * 2
    assert world.backhaul.links[3, 2].tally().sojourn_ticks == 1000 * (2048 + 2 * 2048)


def test_bits_are_counted_once_as_they_enter(build):
    world = build(backhaul__header="58 B", backhaul__topology="tree")
    send(world, 468, 468)
    packets = 2 + 2 + 2 + 1  # reports, instructions, payloads and an acknowledgement
    control = 2 * 64 + 2 * 3 + 2
    assert world.backhaul.entered_bits == {
        "payload": 1000,
        "control": control,
        "header": packets * 464,
    }


def test_a_long_packet_arrives_with_its_last_block(build):
    assert send(build("comp-ideal"), 3 * 468 + 1) == [4 * 500 + 100]


def test_short_packets_share_a_block(build):
    world = build("comp-ideal")
    for _ in range(3):
        world.buffers[0].offer(117)
    send(world, 117)
    assert (world.ledger.accounts[0].packets_delivered, world.ledger.verdicts.total()) == (4, 1)


def test_an_mt_with_a_backlog_takes_several_channels(build):
    assert send(build("comp-ideal", radio__channels=4), 4 * 468) == [500 + 100]


@pytest.mark.parametrize("strategy", ["bmas", "r-bmas", "comp-llr", "comp-ideal"])
def test_a_payload_dropped_on_the_backhaul_cannot_help_the_cpu(build, strategy):
    world = build(strategy, radio__retries=2)
    for ap in (0, 1):
        sever(world, ap, 2, lambda datagram: not datagram.urgent)
    assert send(world, 468, 468) == []
    assert world.ledger.verdicts == {"backhaul": 2 * 3}
    assert drops(world) == {"backhaul": 2}


def test_one_aps_rows_cannot_give_both_mts(build):
    world = build(radio__retries=0)
    sever(world, 1, 2, lambda datagram: not datagram.urgent)
    assert len(send(world, 468, 468)) == 2 - drops(world)["backhaul"] < 2


def test_a_block_is_delivered_as_soon_as_what_has_arrived_is_enough(build):
    world = build("comp-llr")
    sever(world, 1, 2)
    assert send(world, 468) == [500 + 2048 + 100]
    assert world.ledger.verdicts.total() == 1


def test_the_cpu_selects_from_the_reports_that_it_has_when_its_wait_ends(build):
    world = build("pnc", cpu__report_wait="5 ms")
    sever(world, 1, 2)
    assert send(world, 468) == [500 + 5000 + 2 + (1 + 100) + (500 + 100)]


@pytest.mark.parametrize("severed", [(0, 2), (2, 0)], ids=["payload", "acknowledgement"])
def test_a_lost_message_costs_a_round_trip_through_full_buffers(build, severed):
    world = build("comp-llr", aps__file=None, aps__count=1, area=[9, 9], radio__retries=9)
    sever(world, *(each // 2 for each in severed))
    world.buffers[0].offer(468)
    # A payload is missed 8.2 ms after its slot, and a refusal takes 101 us to come back. An
    # acknowledgement is missed 8.2 ms after it left, which was 2148 us after the slot.
    again_us = 9000 if severed[0] == 0 else 11_000
    for until_us, blocks in ((again_us - 1, 1), (again_us + 1, 2)):
        world.clock.env.run(until_us / 1e6)
        assert world.ledger.blocks_by_modulation.total() == blocks


def test_the_usual_wait_follows_what_messages_take_from_one_packet_to_full_buffers(build):
    world = build(backhaul__buffer="3 packets", backhaul__mtu="500 B")
    assert world.waits.usual([0]) == 1000 * (2 * 100 + 4000)
    world.waits.note(0, 3_000_000)
    assert (world.waits.usual([0]), world.waits.usual([1])) == (6_000_000, 4_200_000)
    world.waits.note(0, 10**9)
    assert world.waits.usual([0, 1]) == 1000 * (2 * 100 + 3 * 4000)


def test_a_payload_that_comes_after_the_wait_is_of_no_use(build):
    world = build("comp-llr", cpu__payload_wait="1 ms")
    assert send(world, 468) == []
    assert drops(world) == {"backhaul": 1}


def test_an_ap_lets_its_samples_go_when_its_hold_ends(build):
    world = build(aps__hold="200 us")
    assert send(world, 468, 468) == []
    assert world.backhaul.entered_bits["payload"] == 0


def test_lost_acknowledgements_cause_duplicates_that_count_once(build):
    world = build("comp-ideal")
    sever(world, 2, 0)
    assert send(world, 468) == [600]
    assert world.ledger.verdicts == {"decoded": 4}
    assert (world.ledger.accounts[0].goodput_bits, drops(world).total()) == (468, 0)


def test_expired_data_is_not_sent_again(build):
    world = build("comp-llr", mts__traffic__deadline="3 ms", cpu__payload_wait="4 ms")
    sever(world, 0, 2)
    sever(world, 1, 2)
    send(world, 468)
    assert (world.ledger.verdicts.total(), drops(world)) == (1, {"backhaul": 1})


def test_a_packet_that_arrives_late_is_lost(build):
    assert send(build(mts__traffic__deadline="1403 us"), 468, 468) == [1403] * 2
    assert send(build(mts__traffic__deadline="1402 us"), 468, 468) == []


def test_a_full_queue_drops(build):
    world = build(mts__queue="250 B")
    for _ in range(2):
        world.buffers[0].offer(800)
    send(world, 800)
    assert (world.ledger.accounts[0].packets_delivered, drops(world)) == (2, {"queue": 1})


def test_a_signal_below_the_noise_is_lost_on_the_radio(build):
    world = build(mts__power="-70 dBm")
    assert send(world, 468) == []
    assert (world.ledger.verdicts, drops(world)) == ({"radio": 4}, {"radio": 1})


def test_a_wrong_block_that_passes_its_crc_is_counted_and_not_delivered(build, monkeypatch):
    monkeypatch.setattr("pncsim.coding.frame.Frame.verify", lambda _, words: words[..., 0] < 2)
    world = build(mts__power="-70 dBm")
    assert send(world, 468) == []
    assert (world.ledger.verdicts, drops(world)) == ({"corrupt": 1}, {"corrupt": 1})


def test_pull_costs_a_round_trip_that_push_saves(build):
    lists, instruction = 4 * 4 + 100, 4 + 100
    assert (
        send(build("pnc-successive"), 468, 468) == [500 + lists + 8 + instruction + 500 + 100] * 2
    )
    pushed = build({"use": "pnc-successive", "forward": "push"})
    assert send(pushed, 468, 468) == [500 + 4 * (4 + 250) + 100] * 2


def test_a_block_from_a_higher_modulation_is_resent_in_parts(build):
    buffer = build().buffers[0]
    buffer.offer(300)
    buffer.offer(636)
    buffer.try_again(buffer.send(936))
    parts = [buffer.send(468), buffer.send(468)]
    assert [[bits for _, bits in part.pieces] for part in parts] == [[300, 168], [468]]
    assert [part.attempts for part in parts] == [2, 2]
    assert not buffer.backlog(0)


def test_proactive_mapping_saves_the_round_trip_and_still_sends_its_control(build):
    world = build(radio__mapping="proactive", mts__mobility={"use": "in-place", "speed": 0})
    assert send(world, 468, 468) == [500 + 64 + 500 + 100] * 2
    assert world.backhaul.entered_bits["control"] == 2 * 64 + 2 * 3 + 2


@pytest.mark.parametrize(
    "strategy", [{"use": "r-bmas", "hybrid": True}, {"use": "pnc-successive", "cooperative": True}]
)
def test_empty_rounds_do_not_cut_the_wait_for_a_slow_selection(build, strategy):
    world = build(strategy, cpu__candidate_time="10 ms", backhaul__capacity="100 Gb/s")
    assert send(world, 468) == [500 + 100 + 2 * 10_000 + 100 + 100]


def test_a_late_payload_is_not_given_up_while_it_can_meet_its_deadline(build):
    world = build("comp-llr", mts__traffic__deadline="5 ms")
    assert send(world, 468, 468) == [500 + 4096 + 100] * 2


def test_a_group_that_needs_no_instruction_is_not_held_up_by_one_that_does(build, tmp_path):
    (tmp_path / "three.csv").write_text("x,y\n19,0\n21,0\n0,0\n")
    (tmp_path / "apart.csv").write_text("x,y\n0,0\n40,0\n")
    world = build(
        aps__file="apart.csv", mts__file="three.csv", radio__channels=2, backhaul__delay="1 ms"
    )
    *pair, alone = send(world, 468, 468, 468)
    assert min(pair) > 3500 > alone == 500 + 64 + 500 + 1000


def test_cooperation_delivers_a_block_without_waiting_for_the_other_aps_rounds(build):
    cooperative = {"use": "pnc-successive", "cooperative": True, "forward": "push"}
    world = build(cooperative)
    sever(world, 1, 2)
    assert send(world, 468, 468) == [500 + 4 * (4 + 250) + 100] * 2


PROACTIVE = {"radio__mapping": "proactive", "mts__mobility": {"use": "in-place", "speed": 0}}


@pytest.mark.parametrize("severed", [(0, 2), (2, 0)], ids=["report", "instruction"])
def test_after_a_lost_exchange_an_ap_waits_for_its_instruction_until_it_has_had_one(build, severed):
    world, losing = build(**PROACTIVE), [True]
    sever(world, *severed, lambda datagram: datagram.urgent and datagram.bits > 2 and losing[0])
    ahead, waited = 500 + 64 + 500 + 100, 500 + (64 + 100) + 36 + (3 + 100) + (500 + 100)
    assert send(world, 468, 468, until=0.05) == [ahead] * 2
    losing[0] = False
    assert send(world, 468, 468, until=0.1) == [ahead + waited] * 2
    assert send(world, 468, 468, until=0.15) == [2 * ahead + waited] * 2


def test_mappings_are_as_old_as_the_exchanges_really_take(build, monkeypatch):
    ages = []

    def spy(streams, where, *rest):
        ages.append(world.clock.now // 500_000 - 1 - where.slots[0])
        return estimate(streams, where, *rest)

    monkeypatch.setattr("pncsim.network.air.noise.estimate", spy)
    world = build(cpu__candidate_time="100 us", **PROACTIVE)
    for until in (0.002, 0.05, 0.1):
        send(world, 468, 468, until=until)
    # The delay alone; then a report that is 2 ms old; then 164 + 3600 + 103 us for the last one.
    assert ages == [1, 1 + 4, 1 + 7]


def test_a_mapping_chosen_ahead_reckons_with_the_mean_interference(build, monkeypatch):
    seen = []

    def spy(streams, where, snr, pilots):
        seen.append(snr)
        return estimate(streams, where, snr, pilots)

    monkeypatch.setattr("pncsim.network.air.noise.estimate", spy)
    for level in (0.0, 3.0):
        monkeypatch.setattr(
            "pncsim.network.air.noise.mean_interference",
            lambda _, m, aps, *__, i=level: aps * 0 + i,
        )
        send(build(**PROACTIVE), 468, 468)
    assert seen[0] == pytest.approx(4 * seen[1])


def test_an_ap_that_fails_loses_the_samples_that_it_holds(build):
    blip = {"ap": "ap0", "at": "670 us", "until": "680 us"}
    world = build(failures=blip, radio__retries=0, backhaul__detection=1)
    send(world, 468, 468)
    assert world.backhaul.entered_bits["payload"] == 500


def test_every_mt_ap_link_and_the_cpu_is_a_process(build, monkeypatch):
    started, start = [], simpy.Process.__init__

    def spy(process, env, generator):
        names = generator.gi_frame.f_locals
        if isinstance(names["self"], Workers):
            names = names["work"].gi_frame.f_locals
        started.append(names["self"])
        start(process, env, generator)

    monkeypatch.setattr(simpy.Process, "__init__", spy)
    send(build(), 468, 468)
    owners = {id(owner): type(owner).__name__ for owner in started}
    assert Counter(owners.values()) == {
        "Terminal": 2,
        "AccessPoint": 2,
        "PlainLink": 4,
        "Cpu": 1,
        "Grantor": 1,
        "Backhaul": 1,
    }


@pytest.mark.parametrize("policy", ["drop", "postpone"])
def test_an_idle_network_has_no_events(build, policy):
    world = build(mts__traffic="none", backhaul__policy=policy, duration=2)
    send(world, 468, 468, until=0.01)
    if world.clock.env.peek() == world.clock.env.now:
        world.clock.env.step()  # later versions of SimPy leave the event that ended the run
    assert world.clock.env.peek() == math.inf
    world.clock.env.run(1.0001)
    assert send(world, 468, 468, until=2) == [1403 + 400 + 1403] * 2


def test_another_air_interface_runs_under_the_same_processes(build, monkeypatch):
    class Wired(Transmission):
        def report(self, number, index):
            return "the bits"

        def take(self, number, index, content):
            assert content == "the bits"

        def select(self, number):
            raise AssertionError("there is one round")

        def recover(self, number):
            return Outcome(["decoded"] * len(self.blocks), 0, 0)

    class Wire:
        def carry(self, slot, allocation):
            blocks = [block for each in allocation.sendings for block in each.blocks]
            wired = Wired(slot, blocks, [1], [Round(frozenset([0]), [0], [77], [0], [0], 0, True)])
            wired.cpu = allocation.sendings[0].cpu
            return [wired]

    monkeypatch.setattr(World, "air_interface", lambda *_: Wire())
    assert send(build(), 468, 468) == [500 + 77 + 100] * 2
