"""What an AP heard, and a node's decoder. Both work alike on flat fading and on NR's PUSCH."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from pncsim.base.arrays import Array, Bits, Llrs, Samples
from pncsim.coding.gf2 import MAX_WIDTH
from pncsim.detection.demapping import LLR_LIMIT
from pncsim.detection.quantising import bfp_bits, in_block_floating_point
from pncsim.detection.varying import equalised, parity_llrs, with_rest_as_noise

SAMPLE_BITS = 32  # of I and Q together, where they count as exact
Words = Collection[tuple[int, int]]  # a row: the (MT, codeword) pairs whose XOR it is


class Equalised(NamedTuple):
    """One MT's symbols after combining."""

    symbols: Samples
    """Unbiased: each is the point that was sent, plus noise."""
    sinr: Array
    """Of each symbol."""

    @property
    def steady(self) -> float:
        """The SINR that would give the same capacity if it held for all the symbols."""
        return steady_sinr(self.sinr)


def steady_sinr(sinr: Array) -> float:
    return math.expm1(np.add.reduce(np.log1p(sinr)) / sinr.size)


class Decoder(ABC):
    """One node's. On NR it adds in what earlier HARQ tries of the same block have left with it.

    LLRs are (symbols, bits of a symbol), and positive for a 0. A block's words are
    (`Task.words`, bits).
    """

    words: int
    """As in the `Task`."""
    _passes: tuple[int, ...] = ()  # the blocks of each, but for the latest
    _in_this_pass = 0

    @property
    @abstractmethod
    def kept(self) -> dict[str, Any]:
        """For whatever else the node should remember until the blocks' next HARQ try."""

    @abstractmethod
    def points(self, mt: int) -> Array:
        """The MT's constellation, by label. The first bit is a label's highest."""

    @abstractmethod
    def decode(self, mt: int, soft: Equalised | Llrs) -> Bits | None:
        """The MT's words, or None if a CRC fails."""

    @abstractmethod
    def decode_row(self, row: Words, llrs: Llrs) -> Bits | None:
        """The XOR of these words, from `Heard.row_llrs`; or None if its CRC fails."""

    @abstractmethod
    def modulate(self, mt: int, words: Bits) -> Samples:
        """The symbols that the MT sends for these words."""

    def llrs(self, mt: int, stream: Equalised) -> Llrs:
        """Of each of the MT's coded bits."""
        points = self.points(mt)
        gains = np.sqrt(np.broadcast_to(stream.sinr, stream.symbols.shape))
        bits = 1 << np.arange(len(points).bit_length() - 1)[::-1]
        return parity_llrs((gains * stream.symbols)[:, None], gains[:, None, None], [points], bits)

    def count(self, blocks: int = 1) -> None:
        """These take its time, side by side with the others of the pass. `decode` calls this."""
        self._in_this_pass += blocks

    def end_pass(self) -> None:
        """What is decoded next has had to wait for what was decoded before, as after `cancel`."""
        if self._in_this_pass:
            self._passes += (self._in_this_pass,)
            self._in_this_pass = 0

    def take_passes(self) -> tuple[int, ...]:
        """For the simulator: the blocks of each pass since this was last called."""
        self.end_pass()
        passes = self._passes
        self._passes = ()
        return passes


class Heard:
    """The samples of one AP, or of several once they are joined. No operation changes it.

    All is in units of the noise, and of any interference from MTs that are not among `mts`.
    """

    def __init__(
        self,
        mts: Sequence[int],
        samples: Array,
        estimates: Array,
        decoder: Decoder,
        estimate_bits: int,
        bits: int | None = None,
        ap: int | None = None,
    ) -> None:
        self.ap = ap
        """Whose it is, as the `Task` numbers them. Once several are joined it is None."""
        self.mts = list(mts)
        """Those whose channels it has estimated."""
        self.decoder = decoder
        """That of the AP, or of the node that joined it."""
        self._arrays = samples, estimates
        self._estimate_bits = estimate_bits
        self._bits = bits

    @property
    def samples(self) -> Samples:
        """(symbols, antennas), of the data symbols."""
        return self._arrays[0]

    @property
    def estimates(self) -> Array:
        """(symbols, antennas, `mts`). On flat fading with no offsets the first axis has only 1."""
        return self._arrays[1]

    @property
    def sample_bits(self) -> int:
        """What its samples take on the backhaul. Unless they are quantised, that is 32 each."""
        symbols, antennas = self.samples.shape
        each = bfp_bits(symbols, self._bits) if self._bits else SAMPLE_BITS * symbols
        return int(antennas * each)

    @property
    def estimate_bits(self) -> int:
        """What it takes to give another node its estimates."""
        return self._estimate_bits

    def combine(self) -> dict[int, Equalised]:
        """Each MT's symbols, by MMSE over all the antennas."""
        symbols, sinr = equalised(self.samples, self.estimates)
        return {mt: Equalised(symbols[:, i], sinr[:, i]) for i, mt in enumerate(self.mts)}

    def decode(self, mt: int) -> Bits | None:
        """Combine, and decode this MT's words; or None if a CRC fails."""
        return self.decoder.decode(mt, self.combine()[mt]) if mt in self.mts else None

    def row_llrs(self, row: Words, beside: Collection[int] = ()) -> Llrs:
        """Exact LLRs of the XOR of some words, each of which is a pair (MT, codeword).

        Their MTs, and any `beside` them, are demapped jointly. The others count as noise.
        """
        joint = sorted({mt for mt, _ in row} | set(beside))
        points = [self.decoder.points(mt) for mt in joint]
        bits = [len(each).bit_length() - 1 for each in points]
        has_levels = self.decoder.words > 1
        if (len(set(bits)) > 1 and not has_levels) or sum(bits) > MAX_WIDTH:
            raise ValueError(
                f"MTs that are demapped jointly need the same modulation, and {MAX_WIDTH} bits a"
                f" symbol at most in all; declare Needs(joint_mts={len(joint)})"
            )
        masks = np.zeros(1 if has_levels else bits[0], np.int64)
        for mt, word in row:
            rank = joint.index(mt)
            if word < bits[rank]:  # or else it is padding, and adds nothing
                places = sum(bits[:rank]) + word + np.arange(len(masks))
                masks ^= 1 << (sum(bits) - 1 - places)
        if not masks.any():
            return np.full((len(self.samples), 1), LLR_LIMIT, np.float32)
        wanted = [self._place(mt) for mt in joint]
        return parity_llrs(*with_rest_as_noise(self.samples, self.estimates, wanted), points, masks)

    def cancel(self, mt: int, words: Bits) -> "Heard":
        """What is left without this MT, whose words are known."""
        if mt not in self.mts:
            return self
        self.decoder.end_pass()
        place = self.mts.index(mt)
        left = self.samples - self.estimates[..., place] * self.decoder.modulate(mt, words)[:, None]
        others = [each for each in self.mts if each != mt]
        estimates = np.delete(self.estimates, place, axis=2)
        return Heard(others, left, estimates, self.decoder, self.estimate_bits, None, self.ap)

    def quantise(self, bits: int) -> "Heard":
        """In O-RAN's block floating point, with so many bits for each of I and Q."""
        check_mantissa(bits)
        read, added = in_block_floating_point(self.samples.T, bits)
        scale = (1 + added.T) ** -0.5
        estimates = self.estimates * scale[..., None]
        return Heard(
            self.mts, read.T * scale, estimates, self.decoder, self.estimate_bits, bits, self.ap
        )

    def with_samples(self, samples: Samples, added_noise: Array | float = 0.0) -> "Heard":
        """After a compression of your own, which adds noise of this power to each antenna."""
        scale = (1 + np.broadcast_to(added_noise, (1, self.samples.shape[1]))) ** -0.5
        estimates = self.estimates * scale[..., None]
        return Heard(
            self.mts, samples * scale, estimates, self.decoder, self.estimate_bits, None, self.ap
        )

    @staticmethod
    def join(parts: Sequence["Heard"], decoder: Decoder) -> "Heard":
        """Several APs' antennas as one array, at the node that has this decoder."""
        if not parts:
            raise ValueError("there is nothing to join; no AP's samples may have arrived")
        return parts[0]._joined(parts, decoder)

    def _joined(self, parts: Sequence["Heard"], decoder: Decoder) -> "Heard":
        mts = sorted({mt for part in parts for mt in part.mts})
        estimates = []
        for part in parts:
            estimates.append(np.zeros((*part.estimates.shape[:2], len(mts)), np.complex128))
            estimates[-1][..., np.searchsorted(mts, part.mts)] = part.estimates
        samples = np.concatenate([part.samples for part in parts], axis=1)
        bits = sum(part.estimate_bits for part in parts)
        return Heard(mts, samples, np.concatenate(estimates, axis=1), decoder, bits)

    def _place(self, mt: int) -> int:
        if mt not in self.mts:
            raise ValueError(f"MT {mt} is not among those that were heard here, {self.mts}")
        return self.mts.index(mt)


def check_mantissa(bits: int) -> None:
    if not 2 <= bits <= SAMPLE_BITS // 2:
        raise ValueError(f"block floating point takes 2 to 16 bits, the sign included, not {bits}")
