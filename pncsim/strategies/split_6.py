"""Split 6, as in nFAPI: the whole physical layer is at the site."""

from pncsim.contract.heard import Decoder, Heard
from pncsim.contract.needs import Needs
from pncsim.contract.receiver import ApSide, CpuSide, Task
from pncsim.contract.strategy import Message
from pncsim.strategies.families.collecting import FirstCopies
from pncsim.strategies.families.splits import Split


class Split6(Split):
    """5G NR: decoded transport blocks. The CPU schedules, and takes the first good copy."""

    def needs_on_nr(self) -> Needs:
        return Needs(fast=True)

    def at_ap(self, task: Task, heard: Heard) -> ApSide:
        blocks = {}
        for mt in task.mts:
            if (words := heard.decode(mt)) is not None:
                blocks[mt] = words
        yield Message(blocks, payload_bits=sum(map(task.block_bits, blocks)))

    def at_cpu(self, task: Task, decoder: Decoder) -> CpuSide:
        return FirstCopies()
