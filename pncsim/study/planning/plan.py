"""The least capacity, or the limit of any other key, at which a network meets its targets."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from pncsim.base.errors import InputError
from pncsim.mac.pairing.user_centric import is_to_be_settled
from pncsim.scenario.loading import Scenario
from pncsim.scenario.python_values import plain
from pncsim.scenario.sweep import Point
from pncsim.study.planning.keys import CAPACITY, KeyKnob, knobs, network_of
from pncsim.study.planning.search import Search
from pncsim.study.planning.sizing import size_links
from pncsim.study.planning.targets import Target, parse_targets
from pncsim.study.planning.verdicts import parse_share, replications_for, verdict_of
from pncsim.study.rounds import Stages

_TASKS_IN_SIZING = 5  # for each replication
_FIRST_COLUMNS = ["verdict", "value", "low", "high", "why"]


def plan(
    scenario: Scenario,
    targets: Iterable[str],
    *,
    vary: str = CAPACITY,
    between: tuple[Any, Any] | None = None,
    share: str | float | None = None,
    each_link: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """For each strategy at each sweep point, the value of `vary` at which the targets are just met.

    Each of three or more replications is searched by bisection. `verdict` is `least` or `most`,
    with the mean `value`, its 95% interval, and the `share_value` that serves a `share` of
    deployments. It is `any` if the whole range will do, `none` if nothing in it will, and
    `unknown` if the runs are too short to show a target.

    Buy by `share_value`, as `value` is only the geometric mean of the deployments' needs. Unless
    `between` says otherwise, a capacity is sought from 10 kb/s to 100 Gb/s, or on NR from 1 Mb/s to
    1 Tb/s. Any other key is sought from a tenth to ten times the scenario's value.

    With `each_link` there is a row for every link, with its `capacity_bps`, `mean_bps` and
    `peak_bps`.
    """
    wanted = parse_targets(scenario, targets, "planning")
    if each_link and (between or vary != CAPACITY):
        raise InputError(
            "--each-link finds every link's capacity, so it takes no --vary or --between"
        )
    served = None if share is None else parse_share(share)
    points = _points(scenario, vary)
    if vary != "pairing.load" and any(is_to_be_settled(network_of(p).pairing) for p in points):
        raise InputError(
            "pairing.load: the best load changes with what a plan varies, so it cannot be settled"
            " once; write 'adaptive' or a number"
        )
    tasks = count_searches(scenario, vary, served) * (_TASKS_IN_SIZING if each_link else 1)
    rounds = Stages(workers, scheduler, progress, tasks)
    if each_link:
        return pd.DataFrame(
            _lead(point, strategy, vary) | row
            for point in points
            for strategy in range(len(point.config.strategies))
            for row in size_links(network_of(point), strategy, wanted, served, rounds)
        )
    turned = [knob for point in points for knob in knobs(point, vary, plain(between))]
    return pd.DataFrame(_searched(turned, wanted, served, rounds))


def _searched(
    turned: list[KeyKnob], targets: list[Target], share: float | None, rounds: Stages
) -> list[dict[str, Any]]:
    counts = [replications_for(knob.config, share) for knob in turned]
    searches = [
        Search(knob, targets, replication)
        for knob, count in zip(turned, counts, strict=True)
        for replication in range(count)
    ]
    tables = iter(rounds.run(searches))
    rows = []
    for knob, count in zip(turned, counts, strict=True):
        found = pd.concat([next(tables)["found"] for _ in range(count)])
        row = verdict_of(found, knob.span, share, targets, knob.config)
        why = "; ".join(filter(None, [knob.remark(bool(found["is_idle"].all())), *row["why"]]))
        row["why"] = why or "the whole range meets the targets" * (row["verdict"] == "any")
        lead = _lead(knob.point, knob.strategy, knob.key)
        rows.append(lead | dict.fromkeys(_FIRST_COLUMNS) | row)
    return rows


def count_searches(scenario: Scenario, vary: str, share: float | None = None) -> int:
    points = _points(scenario, vary) if scenario.kind == "network" else []
    return sum(len(p.config.labels) * replications_for(network_of(p), share) for p in points)


def _points(scenario: Scenario, vary: str) -> list[Point]:
    """But for any sweep of the key that is searched."""
    by_rest = {tuple(v for k, v in p.values.items() if k != vary): p for p in scenario.points}
    return list(by_rest.values())


def _lead(point: Point, strategy: int, vary: str) -> dict[str, Any]:
    swept = {key: value for key, value in point.values.items() if key != vary}
    return {"strategy": point.config.labels[strategy]} | swept
