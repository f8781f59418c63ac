"""Run jobs here, or in a pool of processes."""

import multiprocessing
import os
import signal
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed

from pncsim.study.jobs import Job, Tables

Progress = Callable[[float], None]  # takes the share of the work that is done


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def execute(jobs: list[Job], workers: int, progress: Progress) -> list[Tables]:
    """Each job's tables, in the jobs' order."""
    if min(workers, len(jobs)) > 1:
        return _in_pool(jobs, min(workers, len(jobs)), progress)
    done: list[Tables] = []
    for job in jobs:
        done.append(job.run(lambda share: progress((len(done) + share) / len(jobs))))
    return done


def _in_pool(jobs: list[Job], workers: int, progress: Progress) -> list[Tables]:
    others = set(multiprocessing.active_children())
    # Forking would copy the threads of the progress bar and of the numeric libraries.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, _leave_interrupts_to_parent) as pool:
        try:
            futures = [pool.submit(job.run) for job in jobs]
            for count, future in enumerate(as_completed(futures), 1):
                future.result()
                progress(count / len(jobs))
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
    return [future.result() for future in futures]


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
