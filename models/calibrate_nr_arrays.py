"""Write nr-array-receiver.json: python models/calibrate_nr_arrays.py

As calibrate_nr_receiver.py, for over 8 antennas, correlated ones, over 4 MTs, and streams.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from pncsim.nr.pusch.array_sinr import FittedAtArrays
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.fast import FastSlot
from pncsim.nr.pusch.information import sinr_db_for
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock, format_of
from pncsim.nr.pusch.slot import FEW_ANTENNAS, Combining, Slot
from pncsim.nr.standard.carrier import Carrier
from pncsim.nr.standard.mcs import Mcs
from pncsim.radio.scattering import Scattering
from pncsim.radio.streams import Streams
from pncsim.radio.tdl import profile
from pncsim.radio.wrapping import NO_WRAP

CASES = 2500
START = FittedAtArrays(pilots=1.0, leakage=0.01, errors=1.0, directions=1.0, collisions=1.0)


class Case(NamedTuple):
    number: int
    medium: Propagation
    snr: np.ndarray  # (senders, cells), the wanted MTs first
    mts: int
    prbs: int
    combining: Combining | None

    def slot(self, kind: type[Slot], qm: int) -> Slot:
        form = format_of(self.prbs, Mcs(qm, 0.5), (2, 11), False)
        sendings = []
        for i in range(len(self.snr)):
            cell, layer = divmod(i, self.mts)
            block = TransportBlock(i, self.number, form, cell, self.medium.streams)
            sendings.append(Layer(block, 0, 0, layer))
        return kind(self.medium, self.number, sendings, self.snr, self.number)

    def detect(self, slot: Slot) -> list:
        cells = list(range(self.snr.shape[1]))
        return slot.detect(list(range(self.mts)), cells, None, self.combining)


def random_case(number: int, random: np.random.Generator) -> Case:
    antennas = int(random.choice([2, 4, 4, 8, 12, 16, 32, 32, 64, 64]))
    streams = int(random.choice([4, 8, 16, 64, 64, 64]))
    cells = int(random.choice([1, 1, 1, 1, 2]))
    mts = min(int(random.choice([1, 1, 2, 4, 6, 8])), min(streams, antennas) // 2)
    others = int(random.integers(3 + 3 * mts))
    senders = mts + others
    scattering = None
    if random.random() < 0.6 or antennas <= FEW_ANTENNAS:
        places = random.normal(size=(senders, 2)), random.normal(size=(cells, 2))
        scattering = Scattering(
            float(random.choice([5, 15, 15, 30])), *places, np.zeros(cells), NO_WRAP
        )
    taps = profile(random.choice(["TDLA30", "TDLB100", "TDLC300"]))
    paths = antennas, taps, np.full(senders, 10.0), True, Streams(1)
    medium = Propagation(Carrier(24, 30e3), *paths, scattering=scattering)
    wanted = random.uniform(-15, 22) + random.normal(0, 3, (mts, cells)) - 6 * np.arange(cells)
    interfering = random.uniform(-10, 15) - random.uniform(0, 18, (others, cells))
    snr = 10 ** (np.vstack([wanted, interfering]) / 10)
    combining = Combining(streams, False) if streams < antennas else None
    return Case(number, medium, snr, mts, int(random.choice([1, 2, 4, 8, 8, 15])), combining)


def error_of(case: Case) -> Callable[[FittedAtArrays], float] | None:
    """Of the first MT's effective SINR, in dB; None if no MCS would suit that MT."""
    fast = case.slot(FastSlot, 2)
    fast.fitted_at_arrays = START
    if not -4 < (sinr_db := 10 * np.log10(case.detect(fast)[0][1])) < 27:
        return None
    qm = 2 + 2 * int(np.searchsorted([4, 11, 18], sinr_db))
    exact = case.slot(BitSlot, qm)
    (_, llrs), _ = case.detect(exact)[0]
    wrong = llrs * (2.0 * exact.sendings[0].block.coded(0) - 1)
    true_db = sinr_db_for(1 - np.logaddexp(0, wrong).mean() / np.log(2), qm)
    fast = case.slot(FastSlot, qm)

    def error(factors: FittedAtArrays) -> float:
        fast.fitted_at_arrays = factors
        (_, information), _ = case.detect(fast)[0]
        return sinr_db_for(information, qm) - true_db

    return error


def main() -> None:
    random = np.random.default_rng(1)
    cases = [random_case(number, random) for number in range(CASES)]
    cases.sort(key=lambda case: case.medium.antennas)  # as few rows' responses stay in the cache
    usable = [(case, error) for case in cases if (error := error_of(case))]

    def errors(values: np.ndarray) -> np.ndarray:
        """A narrow slot's own noise is in its figure, so it counts for less."""
        factors = FittedAtArrays(*map(float, values))
        return np.array([min(c.prbs / 8, 1) ** 0.5 * error(factors) for c, error in usable])

    fit = least_squares(
        errors, START, bounds=(0, 50), loss="soft_l1", x_scale=START, diff_step=0.01, xtol=0.003
    )
    factors = FittedAtArrays(*fit.x.round(3).tolist())._asdict()
    text = json.dumps({"format_version": 1, "factors": factors}, indent=1) + "\n"
    Path(__file__).with_name("nr-array-receiver.json").write_text(text, encoding="utf-8")
    print(len(usable), "slots; quartiles of the error:", np.quantile(fit.fun, [0.25, 0.5, 0.75]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
