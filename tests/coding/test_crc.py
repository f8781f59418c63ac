import binascii

import numpy as np

from pncsim.coding import crc
from pncsim.coding.gf2 import unit_rows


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
