"""The choice of shared pilot sequences, against its definition."""

import numpy as np

from pncsim.radio.pilots import SharedPilots


def test_each_mt_takes_the_sequence_on_which_it_and_earlier_ones_spoil_each_other_least(random):
    snr = 10 ** random.uniform(-2, 3, (40, 6))
    aps, best = np.argsort(-snr, axis=1), snr.argmax(axis=1)
    pilots = SharedPilots(use="shared", sequences=5)
    chosen = pilots.sequences_of(np.arange(40), aps, np.take_along_axis(snr, aps, 1))
    harm = snr[:, best] / snr.max(axis=1)  # of each MT to each other, at that one's best AP
    for mt in range(40):
        assert chosen[mt] == np.bincount(chosen[:mt], (harm + harm.T)[mt, :mt], 5).argmin()
