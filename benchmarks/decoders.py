"""The decoders alone, beside VOLK, komm and Sionna, on the very same LLRs."""

from collections.abc import Iterator

import numpy as np

from benchmarks.racing import Row, own, peer, race, require
from pncsim.base.arrays import Bits, Llrs
from pncsim.coding.codes import BlockCode
from pncsim.coding.convolutional import ConvolutionalCode
from pncsim.coding.nr_ldpc import NrLdpc
from pncsim.nr.standard.ldpc import ITERATIONS, decode, lifted

_BATCH = 512  # frames a call, about as many as in a batch of the link


def viterbi() -> Iterator[Row]:
    """K = 7, frames of 250 bits. VOLK's SSE3 kernel has a trace-back in C, and bytes ready made."""
    code, ebn0_db, few = ConvolutionalCode(512), 2.0, 8192
    words, llrs = _noisy(code, 65_536, ebn0_db)
    with peer("volk_viterbi", llrs=llrs) as volk, peer("komm_viterbi", llrs=llrs[:few]) as komm:
        (ours, mine), (c_seconds, by_volk), (python_seconds, by_komm) = race(
            own(lambda: _decoded(code, llrs)), volk, komm, rounds=3
        )
    decoded = np.concatenate(mine[0])
    rate, volk_rate = _failed(decoded, words), _failed(by_volk[0]["words"], words)
    speed = words.size / ours
    yield Row(
        "Viterbi",
        f"{speed / 1e6:.0f} Mb/s",
        f"VOLK, {words.size / c_seconds / 1e6:.0f}",
        c_seconds / ours,
        2,
        require(
            0.98 * rate < volk_rate < 1.3 * rate, f"frame errors {rate:.4f} and {volk_rate:.4f}"
        ),
    )
    # The same noise, a little stronger, gives the curve's slope in nepers a dB.
    slope = np.log(_failed(code.decode(_noisy(code, len(words), ebn0_db - 0.1)[1]), words) / rate)
    exact = _failed(by_komm[0]["words"], words[:few])
    loss_db = 0.1 * np.log(_failed(decoded[:few], words[:few]) / exact) / slope
    komm_speed = words[:few].size / python_seconds
    yield Row(
        "Viterbi",
        f"{speed / 1e6:.0f} Mb/s",
        f"komm, {komm_speed / 1e6:.2f}",
        speed / komm_speed,
        None,
        require(abs(loss_db) < 0.05, f"{loss_db:.3f} dB behind its floating point"),
    )


def ldpc() -> Iterator[Row]:
    """Sionna's min-sum has no scale. It is timed flooding, which is its faster schedule."""
    code, few = NrLdpc(decoder="min-sum", scale=1, early_stop=False).of_length(1024), 512
    words, llrs = _noisy(code, 32_768, 1.6)
    given = {"llrs": llrs[:few], "word_bits": code.word_bits, "iterations": 20}
    with peer("sionna_ldpc", schedule="flooding", **given) as sionna:
        (ours, mine), (theirs, found) = race(own(lambda: _decoded(code, llrs)), sionna, rounds=3)
    with peer("sionna_ldpc", schedule="layered", **given) as sionna:
        layered = _failed(sionna()[1]["words"], words[:few])
    rate = _failed(np.concatenate(mine[0])[:few], words[:few])
    flooding = _failed(found[0]["words"], words[:few])
    speed, other = words.size / ours, words[:few].size / theirs
    yield Row(
        "5G LDPC",
        f"{speed / 1e6:.1f} Mb/s",
        f"Sionna, {other / 1e6:.3f}",
        speed / other,
        200,
        require(
            abs(rate - layered) < 0.15 * layered and rate < flooding,
            f"frame errors {rate:.3f} and {layered:.3f} layered; {flooding:.3f} flooding",
        ),
    )


def nr_ldpc() -> Iterator[Row]:
    """A whole code block at rate 1/2: where sum-product loses some, and where none is lost."""
    yield from map(_nr_ldpc, (0.8, 1.8))


def _nr_ldpc(ebn0_db: float) -> Row:
    size = 384
    exact, plain = (NrLdpc(decoder=d).of_length(2 * 22 * size) for d in ("sum-product", "min-sum"))
    words, llrs = _noisy(exact, 512, ebn0_db)
    graph, padded = lifted(1, size), np.pad(llrs, ((0, 0), (2 * size, 0)))

    def by_rows() -> Bits:
        found = np.empty_like(words)
        for given, word in zip(padded, found, strict=True):
            decode(given, graph, ITERATIONS, word)
        return found

    (ours, mine), (theirs, found) = race(own(by_rows), own(lambda: plain.decode(llrs)), rounds=3)
    rates = [_failed(each, words) for each in (mine[0], exact.decode(llrs), found[0])]
    worse = _failed(exact.decode(_noisy(exact, len(words), ebn0_db - 0.1)[1]), words)
    return Row(
        f"NR's LDPC decoder, 8,448 bits, {ebn0_db} dB",
        f"{words.size / ours / 1e6:.1f} Mb/s",
        f"`nr-ldpc`'s min-sum, {words.size / theirs / 1e6:.1f}",
        theirs / ours,
        1.5,
        require(
            rates[0] <= worse,
            f"frame errors {rates[0]:.2f}; sum-product {rates[1]:.2f}, and {worse:.2f} at 0.1 dB"
            f" less; min-sum {rates[2]:.2f}",
        ),
    )


def _noisy(code: BlockCode, frames: int, ebn0_db: float) -> tuple[Bits, Llrs]:
    """BPSK in white noise. Every Eb/N0 gets the same words and the same draws."""
    random = np.random.default_rng(1)
    words = random.integers(0, 2, (frames, code.word_bits), np.uint8)
    variance = np.float32(1 / (2 * code.nominal_rate * 10 ** (ebn0_db / 10)))
    noise = np.sqrt(variance) * random.standard_normal((frames, code.length), np.float32)
    return words, 2 / variance * (1 - 2 * code.encode(words).astype(np.float32) + noise)


def _decoded(code: BlockCode, llrs: Llrs) -> list[Bits]:
    return [code.decode(llrs[first : first + _BATCH]) for first in range(0, len(llrs), _BATCH)]


def _failed(decoded: Bits, words: Bits) -> float:
    return float((decoded != words).any(axis=1).mean())
