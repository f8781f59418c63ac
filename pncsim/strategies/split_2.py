"""Split 2, the F1 interface: the MAC is at the site too."""

from typing import ClassVar

from pncsim.base.errors import InputError
from pncsim.strategies.families.nr import Setup
from pncsim.strategies.split_6 import Split6


class Split2(Split6):
    """5G NR: the users' data alone. Each cell has its own scheduler and HARQ."""

    is_local: ClassVar[bool] = True

    @property
    def cells(self) -> int:
        return 1

    def check_nr(self, setup: Setup) -> None:
        if self.aps not in ("auto", 1):
            raise InputError(
                f"under {self.use} only an MT's own cell knows of its grant, so 'aps' is 1;"
                " split-6 lets several hear it"
            )
