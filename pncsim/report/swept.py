"""The swept keys: which are an operator's choices, which are circumstances, and their words."""

from typing import Any, NamedTuple

import pandas as pd

from pncsim.report.words import key_words
from pncsim.results.results import Results
from pncsim.scenario.choices import is_a_choice


class Roles(NamedTuple):
    along: str | None  # the column along which advice is given
    chosen: list[str]  # each contender counts at its best values of these
    given: list[str]  # the others, each of whose values is a case


def texts_of(results: Results, key: str) -> dict[Any, str]:
    """How each value of a swept key is written, with its units."""
    return {value: text for text, value in results.manifest["sweep"][key].items()}


def shown(results: Results, table: pd.DataFrame, key: str) -> "pd.Series[str]":
    """A swept key's column, with its units."""
    return table[key].map(texts_of(results, key))


def case_names(results: Results, table: pd.DataFrame, keys: list[str]) -> "pd.Series[str]":
    """Such as 'link capacity 4 Mb/s', for each row."""
    parts = [f"{key_words(key)} " + shown(results, table, key) for key in keys]
    names = [", ".join(each) for each in zip(*parts, strict=True)] if keys else [""] * len(table)
    return pd.Series(names, index=table.index, dtype=str)


def is_choice(results: Results, key: str) -> bool:
    """On a link, another modulation or code sends other data, so outages do not compare."""
    if results.manifest["kind"] == "link":
        return key.startswith("strategies.")
    return is_a_choice(key)


def numeric_keys(results: Results) -> list[str]:
    """Those along which a curve can be drawn, with the likeliest last."""
    keys = [
        key
        for key, values in results.manifest["sweep"].items()
        if len(values) > 1 and key != "seed" and pd.api.types.is_numeric_dtype(results.summary[key])
    ]
    return sorted(keys, key=lambda key: (not is_choice(results, key), key == "backhaul.capacity"))


def roles(results: Results) -> Roles:
    swept = results.manifest["sweep"]
    along: str | None = "snr_db" if results.manifest.get("nr") else "ebn0_db"
    if results.manifest["kind"] == "network":
        along = next((k for k in numeric_keys(results)[-1:] if not is_choice(results, k)), None)
    varied = [key for key in swept if key != along and len(swept[key]) > 1]
    chosen = [key for key in varied if is_choice(results, key)]
    given = [key for key in varied if key not in chosen]
    if along in swept:  # a key that is zipped with the axis is no case of its own
        given = [k for k in given if results.summary.groupby(along)[k].nunique().max() > 1]
    return Roles(along, chosen, given)


def outsiders(results: Results) -> list[str]:
    """Bounds, and strategies that ignore capacity, are not rivals unless there is nothing else."""
    labels = results.summary["strategy"].unique().tolist()
    manifest = results.manifest
    left_out = [each for each in labels if each in manifest["bounds"] + manifest["unlimited"]]
    return left_out if len(left_out) < len(labels) else list(manifest["bounds"])


def with_something_to_rank(results: Results) -> Roles:
    """With one strategy and no choices, the circumstances are set against each other."""
    usual = roles(results)
    rivals = set(results.summary["strategy"]) - set(outsiders(results))
    where = ["strategy", *usual.given, *filter(None, [usual.along])]
    if len(rivals) > 1 or (usual.chosen and results.summary.duplicated(where).any()):
        return usual
    along = usual.along  # any choices here are zipped with a circumstance
    keys = [*usual.chosen, *(key for key in usual.given if key != "seed")]
    if along in results.manifest["sweep"]:
        along, keys = None, [*keys, str(along)]
    return Roles(along, keys, [key for key in usual.given if key == "seed"])
