"""A strategy that was written against the released four steps meets what it met then."""

import numpy as np
import pytest

import pncsim
from pncsim.extend import Message, Recovery, Strategy, register, row_llrs, unit_rows


class Careful(Strategy):
    """It checks one group at a time, and keeps things by their `shape`."""

    def forward(self, shape, ap):
        frame, levels = shape.frame, np.tile(unit_rows(shape.width), (len(ap.samples), 1))
        words = frame.decode(row_llrs(ap.samples, ap.estimates, frame.constellation, levels))
        return Message(words, payload_bits=words[0].size)

    def recover(self, shape, cpu):
        SHAPES.add(shape)
        words = cpu.messages[0][:, 0]
        passed = np.concatenate([shape.frame.verify(group[None]) for group in words])
        return Recovery(words, passed & cpu.arrived[0][:, :1])


SHAPES = set()


@pytest.mark.parametrize("pairing", ["similar-strength", "user-centric"])
def test_it_may_verify_part_of_a_batch_and_never_takes_a_neighbours_word(load, pairing):
    register("careful")(Careful)
    SHAPES.clear()
    content = {
        "area": ["150 m", "150 m"],
        "duration": "40 ms",
        "warmup": "5 ms",
        "aps": {"count": 8},
        "mts": {"count": 16, "traffic": "full-buffer"},
        "radio": {"channels": 1},
        "pairing": pairing,
        "strategies": ["careful"],
    }
    run = pncsim.run(load(content)).tables["runs"].iloc[0]
    assert run["goodput_bps"] > 500_000
    assert run["blocks_corrupt"] == 0
    assert len(SHAPES) <= 4  # one for each size of group
