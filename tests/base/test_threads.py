"""One run's batches on several cores."""

import threading

import numpy as np
import pytest

import pncsim
from pncsim.base import threads
from pncsim.base.threads import on_cores, shared_out

LONG_NS = 1e6


def parts_of(lines, line_ns):
    """Each part's lines, with whether the caller's own thread had them."""
    caller = threading.current_thread()
    parts = []

    def work(at):
        own = np.arange(lines)[at]
        parts.append((own.tolist(), threading.current_thread() is caller))
        return own

    assert shared_out(work, lines, line_ns).tolist() == list(range(lines))
    return sorted(parts)


def test_a_long_batch_is_cut_into_a_part_for_each_core():
    with on_cores(3):
        assert parts_of(7, LONG_NS) == [([0, 1], True), ([2, 3], False), ([4, 5, 6], False)]
        assert parts_of(2, LONG_NS) == [([0], True), ([1], False)]


def test_a_short_batch_stays_whole_and_so_does_any_on_one_core():
    with on_cores(3):
        assert parts_of(3, 1000) == [([0, 1, 2], True)]
    assert parts_of(3, LONG_NS) == [([0, 1, 2], True)]


def test_an_error_in_another_threads_part_is_raised_and_no_thread_is_left():
    def work(at):
        if at.start:
            raise ValueError("in the second half")
        return np.zeros(1)

    before = threading.active_count()
    with pytest.raises(ValueError, match="second half"), on_cores(2):
        shared_out(work, 2, LONG_NS)
    assert threading.active_count() == before


@pytest.mark.parametrize(
    ("strategy", "radio"),
    [
        ("pnc-successive", {"code": "nr-ldpc"}),
        ("pnc-successive", {"modulation": "16qam", "fidelity": "fast"}),
        ("bmas", {"carrier_offset": "50 Hz"}),
    ],
)
def test_a_network_has_the_same_tables_on_any_number_of_cores(load, monkeypatch, strategy, radio):
    monkeypatch.setattr(threads, "_LEAST_PART_NS", 1)
    content = {"duration": "3 ms", "aps": {"count": 6}, "strategies": [strategy]}
    content |= {"mts": {"count": 12, "traffic": "full-buffer"}, "radio": radio | {"channels": 1}}
    scenario = load(content | {"pairing": {"use": "user-centric", "load": 2}})
    one, three = (pncsim.run(scenario, workers=count).tables for count in (1, 3))
    assert 0 < one["runs"]["blocks_decoded"].item() < one["runs"]["blocks_sent"].item()
    for kind, table in one.items():
        assert table.equals(three[kind])
