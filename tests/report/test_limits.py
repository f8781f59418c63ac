"""Networks that are built with one bottleneck each."""

import pytest

import pncsim
from pncsim.report.limits import limits

PAIR, FULL_REUSE = [[30, 27], [27, 30]], [[20, 17], [17, 20], [18, 18], [22, 12], [12, 22]]
TIMED = {"use": "poisson", "rate": "100 kb/s", "size": "50 B", "deadline": "8 ms"}
TOGETHER = {"use": "periodic", "period": "2 ms", "size": "50 B", "start": 0, "deadline": "8 ms"}
THIN = {"links": [["ap0", "cpu", "1 Gb/s"], ["ap1", "cpu", "150 kb/s"]]}


@pytest.mark.parametrize(
    ("snr_db", "keys", "name"),
    [
        (PAIR, {"mts__traffic": TIMED}, "nothing"),
        (PAIR, {}, "air"),
        (PAIR, {"mts__traffic": {"rate": "6 Mb/s"}, "duration": "8 ms"}, "air"),
        ([[-5, -9]], {"mts__traffic": TIMED}, "air"),
        (PAIR, {"backhaul__topology": THIN}, "link ap1 to cpu"),
        (PAIR, {"backhaul__capacity": "150 kb/s"}, "links toward the CPU"),
        (PAIR, {"mts__traffic": TIMED, "backhaul__delay": "2.4 ms"}, "round trips"),
        (PAIR, {"mts__traffic": TIMED, "aps__decoding_time": "5 ms"}, "decoders"),
        (PAIR, {"mts__traffic": TOGETHER, "cpu__candidate_time": "300 us"}, "selection"),
        (PAIR, {"mts__traffic": TIMED, "failures": {"ap": "all", "at": "9 ms"}}, "failures"),
        (PAIR, {"failures": {"link": ["ap1", "cpu"], "at": "9 ms", "until": "10 ms"}}, "failures"),
        (
            FULL_REUSE,
            {
                "pairing": {"use": "user-centric", "load": 3},
                "radio__pilots": "perfect",
                "strategies": [{"use": "central-mmse", "bits": 8}],
                "backhaul__capacity": "5 Mb/s",
            },
            "links toward the CPU",
        ),
    ],
)
def test_the_bottleneck_is_named(measured, monkeypatch, snr_db, keys, name):
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)
    (found,) = limits(pncsim.run(measured(snr_db, **{"duration": "25 ms"} | keys)))
    assert found.name == name, found.evidence


def test_a_full_link_is_told_from_its_other_direction(made_up):
    results = made_up(lambda *_: 1, "a", replications=1)
    links = results.tables["links"]
    links["utilisation"] = 0.1 + 0.89 * (links["source_name"] == "cpu")
    assert limits(results)[0].name == "links toward the APs"
    links["utilisation"] *= links["target_name"] == "ap1"
    assert limits(results)[0] == ("link cpu to ap1", "cpu to ap1 is 99% used.")
    links["utilisation"] = 0.9
    assert limits(results)[0].name == "links both ways"


def test_half_used_links_are_the_limit_only_where_wider_ones_carry_more(made_up):
    sweep = {"backhaul.capacity": [1e6, 2e6, 4e6]}
    results = made_up(lambda _, bps, i: min(bps / 1e6, 2), "a", replications=1, sweep=sweep)
    links = results.tables["links"]
    links["utilisation"] = 0.6 * (links["source_name"] == "cpu")
    assert [each.name for each in limits(results)] == ["links toward the APs", "air", "air"]


@pytest.mark.parametrize(
    ("backhaul", "split", "name"),
    [
        ({}, "split-7.2x", "air"),
        ({"capacity": "20 Mb/s"}, "split-7.2x", "links toward the CPU"),
        ({"delay": "300 us"}, "split-7.2x", "link delay"),
        ({"delay": "3 ms"}, "split-6", "round trips"),
    ],
)
def test_on_nr(load, monkeypatch, backhaul, split, name):
    monkeypatch.setattr("pncsim.study.network._LEAST_RUN_ON_S", 0)
    content = {
        "duration": "25 ms",
        "area": [50, 50],
        "radio": {"nr": {"bandwidth": "5 MHz", "processes": 2 if "6" in split else 16}},
        "aps": {"count": 1},
        "mts": {"count": 1, "traffic": "full-buffer"},
        "backhaul": backhaul,
        "strategies": [split],
    }
    (found,) = limits(pncsim.run(load(content, {"radio.fidelity": "fast"})))
    assert found.name == name, found.evidence
