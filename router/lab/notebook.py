"""`router.run` and `router.compare`: the two commands, from Python."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from policies import Policy
from router.errors import InputError
from router.lab.comparison import Means, compare_study
from router.lab.single import run_study
from router.results.frames import Results, load_results
from router.study.flags import Given, read_flags
from router.study.policy_objects import pack_policy
from router.study.study import load_study
from venues.prices import own_decimals

#: A shipped study's name, a TOML file, or what such a file would hold.
StudyLike: TypeAlias = str | Path | Mapping[str, Any] | None
PolicyLike: TypeAlias = str | Policy | type[Policy]


@own_decimals
def run(
    study: StudyLike = None,
    *,
    policy: PolicyLike | None = None,
    venues: str | Path | None = None,
    quotes: Given = None,
    trades: Given = None,
    orders: str | Path | None = None,
    symbols: str | Iterable[str] | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
) -> Results:
    """Route orders with one policy, as `sor run` does.

    Without `out` there is no journal or page, and the tables go when the results do.
    """
    flags = read_flags(
        venues=venues, quotes=quotes, trades=trades, orders=orders, symbols=symbols, seed=seed
    )
    loaded = load_study(study, flags, policies=() if policy is None else [pack_policy(policy)])
    return _results(out, lambda folder: run_study(loaded, folder, Means().progress, bool(out)))


@own_decimals
def compare(
    study: StudyLike = None,
    *,
    policies: Iterable[PolicyLike] = (),
    grid: Mapping[str, Sequence[Any]] | None = None,
    venues: str | Path | None = None,
    quotes: Given = None,
    trades: Given = None,
    orders: str | Path | None = None,
    symbols: str | Iterable[str] | None = None,
    seed: int | None = None,
    seeds: int | None = None,
    robust: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
) -> Results:
    """Compare policies with the first, as `sor compare` does. `grid` replaces the study's.

    Each run gets its own copy of a class, and of the globals that it uses.
    """
    means = Means.checked(workers, scheduler, journals=bool(out))
    flags = read_flags(
        venues=venues,
        quotes=quotes,
        trades=trades,
        orders=orders,
        symbols=symbols,
        seed=seed,
        seeds=seeds,
    )
    if isinstance(policies, Mapping):
        raise InputError("policies: give a list, with the baseline first")
    each = [policies] if isinstance(policies, str | type | Policy) else policies
    packed = [pack_policy(policy) for policy in each]
    loaded = load_study(study, flags, comparing=True, policies=packed, cells=grid)
    return _results(out, lambda folder: compare_study(loaded, folder, means, robust))


def _results(out: str | Path | None, write: Callable[[Path], object]) -> Results:
    if out:
        write(Path(out))
        return load_results(Path(out).expanduser().absolute())
    scratch = Path(tempfile.mkdtemp(prefix="sor-"))
    try:
        write(scratch / "results")
        results = load_results(scratch / "results")
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(results, shutil.rmtree, scratch, ignore_errors=True)
    return results
