import binascii

import numpy as np
import pytest

from pncsim.coding import crc, network_words
from pncsim.coding.gf2 import unit_rows
from pncsim.scenario.radio import Radio


def test_check_bits_are_the_standard_crc_behind_a_mask(random):
    data = random.integers(0, 2, (20, 232), np.uint8)
    mask = crc.attach(np.zeros(232, np.uint8), np.array(1))[-16:]
    for word in crc.attach(data, np.ones(20, int)):
        stored = int.from_bytes(np.packbits(word[-16:] ^ mask))
        assert stored == binascii.crc_hqx(np.packbits(word[:-16]).tobytes(), 0)


def test_any_xor_of_levels_passes_as_its_own_row_and_no_other(random):
    levels = crc.attach(random.integers(0, 2, (4, 234), np.uint8), unit_rows(4))
    rows = np.arange(1, 16)
    words = (((rows[:, None] & unit_rows(4)) > 0) @ levels % 2).astype(np.uint8)
    assert (crc.passes(words[:, None], rows[None, :]) == np.eye(15)).all()


def test_an_all_zero_word_passes_for_no_row():
    assert not crc.passes(np.zeros((4095, 250), np.uint8), np.arange(1, 4096)).any()


def test_every_single_error_is_caught(random):
    word = crc.attach(random.integers(0, 2, 234, np.uint8), np.array(8))
    assert not crc.passes(word ^ np.eye(250, dtype=np.uint8), np.full(250, 8)).any()


def test_in_a_network_a_word_passes_only_as_its_own_mts(random):
    plain = Radio().frame
    frame = plain.for_groups(np.array([[7, 3], [4, 9]]))
    words = frame.seal(random.integers(0, 2, (2, 2, plain.block_bits), np.uint8))
    assert frame.verify(words).all()
    assert not frame.verify(words[::-1]).any()
    assert not plain.verify(words).any()
    masks = network_words.Frames([plain]).masks(np.array([7, 3, 4, 9]))
    assert (crc.remainder(words.reshape(4, 2, -1)) == masks).all()
    sums, rows = words[:, 0] ^ words[:, 3], np.array([0b1001, 0b1001])
    assert frame.verify_rows(sums, rows, np.array([0, 1])).all()
    assert not frame.verify_rows(sums, rows, np.array([1, 0])).any()
    with pytest.raises(ValueError, match="verify the whole batch"):
        frame.verify(words[1:])
