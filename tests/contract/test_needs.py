"""What a strategy declares is held against the scenario in one place, and is checked."""

import re
from dataclasses import replace

import numpy as np
import pytest

import pncsim
from pncsim.base.plugins import built_in, create
from pncsim.extend import Message, Needs, Strategy, check_plugin, register
from tests.contract.test_messages import Copies, EveryAp

AIRS = {
    "groups": {},
    "channels": {"pairing": "user-centric"},
    "nr": {"radio": {"nr": {"bandwidth": "5 MHz", "layers": 2}, "layout": "levels"}},
}


def declaring(**needs):
    @register("mine")
    class Mine(EveryAp):
        gain: int = 1

        def needs(self, air):
            return Needs(**needs)


@pytest.mark.parametrize(
    ("needs", "air", "keys", "message"),
    [
        ({"levels": True}, "nr", {"radio.layout": "interleaved"}, "needs a codeword for each bit"),
        ({"levels": True}, "channels", {"radio.layout": "interleaved"}, "'radio.layout: levels'"),
        ({"most_mts": 1}, "nr", {}, "at most 1 MTs on a PRB, not 2"),
        ({"joint_mts": 2}, "nr", {"radio.nr.mcs": 25}, "up to 16qam in this layout"),
        ({"joint_mts": 4}, "channels", {"radio.modulation": "16qam"}, "take a width of 3"),
        ({"without": ("gain",)}, "nr", {"strategies.0.gain": 2}, "take this 'gain' on NR"),
    ],
)
def test_a_need_that_is_not_met_is_refused_with_what_would_do(load, needs, air, keys, message):
    declaring(**needs)
    content = AIRS[air] | {"strategies": [{"use": "mine"}]}
    with pytest.raises(pncsim.InputError, match=re.escape(message)) as refusal:
        load(content, keys)
    others = str(refusal.value).partition("use one of ")[2].split(", ")
    keys = {key: value for key, value in keys.items() if not key.startswith("strategies")}
    assert load(content | {"strategies": others}, keys).points
    declaring()
    assert load(content, keys).points


@pytest.mark.parametrize("name", sorted(set(built_in("strategies")) - {"by-site"}))
def test_a_built_in_strategy_runs_on_nr_just_if_it_says_so(load, name):
    content = AIRS["nr"] | {"strategies": [name]}
    if create("strategies", name).needs_on("nr"):
        assert load(content).points
    else:
        with pytest.raises(pncsim.InputError, match=f"{name} does not run on NR, only on"):
            load(content)


def test_one_with_no_methods_is_told_which_to_write(load):
    @register("empty")
    class Empty(Strategy):
        pass

    with pytest.raises(pncsim.InputError, match="write `forward` and `recover`"):
        load({"strategies": ["empty"]})
    with pytest.raises(AssertionError, match="lacks the methods"):
        check_plugin(Empty())


def test_fast_gives_way_to_bits_unless_it_is_declared(load):
    content = {"radio": {"nr": {"bandwidth": "5 MHz"}, "fidelity": "fast"}, "strategies": ["mine"]}
    for is_fast in (False, True):
        declaring(fast=is_fast)
        assert any("not calibrated for mine" in each for each in load(content).notices) != is_fast


class Understates(EveryAp):
    def at_ap(self, task, heard):
        yield replace(next(super().at_ap(task, heard)), payload_bits=8)


class SmugglesSamples(EveryAp):
    def at_ap(self, task, heard):
        message = next(super().at_ap(task, heard))
        yield replace(message, content=message.content | {"extra": heard.quantise(8)})

    def at_cpu(self, task, decoder):
        return Picky([])


class Picky(Copies):
    def take(self, ap, content):
        self.blocks |= {mt: words for mt, words in content.items() if mt != "extra"}


class Peeks(EveryAp):
    def at_aps(self, task, heard):
        messages = next(super().at_aps(task, heard))
        loudest = max(np.abs(each.samples).max() for ap, each in heard.items() if ap or not heard)
        yield {ap: replace(each, control_bits=1 + int(loudest)) for ap, each in messages.items()}


class Mute(EveryAp):
    def at_ap(self, task, heard):
        yield Message({}, control_bits=1)


class Guesses(EveryAp):
    def at_cpu(self, task, decoder):
        side = Copies([])
        side.blocks = {0: np.zeros((2, 250), np.uint8)}
        return side


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (Understates, "more bits than it says"),
        (SmugglesSamples, "its samples and estimates take"),
        (Peeks, "depends on another AP's samples"),
        (Mute, "does not recover a very strong signal"),
        (Guesses, "claims words when nothing arrived"),
    ],
)
def test_the_check_catches_sides_that_break_the_contract(plugin, message):
    with pytest.raises(AssertionError, match=f"on whole channels, .*{message}"):
        check_plugin(plugin())


@pytest.mark.parametrize("plugin", [Understates, SmugglesSamples, Mute, Guesses])
def test_it_does_on_nr_too(plugin, monkeypatch):
    monkeypatch.setattr(plugin, "needs", lambda self, air: Needs() if air == "nr" else None)
    with pytest.raises(AssertionError, match="on NR, "):
        check_plugin(plugin())
