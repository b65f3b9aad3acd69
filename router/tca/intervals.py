"""95% intervals for a cost per share, and for the difference between two.

The standard error is the jackknife's: leave out one seed or block at a time. With Student's t on
top it stays honest with only a few of them, where a bootstrap is too narrow.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Final, NamedTuple, TypeAlias

CONFIDENCE: Final = 0.95
#: The (cost, shares) of each seed, day or block.
Sample: TypeAlias = Sequence[tuple[int, int]]


class Estimate(NamedTuple):
    value: float
    #: Half the interval's width; None if there is too little to tell.
    margin: float | None

    @property
    def clear(self) -> bool:
        """Whether the interval leaves out zero."""
        return self.margin is not None and abs(self.value) > self.margin


def estimate(sample: Sample, baseline: Sample | None = None, among: int = 1) -> Estimate | None:
    """Cost per share, less that of a `baseline` paired with it. None if there are no shares.

    The interval is wide enough that it and the others that it is `among` all hold together.
    """
    samples = [sample] if baseline is None else [sample, baseline]
    used = [any(qty for _, qty in pair) for pair in zip(*samples, strict=True)]
    ratios = [
        _ratios([unit for unit, kept in zip(each, used, strict=True) if kept]) for each in samples
    ]
    if not all(ratios):
        return None
    if baseline is not None:
        ratios[0] = [one - other for one, other in zip(*ratios, strict=False)]
    value, *left_out = ratios[0]
    count = len(left_out)
    if count < 2:
        return Estimate(value, None)
    mean = math.fsum(left_out) / count
    variance = math.fsum((each - mean) ** 2 for each in left_out) * (count - 1) / count
    return Estimate(value, student_t(count - 1, among) * math.sqrt(variance))


def _ratios(sample: Sample) -> list[float]:
    """The whole ratio; then, if that is possible, the ratio without each unit in turn."""
    cost, qty = sum(cost for cost, _ in sample), sum(qty for _, qty in sample)
    if not qty:
        return []
    if any(own_qty == qty for _, own_qty in sample):
        return [cost / qty]
    return [cost / qty, *((cost - own_cost) / (qty - own_qty) for own_cost, own_qty in sample)]


@cache
def student_t(freedom: int, among: int = 1) -> float:
    """The t that holds CONFIDENCE between -t and t; for several, by Sidak's correction."""
    wanted, low, high = CONFIDENCE ** (1 / among), 0.0, math.pi / 2
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _mass_within(middle, freedom) < wanted else (low, middle)
    return round(math.tan(high) * math.sqrt(freedom), 6)


def _mass_within(angle: float, freedom: int) -> float:
    """The finite series of Abramowitz and Stegun, 26.7.3 and 26.7.4."""
    odd = freedom % 2
    cosine = math.cos(angle)
    term, series = cosine**odd, 0.0
    for power in range(odd, freedom - 1, 2):
        series += term
        term *= cosine**2 * (power + 1) / (power + 2)
    series *= math.sin(angle)
    return 2 * (angle + series) / math.pi if odd else series
