"""Run tasks here, in local processes, or on a Dask cluster. One that fails takes no other along."""

import logging
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Protocol, Self

import cloudpickle
import pandas as pd

from pncsim.base import plugin_files
from pncsim.base.errors import InputError, RunError
from pncsim.base.threads import on_cores
from pncsim.study.code import OWN_DIGEST, module_digests
from pncsim.study.worker import take_pool, usable_cores

Tables = dict[str, pd.DataFrame]
Progress = Callable[[float], None]  # takes the share of the work that is done


_LOOK_S = 2.0  # while a cluster has no worker
_REMIND_S = 60.0
_GIVE_UP_S = 3600.0
_TO_RESUME = "repeat the same command or call; it resumes from any runs kept in its folder"


class Work(Protocol):
    @property
    def config(self) -> Any: ...

    def run(self, progress: Progress) -> Tables: ...


@dataclass(frozen=True)
class Failed:
    reason: str
    details: str = ""


Outcomes = Iterator[tuple[int, Tables | Failed]]


class Team:
    """Local processes stay from one round of tasks to the next, as they are slow to start."""

    def __init__(self, count: int | None, scheduler: str | None) -> None:
        if count is not None and count < 1:
            raise InputError(f"workers must be 1 or more, not {count}")
        self._count = count
        self._scheduler = scheduler
        self._pool: Any = None
        self._pool_size = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_pool()

    def execute(self, tasks: Sequence[Work], within: Progress) -> Outcomes:
        """Each task's index and outcome, as it ends. `within` follows one that runs right here."""
        if self._scheduler:
            return _on_cluster(tasks, self._scheduler)
        cores = self._count or usable_cores()
        if (count := min(cores, len(tasks))) > 1 or self._pool:
            return self._in_processes(dict(enumerate(tasks)), count, cores // count)
        return ((index, _attempt(task, within, cores)) for index, task in enumerate(tasks))

    def _in_processes(self, tasks: dict[int, Work], workers: int, cores_each: int = 1) -> Outcomes:
        """If a process dies, the tasks that were running are tried again one at a time."""
        while tasks:
            running: dict[Future[Any], tuple[int, Work]] = {}
            ended: list[tuple[int, Tables | Failed]] = []
            pool = self._pool_of(workers)
            try:
                while tasks or running:
                    while tasks and len(running) < workers:
                        index = next(iter(tasks))
                        future = pool.submit(_run_sealed, *_sealed(tasks[index]), cores_each)
                        running[future] = index, tasks.pop(index)
                    while ended:  # only now, so that no worker waits while they are saved
                        yield ended.pop(0)
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        outcome = _outcome_of(future)
                        ended.append((running.pop(future)[0], outcome))
            except BrokenExecutor:
                self._end_pool()
            yield from ended
            for index, task in running.values():
                if workers > 1:
                    yield from self._in_processes({index: task}, 1)
                else:
                    yield index, Failed("its process died, perhaps for want of memory")

    def _pool_of(self, workers: int) -> Any:
        if workers > self._pool_size:
            self._end_pool()
            self._pool = take_pool(workers)
            self._pool_size = workers
        return self._pool

    def _end_pool(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._pool = None
        self._pool_size = 0


def _attempt(task: Work, progress: Progress, cores: int) -> Tables | Failed:
    try:
        with on_cores(cores):
            return task.run(progress)
    except InputError as error:  # which says what to do, as a traceback of ours would not
        return Failed(str(error))
    except Exception as error:
        return Failed(f"{type(error).__name__}: {error}", traceback.format_exc())


def _release() -> str:
    return f"{version('pncsim')} (code {OWN_DIGEST[:12]})"


def _sealed(task: Work) -> tuple[str, list[tuple[str, str]], bytes]:
    """With its input files inside it, and the plug-in files that must be loaded to open it."""
    return _release(), plugin_files.loaded(), cloudpickle.dumps((task, module_digests(task.config)))


def _run_sealed(
    release: str, sources: list[tuple[str, str]], sealed: bytes, cores: int = 1
) -> Tables | Failed:
    if release != _release():
        return Failed(f"a worker has pncsim {_release()}, and this is {release}; install the same")
    for name, source in sources:
        plugin_files.load_source(name, source)
    task, wanted = cloudpickle.loads(sealed)
    for name, digest in module_digests(task.config).items():
        if wanted.get(name, digest) != digest:
            return Failed(f"a worker has other code in the plug-in module {name}; install the same")
    return _attempt(task, lambda share: None, cores)


def _outcome_of(future: Any) -> Tables | Failed:
    try:
        outcome: Tables | Failed = future.result()
    except BrokenExecutor:
        raise
    except Exception as error:  # the task could not be opened there, or kept killing its worker
        return Failed(f"{type(error).__name__}: {error}")
    return outcome


def _on_cluster(tasks: Sequence[Work], address: str) -> Outcomes:
    """The scheduler itself hands a lost worker's tasks to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'pncsim[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach {address}: {error}") from None
    with _minding_the_scheduler(client, address), client.as_current():
        futures = {
            client.submit(_run_sealed, *_sealed(task), pure=False): i
            for i, task in enumerate(tasks)
        }
        while futures:
            with suppress(TimeoutError):
                distributed.wait(list(futures), _LOOK_S, return_when=FIRST_COMPLETED)
            if not (done := [future for future in futures if future.done()]):
                _await_a_worker(client, address)
            for future in done:
                outcome = _outcome_of(future)
                if isinstance(outcome, Failed) and future.cancelled():  # not the run's own fault
                    raise CancelledError
                yield futures.pop(future), outcome
                future.release()


@contextmanager
def _minding_the_scheduler(client: Any, address: str) -> Iterator[None]:
    """Close the client afterwards. Dask tells of a lost scheduler in many ways, and this in one."""
    from distributed.comm import CommClosedError

    def is_connected(_: object = None) -> bool:
        return bool(client.status == "running")

    dask_log = logging.getLogger("distributed.client")
    dask_log.addFilter(is_connected)  # it logs a traceback of its own attempts to reconnect
    try:
        yield
    except Exception as error:
        if is_connected() and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise RunError(
            f"lost the Dask scheduler at {address}; start it again, or do without, and {_TO_RESUME}"
        ) from None
    finally:
        client.close()
        dask_log.removeFilter(is_connected)


def _await_a_worker(client: Any, address: str) -> None:
    """A batch queue may be slow to start them, so that is no error at first."""
    start = time.monotonic()
    reminders = 0
    while not client.nthreads():
        if (waited := time.monotonic() - start) > _GIVE_UP_S:
            raise InputError(
                f"--scheduler: {address} has had no worker for {waited / 60:.0f} minutes; start"
                f" one, and {_TO_RESUME}"
            )
        if waited >= reminders * _REMIND_S:
            reminders += 1
            logging.getLogger("pncsim").warning(
                "notice: %s has no workers; waiting for one, such as `dask worker %s`",
                address,
                address,
            )
        time.sleep(_LOOK_S)
