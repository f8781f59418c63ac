import jsonschema
import pytest
import yaml

import pncsim
from pncsim.base import bundled
from pncsim.results.provenance import sources
from pncsim.scenario.json_schema import json_schema


def values(scenario):
    return [tuple(point.values.values()) for point in scenario.points]


def test_zipped_keys_change_together_within_the_product(load):
    sweep = {"zip": {"aps.count": [4, 16], "mts.count": [10, 40]}, "seed": [1, 2]}
    assert values(load({"sweep": sweep})) == [(4, 10, 1), (4, 10, 2), (16, 40, 1), (16, 40, 2)]


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        (
            "backhaul.capacity",
            {"from": "500 kb/s", "to": "5 Mb/s", "factor": 2},
            [5e5, 1e6, 2e6, 4e6],
        ),
        ("backhaul.delay", {"from": "1 ms", "to": "0 ms", "step": "-0.5 ms"}, [1e-3, 5e-4, 0]),
        ("mts.count", {"from": 10, "to": 30, "count": 3}, [10, 20, 30]),
        ("mts.power", {"from": "10 dBm", "to": "30 dBm", "step": "10 dB"}, [0.01, 0.1, 1]),
        ("strategies.comp-llr.bits", {"from": 2, "to": 3, "step": 1}, [2, 3]),
    ],
)
def test_ranges(load, key, given, expected):
    assert [value for (value,) in values(load({"sweep": {key: given}}))] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"zip": {"seed": [1, 2], "mts.count": [1]}}, "equally long, not"),
        ({"seed": {"from": 1, "to": 5, "step": 0}}, "does not lead from"),
        ({"seed": {"from": 1, "to": 1e9, "step": 1}}, "passes the limit"),
        ({"seed": {"from": 1, "to": 5}}, "one of 'step', 'factor' and 'count'"),
        ({"duration": {"from": "1 ms", "to": "1 m", "count": 2}}, "in the same unit"),
        ({"seed": [1], "zip": {"seed": [2]}}, "list it once"),
    ],
)
def test_bad_sweeps(load, sweep, message):
    with pytest.raises(pncsim.InputError, match=message):
        load({"sweep": sweep})


def test_a_scenario_is_laid_over_the_one_that_it_extends(load, tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base/aps.csv").write_text("x,y\n0,0\n9,9\n")
    (tmp_path / "base/b.yaml").write_text(
        "extends: crowded-groups\naps: {file: aps.csv}\n"
        "backhaul: {topology: tree}\nsweep: {seed: [1, 2]}"
    )
    own = {"backhaul": {"topology": {"fanout": 3}}, "mts": {"traffic": {"use": "poisson"}}}
    scenario = load({"extends": "base/b.yaml", "sweep": {"backhaul.capacity": None}} | own)
    config = scenario.points[0].config
    assert (scenario.name, values(scenario), config.site_counts) == ("s", [(1,), (2,)], [2, 240])
    assert (config.backhaul.topology.fanout, config.backhaul.buffer) == (3, 4000)
    assert config.mts.traffic.use == "poisson"


def test_errors_in_what_is_extended_name_that_file(load, tmp_path):
    (tmp_path / "b.yaml").write_text("seed: 1\nduration: soon")
    with pytest.raises(pncsim.InputError, match=r"b\.yaml:2: duration"):
        load({"extends": "b.yaml"})
    (tmp_path / "b.yaml").write_text("extends: s.yaml")
    with pytest.raises(pncsim.InputError, match=r"b\.yaml:1: extends: s\.yaml leads back"):
        load({"extends": "b.yaml"})


SCHEMA = jsonschema.Draft7Validator(json_schema())


@pytest.mark.parametrize("name", bundled.scenarios())
def test_the_json_schema_takes_scenarios_as_written_and_as_stored(name):
    written = (
        bundled.scenarios()[name].read_text().replace(" on:", " 'on':").replace(" off:", " 'off':")
    )
    for text in (written, sources(pncsim.load(name))["scenario.yaml"]):
        SCHEMA.validate(yaml.safe_load(text))


@pytest.mark.parametrize(
    "content",
    [
        {"radio": {"chanels": 1}},
        {"strategies": ["bmass"]},
        {"strategies": [{"use": "pnc", "bits": 2}]},
        {"kind": "link", "backhaul": {}},
    ],
)
def test_the_json_schema_catches_wrong_names(content):
    SCHEMA.check_schema(SCHEMA.schema)
    assert not SCHEMA.is_valid(content)


def test_setting_a_key_takes_it_out_of_an_inherited_sweep(load):
    (point,) = load({"extends": "demo", "backhaul": {"capacity": 123e3}}).points
    assert point.config.backhaul.capacity == 123e3


def test_shorthands_are_spelt_out_before_they_are_merged(load, tmp_path):
    (tmp_path / "b.yaml").write_text("kind: link\naps: 4\nprecision: 5%")
    config = (
        load({"extends": "b.yaml", "aps": {"antennas": 2}, "precision": {"most": 9}})
        .points[0]
        .config
    )
    assert (config.aps.count, config.aps.antennas, config.precision.within) == (4, 2, 0.05)
    own = {"aps": {"count": 1}, "backhaul": {"topology": {"links": [["ap0", "cpu"]]}}}
    assert load({"extends": "stadium"} | own).points[0].config.backhaul.topology.use == "links"


@pytest.mark.parametrize(
    ("zipped", "overrides", "expected"),
    [
        ({"seed": [1, 2], "aps.count": [4, 9]}, {"seed": 3}, [(3, 4), (3, 9)]),
        ([{"seed": [1, 2]}, {"aps.count": [4, 9]}], {"seed": 3}, [(3, 4), (3, 9)]),
        ({"seed": [1, 2], "aps.count": [4, 9]}, {"seed": 3, "aps.count": 5}, [(3, 5)]),
        ({"seed": [1, 2], "aps.count": [4, 9]}, {"sweep.seed": [7]}, [(7, 4), (7, 9)]),
    ],
)
def test_setting_a_zipped_key_takes_it_out_of_its_group(load, zipped, overrides, expected):
    points = load({"sweep": {"zip": zipped}}, overrides).points
    assert [(each.config.seed, each.config.aps.count) for each in points] == expected
