"""One table, written in many ways, gives one result or a message that names the cause."""

import csv
import io
import math
from decimal import Decimal
from random import Random
from typing import NamedTuple

import numpy as np
import pytest
from openpyxl import Workbook

from pncsim import InputError
from pncsim.inputs.gain_levels import Levels
from pncsim.inputs.gain_tables import read_gain_table
from pncsim.inputs.graph_files import read_graph
from pncsim.inputs.site_files import read_sites
from pncsim.inputs.trace_files import read_capacity, read_packets

# Each spelling of a unit, and how many of it make the SI one.
TIME = {"s": 1, "sec": 1, "ms": 1000, "msec": 1000, "us": 10**6, "\u00b5s": 10**6, "ns": 10**9}
RATE = {"bps": 1, "kbps": "1e-3", "kb/s": "1e-3", "Mbps": "1e-6", "Mbit/s": "1e-6", "Gbps": "1e-9"}
RATE |= {"MB/s": "125e-9", "kB/s": "125e-6"}
SIZE = {"bytes": 1, "B": 1, "bits": 8, "bit": 8, "kB": "1e-3", "kbit": "8e-3"}
LENGTH = {"m": 1, "metres": 1, "km": "1e-3"}


class Column(NamedTuple):
    names: str  # with bars between them
    values: list
    units: dict | None = None


def packets(source):
    trace = read_packets(source)
    return [trace.gaps_s[:-1].cumsum(), trace.values[1:] / 8], trace.reading


def capacity(source):
    trace = read_capacity(source)
    return [trace.gaps_s[:-1].cumsum(), trace.values[1:]], trace.reading


def edges(source):
    graph = read_graph(source)
    assert [each.ends for each in graph.edges] == [("a", "b"), ("b", "c"), ("c", "cpu")]
    figures = [[each.capacity_bps, each.delay_s] for each in graph.edges]
    return np.array(figures, float).T, graph.reading


def sites(source):
    found = read_sites(source)
    assert found.names == ("Gràcia", "Sants, nord", "Mast 3")
    return [*found.coordinates.T, found.own["height"]], found.reading


def gains(source):
    survey = read_gain_table(source, Levels(), None)
    assert (survey.mt_names, survey.ap_names) == (("m1", "m2"), ("north", "south"))
    return [10 * np.log10(survey.gains.ravel())], survey.reading


TIMES = Column("time|timestamp|arrival time|elapsed time", [0, "0.0125", "1.5", "2.25"], TIME)
TABLES = {
    packets: [TIMES, Column("size|packet size|frame length", [80, 1500, 64, 12500], SIZE)],
    capacity: [TIMES, Column("rate|UL bitrate|throughput", [10**6, 2500000, 0, 10**9], RATE)],
    edges: [
        Column("source|from|site A", ["a", "b", "c"]),
        Column("target|to|site B", ["b", "c", "cpu"]),
        Column("capacity|link capacity|bandwidth", [10**9, 155520000, 10**10], RATE),
        Column("delay|link delay|one way latency", ["0.00125", "0.006", "0.00005"], TIME),
    ],
    sites: [
        Column("name|site name|label", ["Gràcia", "Sants, nord", "Mast 3"]),
        Column("x|easting", ["429596.5", 429100, 1250], LENGTH),
        Column("y|northing", [4583262, "4583900.25", 4583000], LENGTH),
        Column("height|antenna height|mast height", [30, "6.5", 12], LENGTH),
    ],
    gains: [
        Column("mt|UE|user id", ["m1", "m1", "m2", "m2"]),
        Column("ap|BS|cell id", ["north", "south"] * 2),
        Column("gain|path gain|channel gain", ["-80.5", -95, "-101.125", -70], {"dB": 1}),
    ],
}


def heading(random, name, unit):
    words = name.split()
    camel = words[0].lower() + "".join(word.title() for word in words[1:])
    name = random.choice([name, name.title(), name.upper(), "_".join(words), camel])
    if not unit:
        return name
    ways = [f"{name} ({unit})", f"{name}[{unit}]", f"{name}_{unit}", f"{name} in {unit}"]
    if name[-1].islower() and len(name) > 1 and unit.isalpha() and unit.isascii():
        ways.append(name + unit[0].upper() + unit[1:])
    return random.choice(ways)


def spelt(random, columns):
    """The file, and for each thing in it that could be read two ways, what must then be said."""
    is_book, mark = random.random() < 0.1, random.choice("..,")
    is_grouped, doubtful, table = random.random() < 0.3, [], []
    for column in random.sample(columns, len(columns)):
        unit = random.choice(list(column.units)) if column.units else None
        is_in_cells, cells = unit and random.random() < 0.2, column.values
        if unit:
            cells = [(Decimal(each) * Decimal(column.units[unit])).normalize() for each in cells]
        if unit and (is_in_cells or not is_book):
            marks = str.maketrans(".,", ",." if mark == "," else ".,")
            cells = [format(each, ",f" if is_grouped else "f").translate(marks) for each in cells]
            doubtful += [(each, "'decimal: ") for each in cells if each[-4:-3] in (".", ",")]
            cells = [f"{each} {unit}" for each in cells] if is_in_cells else cells
        name = random.choice(column.names.split("|"))
        table.append([heading(random, name, None if is_in_cells else unit), *cells])
        doubtful += [("Bps", "bits or bytes")] * table[-1][0].endswith("Bps")
    if random.random() < 0.3:
        table.insert(random.randint(0, len(table)), ["Remark", *["ok"] * len(columns[0].values)])
    rows = [list(row) for row in zip(*table, strict=True)]
    if random.random() < 0.3:
        rows.insert(random.randint(2, len(rows)), [])
    if random.random() < 0.3:
        rows[:0] = [["Export of 1 March"], []]
    return (workbook if is_book else text)(random, rows), doubtful


def text(random, rows):
    out, quoting = io.StringIO(), random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ends = random.choice(["\n", "\r\n", "\r"])
    csv.writer(
        out, delimiter=random.choice(",;\t|"), quoting=quoting, lineterminator=ends
    ).writerows(rows)
    return out.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def workbook(_, rows):
    book, out = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("read", TABLES, ids=lambda read: read.__name__)
def test_one_result_or_the_cause(source, read):
    columns, tries, right = TABLES[read], 100, 0
    truth = np.array([each.values for each in columns if each.units], float)
    truth = truth[:, 1:] if columns[0] is TIMES else truth
    for seed in range(tries):
        content, doubtful = spelt(Random(seed), columns)
        try:
            found, reading = read(source(content))
        except InputError as error:
            found, messages = math.nan, [str(error)]
        else:
            messages = reading.notices
        if np.allclose(found, truth, rtol=1e-9, atol=0):
            right += 1
        else:
            is_said = any(a in each and b in each for each in messages for a, b in doubtful)
            assert is_said, (seed, content, messages)
    assert right > 0.9 * tries
