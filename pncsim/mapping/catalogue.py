"""The result of the off-line search: classes of fade states, each with its best matrix."""

import json
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pncsim.base.arrays import Coefficients, Ints
from pncsim.base.bundled import MODELS
from pncsim.base.errors import InputError
from pncsim.coding.gf2 import rank
from pncsim.coding.qam import Constellation
from pncsim.mapping.bases import leading_rows
from pncsim.mapping.distances import row_scores
from pncsim.mapping.fade_states import INFINITY, channels_at, singular_states

FORMAT_VERSION = 1


@dataclass(frozen=True)
class FadeClass:
    """States at which the same differences clash. The first one stands for them all."""

    states: tuple[complex, ...]
    clashes: int  # pairs of words, at the first state
    resolvable: bool  # whether m rows can put every clash within one cluster
    rows: tuple[int, ...]  # the best m-row matrix at the first state


@dataclass(frozen=True)
class Catalogue:
    """The classes of two MTs on one constellation, the most principal first."""

    constellation: Constellation
    classes: tuple[FadeClass, ...]

    @cached_property
    def matrices(self) -> Ints:
        """The candidate pool: (classes, m)."""
        return np.array([each.rows for each in self.classes], np.int64)

    @cached_property
    def states(self) -> Coefficients:
        """Every class's states, in the order of the classes."""
        return np.array([state for each in self.classes for state in each.states])

    @cached_property
    def class_of_state(self) -> Ints:
        return np.repeat(np.arange(len(self.classes)), [len(c.states) for c in self.classes])

    def to_json(self) -> str:
        """The stored form, a class to a line."""
        head = {
            "format_version": FORMAT_VERSION,
            "modulation": self.constellation.name,
            "grid": [[point.real, point.imag] for point in self.constellation.grid],
        }
        width = 2 * self.constellation.bits
        lines = (
            {
                "rows": [f"{row:0{width}b}" for row in each.rows],
                "clashes": each.clashes,
                "resolvable": each.resolvable,
                "states": ["inf" if v == INFINITY else [v.real, v.imag] for v in each.states],
            }
            for each in self.classes
        )
        body = ",\n".join(json.dumps(line, separators=(",", ":")) for line in lines)
        return f'{json.dumps(head)[:-1]}, "classes": [\n{body}\n]}}\n'

    @classmethod
    def from_json(cls, text: str) -> "Catalogue":
        stored = json.loads(text)
        if stored["format_version"] != FORMAT_VERSION:
            found = stored["format_version"]
            raise InputError(f"the catalogue has format {found}, which needs a newer pncsim")
        grid = tuple(complex(*point) for point in stored["grid"])
        classes = (
            FadeClass(
                tuple(INFINITY if v == "inf" else complex(*v) for v in each["states"]),
                each["clashes"],
                each["resolvable"],
                tuple(int(row, 2) for row in each["rows"]),
            )
            for each in stored["classes"]
        )
        return cls(Constellation(stored["modulation"], grid), tuple(classes))


def design(constellation: Constellation) -> Catalogue:
    """Search off-line: find the states, group the images, and give each class its matrix."""
    states, clashes, clashing = singular_states(constellation)
    channels = channels_at(states)
    images: dict[bytes, list[int]] = {}
    for i in np.argsort(-clashes, kind="stable"):
        images.setdefault(clashing[i].tobytes(), []).append(int(i))
    levels = constellation.bits
    classes = []
    for members in images.values():
        scores = row_scores(channels[members[0], None], constellation, "distance")
        best = leading_rows(scores, levels)[0]
        classes.append(
            FadeClass(
                tuple(states[members].tolist()),
                int(clashes[members[0]]),
                rank(np.flatnonzero(clashing[members[0]])) <= levels,
                tuple(best.tolist()),
            )
        )
    return Catalogue(constellation, tuple(classes))


@cache
def catalogue(constellation: Constellation, principal: int | None = None) -> Catalogue:
    """The `principal` first classes, or all: from models/ if stored there, else computed."""
    if principal is not None:
        return Catalogue(constellation, catalogue(constellation).classes[:principal])
    path = MODELS / f"catalogue-{constellation.name}.json"
    if path.is_file():
        stored = Catalogue.from_json(path.read_text(encoding="utf-8"))
        if stored.constellation == constellation:
            return stored
    return design(constellation)
