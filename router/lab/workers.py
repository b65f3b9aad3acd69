"""Doing many runs: in this process, or in several on this machine."""

import multiprocessing
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import TypeAlias

from router.errors import InputError
from router.lab.resume import Outcome
from router.lab.run import Job, play
from router.study.inputs import Inputs

#: Each job's place in its list, with its outcome, as they finish.
Finished: TypeAlias = Generator[tuple[int, Outcome], None, None]


def do_job(job: Job, inputs: Inputs) -> Outcome:
    if not job.files:
        return Outcome.pack(play(job, inputs), [])
    with tempfile.TemporaryDirectory() as folder:
        tally = play(job, inputs, Path(folder))
        return Outcome.pack(tally, [Path(folder, name) for name in job.files])


def run_locally(jobs: Sequence[Job], inputs: Inputs, workers: int) -> Finished:
    workers = min(workers, len(jobs))
    if workers < 2:
        yield from enumerate(do_job(job, inputs) for job in jobs)
        return
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork" if _can_fork() else "spawn")
    with ProcessPoolExecutor(workers, context, _start_worker, (inputs,)) as pool:
        try:
            numbers = {pool.submit(_work, job): number for number, job in enumerate(jobs)}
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


_inputs: Inputs


def _start_worker(inputs: Inputs) -> None:
    global _inputs
    _inputs = inputs
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _work(job: Job) -> Outcome:
    return do_job(job, _inputs)
