"""What each mode of pnc-successive sends, at channels whose outcome is plain."""

import numpy as np
import pytest

from pncsim.base.plugins import create
from pncsim.contract.steps import GroupRun
from pncsim.contract.strategy import Shape
from pncsim.scenario.radio import Radio
from tests import twins

FRAME = Radio().frame
ALONE, CLASH = [30, 0], [30, 30]  # the first gives MT 1's rows, and the second only their XORs


def play(random, channel, mts=2, arrives=None, **options):
    words = FRAME.seal(random.integers(0, 2, (1, mts, FRAME.block_bits), np.uint8))
    channel = np.array(channel, complex)[None, :, None]
    samples = np.einsum("gjau,gut->gjat", channel, FRAME.modulate(words))
    samples = (samples + twins.complex_normal(random, *samples.shape)).astype(np.complex64)
    strategy = create("strategies", {"use": "pnc-successive", **options})
    game = GroupRun(strategy, Shape(FRAME, mts, channel.shape[1]), samples, channel, arrives)
    recovery = game.finish()
    assert (recovery.words == words)[recovery.known].all()
    return recovery.known[0].tolist(), game.sizes


def test_pull_brings_mu_rows_and_push_all_that_were_decoded(random):
    both_hear_all = [[30, 12], [12j, 30]]
    known, pulled = play(random, both_hear_all)
    assert all(known)
    assert pulled.payload_bits.sum(axis=0).tolist() == [[2 * 250, 2 * 250]]
    assert (pulled.control_bits.sum(), pulled.instruction_bits.sum()) == (8 * 4, 8)
    known, pushed = play(random, both_hear_all, forward="push")
    assert all(known)
    assert (pushed.payload_bits.sum(), pushed.control_bits.sum()) == (8 * 250, 8 * 4)
    assert not pushed.instruction_bits.any()


def test_rows_that_fail_their_crc_are_never_sent(random):
    known, sizes = play(random, [ALONE, [0.01, 0.01]])
    assert known == [True, True, False, False]
    assert sizes.payload_bits.sum() == 2 * 250


@pytest.mark.parametrize("mode", ["pull", "push"])
def test_relayed_rows_let_another_ap_go_on_and_are_paid_for(random, mode):
    tangled = [[30, 0], [1.2 + 1.2j, 1.6]]
    outcomes = [
        [play(random, tangled, forward=mode, cooperative=together) for _ in range(20)]
        for together in (False, True)
    ]
    alone, helped = ([all(known) for known, _ in each] for each in outcomes)
    assert sum(alone) < 5 < 15 < sum(helped)
    relayed = [sizes.relay_bits.sum(axis=(0, 1)).tolist() for _, sizes in outcomes[1]]
    assert relayed.count([0, 2 * 250]) > 15


def test_nothing_is_relayed_once_the_cpu_has_enough(random):
    known, sizes = play(random, [ALONE, CLASH], cooperative=True)
    assert all(known)
    assert not sizes.relay_bits.any()
    assert not sizes.control_bits[2:].any()


def test_a_row_that_never_reached_the_cpu_is_not_relayed(random):
    arrives = np.ones((6, 1, 2), bool)
    arrives[1:, 0, 0] = False
    known, sizes = play(random, [ALONE, [1.2 + 1.2j, 1.6]], arrives=arrives, cooperative=True)
    assert not any(known)
    assert not sizes.relay_bits[:, 0, 1].any()
