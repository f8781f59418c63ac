"""Centralised reception while samples are still coming in."""

import numpy as np

import pncsim
from pncsim.coding import network_words
from pncsim.detection.joint import JointDecoder
from pncsim.detection.senders import Senders
from pncsim.radio.schedule import Schedule
from tests import twins


def test_what_is_already_known_is_cancelled_from_samples_that_come_later(random):
    frame = pncsim.load("starter").points[0].config.radio.frame
    data = random.integers(0, 2, (2, frame.block_bits), np.uint8)
    words = network_words.seal(frame, np.arange(2), data)
    gains, heard = np.array([[30, 0], [30, 6j]]), np.array([[0, -1], [0, 1]])
    samples = gains @ network_words.symbols_of(frame, words)
    samples += twins.complex_normal(random, 2, frame.symbols)
    serving = np.array([[0, 1], [1, -1]])
    schedule = Schedule(np.arange(2), np.arange(2), heard, None, serving, None, None, 1)
    decoder = JointDecoder(
        Senders(network_words.Frames([frame]), schedule), schedule, serving[:, :1], cancels=True
    )
    for own in range(2):
        assert decoder.attempt(is_final=False) is None
        decoder.add(own, samples[own, None], gains[own, None])
        senders, found, tried = decoder.attempt(is_final=False)
        assert (senders.tolist(), tried) == ([own], 1)
        assert (found == words[own]).all()
        decoder.know(senders, found)
