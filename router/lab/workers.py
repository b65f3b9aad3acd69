"""Doing many runs: in this process, or in several on this machine."""

import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import types
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Final, TypeAlias

from router.errors import InputError
from router.lab.resume import Outcome
from router.lab.run import JOURNAL, Job, play
from router.study.inputs import Inputs
from venues.prices import own_decimals

#: Each job's place in its list, with its outcome, as they finish.
Finished: TypeAlias = Generator[tuple[int, Outcome], None, None]
_SMALL_BYTES: Final = 16 * 2**20


@own_decimals
def do_job(job: Job, inputs: Inputs, travels: bool = True) -> Outcome:
    if not job.files:
        return Outcome.pack(play(job, inputs), [])
    with tempfile.TemporaryDirectory() as folder:
        tally = play(job, inputs, Path(folder))
        files = [Path(folder, name) for name in job.files]
        # A journal that stays in this process is soon unpacked again.
        brief = JOURNAL in job.files and sum(file.stat().st_size for file in files) < _SMALL_BYTES
        return Outcome.pack(tally, files, compress=travels or not brief)


def run_locally(jobs: Sequence[Job], inputs: Inputs, workers: int) -> Finished:
    workers = min(workers, len(jobs))
    if workers < 2:
        yield from enumerate(do_job(job, inputs, travels=False) for job in jobs)
        return
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork" if _can_fork() else "spawn")
    # A worker is sent one day at a time, so its memory is one day's.
    of_day = cache(inputs.of_day)
    with ProcessPoolExecutor(workers, context, _start_worker) as pool:
        try:
            with _main_hidden():
                numbers = {
                    pool.submit(do_job, job, of_day(job.run.session.date)): number
                    for number, job in enumerate(jobs)
                }
            for future in as_completed(numbers):
                yield numbers.pop(future), future.result()
        except BrokenProcessPool:
            raise InputError(
                "a worker process died, perhaps for lack of memory; try fewer --workers"
            ) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _can_fork() -> bool:
    """A fork starts at once, but would copy the locks that other threads hold. Polars has some."""
    return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Workers start as jobs are submitted. They need nothing of the caller's script, and would
    otherwise run it again."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
