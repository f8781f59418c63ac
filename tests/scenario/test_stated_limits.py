"""A scenario is refused one step past each stated size. test_docs.py has those of one key."""

import pytest

import pncsim

LINK = {"kind": "link"}
WIDE = {"pairing": "user-centric"}
NR = {"radio": {"nr": {"bandwidth": "5 MHz"}}, "strategies": ["split-6"]}


def strategy(base, use, **options):
    return base | {"strategies": [{"use": use, **options}]}


def rate(use, fades):
    return LINK | {"rates": [{"use": use, "fades": fades}]}


PAST = [
    (LINK | {"aps": {"antennas": 65}}, 64),
    ({"radio": {"code": {"use": "convolutional", "generators": [1167, 1545]}}}, 9),
    (NR | {"aps": {"count": 2001}, "mts": {"count": 10_000}}, 20_000_000),
    (strategy({}, "comp-llr", bits=9), 8),
    (strategy(NR, "split-7.3", bits=9), 8),
    *((strategy(NR, use, bits=17), 16) for use in ("split-8", "split-7.2x", "split-ulpi")),
    *((strategy(WIDE, use, bits=17), 16) for use in ("comp-iq", "lsfd", "central-mmse")),
    *((strategy(WIDE, use, aps=65), 64) for use in ("lsfd", "central-mmse", "decode-compress")),
    (strategy(NR, "split-7.2x", aps=9), 8),
    (strategy(WIDE, "pnc-successive", width=7), 6),
    *((strategy(WIDE, use, tries=65), 64) for use in ("pnc-successive", "decode-compress")),
    *((strategy(WIDE, use, relays=12), 11) for use in ("pnc-successive", "decode-compress")),
    (strategy(LINK, "local-mmse") | {"mts": 257}, 256),
    (strategy(LINK, "local-mmse") | {"aps": {"count": 65}}, 64),
    (
        strategy(LINK, "comp-ideal")
        | {"aps": {"count": 9}, "bounds": [{"use": "cut-set", "rate": 2}]},
        8,
    ),
    *((rate(use, 10**6 + 1), 10**6) for use in ("level-1", "level-3", "compute-forward")),
    *((rate(use, 10**5 + 1), 10**5) for use in ("wyner-ziv", "cut-set")),
    ({"backhaul": {"delay": "1000001 s"}}, 10**6),
    ({"mts": {"traffic": {"deadline": "1000001 s"}}}, 10**6),
    ({"replications": 10_001}, 10_000),
    ({"sweep": {"seed": list(range(101)), "radio.channels": list(range(1, 101))}}, 10_000),
    ({"replications": 10_000, "strategies": ["pnc"], "sweep": {"seed": list(range(101))}}, 10**6),
    ({"aps": {"count": 100_001}}, 100_000),
    ({"aps": {"count": 10_001}, "backhaul": {"topology": "mesh"}}, 10_000),
    ({"aps": {"count": 700}, "backhaul": {"topology": {"use": "mesh", "range": "9 km"}}}, 200_000),
    ({"aps": {"count": 3200}, "backhaul": {"topology": "chain"}}, 5_000_000),
    ({"mts": [{"count": 10**6}, {"count": 1}]}, 10**6),
    ({"duration": "500001 s"}, 10**9),
    ({"mts": {"traffic": {"use": "poisson", "rate": "9 Mb/s", "size": "1 B"}}}, 10**6),
    ({"name": "n" * 201}, 200),
    ({"mts": [{"name": "n" * 201}]}, 200),
    (strategy({}, "pnc", label="n" * 201), 200),
]


@pytest.mark.parametrize(("content", "limit"), PAST, ids=lambda each: str(each)[-60:])
def test_a_size_past_its_limit_is_refused(load, content, limit):
    with pytest.raises(pncsim.InputError, match=rf"s\.yaml:.* {limit}\b"):
        load(content)
