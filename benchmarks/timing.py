"""Timing on a noisy machine: contenders take turns, and each is judged by its best round."""

import gc
import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias

from venues import compiled

IS_COMPILED = compiled.RUNNING == compiled.COMPILED

#: Sets a contender up, untimed, and returns the work to time. The work returns its fills.
Contender: TypeAlias = Callable[[], Callable[[], object]]


def race(
    contenders: Mapping[str, Contender],
    rounds: int = 5,
    clock: Callable[[], float] = time.process_time,
    agree: bool = True,
) -> dict[str, float]:
    """The best seconds of each. With `agree`, they must all return the same."""
    best = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        results = {}
        for name, contender in contenders.items():
            work = contender()
            gc.collect()
            began = clock()
            results[name] = work()
            best[name] = min(best[name], clock() - began)
        first, *others = results
        for name in others:
            if agree and results[name] != results[first]:
                raise SystemExit(f"{name} and {first} disagree on the fills")
    return best


def show(what: str, ratio: float, target: str, detail: str) -> None:
    print(f"{what:<52} {ratio:5.2f}x  target {target:<7} {detail}", flush=True)


def real_day() -> Path | None:
    folder = os.environ.get("SOR_DATA")
    return Path(folder) / "taq-day" if folder else None
