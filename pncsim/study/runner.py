"""Loading and running, as the Python API has them."""

import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pncsim.base import plugin_files
from pncsim.base.errors import InputError, RunError, some
from pncsim.scenario.loading import Scenario, Source, read_scenario
from pncsim.study.checking.points import across_points, check
from pncsim.study.limits import check_size

if TYPE_CHECKING:
    from pncsim.results.results import Results


def load(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[str | PathLike[str]] = (),
) -> Scenario:
    """Read and check a scenario file, a bundled scenario by name, or a dict. Raises InputError.

    `overrides` maps dotted keys to values, as `--set` does. In either, a list may be a range or an
    array. A dict's paths start from the working folder. `plugins` are files to run first.
    """
    from pncsim.results.edits import edits_behind
    from pncsim.results.folder import plugins_needed

    if not isinstance(source, str | PathLike | Mapping):
        raise InputError(f"load takes a file's name or a dict, not a {type(source).__name__}")
    file = Path() if isinstance(source, Mapping) else Path(source)
    sources: dict[str, str] = {}
    plugin_paths = [Path(each) for each in plugins]
    for path in plugin_paths:
        name, code = plugin_files.load_file(path)
        if sources.setdefault(name, code) != code:
            raise InputError(f"two plug-in files are called {name}; rename one")
    try:
        scenario = read_scenario(source, overrides or {})
    except InputError as error:
        hint = plugins_needed(file, sources)
        raise InputError(f"{error}\n{hint}") if hint else error from None
    scenario.plugins.update(sources)
    for edit in edits_behind(file, plugin_paths):
        scenario.notices.append(f"{edit}, so this is another study")
    check_size(scenario.points)
    for point in scenario.points:
        scenario.notices.extend(each for each in check(point) if each not in scenario.notices)
    scenario.notices.extend(across_points(scenario.points))
    return scenario


def run(
    scenario: Scenario,
    *,
    output: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> "Results":
    """Run every strategy at every sweep point, by default on all local cores.

    With `output`, each run is kept there as it ends, and the results folder is then written. The
    same call resumes, and one with more strategies, sweep points or replications computes only
    those. `scheduler` is a Dask scheduler's address. `progress` is called with the share that is
    done. If any run fails the others go on, and RunError is raised at the end.
    """
    # Here, so that checking a scenario does not wait for pandas.
    from pncsim.results import provenance
    from pncsim.results.agreement import LEFT_OUT
    from pncsim.results.collecting import collect
    from pncsim.results.folder import claimed
    from pncsim.results.results import with_earlier_experiments, write_results
    from pncsim.study.code import module_digests
    from pncsim.study.journal import Journal
    from pncsim.study.study import Study

    if not isinstance(scenario, Scenario):
        raise InputError(f"run takes what pncsim.load returns, not {type(scenario).__name__}")
    with ExitStack() as stack:
        journal = None
        if output is not None:
            manifest = provenance.manifest(scenario, provenance.sources(scenario))
            stack.enter_context(
                claimed(Path(output), partial(require_output, scenario, Path(output), overwrite))
            )
            journal = Journal(Path(output), scenario, manifest)
            journal.begin()
        study = Study(scenario, journal)
        study.run(workers, scheduler, progress or (lambda _: None))
        remarks = [f"{title} {LEFT_OUT}: {f.reason}" for title, f in study.failed.items()]
        remarks += study.idle_runs()
        if study.imprecise:
            remarks.append(f"the precision was not reached for {some(study.imprecise)}")
        has_figures = any("rates" not in each for each in study.finished)
        results = collect(scenario, study.finished, remarks) if has_figures else None
        if results and (modules := module_digests([point.config for point in scenario.points])):
            results.manifest["plugin_modules"] = list(modules)
        if results and journal:
            if study.reused == len(study.done):
                results = with_earlier_experiments(results, journal.folder)
            write_results(results, journal.folder)
            journal.close(study.done, is_whole=not study.failed)
            _say_what_was_reused(study.reused, len(study.done), journal.outdated, journal.folder)
    if study.failed or not results:
        title, first = next(iter(study.failed.items()))
        raise RunError(
            f"{len(study.failed)} run(s) failed; {title}: {first.reason}", results, first.details
        )
    return results


def require_output(scenario: Scenario, folder: Path, overwrite: bool) -> None:
    """Find out before a run, and not after it, whether its results can go there."""
    from pncsim.results import provenance
    from pncsim.results.folder import require_writable
    from pncsim.results.results import place_sources
    from pncsim.study.jobs import plan_jobs
    from pncsim.study.journal import Journal

    sources = provenance.sources(scenario)
    manifest = provenance.manifest(scenario, sources)
    is_added_to = Journal(folder, scenario, manifest).loses_nothing(plan_jobs(scenario))
    require_writable(folder, manifest["sha256"], overwrite or is_added_to)
    place_sources(folder, sources, provenance.input_paths(scenario))


def _say_what_was_reused(reused: int, runs: int, outdated: int, folder: Path) -> None:
    say = logging.getLogger("pncsim").warning
    if reused:
        say(
            "notice: reused %d of %d runs from %s; %d computed", reused, runs, folder, runs - reused
        )
    if outdated:
        say(
            "notice: %d kept runs were computed again, since pncsim, a library or a plug-in has"
            " changed, or has no source file to show that it has not, or since an added strategy"
            " has changed the model of the air",
            outdated,
        )
