"""The sizes of a batch of groups."""

from dataclasses import dataclass, field, replace

from pncsim.base.arrays import Ints, Reals
from pncsim.coding.frame import Frame


@dataclass(frozen=True)
class Shape:
    """What every group of a batch has in common."""

    frame: Frame
    mts: int
    aps: int
    antennas: int = field(default=1, kw_only=True)  # at each AP
    # (batch, MTs): by how many turns each carrier's offset moves its fading over the frame. The
    # estimates are then those of the frame's middle. None if the MTs are in tune.
    turns: Reals | None = field(default=None, kw_only=True, compare=False, repr=False)

    @property
    def width(self) -> int:
        """mu, the bits of a joint word."""
        return self.mts * self.frame.levels

    def of_lines(self, lines: Ints | slice) -> "Shape":
        """For these lines of its batch, if it has the CRCs' masks or the turns of each."""
        shape = self if self.turns is None else self.with_turns(self.turns[lines])
        if self.frame.masks is None:
            return shape
        return replace(shape, frame=replace(self.frame, masks=self.frame.masks[lines]))

    def with_turns(self, turns: Reals | None) -> "Shape":
        return self if turns is None else replace(self, turns=turns)

    @property
    def turns_by_ap(self) -> Reals | None:
        """From those of a batch of groups, to those of each group's APs in turn."""
        return None if self.turns is None else self.turns.repeat(self.aps, axis=0)
