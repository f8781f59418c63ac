"""The fair baseline for `pnc-successive`: the same protocol, with no network coding."""

from typing import ClassVar

from pncsim.strategies.pnc_successive import PncSuccessive


class DecodeSuccessive(PncSuccessive):
    """Each AP decodes single levels, one after another, and the CPU takes one copy of each."""

    combines: ClassVar[bool] = False
    never_combines: ClassVar[bool] = True
