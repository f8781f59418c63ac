"""`init`, `list` and `schema`: what comes with pncsim."""

import inspect
import json
from pathlib import Path
from typing import Annotated

import typer

from pncsim.base import bundled
from pncsim.base.errors import InputError, suggest
from pncsim.base.shell import command_line

KINDS = {
    "strategies": "Strategies",
    "codes": "Codes",
    "bounds": "Bounds",
    "rates": "Rates",
    "pairing": "Pairing",
    "schedulers": "Schedulers",
    "policies": "Backhaul policies",
    "traffic": "Traffic",
    "mobility": "Mobility",
    "pathloss": "Path loss",
    "layouts": "Layouts",
    "topologies": "Topologies",
    "media": "Media",
    "access": "Wireless access",
}


def init(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("scenario.yaml"),
    source: Annotated[
        str, typer.Option("--from", help="The bundled scenario to copy.")
    ] = "starter",
) -> None:
    """Write a commented scenario to start from."""
    known = bundled.scenarios()
    if source not in known:
        raise InputError(f"--from: {source!r} is not bundled; {suggest(source, known)}")
    try:
        with path.open("xb") as file:
            file.write(known[source].read_bytes())
    except FileExistsError:
        raise InputError(f"{path} already exists; give another name") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then: pncsim run {command_line([path])}")


def list_installed() -> None:
    """List the bundled scenarios and the installed plug-ins."""
    from pncsim.base.plugins import installed

    print("Scenarios")
    for name, path in bundled.scenarios().items():
        print(f"  {name:<18}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
    for kind, heading in KINDS.items():
        print(f"\n{heading}")
        for name, point in sorted(installed(kind).items()):
            try:
                plugin = point.load()
                options = [each for each in plugin.key_names() if each not in ("use", "label")]
            except (ImportError, AttributeError) as error:
                print(f"  {name:<18}cannot be loaded: {error}")
                continue
            print(f"  {name:<17} {(inspect.getdoc(plugin) or '').partition(chr(10))[0]}")
            if options:
                print(f"  {'':<18}options: {', '.join(options)}")


def schema() -> None:
    """Print a JSON Schema of scenarios, for editors."""
    from pncsim.scenario.json_schema import json_schema

    print(json.dumps(json_schema(), indent=1))
