"""Judging policies against the first: paired differences, and how far they can be trusted."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Final, Literal, TypeAlias

from router.tca.intervals import estimate
from router.tca.measures import Json, in_cents, measure, sample_of
from router.tca.tally import Cost, Tally, add_costs, pool
from router.tca.verdict import CHEAPER, COSTLIER, UNCLEAR, cell_answer

Resampling: TypeAlias = Literal["seed", "day", "block"]
#: One policy's runs in one cell: by seed, and within a seed by day.
Runs: TypeAlias = Sequence[Sequence[Tally]]

_ENOUGH_DAYS: Final = 5
_PENALTIES: Final = {"half_penalty": Decimal("0.5"), "double_penalty": Decimal(2)}


def choose_resampling(recorded: bool, seeds: int, days: int) -> Resampling:
    """Seeds share a recorded market, so there they are no independent evidence."""
    if seeds > 1 and not recorded:
        return "seed"
    return "day" if days >= _ENOUGH_DAYS else "block"


def units(runs: Runs, by: Resampling) -> list[Cost]:
    """The costs that are taken to be independent of each other."""
    if by == "seed":
        return [add_costs(tally.cost for tally in days) for days in runs]
    days = list(zip(*runs, strict=True))
    if by == "day":
        return [add_costs(tally.cost for tally in seeds) for seeds in days]
    blocks = (zip(*(tally.blocks for tally in seeds), strict=True) for seeds in days)
    return [add_costs(seeds) for day in blocks for seeds in day]


def difference(costs: list[Cost], baseline: list[Cost], penalty: Decimal) -> Json:
    found = estimate(sample_of(costs, penalty), sample_of(baseline, penalty))
    verdict = (CHEAPER if found.value < 0 else COSTLIER) if found and found.clear else UNCLEAR
    return {**in_cents(found), "verdict": verdict}


def judge_cell(
    labels: Sequence[str],
    runs: Sequence[Runs],
    first_cell: Sequence[Runs],
    by: Resampling,
    penalty: Decimal,
    unit: str,
) -> Json:
    """`runs` are by policy, and so are those of the grid's `first_cell`."""
    costs = [units(each, by) for each in runs]
    results = []
    for number, (label, own) in enumerate(zip(labels, costs, strict=True)):
        result = measure(pool(tally for days in runs[number] for tally in days), penalty)
        result["shortfall"] |= in_cents(estimate(sample_of(own, penalty)))
        result["difference"] = result["change"] = None
        if number:
            result["difference"] = difference(own, costs[0], penalty) | {
                name: difference(own, costs[0], penalty * factor)
                for name, factor in _PENALTIES.items()
            }
        # A grid over the number of orders can leave the cells with no blocks to pair.
        if runs is not first_cell and len(earlier := units(first_cell[number], by)) == len(own):
            result["change"] = difference(own, earlier, penalty)
        results.append({"policy": label, **result})
    return {
        "answer": cell_answer(results, unit),
        "ranking": _rankings(labels, [add_costs(each) for each in costs], penalty),
        "results": results,
    }


def _rankings(labels: Sequence[str], totals: list[Cost], penalty: Decimal) -> Json:
    def ranked(penalty: Decimal) -> list[str]:
        per_share = [total.total(penalty) / (total.qty or 1) for total in totals]
        return [labels[number] for number in sorted(range(len(labels)), key=per_share.__getitem__)]

    stated = ranked(penalty)
    others = {name: ranked(penalty * factor) for name, factor in _PENALTIES.items()}
    survives = all(order == stated for order in others.values())
    return {"cheapest_first": stated, **others, "survives": survives}
