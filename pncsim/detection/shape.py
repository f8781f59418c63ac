"""The sizes of a batch of groups."""

from dataclasses import dataclass, field, replace

from pncsim.base.arrays import Ints
from pncsim.coding.frame import Frame


@dataclass(frozen=True)
class Shape:
    """What every group of a batch has in common."""

    frame: Frame
    mts: int
    aps: int
    antennas: int = field(default=1, kw_only=True)  # at each AP

    @property
    def width(self) -> int:
        """mu, the bits of a joint word."""
        return self.mts * self.frame.levels

    def of_lines(self, lines: Ints | slice) -> "Shape":
        """For these lines of its batch, if its frame has the CRCs' masks of each."""
        if self.frame.masks is None:
            return self
        return replace(self, frame=replace(self.frame, masks=self.frame.masks[lines]))
