"""From observations to a profile's numbers. A venue with few of its own leans on the others."""

from collections.abc import Sequence
from typing import Any, Final

import numpy as np

from router.sources.profile.ticks import Column
from venues.replay.profile import HALF_HOUR, Rhythm
from venues.times import DAY

#: Fewer observations than this say nothing.
FEWEST: Final = 20
_POINTS: Final = 32
_MIDDLES: Final = (np.arange(_POINTS) + 0.5) / _POINTS


def _in_order(values: Column, weights: Column | None) -> tuple[Column, Column]:
    """The values in rising order, and the share of the weight up to and including each."""
    order = np.argsort(values, kind="stable")
    total = np.arange(1, len(values) + 1) if weights is None else np.cumsum(weights[order])
    return values[order], total / total[-1]


def quantiles(values: Column, weights: Column | None = None) -> tuple[Any, ...]:
    """Equally likely values that stand for them all."""
    if not len(values):
        return ()
    values, shares = _in_order(values, weights)
    return tuple(values[np.searchsorted(shares, _MIDDLES)].tolist())


def size_quantiles(sizes: Column, weights: Column | None = None) -> tuple[int, ...]:
    """As `quantiles`, but the last is the mean of the largest, where much of the volume is."""
    if not len(sizes):
        return ()
    sizes, shares = _in_order(sizes, weights)
    *points, last = sizes[np.searchsorted(shares, _MIDDLES)].tolist()
    tail = shares.clip(1 - 1 / _POINTS)
    mean = _POINTS * float(sizes[1:] @ (tail[1:] - tail[:-1]))
    unit = int(np.gcd.reduce(sizes))
    return (*points, max(last, round(mean / unit) * unit))


def own_or_pooled(samples: Sequence[Column]) -> list[Column]:
    """Each venue's own observations, or those of all if it has too few."""
    pooled = np.concatenate(samples)
    return [own if len(own) >= FEWEST else pooled for own in samples]


def rates(hits: Sequence[float], trials: Sequence[int]) -> list[float]:
    """Each venue's rate, as if it had FEWEST more trials at the rate of all."""
    if sum(trials) < FEWEST:
        return [0.0] * len(trials)
    prior = FEWEST * sum(hits) / sum(trials)
    return [max(0.0, float(k + prior) / (n + FEWEST)) for k, n in zip(hits, trials, strict=True)]


def rhythm(times: Column, hits: Column, weights: Column | None = None) -> Rhythm:
    """The ratio of hits to weights in each half hour, against the day's, to which it leans."""
    if not len(times) or hits.sum() <= 0:
        return Rhythm()
    found, tried = (
        np.bincount(times // HALF_HOUR, each, DAY // HALF_HOUR) for each in (hits, weights)
    )
    prior = FEWEST * tried.sum() / len(times)
    factors = (found * tried.sum() / found.sum() + prior) / (tried + prior)
    return Rhythm(tuple(factors.clip(0).tolist()))
