"""What must hold on every medium, on every path through the simulator, and in every tool."""

import random

import pandas as pd
import pytest
import simpy

import pncsim
from pncsim.extend import SharedMedium, check_plugin
from tests.agreement.networks import POLICIES, cases, flapping

MEDIA = [
    {"use": "wireless", "conflicts": "all", "guard": "2 us"},
    {"use": "pon", "grants": "cooperative", "frame": "500 us"},
    {"use": "wireless", "access": "fixed"},
    {"use": "pon", "frame": "500 us"},
    {"use": "wireless", "conflicts": "60 m", "access": "back-pressure"},
    {"use": "microwave", "length": "4 km"},
]
SMALL = {
    "duration": "30 ms",
    "warmup": "10 ms",
    "area": [60, 60],
    "aps": {"count": 3, "layout": "grid"},
    "mts": {"count": 9, "traffic": {"rate": "400 kb/s", "deadline": "10 ms"}},
    "strategies": ["pnc"],
}


@cases(18)
def test_every_packet_and_every_bit_is_accounted_for_while_aps_keep_failing(load, path, seed):
    content, draw = flapping(path, seed), random.Random(f"{path} {seed}")
    medium = MEDIA[seed % len(MEDIA)]
    flow = {"from": "ap1", "to": "cpu", "class": draw.choice(["above", "alongside", "below"])}
    content["backhaul"] |= {
        "medium": medium,
        "topology": "star" if medium["use"] == "pon" else content["backhaul"]["topology"],
        "policy": draw.choice([*POLICIES, "fair", "feedback"]),
        "rain": "50 mm/h",
        "loss": draw.choice([0, 0.01]),
        "jitter": draw.choice([0, 1e-5]),
        "preemption": draw.choice([False, True]),
        "background": flow | {"traffic": {"rate": content["backhaul"]["capacity"] / 20}},
    }
    tables = pncsim.run(load(content, {"warmup": 0, "duration": "25 ms"})).tables
    run, links = tables["runs"].iloc[0], tables["links"]
    ends = run[["packets_delivered", "packets_dropped", "packets_pending"]]
    assert run["packets_offered"] == ends.sum() > 0
    assert (links["carried_bps"] + links["dropped_bps"] <= links["offered_bps"] + 1).all()
    assert (links["carried_bps"] <= links["capacity_bps"] * links["airtime"] + 1).all()
    if medium.get("conflicts") == "all":
        assert links["airtime"].sum() <= 1
    if medium["use"] == "pon":
        assert (links.groupby(links["source_name"] == "cpu")["airtime"].sum() <= 1).all()


@pytest.mark.parametrize(
    ("backhaul", "cause"),
    [
        (
            {"medium": {"use": "wireless", "access": "fixed"}, "capacity": "2.5 Mb/s"},
            "shared media",
        ),
        ({"medium": {"use": "microwave", "length": "6 km"}, "rain": "90 mm/h"}, "rain"),
        ({"loss": "30%"}, "link loss"),
        (
            {
                "background": {
                    "from": "ap1",
                    "to": "cpu",
                    "traffic": "full-buffer",
                    "class": "above",
                }
            },
            "other traffic",
        ),
    ],
)
def test_why_names_the_cause(load, backhaul, cause):
    results = pncsim.run(load(SMALL | {"backhaul": backhaul}))
    assert pncsim.why(results)["limited_by"][0] == cause


def test_a_folder_with_all_of_it_opens_explains_draws_and_runs_again(load, invoke, tmp_path):
    (tmp_path / "links.csv").write_text(
        "source,target,capacity,medium,length,capacity_down,buffer,loss,jitter\n"
        "ap0,hub,20 Mb/s,east,,,,,\n"
        "ap1,hub,20 Mb/s,east,,,20 packets,,\n"
        "ap2,hub,8 Mb/s,Microwave,3 km,,,1%,\n"
        "hub,cpu,10 Mb/s,fibre,,40 Mb/s,64 kB,,20 us\n"
    )
    flow = {"from": "hub", "to": "cpu", "traffic": {"rate": "1 Mb/s"}, "name": "video"}
    backhaul = {"topology": {"file": "links.csv"}, "media": {"east": "pon"}, "background": flow}
    load(SMALL | {"backhaul": backhaul | {"rain": "20 mm/h"}})
    assert not invoke("run", "s.yaml", "-o", "out")[0]
    stored = pncsim.Results.open(tmp_path / "out")
    links = stored.tables["links"].set_index(["source_name", "target_name"])
    assert dict(links["medium"][:, "hub"]) == {
        "ap0": "east",
        "ap1": "east",
        "ap2": "microwave",
        "cpu": "wire",
    }
    assert links["capacity_bps"]["cpu", "hub"] == pytest.approx(40e6)
    assert links["fade_db"]["ap2", "hub"] > 5
    assert "other traffic: video" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "other traffic" in pncsim.explain(stored, link="hub,cpu")
    assert "the air that it shares on east" in " ".join(
        pncsim.explain(stored, link="ap0,hub").split()
    )
    again = pncsim.run(pncsim.load(tmp_path / "out/scenario.yaml"))
    pd.testing.assert_frame_equal(again.tables["background"], stored.tables["background"])


def test_a_column_that_is_for_something_else_is_ignored_with_a_notice(load, tmp_path):
    (tmp_path / "links.csv").write_text("source,target,medium,loss\nap0,cpu,duct,3.5\n")
    scenario = load({"aps": {"count": 1}, "backhaul": {"topology": {"file": "links.csv"}}})
    assert sum("'duct'" in each or "no share of packets" in each for each in scenario.notices) == 2


def test_a_plan_gives_a_medium_one_size_in_rows_that_keep_it(load):
    links = [{"from": f"ap{i}", "to": "cpu", "medium": "wireless"} for i in range(2)]
    content = SMALL | {"backhaul": {"topology": {"links": [*links, ["ap2", "cpu"]]}}}
    rows = pncsim.plan(load(content), "loss<=5%", each_link=True).set_index("source")
    assert rows["medium"].fillna("").tolist() == ["wireless", "wireless", ""]
    assert rows["capacity_bps"]["ap0"] == rows["capacity_bps"]["ap1"]
    assert rows["capacity_bps"]["ap0"] > 0.8 * rows["mean_bps"][["ap0", "ap1"]].sum()


@pytest.mark.parametrize("medium", MEDIA[:4], ids=str)
def test_an_uplink_on_an_idle_medium_delivers_and_then_lets_its_environment_end(load, medium):
    env = simpy.Environment()
    uplink = pncsim.Uplink(env, load(SMALL | {"backhaul": {"medium": medium}}))
    uplink.out = arrivals = simpy.Store(env)
    uplink.set_capacity("ap0", "cpu", "20 Mb/s")
    for mt in uplink.mts:
        mt.put(type("Packet", (), {"size": 50}))
    env.run()
    assert len(arrivals.items) == 9


def test_the_check_catches_a_medium_that_lets_all_send_at_once():
    class Greedy(SharedMedium):
        def serve(self, ports):
            while True:
                yield from ports.until_busy()
                for port in ports.busy():
                    port.allow(ports.now_ns, ports.now_ns + 50_000)
                yield ports.until(ports.now_ns + 50_000)

    with pytest.raises(AssertionError, match="of one pool both send"):
        check_plugin(Greedy())
