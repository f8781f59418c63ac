"""A node acts only on what has reached it."""

import pytest
import simpy

import pncsim
from pncsim.coding.frame import Frame
from pncsim.nr.mac.amc import Amc
from pncsim.simulation.building import build_world
from tests.network.test_nr_protocol import aiming_at, cell, followed  # noqa: F401
from tests.network.test_protocol import build, sever  # noqa: F401


def world_of(scenario):
    config = scenario.points[0].config
    return build_world(simpy.Environment(), config, config.strategies[0])


def test_a_neighbours_word_fails_a_groups_crc_because_its_mask_is_its_own(measured, monkeypatch):
    """The second MT's best AP hears the first much better."""
    keys = {
        "pairing": {"use": "user-centric", "load": 100, "window": 0},
        "radio__pilots": "perfect",
    }
    scenario = measured([[40, 0], [20, 1]], duration="40 ms", strategies="comp-llr", **keys)
    run = pncsim.run(scenario).tables["runs"].iloc[0]
    assert (run["paired_share"], run["blocks_corrupt"]) == (0, 0)
    assert run["blocks_failed_radio"] > 60
    masks_of = Frame.masks_of
    monkeypatch.setattr(Frame, "masks_of", lambda frame, mts: masks_of(frame, 0 * mts))
    assert pncsim.run(scenario).tables["runs"]["blocks_corrupt"][0] > 10


@pytest.mark.parametrize("snr_db", [-5, 30], ids=["would fail", "would pass"])
def test_link_adaptation_learns_nothing_from_a_try_whose_streams_were_late(
    cell,  # noqa: F811
    monkeypatch,
    snr_db,
):
    lessons = []
    monkeypatch.setattr(Amc, "learn", lambda self, mt, size, passed, top: lessons.append(passed))
    keys = {"mts__power_control": aiming_at(snr_db), "duration": "50 ms"}
    pncsim.run(cell("split-7.2x", backhaul__delay="300 us", **keys))
    assert lessons == []


def test_nor_from_one_that_only_another_cell_reported(cell, monkeypatch):  # noqa: F811
    lessons = []
    monkeypatch.setattr(Amc, "learn", lambda self, mt, size, passed, top: lessons.append(passed))
    links = {"links": [["ap0", "cpu", "10 Gb/s", "300 us"], ["ap1", "cpu", "10 Gb/s", "10 us"]]}
    keys = {"backhaul__topology": links, "duration": "50 ms"}
    run = pncsim.run(cell({"use": "split-7.2x", "aps": 2}, [[30, 25]], **keys)).tables["runs"]
    assert run["blocks_decoded"][0] > 0
    assert lessons == []


def test_but_it_learns_from_a_crc_that_only_another_cell_could_have_saved(cell, monkeypatch):  # noqa: F811
    lessons = []
    monkeypatch.setattr(Amc, "learn", lambda self, mt, size, passed, top: lessons.append(passed))
    links = {"links": [["ap0", "cpu", "10 Gb/s", "10 us"], ["ap1", "cpu", "10 Gb/s", "300 us"]]}
    keys = {"mts__power_control": aiming_at(1), "backhaul__topology": links, "duration": "50 ms"}
    run = pncsim.run(cell({"use": "split-7.2x", "aps": 2}, [[30, 29.9]], **keys)).tables["runs"]
    assert run["blocks_failed_backhaul"][0] > 0
    assert set(lessons) == {False}


def test_an_mt_with_nothing_to_send_pads_its_grant_rather_than_staying_silent(cell):  # noqa: F811
    world = world_of(cell(mts__traffic="none"))
    grants = followed(world)
    world._controllers[0].scheduler.ask(0)
    world.clock.env.run(0.02)
    ((process,),) = (each.processes for each in grants)
    assert (process.block.pieces, grants[0].outcomes) == ([], {0: "decoded"})


@pytest.mark.parametrize("severed", [(0, 1), (1, 0)], ids=["it sent", "it never heard"])
def test_with_no_news_a_scheduler_tries_again_whether_or_not_the_mt_sent(cell, severed):  # noqa: F811
    world = world_of(cell(mts__traffic="none", warmup=0))
    grants, link = followed(world), world.backhaul.links[severed]
    world.buffers[0].offer(800)
    world.clock.env.run(0.0015)  # the request is in
    link.set_up(False)
    world.clock.env.run(0.0052)
    link.set_up(True)
    world.clock.env.run(0.015)
    assert [(each.attempt, each.version) for each in grants[:2]] == [(0, 0), (1, 0)]
    assert grants[1].outcomes == {0: "decoded"}
    assert world.ledger.accounts[0].packets_delivered == 1


def test_proactive_mapping_learns_of_a_lost_report_only_when_its_wait_is_over(build):  # noqa: F811
    world = build(radio__mapping="proactive")
    sever(world, 1, 2)
    lookahead = world._air._lookahead
    for buffer in world.buffers:
        buffer.offer(468)
    # The report leaves at 0.5 ms, and is missed after a round trip with a full buffer of 8.2 ms.
    world.clock.env.run(8.6e-3)
    assert lookahead.age([0, 1], 2) == 1 + 16
    world.clock.env.run(8.8e-3)
    assert lookahead.age([0, 1], 2) == 0


@pytest.mark.parametrize("pairing", ["similar-strength", "user-centric"])
def test_an_ap_whose_message_is_lost_keeps_its_booking(build, monkeypatch, pairing):  # noqa: F811
    keys = {"backhaul__policy": "postpone", "backhaul__buffer": "4 kB", "pairing": pairing}
    world = build({"use": "pnc-successive", "forward": "push"}, mts__power="-70 dBm", **keys)
    budget, settled = world._scheduler.admission.budget, []
    monkeypatch.setattr(budget, "settle", lambda booking, sent: settled.append((booking, sent)))
    sever(world, 1, 2)
    for buffer in world.buffers:
        buffer.offer(468)
    world.clock.env.run(0.014)
    sizes = {}
    for booking, sent in settled:
        for path, booked, known in zip(booking.paths, booking.load.by_ap, sent.by_ap, strict=True):
            sizes[budget._links[path[0]]] = booked, known
    (booked, known), lost = (sizes[world.backhaul.links[ap, 2]] for ap in (0, 1))
    assert known < 10 < booked  # it decoded nothing, and said so
    assert lost[0] == lost[1] > 10


def test_so_does_a_cell_on_nr(cell):  # noqa: F811
    keys = {"mts__traffic": "none", "backhaul__policy": "postpone", "backhaul__capacity": "1 Mb/s"}
    world = world_of(cell(mts__power_control=aiming_at(-10), **keys))
    grants, budget = followed(world), world._mac.admission.budget
    world.backhaul.links[0, 1].set_up(False)
    world._controllers[0].scheduler.ask(0)
    while not grants:
        world.clock.env.step()
    used, most = budget._usage[0]
    assert used == most > 1600
