"""Cont and Kukanov's order placement problem, and a search that solves it on sampled futures.

A split is one market order and then a limit order for each venue. Its cost is an estimate in
floats, which chooses sizes and never becomes a price.
"""

from collections.abc import Sequence
from functools import cache
from typing import Final, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
_PLENTY: Final = 1e15


@attrs.frozen(kw_only=True)
class Problem:
    """Amounts are in dollars a share. The paper's letters are S, h, f, r, Q, theta and lambda."""

    size: int
    half_spread: float
    fee: float
    rebates: Sequence[float]
    queues: Sequence[int]
    impact: float
    underfill: float
    overfill: float


def draw_outflows(means: Sequence[float], draws: int, seed: int, lot: int = 1) -> Array:
    """What leaves each queue: Poisson in lots, 60% common to all venues and 40% its own."""
    random, lots = np.random.default_rng(seed), np.asarray(means, dtype=float) / lot
    own = random.poisson(lots, (draws, len(lots)))
    level = max(float(lots.mean()), 1e-9)
    common = random.poisson(level, (draws, 1)) * lots / level
    outflows: Array = lot * (0.6 * common + 0.4 * own)
    return outflows


def expected_costs(problem: Problem, splits: Array, outflows: Array) -> Array:
    """The mean cost in dollars of each row of `splits`."""
    at_once, resting = splits[:, 0], splits[:, 1:]
    reaching_us = np.maximum(outflows - np.asarray(problem.queues), 0)
    fills = np.minimum(reaching_us[None, :, :], resting[:, None, :])
    excess = at_once[:, None] + fills.sum(axis=2) - problem.size
    costs: Array = (
        (problem.half_spread + problem.fee) * at_once
        - fills.mean(axis=1) @ (problem.half_spread + np.asarray(problem.rebates))
        + problem.impact * splits.sum(axis=1)
        + (problem.impact + problem.underfill) * np.maximum(-excess, 0).mean(axis=1)
        + problem.overfill * np.maximum(excess, 0).mean(axis=1)
    )
    return costs


def optimise(
    problem: Problem, outflows: Array, *, lot: int = 1, overbook: bool = False
) -> list[int]:
    """The cheapest split that moving shares between its orders finds, in ever smaller steps.

    The paper lets the orders add up to more than the size (`overbook`); the router never does.
    """
    search = _Search(problem, outflows, overbook)
    step = lot << max(0, (problem.size // lot).bit_length() - 1)
    while step >= lot:
        if not search.improve(step):
            step //= 2
    return [int(qty) for qty in search.split[:-1]]


@cache
def _moves(orders: int, overbook: bool) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The order that each move adds to, and the one that it takes from. `orders` is neither."""
    moves = [(to, away) for to in range(orders) for away in range(orders) if to != away]
    if overbook:
        moves += [(to, orders) for to in range(orders)] + [(orders, away) for away in range(orders)]
    to, away = np.array(moves, np.intp).reshape(-1, 2).T
    return to, away


class _Search:
    """A move changes the fills of two orders, so only those are worked out again.

    The split has one more place, for the shares that overbooking draws on. They never fill.
    """

    def __init__(self, problem: Problem, outflows: Array, overbook: bool) -> None:
        self._problem, self._outflows = problem, outflows
        orders, spread = len(problem.queues) + 1, problem.half_spread
        self._to, self._away = _moves(orders, overbook)
        self.split = np.zeros(orders + 1)
        self.split[[0, -1]] = problem.size, _PLENTY
        #: The most that each order could fill, in each future.
        self._reaching = np.zeros((orders + 1, len(outflows)))
        self._reaching[0] = np.inf
        self._reaching[1:-1] = np.maximum(outflows - np.asarray(problem.queues), 0).T
        self._per_fill = np.array(
            [spread + problem.fee, *(-spread - r for r in problem.rebates), 0]
        )
        self._per_sent = np.array([problem.impact] * orders + [0])

    def improve(self, step: int) -> bool:
        """Make the best move of so many shares, if any lowers the cost."""
        split, reaching, per_fill = self.split, self._reaching, self._per_fill
        possible = split[self._away] > 0
        to, away = self._to[possible], self._away[possible]
        # A move takes no more than is there, so that an odd lot can move too.
        sizes = np.minimum(split[away], step)
        fills = np.minimum(reaching, split[:, None])
        gained = np.minimum(reaching[to], (split[to] + sizes)[:, None]) - fills[to]
        lost = fills[away] - np.minimum(reaching[away], (split[away] - sizes)[:, None])
        excess = fills.sum(axis=0) - self._problem.size
        changes = (
            per_fill[to] * gained.sum(axis=1)
            - per_fill[away] * lost.sum(axis=1)
            + (self._penalty(excess + gained - lost) - self._penalty(excess))
        ) / len(excess) + (self._per_sent[to] - self._per_sent[away]) * sizes
        least = changes.min(initial=0)
        if least >= -1e-9:
            return False
        # Those that are level to within rounding are told apart by the whole cost.
        best = np.flatnonzero(changes < least + 1e-10)
        candidates, each = np.tile(split, (len(best), 1)), np.arange(len(best))
        candidates[each, to[best]] += sizes[best]
        candidates[each, away[best]] -= sizes[best]
        if len(best) > 1:
            costs = expected_costs(self._problem, candidates[:, :-1], self._outflows)
            candidates = candidates[costs.argmin() :]
        self.split = candidates[0]
        return True

    def _penalty(self, excess: Array) -> Array:
        """For shares too few and too many, summed over the futures."""
        problem = self._problem
        penalty: Array = np.minimum(excess, 0).sum(axis=-1) * -(problem.impact + problem.underfill)
        if problem.overfill:
            penalty += problem.overfill * np.maximum(excess, 0).sum(axis=-1)
        return penalty
