import pandas as pd
import pytest

import pncsim
from pncsim.report.answer import answer
from pncsim.report.table import comparisons, footnotes

CAPACITIES = {"backhaul.capacity": ["1 Mb/s", "2 Mb/s", "4 Mb/s", "8 Mb/s"]}
WOBBLE = [-0.01, 0.01, 0.02, -0.02]  # by replication


def test_it_says_what_to_use_where_by_how_much_and_where_they_cross(made_up):
    def rule(label, capacity, replication):
        return {"a": 6, "b": capacity / 5e5 + WOBBLE[replication], "comp-ideal": 99}[label]

    advice, caveats, _ = answer(made_up(rule, ["b", "a", "comp-ideal"], sweep=CAPACITIES))
    assert advice == [
        "Use a where the link capacity is 1 Mb/s to 2 Mb/s: it carries 1.5 to 3 times as much as b."
        " Use b where the link capacity is 4 Mb/s to 8 Mb/s: it carries 1.3 to 2.7 times as much"
        " as a. b overtakes a between 2 Mb/s and 4 Mb/s."
    ]
    assert caveats == ["That leaves out comp-ideal, which ignores the links' capacity."]


def test_one_that_catches_up_is_named_and_is_not_said_to_overtake(made_up):
    def rule(name, bps, i):
        return {"a": 6, "b": min(bps / 5e5, 6) + WOBBLE[i], "c": 1 + WOBBLE[i]}[name]

    (text,) = answer(made_up(rule, "abc", sweep={"backhaul.capacity": [2e6, 4e6]})).advice
    assert text == (
        "Use a where the link capacity is 2 Mb/s to 4 Mb/s: at 2 Mb/s it carries 6 Mb/s,"
        " 50% more than b. At 4 Mb/s b does about as well."
    )


def test_rivals_are_compared_deployment_by_deployment(made_up):
    """Their own intervals overlap by far, but a is 1 Mb/s ahead in each."""
    results = made_up(lambda name, i: 5 + 10 * i + (name == "a") * (1 + WOBBLE[i]), "ba")
    assert answer(results).advice == ["Use a: it carries 21 Mb/s, 5% more than b."]
    # Student's 3.182, widened by 1 + 3/4, times a standard error of 0.00913.
    assert "significant (95% interval 949 kb/s to 1.05 Mb/s)" in answer(results).evidence[0]


def test_it_does_not_claim_more_than_was_measured(made_up):
    def noisy(name, i):
        return {"a": 10 + 100 * WOBBLE[i], "b": 9.5, "c": 2}[name]

    for replications in (1, 2):
        (text,) = answer(made_up(noisy, "ac", replications=replications)).advice
        assert text.startswith("There are too few replications to advise; run 3 or more.")
    (text,) = answer(made_up(noisy, "ab")).advice
    assert text.startswith("These runs do not show any of a and b to be ahead; more replications")
    assert answer(made_up(noisy, "abc")).advice[0].startswith("Use a or b (they are too close")
    (text,) = answer(made_up(lambda n, i: noisy(n, i) - 2 * (n == "b"), "abc")).advice
    assert text.startswith("Use a: ")
    assert text.endswith("These runs are too few to rule out b.")
    twins = answer(made_up(lambda name, i: 1 + i, "ab", replications=10))
    assert twins.advice[0].startswith("These runs do not show any of a and b to be ahead. ")
    assert "not significant" in twins.evidence[0]


def test_each_strategy_counts_at_its_own_best_setting(made_up):
    def rule(name, policy, i):
        return {"adrop": 8, "aadapt": 2, "bdrop": 1, "badapt": 10}[name + policy] + WOBBLE[i] * (
            name == "a"
        )

    results = made_up(rule, "ab", sweep={"backhaul.policy": ["drop", "adapt"]})
    assert answer(results).advice == [
        "Use b (backhaul policy adapt): it carries 10 Mb/s, 25% more than a (backhaul policy drop)."
    ]


def test_other_swept_keys_are_cases_of_their_own(made_up):
    def rule(name, model, i):
        return 2 + (name == "a") * (1 if model == "umi" else -1) + WOBBLE[i] * (name == "a")

    advice = answer(made_up(rule, "ab", sweep={"radio.pathloss": ["umi", "indoor"]})).advice
    assert advice[0].startswith("No one choice suits all the 2 cases")
    assert advice[1].startswith("With path loss umi: use a: it carries 3 Mb/s, 50% more than b")
    assert advice[2].startswith("With path loss indoor: use b: it carries 2 Mb/s")
    alone = made_up(rule, "b", replications=1, sweep={"radio.pathloss": ["umi", "indoor"]})
    assert answer(alone).advice[0].startswith("With path loss umi: here b carries 2 Mb/s")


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
    (text,) = answer(results).advice
    assert text.startswith("Use pnc where the Eb/N0 is 5 dB to 10 dB: at 10 dB it has an outage")
    assert f"of {pnc:.2g}, against {bmas:.2g} for bmas" in text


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
