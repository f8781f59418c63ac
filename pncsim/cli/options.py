"""The arguments that several commands share, and loading a scenario from them."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pncsim
from pncsim.base.errors import printable

if TYPE_CHECKING:
    from pncsim.scenario.loading import Scenario

Source = Annotated[str, typer.Argument(help="A YAML file, or a bundled scenario's name.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=YAML", help="Change a dotted key. May be repeated."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Run this file first. May be repeated."),
]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Processes to use.", show_default="all cores")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
OneStrategy = Annotated[
    str | None, typer.Option(metavar="LABEL", help="Only this strategy's runs.")
]
At = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="Only this value of a swept key. May be repeated."),
]
Why = Annotated[bool, typer.Option("--why", help="Run again with one constraint lifted at a time.")]


def swept_values(at: list[str] | None) -> dict[str, str]:
    values = {}
    for setting in at or ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            example = "like 'backhaul.capacity=4 Mb/s'"
            raise pncsim.InputError(f"--at {setting}: write KEY=VALUE, {example}")
        values[key] = value
    return values


def load(source: str, settings: list[str] | None, plugins: list[Path] | None) -> "Scenario":
    from pncsim.scenario.document import parse_value

    overrides: dict[str, Any] = {}
    for setting in settings or ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise pncsim.InputError(f"--set {setting}: write KEY=VALUE, like radio.pilots=4")
        overrides.pop(key, None)  # so that the settings apply in the order given
        overrides[key] = parse_value(value, f"--set {key}")
    loaded = pncsim.load(source, overrides, plugins=plugins or ())
    for notice in loaded.notices:
        print(f"notice: {printable(notice)}", file=sys.stderr)
    return loaded


def require_file_name(path: Path | None, own_start: bytes = b"") -> None:
    """With `own_start`, a file that is already there must be one of ours, which begin like that."""
    if path and (path.is_dir() or not path.parent.is_dir()):
        raise pncsim.InputError(f"cannot write {path}: name a file in a folder that exists")
    if path and own_start and path.is_file():
        with path.open("rb") as file:
            if file.read(len(own_start)) not in (own_start, b""):
                raise pncsim.InputError(f"{path} holds something else; choose another name")
