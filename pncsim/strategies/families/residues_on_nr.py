"""Residues on NR, in block floating point, with as many bits as each cell's share has left."""

from pncsim.base.arrays import Bits, Flags, Ints
from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.strategy import Message
from pncsim.detection.quantising import bfp_bits
from pncsim.nr.pusch.row_decoding import SuccessiveCell
from pncsim.nr.pusch.task import PuschDecoder, PuschTask, dmrs_bits

_BITS = range(8, 1, -1)


def residue_of_a_cell(heard: Heard, cell: SuccessiveCell, ap: int, bits: int) -> Message:
    """With so many bits for each of I and Q."""
    for mt, words in cell.whole_blocks().items():
        heard = heard.cancel(mt, words)
    residue = heard.quantise(bits)
    return Message(residue, residue.estimate_bits, residue.sample_bits)


class NrResidues:
    """A `capacity`, in bits a symbol, stands in for the shares."""

    def __init__(self, task: PuschTask, decoder: Decoder, capacity: float | None) -> None:
        assert isinstance(decoder, PuschDecoder)
        decoder.is_a_second_chance = True
        self._task = task
        self._decoder = decoder
        self._capacity = capacity
        self._asked = 0
        self._parts: list[Heard] = []
        self._known: dict[int, Bits] = {}
        self._has_news = False

    def ask(
        self, aps: list[int], is_open: Flags, cancelled: Ints, spent_bits: Ints
    ) -> dict[int, int]:
        if not is_open[self._task.mts].any():
            return {}
        sizes = {ap: bits for ap in aps if (bits := self._most_bits(ap, int(spent_bits[ap])))}
        self._asked = len(sizes)
        return sizes

    def _most_bits(self, ap: int, spent_bits: int) -> int:
        """For each of I and Q, or 0 if none fit."""
        task = self._task
        form = task.blocks[0].format
        antennas = task.slot.medium.antennas_at(task.cells[ap])
        share = self._capacity * form.code.elements if self._capacity else task.share_bits(ap)
        room = share - spent_bits - dmrs_bits(form, antennas)
        return next((n for n in _BITS if antennas * bfp_bits(form.code.elements, n) <= room), 0)

    def may_fit(self) -> bool:
        return True  # and if not, a further try may give the word

    def add(self, ap: int, residue: Heard) -> None:
        self._parts.append(residue)
        self._has_news = True

    def know(self, blocks: dict[int, Bits]) -> None:
        self._known |= blocks
        self._has_news = True

    def attempt(self, is_final: bool) -> dict[int, Bits] | None:
        is_ready = is_final or len(self._parts) == self._asked
        if not (self._parts and self._has_news and is_ready):
            return None
        self._has_news = False
        joined = Heard.join(self._parts, self._decoder)
        for mt, words in self._known.items():
            joined = joined.cancel(mt, words)
        tried = {mt: joined.decode(mt) for mt in joined.mts}
        self._decoder.end_pass()
        return {mt: words for mt, words in tried.items() if words is not None}
