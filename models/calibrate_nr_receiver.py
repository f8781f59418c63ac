"""Write nr-receiver.json: python models/calibrate_nr_receiver.py

Random slots go through both fidelities. The factors are those that bring the fast one's effective
SINR nearest to that of the bit-true receiver's LLRs. No network or bundled scenario takes part.
"""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from pncsim.contract.heard import steady_sinr
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.fast import FastSlot
from pncsim.nr.pusch.information import sinr_db_for
from pncsim.nr.pusch.prb_sinr import Fitted
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock, format_of
from pncsim.nr.standard.carrier import Carrier
from pncsim.nr.standard.mcs import Mcs
from pncsim.radio.streams import Streams
from pncsim.radio.tdl import profile

CASES, START = 2500, Fitted(1.0, 0.5, 0.5, 0.9, 0.7)


def jointly(slot, senders, cells):
    """The first MT's soft bits and SINR, as under split-7.2x."""
    return slot.detect(senders, cells)[0]


def by_symbols(slot, senders, cells):
    """As under split-ulpi."""
    parts = [slot.equalise(senders, [cell])[0] for cell in cells]
    soft = slot.combined(slot.sendings[0], [slot.compressed(each, 9) for each in parts])
    return soft, steady_sinr(sum(each.sinr for each in parts))


def by_llrs(slot, senders, cells):
    """As under split-7.3."""
    parts = [slot.equalise(senders, [cell])[0] for cell in cells]
    llrs = [slot.rounded_llrs(slot.sendings[0], each, 5) for each in parts]
    return slot.added(slot.sendings[0], llrs), steady_sinr(sum(each.sinr for each in parts))


DETECTORS = (jointly, jointly, by_symbols, by_llrs)


def case(number, random):
    """A function of the factors that gives its error in dB; None if no MCS would suit it."""
    antennas, cells = int(random.choice([1, 2, 4, 4, 8])), int(random.choice([1, 1, 2, 3]))
    prbs, mts = int(random.choice([1, 2, 4, 10, 24, 24])), int(random.choice([1, 1, 2]))
    taps, others = profile(random.choice(["TDLA30", "TDLB100", "TDLC300"])), random.integers(7)
    medium = Propagation(Carrier(24, 30e3), antennas, taps, np.full(9, 10.0), True, Streams(1))
    wanted = random.uniform(-5, 22) + random.normal(0, 2, (mts, cells)) - 6 * np.arange(cells)
    snr = 10 ** (
        np.r_[wanted, random.uniform(-5, 22) - random.uniform(0, 18, (others, cells))] / 10
    )
    detect = DETECTORS[random.integers(len(DETECTORS))]

    def heard(kind, qm, factors=START):
        form = format_of(prbs, Mcs(qm, 0.5), (2, 11), False)
        sendings = [
            Layer(TransportBlock(i, number, form, i * (i >= mts), medium.streams), 0, 0, i % mts)
            for i in range(mts + others)
        ]
        slot = kind(medium, number, sendings, snr, number)
        slot.fitted = factors
        (_, soft), sinr = detect(slot, list(range(mts)), list(range(cells)))
        return soft, 10 * np.log10(sinr), sendings[0].block

    if not -4 < (sinr_db := heard(FastSlot, 2)[1]) < 24:
        return None
    qm = 2 + 2 * int(np.searchsorted([4, 11, 18], sinr_db))
    llrs, _, block = heard(BitSlot, qm)
    true_db = sinr_db_for(
        1 - np.logaddexp(0, llrs * (2.0 * block.coded(0) - 1)).mean() / np.log(2), qm
    )
    weight = min(prbs / 10, 1) ** 0.5  # a narrow one's own noise is in its figure
    return lambda factors: weight * (sinr_db_for(heard(FastSlot, qm, factors)[0], qm) - true_db)


def main():
    random = np.random.default_rng(1)
    cases = [each for number in range(CASES) if (each := case(number, random))]

    def errors(values):
        return np.array([each(Fitted(*map(float, values))) for each in cases])

    fit = least_squares(errors, START, bounds=(0, 10), loss="soft_l1", diff_step=0.01, xtol=0.003)
    factors = Fitted(*fit.x.round(2).tolist())._asdict()
    text = json.dumps({"format_version": 1, "factors": factors}, indent=1) + "\n"
    Path(__file__).with_name("nr-receiver.json").write_text(text, encoding="utf-8")
    print(len(cases), "slots; quartiles of the error:", np.quantile(fit.fun, [0.25, 0.5, 0.75]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
