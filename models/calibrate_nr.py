"""Write nr-thresholds.json: python models/calibrate_nr.py

For each constellation, base graph, size and rate, it finds the least SNR at which each of many
draws of the noise still decodes, and stores the information a coded bit has there.
"""

import json
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

from pncsim.nr.pusch.information import information, sinr_db_for
from pncsim.nr.standard import qam
from pncsim.nr.standard.blocks import TransportCode

SIZES = {1: (304, 1000, 3000, 8424), 2: (24, 96, 288, 1000, 3824)}
RATES = {1: (0.33, 0.45, 0.6, 0.72, 0.82, 0.88, 0.94), 2: (0.14, 0.2, 0.33, 0.5, 0.67, 0.82, 0.94)}
CHOOSING = {1: 0.9, 2: 0.1}  # target rates at which any of those sizes takes this graph


def code_at(qm: int, graph: int, bits: int, rate: float) -> TransportCode:
    word_bits = TransportCode(bits, CHOOSING[graph], qm, 1).word_bits
    return TransportCode(bits, CHOOSING[graph], qm, int(np.ceil(word_bits / rate / qm)))


def measure(case: tuple[int, int, int, float]) -> tuple[float, float]:
    code, found = code_at(*case), []
    random, sent = np.random.default_rng([*case[:3], round(100 * case[3])]), code.elements * code.qm
    rate, covered = code.word_bits / sent, min(sent, code.buffer_bits)
    span = 1 + 60 / code.word_bits**0.5
    for _ in range(int(np.clip(200_000 / code.word_bits, 40, 400))):
        data = random.integers(0, 2, code.bits, np.uint8)
        flips = random.integers(0, 2, sent, np.uint8)
        symbols = qam.modulate(code.encode(data, 0) ^ flips, code.qm)
        noise = random.normal(0, 0.5**0.5, (code.elements, 2)).view(complex)[:, 0]
        snr_db, step = sinr_db_for(rate, code.qm) + 1, span / 2
        for _ in range(8):
            sinr = np.full(code.elements, 10 ** (snr_db / 10))
            llrs = qam.soft_bits(symbols + noise / np.sqrt(sinr), sinr, code.qm)
            passes = code.decode([(0, llrs * (1 - 2 * flips.astype(np.float32)))]) is not None
            snr_db, step = snr_db + (-step if passes else step), step / 2
        found.append(information(np.array([10 ** (snr_db / 10)]), code.qm) * sent / covered)
    rate = code.word_bits / covered
    return np.mean(found) / rate, np.std(found) / np.sqrt(rate * max(1 - rate, 0.02) / covered)


def main() -> None:
    lines = []
    with ProcessPoolExecutor() as pool:
        for qm, graph in product(qam.NAMES, SIZES):
            cases = product([qm], [graph], SIZES[graph], RATES[graph])
            found = np.reshape(list(pool.map(measure, cases)), (len(SIZES[graph]), -1, 2))
            own = {
                "word_bits": [code_at(qm, graph, bits, 0.5).word_bits for bits in SIZES[graph]],
                "rates": RATES[graph],
                "mean": found[..., 0].round(4).tolist(),
                "deviation": found[..., 1].round(2).tolist(),
            }
            lines.append(f'"{qm}/{graph}": {json.dumps(own)}')
    text = '{"format_version": 1,\n"thresholds": {\n' + ",\n".join(lines) + "\n}}\n"
    Path(__file__).with_name("nr-thresholds.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
