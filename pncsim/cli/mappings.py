"""`design` and `map`."""

import cmath
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pncsim.base.errors import InputError
from pncsim.cli.options import AsJson, require_file_name

if TYPE_CHECKING:
    from pncsim.scenario.schema import LinkConfig

Modulation = Annotated[str, typer.Argument(help="4qam, 16qam or 64qam.")]
Labelling = Annotated[
    str, typer.Option(metavar="YAML", help="gray, natural, or a table of labels, top row first.")
]
Picture = Annotated[
    Path | None, typer.Option("--figure", help="Draw a picture into this .svg, .pdf or .png file.")
]

_SHOWN = 12  # classes in the printed table, unless --principal asks for more


def design(
    modulation: Modulation,
    labelling: Labelling = "gray",
    principal: Annotated[
        int | None, typer.Option(min=2, help="Keep this many classes.", show_default="all")
    ] = None,
    entry: Annotated[
        list[str] | None,
        typer.Option(metavar="I,J", help="Give R-BMAS's entry for two classes. May be repeated."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the catalogue to this file.")
    ] = None,
    figure: Picture = None,
    as_json: AsJson = False,
) -> None:
    """Run the off-line search: fade states, their classes, the pool and R-BMAS's table."""
    from pncsim.mapping import catalogue
    from pncsim.study.link.inspection import describe_catalogue

    config = _config(modulation, labelling, {})
    entries = [_entry(text) for text in entry or ()]
    _check_targets(figure, output)
    found = catalogue.design(config.radio.frame.constellation)
    facts = describe_catalogue(found, principal, entries)
    if output:
        from pncsim.results.folder import write_file

        write_file(output, found.to_json().encode())
    if figure:
        from pncsim.report.mapping_charts import fade_state_plane

        _draw(fade_state_plane(found, principal), figure)
    if as_json:
        print(json.dumps(facts))
    else:
        _print_design(facts, principal or _SHOWN, bool(entries))


def map_channel(
    modulation: Modulation,
    channels: Annotated[
        list[str],
        typer.Option("--h", metavar="H1,H2", help="One AP's fading, such as '1,0.7+0.7j'."),
    ],
    strategy: Annotated[
        str, typer.Option(metavar="YAML", help="The one that chooses the rows.")
    ] = "{use: pnc, metric: distance}",
    ebn0: Annotated[
        float | None,
        typer.Option(metavar="DB", help="Sets the noise for the choice.", show_default="N0 = 1"),
    ] = None,
    labelling: Labelling = "gray",
    figure: Picture = None,
    as_json: AsJson = False,
) -> None:
    """Show the rows that a strategy chooses for one fade, and their d_min."""
    import numpy as np

    from pncsim.scenario.document import parse_value
    from pncsim.study.link.inspection import choose_mapping, describe_mapping

    given = [_coefficients(text) for text in channels]
    if len(set(map(len, given))) > 1:
        raise InputError("--h: every AP needs one coefficient for each MT, but their counts differ")
    chosen = parse_value(strategy, "--strategy")
    keys = {"mts": len(given[0]), "aps": len(given), "strategies": [chosen], "ebn0_db": ebn0 or 0}
    config = _config(modulation, labelling, keys)
    channel = np.array(given)
    _check_targets(figure)
    rows = choose_mapping(config, channel, ebn0)
    facts = describe_mapping(config, channel, rows)
    if figure:
        from pncsim.report.mapping_charts import clusters

        _draw(clusters(channel, config.radio.frame.constellation, rows), figure)
    if as_json:
        print(json.dumps(facts))
        return
    for number, ap in enumerate(facts["aps"], 1):
        print(f"AP {number}" + ("" if ap["rows"] else ": no rows"))
        for row, distance in zip(ap["rows"], ap["distances"], strict=True):
            print(f"  {row}  d = {distance:.4g}")
    print(f"d_min = {facts['dmin']:.4g} (squared distance)")


def _config(modulation: str, labelling: str, keys: dict[str, Any]) -> "LinkConfig":
    """The arguments, checked as the link scenario that they amount to."""
    from pncsim.scenario.document import Document, parse_value
    from pncsim.scenario.schema import LinkConfig
    from pncsim.study.checking.points import checked_point

    radio = {"modulation": modulation, "labelling": parse_value(labelling, "--labelling")}
    options = {"mts": "--h", "aps": "--h", "strategies": "--strategy", "ebn0_db": "--ebn0"}
    origins: dict[Any, str] = {(key,): option for key, option in options.items()}
    origins |= {(): "MODULATION", ("radio", "labelling"): "--labelling"}
    document = Document({"kind": "link", "radio": radio} | keys, origins, names_keys=False)
    config = checked_point(document).config
    assert isinstance(config, LinkConfig)
    return config


def _coefficients(text: str) -> list[complex]:
    try:
        values = [complex(part.replace(" ", "").replace("i", "j")) for part in text.split(",")]
    except ValueError:
        values = [cmath.nan]
    if not all(abs(value) <= 1e9 for value in values):
        raise InputError(
            f"--h {text!r}: give a complex number up to 1e9 for each MT, like '1,0.7+0.7j'"
        )
    return values


def _entry(text: str) -> tuple[int, int]:
    try:
        one, other = map(int, text.split(","))
    except ValueError:
        raise InputError(f"--entry {text!r}: give two class numbers, like 2,3") from None
    return one, other


def _check_targets(figure: Path | None, output: Path | None = None) -> None:
    if figure and figure.suffix.lower() not in (".svg", ".pdf", ".png"):
        raise InputError(f"--figure {figure}: the name must end in .svg, .pdf or .png")
    require_file_name(figure)
    require_file_name(output, b'{"format_version": 1, "modulation"')


def _draw(chart: Any, path: Path) -> None:
    from pncsim.report.page import render
    from pncsim.results.folder import write_file

    write_file(path, render(chart.to_dict(validate=False), path.suffix.lower()[1:]))


def _print_design(facts: dict[str, Any], shown: int, asked: bool) -> None:
    from pncsim.cli.display import print_table

    print(
        f"{facts['modulation']}: {facts['states']} finite fade states and infinity, in"
        f" {facts['classes']} classes; {facts['unresolvable_states']} states are unresolvable\n"
    )
    rows = [
        [
            str(i),
            ", ".join(each["states"][:4]) + (" ..." if len(each["states"]) > 4 else ""),
            " ".join(each["rows"]),
            str(each["clashes"]),
            "yes" if each["resolvable"] else "no",
        ]
        for i, each in enumerate(facts["pool"][:shown])
    ]
    print_table(["class", "states", "best matrix", "clashes", "resolvable"], rows, 3)
    if len(rows) < facts["principal"]:
        print(f"... and {facts['principal'] - len(rows)} more, which --json lists")
    table = {tuple(each["classes"]): each["matrices"] for each in facts["table"]}
    if asked:
        for (one, other), (first, second) in table.items():
            print(f"R-BMAS at classes {one} and {other}: the matrices of {first} and {second}")
    elif facts["principal"] <= _SHOWN:
        print(
            "\nR-BMAS: whose matrices the two APs use, by AP 1's class (down) and AP 2's (across)"
        )
        numbers = range(facts["principal"])
        cells = [[str(i), *("{},{}".format(*table[i, j]) for j in numbers)] for i in numbers]
        print_table(["", *map(str, numbers)], cells, 1)
    else:
        print("--entry I,J gives R-BMAS's entry for two classes")
