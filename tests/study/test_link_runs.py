import numpy as np
import pytest
from scipy import stats

import pncsim
from pncsim.plugins import create
from pncsim.radio.streams import Streams
from pncsim.scenario.schema import LinkRadio
from pncsim.strategies.contract import Shape
from pncsim.study.link import Link
from pncsim.study.statistics import mean_interval, share_interval


def test_totals_do_not_depend_on_the_batch_size():
    link = Link(create("strategies", "bmas"), Shape(LinkRadio().frame, 2, 2), 2, 12.0, Streams(1))
    assert link.run(40, 10_000, batch=7) == link.run(40, 10_000, batch=500)


def test_a_point_stops_at_its_errors_or_its_slots(load):
    content = {"kind": "link", "ebn0_db": [-20, 80], "stop": {"errors": 30, "slots": 400}}
    summary = pncsim.run(load(content)).summary
    assert summary[["slots", "errors"]].to_numpy().tolist() == [[30, 30], [400, 0]] * 3
    assert summary["outage_high"][1] == pytest.approx(1 - 0.025 ** (1 / 400))
    assert summary["bit_error_rate"][0] == pytest.approx(0.5, abs=0.03)
    assert summary["backhaul_bits_per_symbol"][::2].tolist() == [1000 / 512, 16, 64]


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (3, 50), (200, 12_345), (7, 7)])
def test_share_interval_is_the_exact_one(hits, trials):
    exact = stats.binomtest(hits, trials).proportion_ci()
    assert share_interval(hits, trials) == pytest.approx(tuple(exact))


def test_mean_intervals_cover_the_truth_95_times_in_100(random):
    intervals = np.array([mean_interval(row) for row in random.normal(5, 2, (8000, 3))])
    assert ((intervals[:, 1] < 5) & (intervals[:, 2] > 5)).mean() == pytest.approx(0.95, abs=0.008)
    assert np.isnan(mean_interval(np.array([1.0, np.nan]))[1:]).all()
