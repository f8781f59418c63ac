"""Outage on the reference link, against figures from a separate implementation."""

import csv
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml

import pncsim
from pncsim.coding.qam import gray
from pncsim.mapping.catalogue import Catalogue, catalogue
from pncsim.mapping.distances import row_scores
from pncsim.mapping.fade_states import channels_at
from pncsim.mapping.lookup import LookupTable
from tests import twins
from tests.effort import long

with Path(__file__).with_name("reference-outage.csv").open(encoding="utf-8") as file:
    ROWS = list(csv.DictReader(file))


def curve(row):
    return row["modulation"], row["strategy"], row["pilots"]


def factor_per_db(row):
    """The slope of the row's own curve, or 1.6 where it has one point."""
    others = [each for each in ROWS if curve(each) == curve(row) and each is not row]
    if not others:
        return 1.6
    near = min(others, key=lambda each: abs(float(each["ebn0_db"]) - float(row["ebn0_db"])))
    gap_db = float(near["ebn0_db"]) - float(row["ebn0_db"])
    return (float(row["outage"]) / float(near["outage"])) ** (1 / gap_db)


def depends_on_ties(row):
    return row["modulation"] == "16qam" and "r-bmas" in row["strategy"] and row["ebn0_db"] == "25"


def name(row):
    return f"{' '.join(curve(row))} {row['ebn0_db']} dB"


def measure(load, row):
    scenario = {
        "kind": "link",
        "radio": {"modulation": row["modulation"], "pilots": yaml.safe_load(row["pilots"])},
        "ebn0_db": [float(row["ebn0_db"])],
        "stop": {"errors": 250 if float(row["outage"]) < 0.04 else 800, "slots": 10**6},
        "strategies": [yaml.safe_load(row["strategy"])],
    }
    return pncsim.run(load(scenario)).summary["outage"][0]


# Rarer outages take too long for every commit. reports/validation runs them all.
@pytest.mark.parametrize(
    "row",
    [
        pytest.param(r, id=name(r), marks=[long] * (float(r["outage"]) < 0.02))
        for r in ROWS
        if float(r["outage"]) > 0.005 and not depends_on_ties(r)
    ],
)
def test_outage_is_within_the_stated_tolerance(load, row):
    shift_db = math.log(measure(load, row) / float(row["outage"]), factor_per_db(row))
    assert abs(shift_db) <= float(row["tolerance_db"])


@cache
def with_arbitrary_ties(constellation, principal):
    """A catalogue of matrices with the same d_min, whose tied rows come in a random order."""
    order, classes = np.random.default_rng(0).permutation(256), []
    for each in catalogue(gray("16qam"), principal).classes:
        scores = row_scores(channels_at(np.array(each.states[:1])), constellation, "distance")[0]
        rows = []
        for row in np.lexsort((order, -scores)).tolist():
            if len(rows) < 4 and row not in twins.span(rows):
                rows.append(row)
        classes.append(replace(each, rows=tuple(rows)))
    return Catalogue(constellation, tuple(classes))


@pytest.mark.parametrize("row", list(filter(depends_on_ties, ROWS)), ids=name)
def test_rows_that_disagree_lie_between_our_tie_rule_and_an_arbitrary_one(load, row, monkeypatch):
    """Every matrix has a d_min of 0 at an unresolvable state. See reports/validation."""
    ours = measure(load, row)
    monkeypatch.setattr("pncsim.strategies.bmas.catalogue", with_arbitrary_ties)
    table = cache(lambda *key: LookupTable(with_arbitrary_ties(*key)))
    monkeypatch.setattr("pncsim.strategies.r_bmas.lookup_table", table)
    assert ours < float(row["outage"]) < measure(load, row)
