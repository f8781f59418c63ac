"""`reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

import pncsim
from pncsim.base import bundled
from pncsim.base.errors import InputError
from pncsim.cli import options

_ROUGH = 0.1  # of the slots
_MARK = ".reproduced"


def reproduce(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")] = Path(
        "results/paper"
    ),
    rough: Annotated[bool, typer.Option("--rough", help="Run a tenth of the slots.")] = False,
    workers: options.Workers = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Write into a folder that holds something else.")
    ] = False,
) -> None:
    """Draw the paper's four figures, and set its claims beside our results."""
    from pncsim.cli.display import print_table, say
    from pncsim.cli.progress import progress_bar
    from pncsim.report import reproduction
    from pncsim.results.folder import write_folder
    from pncsim.study import paper

    if not overwrite:
        _require_own(output)
    write_folder(output, {_MARK: b""}, [])
    effort = _ROUGH if rough else 1.0
    studies = {}
    for number, name in enumerate(paper.FIGURES, 1):
        scenario = _scenario(f"paper-{name}", effort)
        with progress_bar(f"Figure {number} of {len(paper.FIGURES)}: {scenario.name}") as progress:
            studies[name] = pncsim.run(
                scenario,
                output=output / scenario.name,
                overwrite=True,
                workers=workers,
                progress=progress,
            )
    with progress_bar("Measuring each claim") as progress:
        claims = paper.claims(effort, workers, progress)
    write_folder(output, reproduction.files(studies, claims, rough), [])
    print_table(*reproduction.claims_table(claims))
    print()
    say(reproduction.METHOD)
    say(reproduction.verdict(claims, rough))
    print(f"Figures: {', '.join(f'{name}.pdf' for name in paper.FIGURES)}, in {output}")
    print(f"Report:  {(output / reproduction.PAGE).resolve()}")


def _require_own(folder: Path) -> None:
    """It is new or empty, or this command has marked it."""
    is_free = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
    if not (is_free or (folder / _MARK).is_file()):
        raise InputError(f"{folder} holds other files; choose another folder, or pass --overwrite")


def _scenario(name: str, effort: float) -> "pncsim.Scenario":
    """The bundled one, even if the working folder has a file of that name."""
    from pncsim.scenario.schema import LinkConfig

    path = bundled.scenarios()[name]
    config = pncsim.load(path).points[0].config
    assert isinstance(config, LinkConfig)
    return pncsim.load(path, {"stop.slots": round(effort * config.stop.slots)})
