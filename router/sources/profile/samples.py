"""From observations to a profile's numbers. A venue with few of its own leans on the others."""

from collections.abc import Sequence
from typing import Any, Final

import numpy as np

from router.sources.profile.ticks import Column

#: Fewer observations than this say nothing.
FEWEST: Final = 20
_POINTS: Final = 32


def quantiles(values: Column) -> tuple[Any, ...]:
    """Equally likely values that stand for them all."""
    if not len(values):
        return ()
    places = (2 * np.arange(_POINTS) + 1) * len(values) // (2 * _POINTS)
    return tuple(np.sort(values)[places].tolist())


def size_quantiles(sizes: Column) -> tuple[int, ...]:
    """As `quantiles`, but the last is the mean of the largest, where much of the volume is."""
    if not len(sizes):
        return ()
    points, unit = quantiles(sizes), int(np.gcd.reduce(sizes))
    largest = np.sort(sizes)[-max(1, len(sizes) // _POINTS) :]
    return (*points[:-1], max(points[-1], round(largest.mean() / unit) * unit))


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
