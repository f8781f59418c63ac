"""Write failure-curves.json, from which `radio.fidelity: fast` draws each codeword's fate.

    python models/calibrate_curves.py

For each code, length and kind of soft bits, the bit-true chain runs links of two MTs and two APs
in Rayleigh fading, half with 4QAM and half with 16QAM. Each codeword gives its equivocation and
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

from pncsim.arrays import Flags, Reals
from pncsim.coding.curves import FILE, Curve
from pncsim.coding.gf2 import unit_rows
from pncsim.plugins import create
from pncsim.radio.equivocation import equivocation_sums
from pncsim.radio.fading import Fading
from pncsim.radio.reception import Placement
from pncsim.radio.streams import Streams, uniform
from pncsim.scenario.radio import LinkRadio
from pncsim.strategies.contract import AtAp, Shape
from pncsim.strategies.fast import Chain, SoftBits
from pncsim.strategies.joint import Comp

CODES = [
    *({"use": "convolutional", "rate": rate} for rate in ("1/2", "2/3", "3/4")),
    *({"use": "nr-ldpc", "rate": rate} for rate in ("1/3", "1/2", "2/3", "3/4")),
    {"use": "nr-ldpc", "decoder": "min-sum"},
]
LENGTHS = [128, 256, 512, 1024, 2048, 4096]
SOURCES: dict[SoftBits, dict[str, Any]] = {
    "soft": {"use": "comp-ideal"},
    "hard": {"use": "comp-ideal", "detector": "hard"},
    "1 bit": {"use": "comp-llr", "bits": 1},
}
SNRS_DB = {"4qam": (0, 16), "16qam": (8, 26)}  # each slot's is uniform between these
WORDS = 4000  # for each modulation
# Of 1 - rate, which is all that an ideal code bears. Outside it a word tells the fit nothing.
WINDOW = (0.35, 1.25)
BATCH_SYMBOLS = 2**16


def codewords(radio: LinkRadio, source: Comp, seed: int) -> Iterator[tuple[Reals, Flags]]:
    """Batch after batch: the equivocation of each word in the window, and whether it failed."""
    frame, streams, batch = radio.frame, Streams(seed), BATCH_SYMBOLS // radio.symbols
    shape = Shape(frame, 2, 2)
    levels = np.tile(unit_rows(shape.width), (batch, 1))
    low, high = np.multiply(WINDOW, 1 - frame.code.nominal_rate)
    for first in count(0, batch):
        slots = np.arange(first, first + batch)
        least, most = SNRS_DB[radio.modulation]
        snr = 10 ** ((least + (most - least) * uniform(streams.keys("snr", slots))) / 10)
        words, heard = Chain(source, shape, None).send(
            streams,
            Placement.alone(2, 2, slots, Fading()),
            slots[:, None],
            snr[:, None, None] * np.ones((2, 2)),
        )
        at_aps = (each.reshape(2 * batch, 1, -1) for each in (heard.samples, heard.estimates))
        payloads = source.forward(shape, AtAp(*at_aps)).content
        llrs = source.llrs(shape, payloads.reshape(batch, 2, *payloads.shape[1:]))
        sent = (frame.code.encode(words) * levels[..., None]).sum(axis=1).astype(np.int32, "C")
        measured = equivocation_sums(llrs, sent, levels).min(axis=2) / frame.symbols
        near = (low < measured) & (measured < high)
        yield measured[near], (frame.code.decode(llrs[near]) != words[near]).any(axis=1)


def likeliest(equivocations: Reals, failed: Flags) -> Curve:
    def surprise(logs: Reals) -> float:
        hazards = np.exp(np.clip(np.exp(logs[1]) * (np.log(equivocations) - logs[0]), -50, 5))
        return float(hazards[~failed].sum() - np.log(-np.expm1(-hazards[failed])).sum())

    start = np.log([np.quantile(equivocations, 1 - failed.mean()), 10])
    return Curve(*np.exp(minimize(surprise, start, method="Nelder-Mead").x).tolist())


def calibrate(
    code: dict[str, str], soft_bits: SoftBits, length: int, words: int = WORDS, seed: int = 3141
) -> Curve:
    source, found = create("strategies", SOURCES[soft_bits]).require(Comp), []
    for modulation in SNRS_DB:
        radio = LinkRadio.model_validate(
            {"modulation": modulation, "code": code, "symbols": length}
        )
        have, batches = 0, codewords(radio, source, seed)
        while have < words:
            found.append(next(batches))
            have += len(found[-1][0])
    return likeliest(*map(np.concatenate, zip(*found, strict=True)))


def main() -> None:
    cases = list(product(CODES, SOURCES, LENGTHS))
    codes: dict[str, dict[str, list[Any]]] = {}
    with ProcessPoolExecutor() as pool:
        curves = pool.map(calibrate, *zip(*cases, strict=True))
        for (code, soft_bits, length), curve in zip(cases, curves, strict=True):
            name, rounded = create("codes", code).described, [float(f"{x:.4g}") for x in curve]
            codes.setdefault(name, {}).setdefault(soft_bits, []).append(rounded)
            print(name, soft_bits, length, *rounded, sep="\t", flush=True)
    stored = {"format_version": 1, "columns": Curve._fields, "lengths": LENGTHS, "codes": codes}
    text = re.sub(r"\n\s*(?=[\d\[\]])", "", json.dumps(stored, indent=1))  # a line for each list
    FILE.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
