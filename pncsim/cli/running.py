"""`run`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pncsim
from pncsim.base.errors import printable
from pncsim.cli import options, reporting
from pncsim.cli.explaining import LIFTING
from pncsim.cli.scenarios import _headline
from pncsim.report.bundle import begin_bundling

if TYPE_CHECKING:
    from pncsim.results.results import Results
    from pncsim.scenario.loading import Scenario


def run(
    scenario: options.Source,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The results folder.", show_default="results/NAME"),
    ] = None,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out report.html.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Write into a folder that holds something else.")
    ] = False,
    trace: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the first run's events, for Perfetto."),
    ] = None,
    why: options.Why = False,
) -> None:
    """Run a scenario, print the answer and write the results folder. Finished runs are reused."""
    if not no_report:
        begin_bundling()  # first, as the imports leave other cores idle
    from pncsim.cli.progress import progress_bar
    from pncsim.results import folder, provenance
    from pncsim.study.checking.points import describe
    from pncsim.study.jobs import plan_jobs
    from pncsim.study.runner import require_output
    from pncsim.study.worker import forked_ahead

    loaded = options.load(scenario, settings, plugins)
    if trace and loaded.kind != "network":
        raise pncsim.InputError("--trace: a link scenario has no events")
    if why and loaded.kind != "network":
        raise pncsim.InputError("--why: a link scenario has no backhaul to lift the limits of")
    hashes = provenance.manifest(loaded, provenance.sources(loaded))["sha256"]
    target = output or folder.next_free(Path("results"), loaded.name, hashes)
    if trace and (trace.suffix != ".json" or trace.name == folder.MANIFEST):
        raise pncsim.InputError(f"--trace {trace}: give a name of its own that ends in .json")
    if trace and (trace.parent != target or target.exists()):
        options.require_file_name(trace, b'{"traceEvents"')
    require_output(loaded, target, overwrite)
    configs = [point.config for point in loaded.points]
    try:
        with (
            forked_ahead(configs, 0 if scheduler else len(plan_jobs(loaded)), workers),
            progress_bar(_headline(describe(loaded), loaded.is_fast)) as progress,
        ):
            results = pncsim.run(
                loaded,
                output=target,
                overwrite=overwrite,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
    except (KeyboardInterrupt, OSError, pncsim.RunError) as error:
        if isinstance(error, pncsim.RunError) and error.results:
            _present(error.results, target, no_report)
        print(f"Finished runs are kept in {target}, and the same command resumes.", file=sys.stderr)
        raise
    if why and "why" not in results.tables:
        results = _with_experiments(results, loaded, target, workers, scheduler)
    _present(results, target, no_report)
    if trace:
        _trace(loaded, trace)


def _with_experiments(
    results: "Results",
    scenario: "Scenario",
    folder: Path,
    workers: int | None,
    scheduler: str | None,
) -> "Results":
    from pncsim.cli.progress import progress_bar
    from pncsim.results.results import with_table
    from pncsim.study.replay import runs_among
    from pncsim.study.why import experiments

    with progress_bar(LIFTING) as progress:
        found = experiments(
            scenario, runs_among(results, None, {}, None), workers, scheduler, progress
        )
    (whole := with_table(results, "why", found)).save(folder)
    return whole


def _present(results: "Results", folder: Path, no_report: bool) -> None:
    from pncsim.results.folder import plugin_files, rerun_command

    reporting.show(results)
    print(f"Results: {folder}")
    if plugin_files(results.manifest):
        print(printable(f"Rerun:   {rerun_command(folder, results.manifest)}"))
    if not no_report:
        from pncsim.report.page import write_report

        print(f"Report:  {write_report(results, folder).resolve()}")


def _trace(scenario: "Scenario", path: Path) -> None:
    from pncsim.scenario.schema import NetworkConfig
    from pncsim.study.tracing import write_trace

    config = scenario.points[0].config
    assert isinstance(config, NetworkConfig)
    seconds = write_trace(config, path)
    print(f"Trace:   {path.resolve()} ({config.labels[0]}, the first {seconds:.3g} s)")
