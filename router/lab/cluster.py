"""Doing many runs on a Dask cluster."""

import datetime
import logging
import pickle
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, Final

from router.errors import InputError
from router.lab.resume import Outcome
from router.lab.run import Job
from router.lab.workers import Finished, do_job
from router.results.summary import version
from router.study.inputs import Inputs

_ADDRESS: Final = re.compile(r"((tcp|tls|ws|wss)://)?([\w.-]+|\[[\da-fA-F:]+\]):(?P<port>\d{1,5})")
_CONNECT_SECONDS: Final = 5
_PATIENCE_SECONDS: Final = 5


def run_on_cluster(
    jobs: Sequence[Job], inputs: Inputs, address: str, tell: Callable[[str], None]
) -> Finished:
    """Dask gives a lost worker's runs to another. `tell` hears why nothing is happening."""
    parts = _ADDRESS.fullmatch(address)
    if parts is None or not 0 < int(parts["port"]) < 2**16:
        raise InputError(f"--scheduler: {address!r} is no address; write it like tcp://HOST:8786")
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; pip install 'venue-router[cluster]'") from None
    dask: Any = distributed
    # Its own account of a lost connection runs to pages; ours is one line.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`, and give "
            "the address that it prints"
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            tell(f"Waiting for a worker; start one with `dask worker {address}`.")
        sent: dict[Any, int] = {}
        finishing = dask.as_completed(loop=client.loop)
        for date, own in _by_day(jobs).items():
            for future, number in _submit(client, own, inputs.of_day(date)):
                sent[future] = number
                finishing.add(future)
            # The next day goes only when the workers would run out, so nobody holds many days.
            threads = sum(client.nthreads().values()) or 1
            while len(sent) > threads:
                future = next(finishing)
                yield sent.pop(future), Outcome(future.result())
        for future in finishing:
            yield sent.pop(future), Outcome(future.result())
    except (OSError, CancelledError):
        raise InputError(
            f"the Dask scheduler at {address} was lost, or dropped the runs; "
            "check its log, and run this again"
        ) from None
    except dask.KilledWorker:
        raise InputError(f"one run kept killing workers at {address}; check their logs") from None
    except ImportError as error:
        raise InputError(f"the cluster at {address}: {error}; install it there") from None
    finally:
        client.close()


def _by_day(jobs: Sequence[Job]) -> dict[datetime.date, dict[int, Job]]:
    days: dict[datetime.date, dict[int, Job]] = {}
    for number, job in enumerate(jobs):
        days.setdefault(job.run.session.date, {})[number] = job
    return days


def _submit(client: Any, jobs: dict[int, Job], inputs: Inputs) -> Iterator[tuple[Any, int]]:
    with warnings.catch_warnings():
        # A task, unlike scattered data, is made again if the worker that held it is lost.
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(bytes, pickle.dumps(inputs), pure=False)
    packed = [pickle.dumps(job) for job in jobs.values()]
    futures = client.map(_work, packed, inputs=shared, wanted=version(), pure=False)
    return zip(futures, jobs, strict=True)


def _work(job: bytes, inputs: bytes, wanted: str) -> bytes:
    if version() != wanted:
        raise InputError(f"a Dask worker has venue-router {version()}; install {wanted} there")
    return do_job(pickle.loads(job), pickle.loads(inputs)).archive
