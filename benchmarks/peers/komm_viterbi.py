"""Soft Viterbi decoding in floating point, in komm."""

import komm
import numpy as np
from serving import Work, serve


def prepare(llrs: np.ndarray) -> Work:
    # komm's polynomials have the newest input lowest, so these are (133, 171) reversed.
    code = komm.ConvolutionalCode([[0o155, 0o117]])
    terminated = komm.TerminatedConvolutionalCode(code, llrs.shape[1] // 2 - 6)
    decoder = komm.ViterbiDecoder(terminated, "soft")
    return lambda: {"words": decoder.decode(llrs)}


if __name__ == "__main__":
    serve(prepare)
