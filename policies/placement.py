"""Cont and Kukanov's order placement problem, and a search that solves it on sampled futures.

A split is one market order and then a limit order for each venue. Its cost is an estimate in
floats, which chooses sizes and never becomes a price.
"""

from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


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
    orders = np.eye(len(problem.queues) + 1)
    moves = np.array([to - away for to in orders for away in orders if (to != away).any()])
    if overbook:
        moves = np.vstack([moves, orders, -orders])
    split = orders[0] * problem.size
    cost = expected_costs(problem, split[None, :], outflows)[0]
    step = lot << max(0, (problem.size // lot).bit_length() - 1)
    while step >= lot:
        # A move takes no more than is there, so that an odd lot can move too.
        sizes = np.where(moves < 0, np.minimum(split, step), step).min(axis=1)
        candidates = split + sizes[:, None] * moves
        costs = expected_costs(problem, candidates, outflows)
        best = int(costs.argmin())
        if costs[best] < cost - 1e-9:
            split, cost = candidates[best], costs[best]
        else:
            step //= 2
    return [int(qty) for qty in split]
