"""A table as the bytes of its file, and back."""

import io
from collections.abc import Callable
from typing import Any

import pandas as pd

CSV = ("summary", "differences", "runs", "populations", "rates", "choices", "why", "background")
PARQUET = ("mts", "links", "nodes", "latency", "series", "failures", "link_series", "packets")
FILES = {name: f"{name}.{'csv' if name in CSV else 'parquet'}" for name in CSV + PARQUET}
# The manifest says which of these a folder has.
OPTIONAL = ("rates", "link_series", "choices", "why", "packets", "background")
# The columns that are always text.
LABELS = (
    *("strategy", "baseline", "population", "scheme", "key", "fallback"),
    *("lifted", "link", "limited_by", "flow", "class"),
)
NO_FALLBACK = "none"

Sweep = dict[str, dict[str, Any]]


def as_bytes(name: str, table: pd.DataFrame) -> bytes:
    return as_csv(table) if name in CSV else table.to_parquet(index=False)


def as_csv(table: pd.DataFrame) -> bytes:
    return _with_text(table, _defused).to_csv(index=False, lineterminator="\n").encode()


def as_workbook(table: pd.DataFrame) -> bytes:
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        table.to_excel(writer, sheet_name="pncsim", index=False, freeze_panes=(1, 0))
        for column in writer.sheets["pncsim"].columns:
            widest = max(len(str(cell.value or "")) for cell in column)
            writer.sheets["pncsim"].column_dimensions[column[0].column_letter].width = 2 + widest
            for cell in (each for each in column if isinstance(each.value, str)):
                cell.data_type = "s"  # never a formula
    return content.getvalue()


def from_bytes(name: str, content: bytes, sweep: Sweep) -> pd.DataFrame:
    def read_csv(dtype: Any) -> Any:
        return pd.read_csv(io.BytesIO(content), keep_default_na=False, na_values=[""], dtype=dtype)

    if name in PARQUET:
        return pd.read_parquet(io.BytesIO(content))
    table = read_csv({**dict.fromkeys(LABELS, str), "mt": "Int64", **worded(sweep)})
    # Before 3.1, pandas reads some numbers one bit off, and a swept value then matches no label.
    reals = table.select_dtypes(float).columns
    table[reals] = read_csv(object)[reals].astype(float)
    return even_if_empty(_with_text(table, _without_apostrophe))


def worded(sweep: Sweep) -> dict[str, Any]:
    """A column with any text in it, such as pilots of 1, 10 and 'perfect', is all text."""
    return {key: str for key, values in sweep.items() if str in map(type, values.values())}


def even_if_empty(table: pd.DataFrame) -> pd.DataFrame:
    """With one strategy there are no differences, and no rows to tell the columns' types from."""
    if len(table):
        return table
    return table.astype({name: str if name in LABELS else float for name in table.columns})


def _with_text(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    texts = [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]
    return table.assign(**{name: table[name].map(change) for name in texts})


def _defused(cell: str) -> str:
    """A spreadsheet takes a cell that starts with an apostrophe as text, never as a formula."""
    is_risky = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@'"))
    return f"'{cell}" if is_risky else cell


def _without_apostrophe(cell: str) -> str:
    return cell.removeprefix("'") if isinstance(cell, str) else cell
