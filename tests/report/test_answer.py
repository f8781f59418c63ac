import pandas as pd
import pytest

import pncsim
from pncsim.report.answer import answer

CROWD = {
    "duration": "40 ms",
    "area": [60, 60],
    "radio": {"channels": 2},
    "aps": {"count": 4},
    "mts": {"count": 20, "traffic": "full-buffer"},
    "backhaul": {"capacity": "2 Mb/s"},
    "strategies": ["comp-llr", "comp-ideal", "pnc"],
}


def test_the_winner_is_the_best_that_respects_the_backhaul(load):
    results = pncsim.run(load(CROWD | {"replications": 4}))
    (text,), goodput = answer(results), results.summary["goodput_bps"] / 1e6
    assert text.startswith(
        f"pnc carries the most, {goodput[2]:.3g} Mb/s, which is {goodput[2] - goodput[0]:.3g}"
    )
    assert "more than comp-llr" in text
    assert "The difference is significant" in text


def test_it_does_not_claim_more_than_was_measured(load):
    assert "too few replications to tell" in answer(pncsim.run(load(CROWD)))[0]
    assert "too few" in answer(pncsim.run(load(CROWD | {"replications": 2})))[0]
    twins = {"strategies": ["pnc", {"use": "pnc", "label": "twin"}], "replications": 10}
    twins |= {"duration": "5 ms"}
    assert "the same as twin" in (text := answer(pncsim.run(load(CROWD | twins)))[0])
    assert "not significant" in text


def test_a_link_is_judged_where_there_are_errors_to_compare(load):
    content = {
        "kind": "link",
        "ebn0_db": [5, 10, 60],
        "strategies": ["bmas", "pnc"],
        "stop": {"slots": 500},
    }
    headline, first, _ = answer(pncsim.run(load(content | {"sweep": {"seed": [1, 2]}})))
    assert headline.endswith(
        "ahead of all others: pnc at 2. Significantly behind the best: bmas at 2."
    )
    assert first.startswith("At seed 1: pnc has the least outage at 10 dB")


def test_labels_stay_text_in_the_terminal_the_csv_and_the_folders_name(command, load, tmp_path):
    labels = ["=1+1", "'q", "[red]x[/]"]
    strategies = ", ".join(f'{{use: bmas, label: "{each}"}}' for each in labels)
    (tmp_path / "s.yaml").write_text(
        f"kind: link\nname: ../../up\nstop: {{slots: 2}}\nebn0_db: 5\nstrategies: [{strategies}]"
    )
    assert "[red]x[/]" in command("run", "s.yaml", "--no-report", "--workers", 1).stdout
    assert pd.read_csv(tmp_path / "results/up/summary.csv")["strategy"].tolist() == [
        "'=1+1",
        "''q",
        "[red]x[/]",
    ]
    assert pncsim.Results.open(tmp_path / "results/up").summary["strategy"].tolist() == labels
    with pytest.raises(pncsim.InputError, match="control character"):
        load({"name": "a\x1b[2J"})
