"""Several results folders as one study, whose strategies are named after their folders too."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from pncsim.base.errors import InputError
from pncsim.report.like_for_like import RACED_IN
from pncsim.report.settings import settings
from pncsim.report.swept import case_names
from pncsim.report.text_table import TextTable
from pncsim.results.results import Results

_ASIDE = ("name", "strategies.", "sweep.", "bounds", "rates")  # the tables show these


def joined(studies: Mapping[str, Results]) -> Results:
    """Keys that all of them sweep stay the sweep. Any other joins a strategy's name."""
    manifests = [each.manifest for each in studies.values()]
    kinds = {name: _kind(each.manifest) for name, each in studies.items()}
    if len(set(kinds.values())) > 1:
        found = ", ".join(f"{name} is {kind}" for name, kind in kinds.items())
        raise InputError(f"these folders have no figure in common: {found}")
    first = next(iter(studies.values()))
    keys = [
        key
        for key in first.manifest["sweep"]
        if all(key in each["sweep"] for each in manifests)
        and len({is_numeric_dtype(each.summary[key]) for each in studies.values()}) == 1
    ]
    parts = [_renamed(name, each, keys) for name, each in studies.items()]
    manifest = first.manifest | {
        "name": " and ".join(studies),
        "sweep": {
            key: {k: v for m in manifests for k, v in m["sweep"][key].items()} for key in keys
        },
        **{key: [n for _, own in parts for n in own[key]] for key in ("bounds", "unlimited")},
    }
    if any("raced" in each for each in manifests):
        manifest["raced"] = True
    if len({each.get("objective") for each in manifests}) > 1:
        manifest.pop("objective", None)  # the table of their settings shows that they differ
    tables = {
        name: pd.concat([own[name] for own, _ in parts], ignore_index=True) for name in parts[0][0]
    }
    if "runs" not in tables:  # slots are paired only within a folder
        tables["differences"] = pd.DataFrame()
    return Results(tables, manifest, first._sources)


def _kind(manifest: dict[str, Any]) -> str:
    if manifest["kind"] == "network":
        return "a network of format 1" if manifest["format_version"] == 1 else "a network"
    by_mt = " with an outage for each MT" * bool(manifest.get("is_by_mt"))
    return "an NR link" if manifest.get("nr") else f"a link{by_mt}"


def _renamed(
    folder: str, results: Results, keys: list[str]
) -> tuple[dict[str, pd.DataFrame], dict[str, list[str]]]:
    """Its tables, and its new names for the bounds and for those that ignore capacity."""
    own = [key for key in results.manifest["sweep"] if key not in keys]
    tables = {}
    is_network = results.manifest["kind"] == "network"
    for name in ("summary", "runs", "mts") if is_network else ("summary",):
        table = results.tables[name]
        where = case_names(results, table, own).map(lambda case: f"{folder}, {case}".strip(", "))
        tables[name] = table.drop(columns=own).assign(
            strategy=table["strategy"] + " (" + where + ")"
        )
    tables["summary"][RACED_IN] = folder if "raced" in results.manifest else None
    labels = tables["summary"]["strategy"]
    old = results.summary["strategy"]
    kinds = ("bounds", "unlimited")
    return tables, {k: labels[old.isin(results.manifest[k])].unique().tolist() for k in kinds}


def differing_settings(studies: Mapping[str, Results]) -> TextTable:
    """Whatever else differs, a reader must know that the comparison is not of strategies alone."""
    stored = []
    for each in studies.values():
        swept = {key: ", ".join(values) for key, values in each.manifest["sweep"].items()}
        inputs = {k: v[:8] for k, v in each.manifest["sha256"].items() if k != "scenario.yaml"}
        fixed = {k: v for k, v in settings(each).items() if not k.startswith(_ASIDE)}
        stored.append(fixed | swept | inputs | {"pncsim": each.manifest["versions"]["pncsim"]})
    rows = [
        [key, *texts]
        for key in dict.fromkeys(key for each in stored for key in each)
        for texts in [["-" if each.get(key) in (None, []) else str(each[key]) for each in stored]]
        if len(set(texts)) > 1
    ]
    return TextTable(["setting", *studies], rows, 1 + len(studies))
