"""What holds for every strategy for groups, and the sizes of the built-in ones' messages."""

import numpy as np
import pytest

from pncsim.base.plugins import create
from pncsim.contract.steps import GroupRun
from pncsim.contract.strategy import Shape
from pncsim.scenario.radio import Radio
from tests import twins
from tests.scenarios import CHANNELS_ONLY, FLAT

FRAME = Radio().frame
EVERY = [
    *(name for name in FLAT if name not in CHANNELS_ONLY),
    {"use": "r-bmas", "hybrid": True},
    {"use": "comp-ideal", "detector": "hard"},
    {"use": "comp-iq", "format": "bfp", "bits": 9},
    {"use": "pnc-successive", "forward": "push", "tries": 2},
    {"use": "pnc-successive", "cooperative": True},
]


def transmission(random, mts, aps, groups=40, snr_db=45):
    words = FRAME.seal(random.integers(0, 2, (groups, 2 * mts, FRAME.data_bits), np.uint8))
    channel = 10 ** (snr_db / 20) * twins.complex_normal(random, groups, aps, 1, mts)
    samples = np.einsum("gjau,gut->gjat", channel, FRAME.modulate(words))
    samples += twins.complex_normal(random, *samples.shape)
    return words, samples.astype(np.complex64), channel


@pytest.mark.parametrize("given", EVERY, ids=str)
@pytest.mark.parametrize(("mts", "aps"), [(1, 1), (1, 2), (2, 2), (2, 3)])
def test_a_strong_signal_is_recovered(random, given, mts, aps):
    words, samples, channel = transmission(random, mts, aps)
    recovery = GroupRun(
        create("strategies", given), Shape(FRAME, mts, aps), samples, channel
    ).finish()
    assert recovery.known.all()
    assert (recovery.words == words).all()


@pytest.mark.parametrize("given", EVERY, ids=str)
def test_nothing_of_a_silent_ap_reaches_the_cpu(random, given):
    strategy, shape = create("strategies", given), Shape(FRAME, 2, 2)
    _, samples, channel = transmission(random, 2, 2, snr_db=12)
    _, other_samples, other_channel = transmission(random, 2, 2)
    other_samples[:, 0], other_channel[:, 0] = samples[:, 0], channel[:, 0]
    arrives = np.ones((strategy.exchanges + 1, 40, 2), bool)
    arrives[:, :, 1] = False
    one = GroupRun(strategy, shape, samples, channel, arrives).finish()
    other = GroupRun(strategy, shape, other_samples, other_channel, arrives).finish()
    assert (one.known == other.known).all()
    assert (one.words == other.words).all()


@pytest.mark.parametrize("given", EVERY, ids=str)
def test_nothing_is_known_when_no_payload_arrives(random, given):
    strategy = create("strategies", given)
    _, samples, channel = transmission(random, 2, 2)
    arrives = np.ones((strategy.exchanges + 1, 40, 2), bool)
    arrives[min(1, strategy.exchanges) :] = False
    assert (
        not GroupRun(strategy, Shape(FRAME, 2, 2), samples, channel, arrives).finish().known.any()
    )


def test_an_mt_in_the_span_of_what_arrived_is_recovered_alone(random):
    words, _, _ = transmission(random, 2, 2, groups=1)
    channel = np.array([[[[100, 0.1]], [[0.1, 100]]]], complex)
    samples = np.einsum("gjau,gut->gjat", channel, FRAME.modulate(words)).astype(np.complex64)
    arrives = np.array([[[True, True]], [[False, True]]])
    recovery = GroupRun(
        create("strategies", "bmas"), Shape(FRAME, 2, 2), samples, channel, arrives
    ).finish()
    assert recovery.known.tolist() == [[False, False, True, True]]
    assert (recovery.words[0, 2:] == words[0, 2:]).all()


@pytest.mark.parametrize(
    ("given", "control", "instruction", "payload", "candidates"),
    [
        ("bmas", 2 * 32, 3, 2 * 250, 36),
        ("r-bmas", 3, 3, 2 * 250, 1),
        ({"use": "comp-llr", "bits": 2}, 0, 0, 8 * 512, 0),
        ({"use": "comp-llr", "bits": 4}, 0, 0, 16 * 512, 0),
        ("comp-ideal", 2 * 32, 0, 32 * 512, 0),
        ("comp-iq", 2 * 32, 0, 8 * 512, 0),
        ({"use": "comp-iq", "format": "bfp", "bits": 9}, 2 * 32, 0, 43 * 28 * 8, 0),
        ({"use": "pnc", "rows": "balanced"}, 2 * 32, 2 * 4, 2 * 250, 30),
    ],
)
def test_bits_for_each_ap(random, given, control, instruction, payload, candidates):
    _, samples, channel = transmission(random, 2, 2)
    play = GroupRun(create("strategies", given), Shape(FRAME, 2, 2), samples, channel)
    play.finish()
    assert (play.sizes.control_bits.sum(axis=0) == control).all()
    assert (play.sizes.instruction_bits.sum(axis=0) == instruction).all()
    assert (play.sizes.payload_bits.sum(axis=0) == payload).all()
    assert (play.sizes.candidates.sum(axis=0) == candidates).all()
