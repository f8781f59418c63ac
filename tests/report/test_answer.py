import pandas as pd
import pytest

import pncsim
from pncsim.report.answer import answer
from pncsim.report.table import comparisons, footnotes

CAPACITIES = {"backhaul.capacity": ["1 Mb/s", "2 Mb/s", "4 Mb/s", "8 Mb/s"]}
CHOICES = {"backhaul.policy": ["drop", "postpone", "adapt"], "pairing": ["single", "random"]}
WOBBLE = [-0.01, 0.01, 0.02, -0.02]  # by replication


def column(table, start):
    (place,) = (i for i, heading in enumerate(table.headings) if heading.startswith(start))
    return [row[place] for row in table.rows]


def notes(table):
    return [row[-1] for row in table.rows] if not table.headings[-1] else []


def test_it_says_what_to_use_where_and_where_they_cross(made_up):
    def rule(label, capacity, replication):
        return {"a": 6, "b": capacity / 5e5 + WOBBLE[replication], "comp-ideal": 99}[label]

    headline, (table,), remarks = answer(made_up(rule, ["b", "a", "comp-ideal"], sweep=CAPACITIES))
    assert headline == "Use a where the link capacity is 1 Mb/s to 2 Mb/s; b at 4 Mb/s to 8 Mb/s."
    assert column(table, "strategy") == list("ababbaba")
    assert column(table, "better than")[::2] == ["4.00", "2.00", "2.00", "10.0"]
    assert remarks == [
        "b overtakes a between 2 Mb/s and 4 Mb/s.",
        "That leaves out comp-ideal, which ignores the links' capacity.",
    ]


def test_the_margin_is_over_the_runner_up_and_one_that_catches_up_does_not_overtake(made_up):
    def rule(name, bps, i):
        return {"a": 6, "b": min(bps / 5e5, 6) + WOBBLE[i], "c": 1 - WOBBLE[i]}[name]

    headline, (table,), remarks = answer(
        made_up(rule, "abc", sweep={"backhaul.capacity": [2e6, 4e6]})
    )
    assert headline == (
        "Use a where the link capacity is 2 Mb/s to 4 Mb/s: at 2 Mb/s it carries 6 Mb/s,"
        " 50% more than b."
    )
    assert column(table, "cannot be told") == ["", "", "", "2", "1", ""]
    assert remarks == []


def test_rivals_are_compared_deployment_by_deployment(made_up):
    """Their own intervals overlap by far, but a is 1 Mb/s ahead in each."""
    found = answer(made_up(lambda name, i: 5 + 10 * i + (name == "a") * (1 + WOBBLE[i]), "ba"))
    assert found.headline == "Use a: it carries 21 Mb/s, 5% more than b."
    # Student's 3.182, widened by 1 + 3/4, times a standard error of 0.00913.
    assert column(found.tables[0], "95%") == ["0.949 to 1.05", ""]


def test_it_does_not_claim_more_than_was_measured(made_up):
    def noisy(name, i):
        return {"a": 10 + 100 * WOBBLE[i], "b": 9.5, "c": 2}[name]

    def headline(*given, **keys):
        return answer(made_up(*given, **keys)).headline

    for replications in (1, 2):
        assert headline(noisy, "ac", replications=replications).startswith("Run 3 or more")
    assert headline(noisy, "ab") == "These runs cannot tell a and b apart; a carries 10 Mb/s."
    assert headline(noisy, "abc") == (
        "Use a or b (too close to call): the better carries 10 Mb/s, against 2 Mb/s for c."
    )
    assert headline(lambda n, i: noisy(n, i) - 2 * (n == "b"), "abc") == (
        "Use a: it carries 10 Mb/s, 33% more than b, a lead that these runs are too few to be"
        " sure of."
    )
    assert headline(lambda name, i: 1 + i, "ab", replications=10).startswith("These runs cannot")


def test_each_strategy_counts_at_its_own_best_setting_and_its_choices_are_ranked(made_up):
    def rule(name, policy, i):
        means = {"adrop": 8, "aadapt": 2, "bdrop": 1, "badapt": 10}
        return means[name + policy] + WOBBLE[i] * ((policy == "drop") - (name == "a") / 2)

    found = answer(made_up(rule, "ab", sweep={"backhaul.policy": ["drop", "adapt"]}))
    assert found.headline.startswith("Use b with policy adapt: it carries 10 Mb/s, 25% more than a")
    assert found.tables[1].rows == [
        ["b", "policy", "adapt", "drop", "9.00", "8.95 to 9.05"],
        ["a", "policy", "drop", "adapt", "6.00", "5.95 to 6.05"],
    ]


@pytest.mark.parametrize(
    ("best_for_b", "start"),
    [
        ("adapt", "Use a or b with policy adapt (too close to call): the better carries"),
        ("drop", "Use a or b (too close to call): a (policy adapt) carries"),
    ],
)
def test_strategies_that_are_too_close_to_call_still_come_with_a_policy(made_up, best_for_b, start):
    def rule(name, policy, i):
        at_best = {"a": 10 + 100 * WOBBLE[i], "b": 9.5, "c": 2}[name]
        return at_best if policy == (best_for_b if name == "b" else "adapt") else 1

    results = made_up(rule, "abc", sweep={"backhaul.policy": ["drop", "adapt"]})
    assert answer(results).headline.startswith(start)


def test_one_strategy_has_its_settings_ranked_and_a_choice_that_matters_little_named(made_up):
    def rule(name, policy, pairing, i):
        level = {"drop": 1, "postpone": 2.5, "adapt": 2.75}[policy]
        return level + (pairing == "random") * (0.001 + WOBBLE[i]) + level * WOBBLE[i] / 9

    headline, (ranking, choices), _ = answer(made_up(rule, "a", sweep=CHOICES))
    assert headline == (
        "Use policy adapt, pairing random (the pairing is too close to call): it carries 2.75 Mb/s,"
        " 10% more than policy postpone, pairing random."
    )
    assert column(ranking, "policy") == ["adapt"] * 2 + ["postpone"] * 2 + ["drop"] * 2
    assert column(ranking, "cannot be told") == list("214365")
    assert column(choices, "cannot be told") == ["", "single"]


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("backhaul.topology", ["star", "chain"]),
        ("backhaul.discipline", ["fifo", "priority"]),
        ("scheduler", ["round-robin", "proportional-fair"]),
        ("strategies.a.metric", ["distance", "reliability"]),
    ],
)
def test_any_choice_is_a_contender(made_up, key, values):
    def rule(name, value, i):
        return 1 + (value == values[1]) * (0.5 + WOBBLE[i])

    headline = answer(made_up(rule, "a", sweep={key: values})).headline
    assert headline.startswith("Use ")
    assert f"{values[1]}: it carries 1.5 Mb/s, 50% more than " in headline


def with_a_fallback(level):
    def rule(name, policy, i):
        is_pnc = (name, policy) == ("comp-llr", "switch")
        mean = level if is_pnc else {"a": 3.5, "comp-llr": 1.7}[name]
        share = {"fallback_share": 0.94 * is_pnc, "fallback": "pnc" if is_pnc else "none"}
        return {"goodput_bps": 1e6 * mean * (1 + WOBBLE[i])} | share

    return rule


def test_what_a_fallback_carried_is_not_credited_to_the_strategy(made_up):
    sweep = {"backhaul.policy": ["adapt", "switch"]}
    headline, (ranking, _), remarks = answer(
        made_up(with_a_fallback(3.5), ["a", "comp-llr"], sweep=sweep)
    )
    assert headline == "Use a: it carries 3.5 Mb/s, against 1.7 Mb/s for comp-llr."
    assert (column(ranking, "rank"), notes(ranking)) == (["1", "2", "-"], ["", "", "94% by pnc"])
    assert remarks == [
        "comp-llr (policy switch) reaches 3.5 Mb/s, but is not ranked, as it is mostly pnc: pnc"
        " sends 94% of its blocks."
    ]
    for labels in (["comp-llr"], ["a", "comp-llr"]):  # alone, or ahead of all else
        headline = answer(made_up(with_a_fallback(5), labels, sweep=sweep)).headline
        assert "policy switch: it carries 5 Mb/s (94% of it by its fallback, pnc)" in headline


@pytest.mark.parametrize(
    ("objective", "figure", "values", "expected"),
    [
        ("loss", "loss", (0.5, 0.1), "its loss is 10%, against 50% for a"),
        ("latency_p50", "latency_p50_s", (0.004, 0.002), "its p50 latency is 2 ms, against 4 ms"),
        ("worst-goodput", "goodput_p5_bps", (1e4, 3e4), "its worst MTs' goodput is 30 kb/s"),
        ("backhaul-load", "backhaul_payload_bps", (9e6, 4e6), "its backhaul load is 4"),
    ],
)
def test_the_objective_decides_and_a_winner_that_carries_less_is_flagged(
    made_up, objective, figure, values, expected
):
    def rule(name, i):
        own = {figure: values[name == "b"] * (1 + WOBBLE[i]), "packets_offered": 1000}
        return own | {"goodput_bps": 2e6 if name == "a" else 1e6}

    results = made_up(rule, "ab", objective=objective)
    headline, (ranking,), remarks = answer(results)
    assert headline.startswith(f"Use b: {expected}")
    assert notes(ranking) == ["carries less", ""]
    assert "Beware: b carries 1 Mb/s, where a carries 2 Mb/s." in remarks
    assert next(iter(pncsim.charts(results))) == "objective"


def test_a_winner_that_loses_more_is_flagged(made_up):
    def rule(name, i):
        return {"latency_p50_s": (1 + (name == "a") + WOBBLE[i] * (name == "a")) / 1e3} | {
            "loss": 0.3 if name == "b" else 0.02
        }

    keys = {"objective": "latency_p50", "mts": {"count": 2, "traffic": "poisson"}}
    assert (
        "Beware: b loses 30% of packets, where a loses 2%."
        in answer(made_up(rule, "ab", **keys)).remarks
    )


def test_a_figure_that_is_not_known_never_wins(made_up):
    def rule(name, i):
        return {"latency_p50_s": {"a": float("nan"), "b": 1 + WOBBLE[i], "c": 2}[name]}

    headline, _, remarks = answer(made_up(rule, "abc", objective="latency_p50"))
    assert headline.startswith("Use b: ")
    assert any(each.startswith("The p50 latency is not known for a") for each in remarks)


def test_a_winner_that_starves_far_mts_is_flagged_with_one_that_does_not(made_up):
    keys = {"mts": {"count": 2, "traffic": "poisson"}}
    results = made_up(lambda name, i: 2 + (name == "a") * (1 + WOBBLE[i]), "ab", **keys)
    mts = results.tables["mts"]
    mts["hops"], mts["packets_offered"] = 1 + 7 * mts["mt"], 100
    mts["packets_delivered"] = 100 - 62 * mts["mt"] * (mts["strategy"] == "a")
    mts["packets_dropped"] = 100 - mts["packets_delivered"]
    _, (ranking,), remarks = answer(results)
    assert notes(ranking) == ["starves far MTs", ""]
    assert remarks == [
        "Beware: a starves far MTs: it loses 62% of packets at 8 hops, and 0% at 1 hop. The best"
        " that does not is b, at 2 Mb/s."
    ]
    drawn = pd.DataFrame(*pncsim.charts(results)["hops"].to_dict()["datasets"].values())
    assert drawn[["strategy", "hops", "value"]].to_numpy().tolist() == [
        *(["a", 1, 0], ["a", 8, 62], ["b", 1, 0], ["b", 8, 0])
    ]


def test_one_that_starves_everybody_is_no_alternative(made_up):
    keys = {"mts": {"count": 2, "traffic": "poisson"}}
    results = made_up(lambda name, i: 0.1 + (name == "a") * (1 + WOBBLE[i]), "ab", **keys)
    mts = results.tables["mts"]
    mts["hops"], mts["packets_offered"] = 1 + mts["mt"], 100
    mts["packets_delivered"] = (100 - 62 * mts["mt"]).where(mts["strategy"] == "a", 2)
    assert answer(results).remarks[0].endswith("No other contender serves them well.")


def test_a_fallback_that_is_far_ahead_leads_however_wide_its_interval(made_up):
    def rule(name, policy, i):
        found = with_a_fallback(7)(name, policy, i)
        return found | {"goodput_bps": found["goodput_bps"] * (1 + 40 * WOBBLE[i] * (name != "a"))}

    results = made_up(rule, ["a", "comp-llr"], sweep={"backhaul.policy": ["adapt", "switch"]})
    assert "94% of it by its fallback, pnc" in answer(results).headline


def test_zipped_choices_nothing_delivered_and_a_flattered_latency(made_up):
    zipped = {"zip": {"backhaul.policy": ["drop", "adapt"], "backhaul.capacity": [2e7, 1e6]}}
    found = answer(made_up(lambda n, p, c, i: c / 1e7 * (1 + WOBBLE[i]), "a", sweep=zipped))
    assert found.headline.startswith("a does best with policy drop, link capacity 20 Mb/s")
    idle = answer(made_up(lambda *_: 0, "ab"))
    assert idle.headline.startswith("Nothing was delivered")
    assert not idle.tables
    keys = {"objective": "latency_p50", "mts": {"count": 2, "traffic": "poisson"}}
    lossy = made_up(lambda *_: {"loss": 0.98, "latency_p50_s": 1e-3}, "a", **keys)
    assert answer(lossy).headline == "The p50 latency is 1 ms for a (but it loses 98% of packets)."


def test_a_rival_with_no_such_figure_is_not_behind(made_up):
    def rule(name, i):
        return {"latency_p50_s": 1 + WOBBLE[i] if name == "a" else float("nan")}

    assert not answer(made_up(rule, "ab", objective="latency_p50")).headline.startswith("Use")


def test_other_swept_keys_are_cases_of_their_own(made_up):
    def rule(name, model, i):
        return 2 + (name == "a") * (1 if model == "umi" else -1) + WOBBLE[i] * (name == "a")

    sweep = {"radio.pathloss": ["umi", "indoor"]}
    headline, _, remarks = answer(made_up(rule, "ab", sweep=sweep))
    assert headline == "No one choice suits all the 2 cases tried."
    assert remarks[0] == "With path loss umi: Use a: it carries 3 Mb/s, 50% more than b."
    assert remarks[1].startswith("With path loss indoor: Use b: it carries 2 Mb/s")
    alone = answer(
        made_up(lambda n, m, i: rule(n, m, i) + WOBBLE[i] * (m == "umi"), "a", sweep=sweep)
    )
    assert alone.headline.startswith("a does best with path loss umi: it carries 3 Mb/s")


def test_no_case_is_left_out_in_silence(made_up, invoke, tmp_path):
    results = made_up(
        lambda name, seed, i: 1 + (name == "a") * (1 + WOBBLE[i]),
        "ab",
        sweep={"seed": list(range(40))},
    )
    assert len(answer(results).tables[0].rows) == 80
    for name in ("goodput", "comparison", "latency", "stages", "causes", "time", "mt-goodput"):
        assert " of 40 " in pncsim.charts(results)[name].to_dict()["title"]["text"]
    results.save(tmp_path / "out")
    assert "(20 more rows" in invoke("report", "out")[1]


def test_the_table_marks_a_yardstick_and_gives_full_buffers_no_offered_rate(made_up):
    full = made_up(lambda *_: 1, ["a", "comp-ideal"], replications=1)
    (table,) = comparisons(full)
    assert [row[0] for row in table.rows] == ["a", "comp-ideal *"]
    assert footnotes(full)[0].startswith("* ignores the links' capacity")
    assert "offered\nMb/s" not in table.headings
    sweep = {"mts.traffic": ["full-buffer", "poisson"]}
    (table,) = comparisons(made_up(lambda *_: 1, "a", replications=1, sweep=sweep))
    offered = [row[table.headings.index("offered\nMb/s")] for row in table.rows]
    assert offered[0] == "full"
    assert float(offered[1]) > 0


def test_a_link_is_judged_where_there_are_errors_to_compare(load):
    content = {"kind": "link", "ebn0_db": [5, 10, 60], "strategies": ["bmas", "pnc"]}
    results = pncsim.run(load(content | {"stop": {"slots": 500}}))
    bmas, pnc = results.summary.query("ebn0_db == 10")["outage"]
    assert answer(results).headline == (
        f"Use pnc where the Eb/N0 is 5 dB to 10 dB: at 10 dB its outage is {pnc:.2g}, against"
        f" {bmas:.2g} for bmas."
    )


def test_mismapping_is_shown_and_ranked_at_every_sweep_point(invoke):
    status, out, _ = invoke("run", "paper-mismapping", "--set", "stop.slots=300", "-o", "out")
    assert status == 0
    assert "mis-mapped" in out
    results = pncsim.Results.open("out")
    headline, (ranking,), _ = answer(results)
    assert headline.startswith("bmas does best with pilots 10")
    assert column(ranking, "pilots") == ["10", "5", "2", "1"]
    assert next(iter(pncsim.charts(results))) == "mismapping"


def test_a_loss_of_zero_reads_as_zero_with_its_bound(made_up):
    results = made_up(lambda name, i: {"loss": 0.00113 * (name == "b")}, "ab")
    (table,) = comparisons(results)
    bound = 100 * results.summary["loss_high"][0]
    assert column(table, "loss") == [f"0 (< {bound:.2g})", "0.113"]


def test_labels_stay_text_in_the_terminal_the_csv_and_the_folders_name(invoke, load, tmp_path):
    labels = ["=1+1", "'q", "[red]x[/]"]
    strategies = ", ".join(f'{{use: bmas, label: "{each}"}}' for each in labels)
    (tmp_path / "s.yaml").write_text(
        f"kind: link\nname: ../../up\nstop: {{slots: 2}}\nebn0_db: 5\nstrategies: [{strategies}]"
    )
    assert "[red]x[/]" in invoke("run", "s.yaml", "--no-report")[1]
    assert pd.read_csv(tmp_path / "results/up/summary.csv")["strategy"].tolist() == [
        "'=1+1",
        "''q",
        "[red]x[/]",
    ]
    assert pncsim.Results.open(tmp_path / "results/up").summary["strategy"].tolist() == labels
    with pytest.raises(pncsim.InputError, match="control character"):
        load({"name": "a\x1b[2J"})
