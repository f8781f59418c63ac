"""The `pncsim` command. Each command imports what it needs, so that `--help` is quick."""

import sys

import typer

from pncsim.cli import installed, mappings, scenarios
from pncsim.errors import InputError

app = typer.Typer(
    help="Simulate a bit-true multi-AP uplink over a queued backhaul.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(scenarios.run)
app.command()(scenarios.check)
app.command()(scenarios.report)
app.command()(mappings.design)
app.command("map")(mappings.map_channel)
app.command()(installed.init)
app.command("list")(installed.list_installed)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, and 1 for anything else."""
    try:
        app(prog_name="pncsim")
    except (InputError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
