"""Write failure-curves.json, from which `radio.fidelity: fast` draws each codeword's fate.

    python models/calibrate_curves.py

For each code, length and kind of decision, the bit-true chain runs links of two MTs in Rayleigh
fading: with 4QAM and 16QAM, and with one AP and two. Each codeword gives its equivocation and
whether it was decoded, and the curve is the likeliest one given all of them.
"""

import json
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import count, product
from typing import Any

import numpy as np
from scipy.optimize import minimize

from pncsim.base.arrays import Flags, Reals
from pncsim.base.plugins import create
from pncsim.coding.curves import FILE, Decisions
from pncsim.coding.gf2 import unit_rows
from pncsim.contract.strategy import Shape
from pncsim.detection.equivocation import equivocation_sums
from pncsim.flat.groups import GroupLink
from pncsim.radio.fading import Fading
from pncsim.radio.reception import Placement
from pncsim.radio.streams import Streams, uniform
from pncsim.scenario.radio import LinkRadio
from pncsim.strategies.comp_ideal import CompIdeal
from pncsim.strategies.comp_llr import CompLlr
from pncsim.strategies.families.comp import Comp

CODES = [
    *({"use": "convolutional", "rate": rate} for rate in ("1/2", "2/3", "3/4")),
    *({"use": "nr-ldpc", "rate": rate} for rate in ("1/3", "1/2", "2/3", "3/4")),
    {"use": "nr-ldpc", "decoder": "min-sum"},
]
LENGTHS = [128, 256, 512, 1024, 2048, 4096]
SOURCES: dict[Decisions, Comp] = {
    "soft": CompIdeal(),
    "hard": CompIdeal(detector="hard"),
    "votes": CompLlr(bits=1),
}
# With these, a code fails at about the same equivocation whether it comes from erasures, as when
# two MTs' points fall together, or from noise. A short constraint length minds wrong bits more.
RHO = {"convolutional": 0.4, "nr-ldpc": 0.0}
# By modulation and APs. Each slot's SNR is uniform between these.
SNRS_DB = {
    ("4qam", 2): (0, 16),
    ("16qam", 2): (8, 26),
    ("4qam", 1): (4, 24),
    ("16qam", 1): (12, 34),
}
WORDS = 2500  # from each of those links
# Of 1 - rate, which is all that an ideal code bears. Outside it a word tells the fit nothing.
WINDOW = (0.35, 1.4)
BATCH_SYMBOLS = 2**16


def codewords(
    chain: GroupLink, snrs_db: tuple[float, float], rho: float, streams: Streams
) -> Iterator[tuple[Reals, Flags]]:
    """Batch after batch: the equivocation of each word in the window, and whether it failed."""
    source, shape, frame = chain.strategy.require(Comp), chain.shape, chain.shape.frame
    batch = BATCH_SYMBOLS // frame.symbols
    levels = np.tile(unit_rows(shape.width), (batch, 1))
    everything = np.ones((batch, shape.aps), np.bool_)
    low, high = np.multiply(WINDOW, 1 - frame.code.nominal_rate)
    for first in count(0, batch):
        slots = np.arange(first, first + batch)
        snr_db = np.interp(uniform(streams.keys("snr", slots)), (0, 1), snrs_db)
        snr = 10 ** (snr_db[:, None, None] / 10) * np.ones((shape.aps, shape.mts))
        where = Placement.alone(shape.mts, shape.aps, slots, Fading())
        words, heard = chain.send(streams, where, slots[:, None], snr)
        llrs = source.llrs_of(shape, heard.samples, heard.estimates, everything)
        sent = (frame.code.encode(words) * levels[..., None]).sum(axis=1).astype(np.int32, "C")
        measured = equivocation_sums(llrs, sent, levels, rho).min(axis=2) / frame.symbols
        near = (low < measured) & (measured < high)
        yield measured[near], (frame.code.decode(llrs[near]) != words[near]).any(axis=1)


def likeliest(equivocations: Reals, failed: Flags) -> list[float]:
    """The scale and the steepness."""

    def surprise(logs: Reals) -> float:
        hazards = np.exp(np.clip(np.exp(logs[1]) * (np.log(equivocations) - logs[0]), -50, 5))
        return float(hazards[~failed].sum() - np.log(-np.expm1(-hazards[failed])).sum())

    start = np.log([np.quantile(equivocations, 1 - failed.mean()), 10])
    return [float(f"{x:.4g}") for x in np.exp(minimize(surprise, start, method="Nelder-Mead").x)]


def calibrate(
    code: dict[str, str], decisions: Decisions, length: int, words: int = WORDS, seed: int = 3141
) -> list[float]:
    source, found = SOURCES[decisions], []
    for (modulation, aps), snrs_db in SNRS_DB.items():
        if decisions == "votes" and aps == 1:
            continue
        radio = LinkRadio.model_validate(
            {"modulation": modulation, "code": code, "symbols": length}
        )
        chain = GroupLink(source, Shape(radio.frame, 2, aps), None)
        have, batches = 0, codewords(chain, snrs_db, RHO[code["use"]], Streams(seed))
        while have < words:
            found.append(next(batches))
            have += len(found[-1][0])
    return likeliest(*map(np.concatenate, zip(*found, strict=True)))


def main() -> None:
    cases = list(product(CODES, SOURCES, LENGTHS))
    codes: dict[str, dict[str, Any]] = {}
    with ProcessPoolExecutor() as pool:
        curves = pool.map(calibrate, *zip(*cases, strict=True))
        for (code, decisions, length), curve in zip(cases, curves, strict=True):
            name = create("codes", code).described
            own = codes.setdefault(name, {"rho": RHO[code["use"]]})
            own.setdefault(decisions, []).append(curve)
            print(name, decisions, length, *curve, sep="\t", flush=True)
    stored = {"format_version": 1, "lengths": LENGTHS, "codes": codes}
    text = re.sub(r"\n\s*(?=[\d\[\]])", "", json.dumps(stored, indent=1))  # a line for each list
    FILE.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
