"""The `pncsim` command. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

import pncsim
from pncsim.base.collecting import collect_seldom
from pncsim.base.errors import InputError, RunError, printable
from pncsim.cli import (
    explaining,
    installed,
    mappings,
    planning,
    reporting,
    reproducing,
    running,
    scenarios,
)

app = typer.Typer(
    help="Simulate a bit-true multi-AP uplink over a queued backhaul.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"pncsim {pncsim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


app.command()(running.run)
app.command()(scenarios.check)
app.command()(planning.plan)
app.command()(planning.availability)
app.command()(reporting.report)
app.command()(explaining.explain)
app.command()(reporting.export)
app.command()(reproducing.reproduce)
app.command()(mappings.design)
app.command("map")(mappings.map_channel)
app.command()(installed.init)
app.command("list")(installed.list_installed)
app.command()(installed.schema)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):  # a label must not stop a run in an ASCII locale
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    collect_seldom()
    atexit.register(gc.freeze)  # or Python would search all that is left, only to throw it away
    try:
        app(prog_name="pncsim")
    except RunError as error:
        print(f"{error.details}error: {error}", file=sys.stderr)
        sys.exit(1)
    except (InputError, OSError, MemoryError) as error:
        for line in printable(str(error) or "out of memory").split("\n"):
            print(f"error: {line}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
