"""Split 2, the F1 interface: the MAC is at the site too."""

from pncsim.contract.needs import Air, Needs
from pncsim.strategies.split_6 import Split6


class Split2(Split6):
    """5G NR: the users' data alone. Each cell has its own scheduler and HARQ."""

    def needs(self, air: Air) -> Needs | None:
        """Only an MT's own cell knows of its grant, so no other can hear it."""
        without = () if self.aps == 1 else ("aps",)
        needs = Needs(most_aps=1, without=without, fast=True, mac_at_site=True)
        return needs if air == "nr" else None
