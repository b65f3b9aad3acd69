"""Cont and Kukanov's Table 1 beside our optimiser, in cents a share on fresh draws."""

from typing import NamedTuple

import numpy as np

from policies.placement import Problem, draw_outflows, expected_costs, optimise

FITTING_DRAWS = 2_000
JUDGING_DRAWS = 200_000
#: By size, for one to five venues (arXiv:1210.1625).
PAPER_EQUAL_SPLIT = {
    500: (0.83, -0.57, -1.02, -1.25, -1.40),
    1000: (2.27, 1.28, 0.09, -0.88, -1.29),
    5000: (3.44, 3.60, 3.55, 3.39, 3.22),
}
PAPER_OPTIMUM = {
    500: (1.54, -0.85, -1.99, -2.06, -2.05),
    1000: (2.07, 0.77, -0.07, -0.90, -1.64),
    5000: (2.22, 2.10, 1.95, 1.79, 1.62),
}


class Row(NamedTuple):
    paper_equal_split: float
    equal_split: float
    paper_optimum: float
    optimum: float


def row(size: int, venues: int) -> Row:
    problem = Problem(
        size=size,
        half_spread=0.02,
        fee=0.003,
        rebates=[0.002] * venues,
        queues=[2000] * venues,
        impact=0.0005,
        underfill=0.05,
        overfill=0.05,
    )
    means = [2200.0] * venues
    best = optimise(problem, draw_outflows(means, FITTING_DRAWS, seed=1), overbook=True)
    splits = np.array([[size / (venues + 1)] * (venues + 1), best])
    costs = expected_costs(problem, splits, draw_outflows(means, JUDGING_DRAWS, seed=2))
    equal, optimum = 100 * costs / size
    return Row(PAPER_EQUAL_SPLIT[size][venues - 1], equal, PAPER_OPTIMUM[size][venues - 1], optimum)


def main() -> None:
    print("| Size | Venues | Equal split, paper | ours | Optimum, paper | ours |")
    print("| ---: | ---: | ---: | ---: | ---: | ---: |")
    for size in PAPER_OPTIMUM:
        for venues in range(1, 6):
            figures = " | ".join(f"{figure:.2f}" for figure in row(size, venues))
            print(f"| {size} | {venues} | {figures} |")


if __name__ == "__main__":
    main()
