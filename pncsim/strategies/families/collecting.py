"""The CPU's side of strategies whose APs decode whole blocks."""

from pncsim.base.arrays import Bits
from pncsim.contract.receiver import CpuSide


class FirstCopies(CpuSide):
    """A message holds blocks' words, by MT."""

    def __init__(self) -> None:
        self._new: dict[int, Bits] = {}

    def take(self, ap: int, content: dict[int, Bits]) -> None:
        for mt, words in content.items():
            self._new.setdefault(mt, words)

    def decode(self, is_final: bool) -> dict[int, Bits]:
        new = self._new
        self._new = {}
        return new
