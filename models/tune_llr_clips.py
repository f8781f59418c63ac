"""Write llr-clips.json: for each modulation and word length, the clip with the least outage.

    python models/tune_llr_clips.py

Every clip meets the same slots of the two-MT, two-AP link, so their order is not noise alone.
The code is the convolutional one. At one bit the clip is only a scale, which Viterbi decoding
ignores and sum-product does not, so that clip is tuned with LDPC.
"""

import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from pncsim.coding.gf2 import unit_rows
from pncsim.detection.demapping import row_llrs
from pncsim.radio.reception import Placement, receive
from pncsim.radio.streams import Streams, bits
from pncsim.scenario.radio import LinkRadio
from pncsim.strategies.comp_llr import MAX_BITS, quantise

# Eb/N0 in dB and slots: where the outage is a few percent, so that there are errors to count.
POINTS = {"4qam": (12, 40_000), "16qam": (22, 12_000), "64qam": (32, 4_000)}
CLIPS = (1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32)
BATCH = 100


def count_errors(modulation: str, code: str, sizes: range) -> list[list[int]]:
    """Slots in outage, by bits and by clip."""
    ebn0_db, slots = POINTS[modulation]
    frame, streams = LinkRadio(modulation=modulation, code=code).frame, Streams(seed=2718)
    both = np.broadcast_to(np.arange(2), (BATCH, 2))
    levels = np.broadcast_to(unit_rows(2 * frame.levels), (2 * BATCH, 2 * frame.levels))
    snr = np.full((BATCH, 2, 2), frame.levels * frame.code.nominal_rate * 10 ** (ebn0_db / 10))
    errors = np.zeros((len(sizes), len(CLIPS)), int)
    for numbers in np.arange(slots).reshape(-1, BATCH):
        words = bits(streams.keys("data", both, numbers[:, None]), frame.block_bits)
        words = words.reshape(BATCH, 2 * frame.levels, -1)
        where = Placement(both, both, 0 * numbers, numbers)
        heard = receive(streams, where, frame.modulate(words), snr, None)
        at_aps = (each.reshape(2 * BATCH, 1, -1) for each in (heard.samples, heard.estimates))
        llrs = row_llrs(*at_aps, frame.constellation, levels).reshape(BATCH, 2, -1, frame.symbols)
        for row, column in np.ndindex(errors.shape):
            decoded = frame.code.decode(quantise(llrs, sizes[row], CLIPS[column]).sum(axis=1))
            errors[row, column] += (decoded != words).any(axis=(1, 2)).sum()
    return errors.tolist()


def count_all(modulation: str) -> list[list[int]]:
    one_bit = count_errors(modulation, "nr-ldpc", range(1, 2))
    return one_bit + count_errors(modulation, "convolutional", range(2, MAX_BITS + 1))


def main() -> None:
    with ProcessPoolExecutor() as pool:
        errors = dict(zip(POINTS, pool.map(count_all, POINTS), strict=True))
    clips = {
        name: {str(size): CLIPS[int(np.argmin(row))] for size, row in enumerate(table, 1)}
        for name, table in errors.items()
    }
    for name, table in errors.items():
        print(f"{name}: slots in outage, a row for each word length; clips {CLIPS}")
        print(np.array(table))
    text = json.dumps({"format_version": 1, "clips": clips}, indent=1)
    Path(__file__).with_name("llr-clips.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
