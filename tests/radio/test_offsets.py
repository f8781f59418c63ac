"""Carrier offsets on flat fading: against exact demapping, closed forms and a separate result."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import pncsim
from pncsim.coding.convolutional import Convolutional
from pncsim.coding.labelling import labelled
from pncsim.detection.demapping import nearest_words, row_llrs
from pncsim.detection.varying import parity_llrs
from pncsim.extend import register
from pncsim.network.air.batch import Batch
from pncsim.radio.offsets import Detuning, Offsets
from pncsim.radio.streams import Streams
from pncsim.study.link.run import link_at
from tests.scenarios import FLAT

QAM = labelled("4qam", "gray")
EXAMPLES = Path(__file__).parents[2] / "docs" / "example-plugin"


@pytest.fixture
def outage(load):
    def of(strategy, slots=2000, ebn0_db=12, keys=None, **radio):
        content = {"kind": "link", "radio": radio, "strategies": [strategy]}
        link = link_at(load(content, keys).points[0].config, 0, ebn0_db)
        return link.run(10**9, slots)["errors"] / slots

    return of


@pytest.mark.parametrize(("symbols", "within"), [(40, 1e-3), (509, 0.6)])
def test_llrs_follow_the_channel_of_each_symbol(random, symbols, within):
    turns, rows = np.array([0.1, -0.3]), np.array([0b1010, 0b0001, 0b1111])
    channel = random.normal(size=(2, 2, 2)) @ [1, 1j]
    times = (np.arange(symbols) - (symbols - 1) / 2) / symbols
    then = channel * np.exp(2j * np.pi * times[:, None, None] * turns)
    sent = random.integers(4, size=(symbols, 2))
    clean = (then @ QAM.points[sent][..., None])[..., 0]
    samples = clean + random.normal(size=(symbols, 2, 2)) @ [0.7, 0.7j]
    found = row_llrs(samples.T[None], channel[None], QAM, rows[None], turns=turns[None])[0]
    assert pytest.approx(parity_llrs(samples, then, [QAM.points] * 2, rows), abs=within) == found.T
    assert (nearest_words(clean.T[None], channel[None], QAM, turns[None]) == sent @ [4, 1]).all()


def test_a_bound_is_filled_evenly_and_holds_for_a_run_only_in_a_network():
    mts, offsets = np.arange(4000), Offsets("a", 0.2)
    for lasts in (True, False):
        first, later = (
            Detuning(offsets, False, lasts).on_air_and_assumed(Streams(1), mts, slot, None, 1)[0]
            for slot in np.array([3, 4])
        )
        assert np.quantile(first, [0, 0.25, 1]) == pytest.approx([-0.2, -0.1, 0.2], abs=0.01)
        assert (first == later).all() == lasts


@pytest.mark.parametrize("antennas", [1, 4])
def test_an_estimate_is_as_good_as_the_phase_between_two_noisy_halves(antennas):
    """Over n Rayleigh draws that phase has a variance of 1 / ((n - 1) SNR)."""
    given = Streams(1), np.arange(4000), np.array(0), np.full(4000, 200.0), antennas
    true, found = Detuning(Offsets("a", 0.6), False, True).on_air_and_assumed(*given)
    assert (np.pi * (found - true)).var() == pytest.approx(1 / (8 * antennas - 1) / 200, rel=0.1)
    left, assumed = Detuning(Offsets("a", 0.6), True, True).on_air_and_assumed(*given)
    assert left == pytest.approx(true - found)
    assert not assumed.any()


@pytest.mark.parametrize(
    ("hertz", "strategy", "expected"),
    [
        (667, "comp-ideal", 0.009),
        (250, "decode-forward", 0.096),
        (667, "decode-forward", 0.094),
        (250, "pnc", 0.036),
        (667, "pnc", 0.094),
    ],
)
def test_outages_are_those_of_a_separate_implementation(
    outage, monkeypatch, hertz, strategy, expected
):
    """Both have 4,000 slots, and here both choose their rows for the frame's middle alone."""
    monkeypatch.setattr("pncsim.detection.turning._RATED_TIMES", np.zeros(1))
    deviation = (2 * expected * (1 - expected) / 4000) ** 0.5
    found = outage(strategy, 4000, carrier_offset=[0, hertz])
    assert found == pytest.approx(expected, abs=2.5 * deviation)


def test_an_interleaver_or_a_correction_wins_most_of_pncs_gain_back(outage):
    in_tune = outage("pnc", pilots=10)
    detuned = {"carrier_offset": [-350, 350], "pilots": 10}
    assert outage("pnc", **detuned) > 1.5 * in_tune
    assert outage("pnc", **detuned, code={"interleaver": True}) < 1.2 * in_tune
    assert outage("pnc", **detuned, carrier_correction=True) == pytest.approx(in_tune, rel=0.15)


@pytest.mark.parametrize("name", ["pnc", "pnc-successive"])
def test_rows_are_chosen_for_the_whole_frame(outage, monkeypatch, name):
    def detuned():
        return outage(name, carrier_offset=[0, 667])

    for_all = detuned()
    monkeypatch.setattr("pncsim.detection.turning._RATED_TIMES", np.zeros(1))
    assert for_all < 0.8 * detuned()


def test_only_the_turn_in_a_slot_counts(outage):
    usual = outage("pnc", 300, carrier_offset=[0, "700 Hz"])
    assert outage("pnc", 300, carrier_offset=[0, "0.2 ppm"]) == usual
    assert outage("pnc", 300, carrier_offset=[0, "0.1 ppm"], carrier="7 GHz") == usual
    assert outage("pnc", 300, carrier_offset=[0, "1.4 kHz"], slot="250 us") == usual > 0


def test_an_interleaved_code_is_linear_and_bears_a_burst(random):
    code = Convolutional(interleaver=True).of_length(512)
    words = random.integers(2, size=(2, code.word_bits), dtype=np.uint8)
    assert (code.encode(words[0] ^ words[1]) == np.bitwise_xor(*code.encode(words))).all()
    llrs = 4 - 8 * code.encode(words).astype(np.float32)
    llrs[:, 100:180] = 0
    assert (code.decode(llrs) == words).all()


@pytest.mark.parametrize("name", [*FLAT, {"use": "comp-ideal", "detector": "hard"}], ids=str)
def test_every_strategy_follows_a_large_offset_on_a_link(outage, name):
    """Half a turn each way would leave a receiver that ignored it with nothing."""
    keys = {"aps.antennas": 4}
    assert outage(name, 30, 20, keys, carrier_offset=[-1000, 700], pilots=10) <= 0.1


CROWD = {
    "duration": "30 ms",
    "warmup": "10 ms",
    "area": [100, 100],
    "aps": {"count": 4, "antennas": 2},
    "mts": {"count": 8, "traffic": "full-buffer"},
    "backhaul": {"capacity": "1 Gb/s", "topology": "chain"},
    "radio": {"pathloss": "cell-free", "channels": 1, "pilots": {"sequences": 16}},
    "pairing": {"use": "user-centric", "load": 2},
    "sweep": {"radio.carrier_offset": [None, "900 Hz"]},
}
SUCCESSIVE = {"use": "pnc-successive"}


@pytest.mark.parametrize(
    ("strategy", "least"),
    [
        ("local-mmse", 0.93),
        ("lsfd", 0.93),
        ({"use": "central-mmse", "cancel": True}, 0.93),
        ({"use": "sequential-mmse", "cancel": True}, 0.93),
        ("decode-compress", 0.93),
        (SUCCESSIVE | {"cooperative": True}, 0.85),
        (SUCCESSIVE | {"en_route": True}, 0.85),
        ("bmas", 0.6),
        ("comp-iq", 0.85),
    ],
    ids=str,
)
def test_offsets_cost_linear_receivers_and_cancellation_next_to_nothing(load, strategy, least):
    """Each turns only its own column of the channel, which leaves every SINR as it was."""
    in_tune, detuned = pncsim.run(load(CROWD | {"strategies": [strategy]})).summary["goodput_bps"]
    assert least * in_tune < detuned < 1.05 * in_tune


@pytest.mark.parametrize("name", ["central-mmse", "sequential-mmse"])
def test_a_cpu_cancels_each_mt_as_it_turned(load, name):
    """With more MTs than antennas, only cancelling can reach the weak ones."""
    keys = {"aps.antennas": 1, "strategies": [{"use": name}, {"use": name, "cancel": True}]}
    summary = pncsim.run(load(CROWD, keys | {"radio.carrier_offset": "900 Hz"})).summary
    plain, cancelling = summary["goodput_bps"]
    assert cancelling > 1.25 * plain


def test_disjoint_groups_follow_offsets(load):
    keys = {"pairing": "similar-strength", "radio.pilots": 10, "radio.channels": 4}
    scenario = load(CROWD | {"strategies": ["comp-iq"]}, keys)
    in_tune, detuned = pncsim.run(scenario).summary["goodput_bps"]
    assert detuned == pytest.approx(in_tune, rel=0.03)


@pytest.mark.parametrize(("module", "name"), [("partial_mmse", "PartialMmse"), ("any_ap", "AnyAp")])
def test_the_example_plug_ins_follow_offsets(load, monkeypatch, module, name):
    monkeypatch.syspath_prepend(EXAMPLES)
    register("mine")(getattr(import_module(module), name))
    scenario = load(CROWD | {"strategies": ["mine"]})
    in_tune, detuned = pncsim.run(scenario).summary["goodput_bps"]
    assert detuned > 0.8 * in_tune > 0
    assert any("shape.turns" in each for each in scenario.notices) == (module == "any_ap")


def test_a_mapping_made_ahead_is_out_by_what_the_estimate_missed_since(load, monkeypatch):
    """The fading stands still, and the round trip makes the estimates three slots old."""
    seen = []

    def spy(strategy, shape, words, received):
        seen.append(received)
        return Batch(strategy, shape, words, received)

    def misjudged(self, streams, mts, *rest):
        return np.full(mts.shape, 0.31), np.full(mts.shape, 0.3)

    monkeypatch.setattr("pncsim.network.air.noise.Batch", spy)
    monkeypatch.setattr(Detuning, "on_air_and_assumed", misjudged)
    content = {"duration": "10 ms", "area": [50, 50], "aps": {"count": 2}, "strategies": ["pnc"]}
    content["backhaul"] = {"capacity": "10 Gb/s", "delay": "600 us"}
    content["mts"] = {"count": 2, "traffic": "full-buffer"}
    content["mts"]["mobility"] = {"use": "in-place", "speed": 0}
    content["radio"] = {"channels": 1, "carrier_offset": 9, "mapping": "proactive"}
    pncsim.run(load(content, {"radio.pilots": "perfect"}))
    assert np.angle(seen[9].estimates / seen[9].earlier) == pytest.approx(2 * np.pi * 0.03, 1e-4)


@pytest.mark.parametrize(
    ("radio", "words"),
    [
        ({"carrier_offset": "2 kHz"}, "must stay under 2 kHz, which is one turn in a slot"),
        ({"carrier_offset": [0, "-1 ppm"]}, "it comes to 3.5 kHz, and must stay under 2 kHz"),
        ({"carrier_offset": "-200 Hz"}, "leave out its sign"),
        ({"carrier_offset": "-0.1 ppm"}, "leave out its sign"),
        ({"carrier_offset": "a ppm"}, "is not an offset in Hz or ppm"),
        ({"carrier_offset": "3 m"}, "is not an offset in Hz or ppm"),
        ({"carrier_offset": [100]}, "it lists 1, and there are 2 MTs"),
        ({"carrier_correction": True}, "no 'radio.carrier_offset' to correct"),
        ({"timing_offset": "1 us"}, "needs 'radio.nr'"),
        ({"nr": {}, "timing_offset": "3 us"}, "within the cyclic prefix, of 2.34 us"),
        ({"nr": {}, "carrier_offset": 9, "carrier_correction": True}, "NR has no such command"),
    ],
)
@pytest.mark.parametrize("others", [{"kind": "link"}, {"mts": {"count": 2}}])
def test_it_is_refused_with_its_range(load, others, radio, words):
    with pytest.raises(pncsim.InputError, match=words):
        load(others | {"radio": radio})


def test_a_links_slot_is_refused_where_it_would_do_nothing(load):
    with pytest.raises(pncsim.InputError, match="on a link it matters only to"):
        load({"kind": "link", "radio": {"slot": "1 ms"}})


@pytest.mark.parametrize("nr", [None, {}])
def test_the_fast_fidelity_says_that_it_runs_on_bits(load, nr):
    scenario = load({"radio": {"fidelity": "fast", "carrier_offset": "0.1 ppm", "nr": nr}})
    assert any("offsets; what uses that runs on bits" in each for each in scenario.notices)


def test_a_stored_scenario_keeps_an_offset_in_ppm(load, tmp_path):
    content = {"kind": "link", "ebn0_db": [5], "stop": {"slots": 2}, "strategies": ["pnc"]}
    content |= {"radio": {"carrier_offset": "0.1 ppm"}, "sweep": {"radio.carrier": [7e8, 6e9]}}
    pncsim.run(load(content)).save(tmp_path / "out")
    points = pncsim.load(tmp_path / "out" / "scenario.yaml").points
    assert [each.config.radio.carrier_offsets_hz.given for each in points] == [70, 600]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"radio": {"carrier_offset": 0.1}}, "write '0.1 ppm' if that is meant"),
        ({"radio": {"carrier_offset": 50}, "rates": ["level-4"]}, "take no account of"),
        ({"radio": {"correlation": 15}}, "one antenna, so this does nothing"),
        ({"radio": {"pathloss": "cell-free"}, "aps": {"elements": 4}}, "every AP 10 m above"),
        (
            {
                "radio": {"modulation": "adaptive"},
                "pairing": "user-centric",
                "strategies": ["bmas"],
            },
            "may climb to 64qam",
        ),
    ],
)
def test_what_would_mislead_gets_a_notice(load, content, words):
    assert any(words in each for each in load(content).notices)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"kind": "link", "radio": {"correlation": 15}}, "this needs a network"),
        ({"kind": "link", "aps": {"elements": 2}}, "this needs a network"),
        ({"radio": {"nr": {"sounding": 20}}}, "20 s is outside 1 ms to 1 s"),
    ],
)
def test_other_keys_of_the_radio_say_where_they_hold(load, content, words):
    with pytest.raises(pncsim.InputError, match=words):
        load(content)
