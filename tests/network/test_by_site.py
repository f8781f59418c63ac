"""Each site runs its own strategy, on both air interfaces."""

import pandas as pd
import pytest

import pncsim

BASE = {
    "duration": "40 ms",
    "warmup": "10 ms",
    "area": [120, 120],
    "aps": {"count": 4, "layout": "grid"},
    "mts": {"count": 12, "traffic": {"rate": "200 kb/s"}},
    "backhaul": {"capacity": "10 Gb/s", "delay": "10 us", "policy": "adapt"},
}
AIRS = {
    "groups": ({}, "pnc", "comp-llr"),
    "channels": (
        {"pairing": {"use": "user-centric", "load": 0.5}, "radio": {"channels": 2}},
        "pnc-successive",
        {"use": "central-mmse", "bits": 6},
    ),
    "nr": ({"radio": {"nr": {"bandwidth": "5 MHz"}, "fidelity": "fast"}}, "split-2", "split-7.2x"),
}


@pytest.mark.parametrize("air", AIRS)
def test_the_same_strategy_at_every_site_is_that_strategy(load, air):
    keys, light, heavy = AIRS[air]
    by_site = {"use": "by-site", "default": heavy, "sites": {f"ap{i}": light for i in range(4)}}
    runs = pncsim.run(load(BASE | keys | {"strategies": [light, by_site]})).tables["runs"]
    pd.testing.assert_series_equal(*(runs.iloc[i, 1:] for i in (0, 1)), check_names=False)


@pytest.mark.parametrize("air", AIRS)
def test_only_the_site_that_sends_samples_loads_its_link_with_them(load, air):
    keys, light, heavy = AIRS[air]
    by_site = {"use": "by-site", "default": light, "sites": {"ap2": heavy}}
    tables = pncsim.run(load(BASE | keys | {"strategies": [by_site]})).tables
    delivered = tables["mts"].groupby("best_ap")["goodput_bps"].sum()
    cost = tables["links"].query("target == 4").set_index("source")["carried_bps"] / delivered
    assert cost[2] > 4
    assert cost.drop(2).mean() < cost[2] / 2
    assert tables["runs"]["loss"][0] < 0.05


def test_a_site_files_column_chooses_by_site_and_sites_goes_before_it(load, tmp_path):
    (tmp_path / "aps.csv").write_text("name,x,y,strategy\nA,0,0,comp-llr\nB,90,0,\n")
    content = BASE | {"aps": {"file": "aps.csv"}, "area": None}

    def loads(keys):
        links = pncsim.run(load(content | keys)).tables["links"]
        return links.query("target == 2")["carried_bps"].tolist()

    named = {"use": "by-site", "default": "bmas", "sites": {"a": "comp-llr"}}
    assert loads({}) == loads({"strategies": [named]})
    assert loads({"strategies": [named | {"sites": {"A": "bmas"}}]}) == loads(
        {"strategies": "bmas"}
    )
    assert any("column is not used" in e for e in load(content | {"strategies": "pnc"}).notices)


@pytest.mark.parametrize(
    ("by_site", "message"),
    [
        (
            {"default": "pnc", "sites": {"ap1": "comp-ideal"}},
            "pnc and comp-ideal cannot be side by",
        ),
        ({"default": "pnc", "sites": {"ap1": "local-mmse"}}, "one runs on disjoint groups and"),
        ({"default": "pnc", "sites": {"ap1": "split-2"}}, "split-2"),
        ({"default": "pnc", "sites": {"ap9": "bmas"}}, "there is no AP called 'ap9'"),
        ({"sites": {"ap1": "bmas"}}, "no strategy for ap0, ap2, ap3"),
    ],
)
def test_what_cannot_work_is_refused_by_name(load, by_site, message):
    with pytest.raises(pncsim.InputError, match=message):
        load(BASE | {"strategies": [{"use": "by-site"} | by_site]})
