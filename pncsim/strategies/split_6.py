"""Split 6, as in nFAPI: the whole physical layer is at the site."""

from pncsim.nr.pusch.receivers import Local, Receiver
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.strategies.families.nr import Split


class Split6(Split):
    """5G NR: decoded transport blocks. The CPU schedules, and takes the first good copy."""

    def receiver(self, blocks: list[TransportBlock], cells: list[int]) -> Receiver:
        return Local(blocks, cells)
