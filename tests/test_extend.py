import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pncsim
from pncsim.base.plugins import create, installed
from pncsim.cli.installed import KINDS
from pncsim.extend import (
    Layout,
    Mobility,
    Scheduler,
    Topology,
    Traffic,
    add_link,
    add_switch,
    check_plugin,
    register,
)
from pncsim.strategies.comp_llr import CompLlr

EXAMPLE = Path(__file__).parents[1] / "docs/example-plugin"
BUILT_IN = [
    (kind, name)
    for kind in KINDS
    for name, point in installed(kind).items()
    if not any(field.is_required() for field in point.load().model_fields.values())
    and name != "by-site"  # which is no receiver of its own
]


@pytest.fixture(autouse=True)
def nothing_stays_registered(monkeypatch):
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    monkeypatch.setattr("pncsim.base.plugin_files._loaded", {})


@pytest.mark.parametrize(("kind", "name"), BUILT_IN)
def test_built_in_plug_ins_conform(kind, name):
    assert check_plugin(create(kind, name)) is None


class Understates(CompLlr):
    def forward(self, shape, ap):
        return replace(super().forward(shape, ap), payload_bits=8)


class SharesAScale(CompLlr):
    def forward(self, shape, ap):
        return replace(super().forward(shape, ap), control_bits=len(ap.samples))


class Guesses(CompLlr):
    def recover(self, shape, cpu):
        found = super().recover(shape, cpu)
        return replace(found, known=np.ones_like(found.known))


class Unseeded(Traffic):
    def packets(self, random):
        while True:
            yield 1e-3, 1 + int.from_bytes(os.urandom(1))


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (Understates, "more bits than it says"),
        (SharesAScale, "others in its batch"),
        (Guesses, "nothing arrived"),
        (Unseeded, "other numbers"),
    ],
)
def test_the_check_catches_a_broken_contract(plugin, message):
    with pytest.raises(AssertionError, match=message):
        check_plugin(plugin())


@pytest.mark.filterwarnings("ignore:Field name")
def test_the_check_catches_a_property_that_is_written_as_a_field():
    class Forgetful(pncsim.extend.Scheduler):
        memory_s: float | None = 0.05

        def keys(self, waiting):
            return waiting.granted_bits

    with pytest.raises(AssertionError, match="memory_s has no effect as a field"):
        check_plugin(Forgetful())


def test_the_example_installs_runs_and_conforms(tmp_path):
    pip = [
        "pip",
        "install",
        "-q",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        "site",
        EXAMPLE,
    ]
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": "site"}, "check": True}
    subprocess.run([sys.executable, "-m", *pip], **there)
    run = ["run", "link", "--set", "strategies=[any-ap]", "--set", "ebn0_db=10", "--no-report"]
    subprocess.run([sys.executable, "-m", "pncsim", *run], **there)
    by_file = pncsim.load(
        "link", {"strategies": ["any-ap"], "ebn0_db": 10}, plugins=[EXAMPLE / "any_ap.py"]
    )
    outage = pd.read_csv(tmp_path / "results/link/summary.csv")["outage"][0]
    assert outage == pncsim.run(by_file).summary["outage"][0]
    assert outage == pytest.approx(0.188, rel=0.25)  # about that of decode-and-forward
    check_plugin(create("strategies", "any-ap"))


def test_a_broken_file_or_a_taken_name_is_bad_input(tmp_path):
    (tmp_path / "p.py").write_text("x = 1\nimport no_such_thing\n")
    with pytest.raises(pncsim.InputError, match=r"p\.py:2: ModuleNotFoundError"):
        pncsim.load("link", plugins=[tmp_path / "p.py"])
    with pytest.raises(pncsim.InputError, match="'pnc' is built in"):
        register("pnc")(Guesses)


class Shortest(Scheduler):
    def keys(self, waiting):
        return waiting.queued_bits


class Hub(Topology):
    def connect(self, graph, sites, backhaul):
        hub = add_switch(graph, "hub", sites.aps.xy[0])
        for node in range(hub):
            add_link(graph, node, hub, backhaul)


class Diagonal(Layout):
    def place(self, count, size_m, random):
        return np.linspace(0, 1, count)[:, None] * size_m


class OneStep(Mobility):
    def walk(self, xy, size_m, step_s, random):
        yield size_m - xy


@pytest.mark.parametrize(
    ("plugin", "method", "wrong", "message"),
    [
        (Shortest, "keys", lambda *_: np.zeros((1, 1)), "keys of shape"),
        (Hub, "connect", lambda _, graph, *__: graph.add_edge(0, 4), "as add_link does"),
        (Hub, "connect", lambda _, graph, *__: graph.add_node("hub"), "by add_switch"),
        (Diagonal, "place", lambda *_: np.zeros(3), r"shape \(16, 2\), not \(3,\)"),
        (OneStep, "walk", lambda _, xy, *__: iter([xy * np.nan]), "finite positions"),
    ],
)
def test_an_outsiders_scheduler_topology_layout_or_mobility_runs_or_is_told_why_not(
    monkeypatch, plugin, method, wrong, message
):
    register("mine")(plugin)
    check_plugin(plugin())
    monkeypatch.setattr(plugin, method, wrong)
    with pytest.raises(pncsim.InputError, match=message):
        check_plugin(plugin())
