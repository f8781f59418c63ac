"""What a study of a storm or of a year found, as a table and the remarks that go below it."""

import math

import pandas as pd

from pncsim.report.plans import Row, leads_of, remarks_of
from pncsim.report.text_table import TextTable, figure_text
from pncsim.report.words import percent
from pncsim.scenario.loading import Scenario


def of_strategies(scenario: Scenario, found: pd.DataFrame) -> tuple[TextTable, list[str]]:
    keys, lead = leads_of(scenario, found)

    def cells(row: Row) -> list[str]:
        low, high = row["minutes_a_year_low"], row["minutes_a_year_high"]
        interval = "" if math.isnan(low) else f"{figure_text(low)} to {figure_text(high)}"
        missed = percent(row["missed_share"]), figure_text(row["minutes_a_year"]), interval
        return [*lead(row), *missed, figure_text(row["goodput_bps"] / 1e6), f"{row['states']:.0f}"]

    rows = found.to_dict("records")
    figures = ["missed, of\nthe time", "minutes\na year", "95% interval", "mean goodput\nMb/s"]
    table = TextTable([*keys, *figures, "states"], list(map(cells, rows)), len(keys))
    return table.without_empty_columns(), remarks_of(rows, lead)


def of_states(scenario: Scenario, found: pd.DataFrame) -> tuple[TextTable, list[str]]:
    keys, lead = leads_of(scenario, found)

    def cells(row: Row) -> list[str]:
        first = "" if math.isnan(row["at_s"]) else f"{row['at_s']:g} s"
        first = first if math.isnan(row["exceeded"]) else f"{100 * row['exceeded']:.4g}%"
        figures = row["seconds"] / 60, row["fade_db"], row["goodput_bps"] / 1e6, 100 * row["loss"]
        state = str(row["replication"]), first, row["missed"], str(row["links_out"])
        return [*lead(row), *state, *map(figure_text, figures)]

    names = [*keys, "replication", "first at", "missed"]
    figures = ["links\nout", "minutes", "deepest\nfade, dB", "goodput\nMb/s", "loss\n%"]
    rows = list(map(cells, found.to_dict("records")))
    return TextTable([*names, *figures], rows, len(names), len(keys)).without_empty_columns(), []
