"""The inputs under answers/, which an earlier release answered wrongly."""

import re
import runpy

import pytest

import pncsim
from pncsim.report.answer import answer
from pncsim.report.limits import limits
from tests.effort import long


@pytest.fixture
def case(shared):
    def load(name, overrides=None):
        return pncsim.load(shared / "cases/answers" / f"{name}.yaml", overrides)

    return load


@long
def test_comp_is_not_credited_with_what_pnc_carried(case):
    headline = answer(pncsim.run(case("lamp"))).headline
    found = re.fullmatch(
        r"Use .*r-bmas.* carries ([\d.]+) Mb/s, against ([\d.]+) Mb/s for comp-llr.", headline
    )
    assert list(map(float, found.groups())) == pytest.approx([3.5, 1.7], abs=0.1)


def test_a_switch_to_pnc_is_called_that_and_each_policy_meets_each(case):
    results = pncsim.run(case("lamp-comp"))
    assert re.search(r"switch: .*9\d% of it by its fallback, pnc", answer(results).headline)
    assert results.tables["choices"]["goodput_bps_low"].count() == 6


def test_a_link_that_is_too_long_is_named_before_and_after_the_run(case):
    scenario = case("hub", {"strategies": ["split-7.2x"]})
    (notice,) = scenario.notices
    assert "'window' of 250 us, as hub to cpu alone takes 300 us" in notice
    assert limits(pncsim.run(scenario))[0].name == "link delay (hub to cpu)"


def test_a_blocked_trunk_is_named(case):
    assert limits(pncsim.run(case("trunk")))[0].name == "link capacity (switch0 to cpu)"


@long
def test_and_lifting_it_gains_what_no_delay_does_not(case):
    lifts = pncsim.why(pncsim.run(case("trunk"))).set_index("lifted")
    gains = lifts["gain_bps"] / lifts["goodput_bps"]["nothing"]
    assert gains[["delay", "the worst link"]].tolist() == pytest.approx([0.004, 0.3], abs=0.02)


def test_a_plan_for_an_ap_that_was_not_offered_fails_its_check(shared, monkeypatch):
    monkeypatch.setattr("pncsim.base.plugins._registered", {})
    with pytest.raises(AssertionError, match="planned for AP 0"):
        runpy.run_path(str(shared / "cases/answers/foreign_ap.py"), run_name="__main__")
