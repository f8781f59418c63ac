"""Which policy and which strategy for which backhaul? It fills in backhaul-policies/README.md."""

from itertools import product
from typing import Any

import altair as alt
import pandas as pd
from pages import REPORTS, fill_table, measure_all, network_run, wants_redraw, with_interval

import pncsim
from pncsim.report.page import render
from pncsim.report.style import by_field, finished, inline

FOLDER = REPORTS / "backhaul-policies"
PAGE = FOLDER / "README.md"
TRIALS = (0, 1)  # the deployments on which each strategy tries every policy
REPLICATIONS = (2, 3, 4, 5, 6)  # those on which it is then measured under its best
FULL_REUSE = {
    "duration": "130 ms",
    "warmup": "60 ms",
    "pairing": {"use": "user-centric", "load": "adaptive"},
    "radio.channels": 1,
    "radio.pilots": {"use": "shared", "sequences": 24},
    "mts.count": 32,
    "mts.traffic": "full-buffer",
    "backhaul.buffer": "4 kB",
}
ON_A_PON = {"backhaul.topology": "star", "backhaul.medium": {"use": "pon", "grants": "cooperative"}}
# Each one's scenario, further keys, and narrow capacity in Mb/s.
BACKHAULS: dict[str, tuple[str, dict[str, Any], float]] = {
    "wireless street": ("wireless-street", {}, 8),
    "PON": ("wireless-street", ON_A_PON, 12),
    "ring in rain": ("microwave-ring", {}, 3),
}
WIDER = 6  # times, for a second capacity
RELAYED = {"tries": 2, "cooperative": True}
CENTRAL = {"use": "central-mmse", "cancel": True, "aps": "all"}
CENTRAL |= {"coefficient_bits": 16, "interleaved": True}
STRATEGIES: dict[str, Any] = {
    "bmas": {"use": "bmas", "coefficient_bits": 16},
    "r-bmas": "r-bmas",
    "comp-llr": {"use": "comp-llr", "interleaved": True},
    "central-mmse, 6 bits": CENTRAL | {"bits": 6},
    "central-mmse, 2 bits": CENTRAL | {"bits": 2},
    "decode-successive": {"use": "decode-successive", **RELAYED},
    "pnc-successive": {"use": "pnc-successive", **RELAYED},
    "decode-compress": {"use": "decode-compress", "aps": "all", "coefficient_bits": 16},
}
YARDSTICK = "pnc-successive"
POLICIES = ("drop", "postpone", "adapt", "fair", "feedback")
KEPT = ["goodput_bps", "fairness", "latency_p50_s", "backhaul_up_bps", "backhaul_down_bps"]

# Each one's grants and frame in us, or None for private fibres.
PONS = {
    "private fibres": None,
    "`reported`": ("reported", 125),
    "`fixed`": ("fixed", 125),
    "`cooperative`": ("cooperative", 125),
    "`fixed`, a quarter frame": ("fixed", 31.25),
    "`cooperative`, a quarter frame": ("cooperative", 31.25),
}
LAYOUTS = ((4, 10), (4, 20), (4, 30), (16, 10))  # sites, and kilometres of fibre


def at_full_reuse(case: tuple[int, str, int, str, str]) -> dict[str, Any]:
    replication, backhaul, times, strategy, policy = case
    scenario, keys, megabits = BACKHAULS[backhaul]
    keys = FULL_REUSE | keys | {"backhaul.capacity": times * megabits * 1e6}
    keys |= {"strategies": [STRATEGIES[strategy]], "backhaul.policy": policy}
    row = dict(zip(("replication", "backhaul", "times", "strategy", "policy"), case, strict=True))
    return row | network_run(scenario, keys, replication)[KEPT].to_dict()


def on_a_pon(case: tuple[int, str, str, int, int]) -> dict[str, Any]:
    replication, split, pon, sites, kilometres = case
    medium: Any = "wire"
    if settings := PONS[pon]:
        medium = {"use": "pon", "grants": settings[0], "frame": settings[1] * 1e-6}
    keys = {"strategies": [split], "backhaul.medium": medium, "backhaul.delay": 5e-6 * kilometres}
    keys |= {"aps.count": sites, "mts.count": 4 * sites, "area": [100 * sites**0.5] * 2}
    run = network_run("pon", keys | {"mts.traffic": "full-buffer"}, replication)
    row = dict(zip(("replication", "split", "pon", "sites", "kilometres"), case, strict=True))
    return row | {"goodput_bps": run["goodput_bps"]}


def best_policies(trials: pd.DataFrame) -> "pd.Series[str]":
    """The policy that carried most, by backhaul and strategy."""
    goodputs = trials.pivot_table("goodput_bps", ["backhaul", "strategy"], "policy")
    return goodputs.idxmax(axis=1)


def measure() -> None:
    trials = product(TRIALS, BACKHAULS, [1], STRATEGIES, POLICIES)
    measure_all(at_full_reuse, list(trials), FOLDER / "trials.csv")
    best = best_policies(pd.read_csv(FOLDER / "trials.csv"))
    narrow = [
        (replication, backhaul, 1, strategy, policy)
        for replication, backhaul, strategy in product(REPLICATIONS, BACKHAULS, STRATEGIES)
        for policy in (POLICIES if strategy == YARDSTICK else [best[backhaul, strategy]])
    ]
    wide = product(REPLICATIONS, BACKHAULS, [WIDER], STRATEGIES, ["adapt"])
    measure_all(at_full_reuse, [*narrow, *wide], FOLDER / "runs.csv")
    kinds = [("split-7.2x", each) for each in PONS] + [("split-6", "`reported`")]
    cases = [(r, *kind, *layout) for r, kind, layout in product(TRIALS, kinds, LAYOUTS)]
    measure_all(on_a_pon, cases, FOLDER / "pon.csv")
    keys = {"sweep.backhaul.policy": ["drop", "adapt", "feedback"], "replications": 1}
    year = pncsim.availability(pncsim.load("microwave-ring", keys), "loss<=5%")
    year.to_csv(FOLDER / "year.csv", index=False, float_format="%.5g")


def chart(runs: pd.DataFrame) -> alt.FacetChart:
    data = runs.groupby(["backhaul", "strategy", "policy"], sort=False)["goodput_bps"].mean() / 1e6
    points = alt.Chart(inline(data.reset_index()), width=200, height=220).mark_point(
        filled=True, opacity=0.9, size=60
    )
    points = points.encode(
        alt.X("goodput_bps:Q", title="Goodput (Mb/s)"),
        alt.Y("strategy:N", title=None, sort=list(STRATEGIES)).axis(grid=True),
        **by_field("policy", list(POLICIES), True),
    )
    return finished(points.facet(column=alt.Column("backhaul:N", title=None, sort=list(BACKHAULS))))


def fill_strategies(runs: pd.DataFrame, best: "pd.Series[str]") -> None:
    index = ["backhaul", "times", "strategy", "policy", "replication"]
    megabits = runs.set_index(index).sort_index()["goodput_bps"] / 1e6

    def cell(strategy: str, backhaul: str, times: int) -> str:
        def of(name: str) -> "pd.Series[float]":
            return megabits[backhaul, times, name, best[backhaul, name] if times == 1 else "adapt"]

        if strategy == YARDSTICK:
            return f"{with_interval(of(strategy))} Mb/s"
        return f"{with_interval(100 * (of(strategy) / of(YARDSTICK) - 1), '+.0f')}%"

    places = list(product(BACKHAULS, (1, WIDER)))
    names = [YARDSTICK, *(each for each in STRATEGIES if each != YARDSTICK)]
    rows = [[name, *(cell(name, *place) for place in places)] for name in names]
    headings = [f"{name}, {times * BACKHAULS[name][2]:g} Mb/s" for name, times in places]
    fill_table(PAGE, "strategies", ["Strategy", *headings], rows)


def fill_policies(runs: pd.DataFrame, trials: pd.DataFrame) -> None:
    own = runs[(runs["strategy"] == YARDSTICK) & (runs["times"] == 1)]
    groups = own.groupby(["backhaul", "policy"])
    goodputs = trials.pivot_table("goodput_bps", ["backhaul", "strategy"], "policy")
    shares = goodputs.div(goodputs.max(axis=1), axis=0)
    rows = []
    for backhaul, policy in product(BACKHAULS, POLICIES):
        group, share = groups.get_group((backhaul, policy)), shares[policy][backhaul]
        rows.append(
            [
                backhaul,
                f"`{policy}`",
                with_interval(group["goodput_bps"] / 1e6),
                f"{group['fairness'].mean():.2f}",
                f"{group['latency_p50_s'].mean() * 1e3:.1f}",
                f"{share.mean():.0%}",
                f"{share.min():.0%}",
            ]
        )
    headings = ["Goodput (Mb/s)", "Fairness", "Median (ms)", "All strategies: mean", "Least"]
    fill_table(PAGE, "policies", ["Backhaul", "Policy", *headings], rows)


def fill_pon(runs: pd.DataFrame) -> None:
    means = runs.groupby(["split", "pon", "sites", "kilometres"], sort=False)["goodput_bps"].mean()
    rows = [
        [f"`{split}`", pon, *(f"{means[split, pon, *each] / 1e6:.0f}" for each in LAYOUTS)]
        for split, pon in runs[["split", "pon"]].drop_duplicates().to_numpy()
    ]
    headings = [f"{sites} sites, {kilometres} km" for sites, kilometres in LAYOUTS]
    fill_table(PAGE, "pon", ["Split", "Grants", *headings], rows)


def fill_year(year: pd.DataFrame) -> None:
    minutes = year.pivot_table("minutes_a_year", "strategy", "backhaul.policy", sort=False)
    rows = [[name, *(f"{each:,.0f}" for each in own)] for name, own in minutes.iterrows()]
    fill_table(PAGE, "year", ["Strategy", *minutes.columns], rows)


def main() -> None:
    if not wants_redraw(__doc__):
        measure()
    trials, runs = pd.read_csv(FOLDER / "trials.csv"), pd.read_csv(FOLDER / "runs.csv")
    spec = chart(trials).to_dict(validate=False)
    (FOLDER / "goodput.svg").write_bytes(render(spec, "svg"))
    fill_strategies(runs, best_policies(trials))
    fill_policies(runs, trials)
    fill_pon(pd.read_csv(FOLDER / "pon.csv"))
    fill_year(pd.read_csv(FOLDER / "year.csv"))


if __name__ == "__main__":
    main()
