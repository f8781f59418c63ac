import json
from itertools import combinations

import numpy as np
import pytest

from pncsim.base.bundled import MODELS
from pncsim.base.errors import InputError
from pncsim.coding.labelling import labelled
from pncsim.coding.qam import gray
from pncsim.mapping.catalogue import Catalogue, catalogue, design
from pncsim.mapping.fade_states import INFINITY, channels_at, nearest_states
from tests import twins


# Peng, Wang, Burr and Shikh-Bahaei count 13 and 389 finite states.
@pytest.mark.parametrize(
    ("name", "finite", "classes", "unresolvable"), [("4qam", 13, 6, 0), ("16qam", 389, 88, 84)]
)
def test_counts(name, finite, classes, unresolvable):
    found = catalogue(gray(name))
    assert (np.isfinite(found.states).sum(), len(found.classes)) == (finite, classes)
    assert sum(len(c.states) for c in found.classes if not c.resolvable) == unresolvable


@pytest.mark.parametrize("name", ["4qam", "16qam", "64qam"])
def test_stored_catalogues_are_what_the_search_gives(name):
    stored = (MODELS / f"catalogue-{name}.json").read_text(encoding="utf-8")
    assert Catalogue.from_json(stored) == design(gray(name))


def test_each_class_has_the_best_matrix_there_is():
    qam = gray("4qam")
    for each in catalogue(qam).classes:
        for channel in channels_at(np.array(each.states)):
            best = max(twins.dmin(channel, qam, rows) for rows in combinations(range(1, 16), 2))
            assert twins.dmin(channel, qam, each.rows) == pytest.approx(best)
            assert best > 0.1


def test_classes_come_in_order_of_their_clashing_pairs():
    qam = gray("16qam")
    classes = catalogue(qam).classes
    channels = channels_at(np.array([each.states[0] for each in classes]))
    clashes = [((twins.pair_distances(h, qam) < 1e-12).sum() - 256) // 2 for h in channels]
    assert clashes == [each.clashes for each in classes] == sorted(clashes, reverse=True)


def test_nearest_state():
    states = catalogue(gray("4qam")).states
    channels = np.array([[[1, 0.7 + 0.7j]], [[1e-3, 1]]])
    assert states[nearest_states(channels, states, "chordal")][1] == INFINITY
    euclidean = states[nearest_states(channels, states, "euclidean")]
    assert euclidean[0] == 0.5 + 0.5j
    assert euclidean[1].real == 1


def test_a_newer_format_is_refused():
    stored = json.loads(catalogue(gray("4qam")).to_json()) | {"format_version": 2}
    with pytest.raises(InputError, match="format 2"):
        Catalogue.from_json(json.dumps(stored))


@pytest.mark.parametrize(
    "labelling", ["gray", "natural", (3, 0, 9, 5, 1, 15, 2, 8, 12, 4, 7, 6, 14, 10, 13, 11)]
)
def test_images_are_the_states_with_the_same_clashing_differences(labelling):
    qam, sets = labelled("16qam", labelling), []
    for each in design(qam).classes:
        found = set()
        for channel in channels_at(np.array(each.states)):
            one, other = np.nonzero(twins.pair_distances(channel, qam) < 1e-12)
            found.add(frozenset((one ^ other).tolist()))
        (only,) = found
        assert each.resolvable == (twins.rank(only) <= 4)
        sets.append(only)
    assert len(set(sets)) == len(sets)
