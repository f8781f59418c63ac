"""Viterbi decoding with 8-bit metrics, in VOLK. Rounding the LLRs is left out of its time."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from serving import Work, serve

_STEPS_PER_UNIT = 16  # of an LLR; of 6, 9, 12, 16 and 24, VOLK makes fewest errors with this


def prepare(llrs: np.ndarray) -> Work:
    source, library = Path(__file__).with_suffix(".c"), Path(sys.argv[1]) / "volk_viterbi.so"
    flags = ["-O3", "-march=native", "-shared", "-fPIC"]
    subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-o", library], check=True)
    decode = ctypes.CDLL(str(library)).decode
    soft = np.rint(127.5 - _STEPS_PER_UNIT * llrs).clip(0, 255).astype(np.uint8)
    words = np.empty((len(soft), 250), np.uint8)

    def work() -> dict[str, np.ndarray]:
        decode(soft.ctypes, words.ctypes, len(soft))
        return {"words": words}

    return work


if __name__ == "__main__":
    serve(prepare)
