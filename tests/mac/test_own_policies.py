"""What a policy from outside is told, and what it may answer."""

import pytest

import pncsim
from pncsim.extend import AdmissionPolicy, Plan, Seconds, check_plugin, register
from tests.agreement.networks import cases, network

MINE = """
from pncsim.extend import AdmissionPolicy, register

@register("mine")
class Mine(AdmissionPolicy):
    def plan(self, offer):
        return offer.asked if offer.affords(offer.asked, {}) else None
"""
SMALL = {"duration": "5 ms", "aps": {"count": 2}, "mts": {"count": 4}, "strategies": ["pnc"]}


@pytest.fixture(autouse=True)
def nothing_stays_registered(monkeypatch):
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    monkeypatch.setattr("pncsim.base.plugin_files._loaded", {})


@cases(6)
def test_an_offer_has_the_time_the_mts_and_their_hops(path, seed):
    told = {}

    @register("picky")
    class Picky(AdmissionPolicy):
        """Nobody may send at first, and then all but the first MT."""

        start: Seconds = 0
        splits_groups = True

        def plan(self, offer):
            told.update(zip(offer.members, offer.hops, strict=True))
            is_let_in = offer.time_s >= self.start and 0 not in offer.members
            return offer.asked if is_let_in and offer.affords(offer.asked) else None

    content = network(path, seed) | {"duration": "40 ms", "warmup": 0, "packet_table": True}
    policy = {"use": "picky", "start": "10 ms"}
    content["backhaul"] |= {"topology": "chain", "capacity": "10 Gb/s", "policy": policy}
    tables = pncsim.run(pncsim.load(content, {"mts.count": 6})).tables
    assert told == tables["mts"]["hops"].to_dict()
    assert 0.01 <= tables["packets"]["born_s"].min() < 0.015  # a full buffer's, on their grants
    assert set(tables["packets"]["mt"]) == {1, 2, 3, 4, 5}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda offer: Plan(offer.asked.strategy, [0]), "planned for AP 0, but was offered only"),
        (lambda offer: Plan(offer.asked.strategy, []), "name one or more, each once"),
        (lambda offer: Plan(offer.asked.strategy, offer.asked.aps * 2), "each once"),
        (lambda offer: True, "must return a Plan"),
        (lambda offer: offer.asked.aps.append(9) or offer.asked, "planned for AP 9"),
        (  # only once the links are full
            lambda o: o.asked if o.affords(o.asked) else Plan(o.asked.strategy, [77]),
            "planned for AP 77",
        ),
    ],
)
def test_a_plan_that_cannot_be_granted_fails_the_check_and_the_run(answer, message):
    @register("wrong")
    class Wrong(AdmissionPolicy):
        def plan(self, offer):
            return answer(offer)

    with pytest.raises(AssertionError, match=message):
        check_plugin(Wrong())
    keys = {"backhaul": {"policy": "wrong", "capacity": 1e5, "buffer": "1 kB"}}
    busy = {"aps.count": 6, "mts.traffic": "full-buffer", "duration": "20 ms"}
    with pytest.raises(pncsim.RunError, match=message):
        pncsim.run(pncsim.load(SMALL | keys, busy))


def test_a_label_names_any_choice_and_relabelling_computes_nothing(tmp_path, caplog):
    def run(name):
        sweep = {
            "backhaul.policy": ["drop", {"use": "postpone", "fill": 0.5, "label": name}],
            "pairing": [{"use": "single", "label": "alone"}],
            "scheduler": [{"use": "round-robin", "label": "turns"}],
            "backhaul.topology": [{"use": "tree", "fanout": 2, "label": "pairs"}],
        }
        summary = pncsim.run(pncsim.load(SMALL | {"sweep": sweep}), output=tmp_path / "o").summary
        return summary[list(sweep)].iloc[1].tolist()

    assert run("wary") == ["wary", "alone", "turns", "pairs"]
    assert run("careful")[0] == "careful"
    assert "reused 2 of 2 runs" in caplog.text


def test_adding_or_editing_a_plug_in_computes_only_its_own_runs(tmp_path, caplog):
    def run(policies, *plugins):
        caplog.clear()
        scenario = pncsim.load(SMALL, {"sweep.backhaul.policy": policies}, plugins=plugins)
        pncsim.run(scenario, output=tmp_path / "out")
        return caplog.text

    run(["drop", "adapt"])
    for within_s in (0.001, 0.002):
        (tmp_path / "mine.py").write_text(MINE.format(within_s))
        assert "reused 2 of 3 runs" in run(["drop", "adapt", "mine"], tmp_path / "mine.py")
