"""Judging policies against the first: paired differences, and how far they can be trusted."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Final

import attrs

from router.tca.groups import BREAKDOWNS, label
from router.tca.intervals import Sample, estimate
from router.tca.measures import Json, in_cents, measure, ratio
from router.tca.pool import Pool, Units
from router.tca.tally import Cost, add_costs
from router.tca.verdict import CHEAPER, COSTLIER, UNCLEAR
from venues.prices import CENT

#: Under the larger of these a difference is too small to matter. Fees are quoted in the first.
_NEGLIGIBLE_CENTS: Final = 0.01
_NEGLIGIBLE_BPS: Final = 0.01
_MOST_SYMBOLS: Final = 50
_NONE: Final = Decimal(0)
_NO_ORDERS: Final = Cost()


def _sample(units: Units, keys: Iterable[tuple[int, int]], more_spreads: Decimal) -> Sample:
    costs = (units.get(key, _NO_ORDERS) for key in keys)
    return [(cost.total(more_spreads), cost.qty) for cost in costs]


def cost_of(units: Units) -> Json:
    return in_cents(estimate(_sample(units, sorted(units), _NONE)))


def negligible_cents(pool: Pool) -> float:
    price = ratio(pool.tally.sums["value"], pool.tally.sums["measured_qty"] * CENT) or 0
    return round(max(_NEGLIGIBLE_CENTS, price * _NEGLIGIBLE_BPS / 10_000), 3)


@attrs.frozen
class Judge:
    #: How many differences are looked at together.
    among: int
    #: In cents a share.
    negligible: float

    def difference(self, units: Units, baseline: Units, more_spreads: Decimal = _NONE) -> Json:
        keys = sorted(units.keys() | baseline.keys())
        own, other = (_sample(each, keys, more_spreads) for each in (units, baseline))
        found = estimate(own, other, self.among)
        verdict, small = UNCLEAR, False
        if found is not None and found.clear:
            small = abs(found.value) < self.negligible * CENT
            verdict = UNCLEAR if small else CHEAPER if found.value < 0 else COSTLIER
        return {**in_cents(found), "verdict": verdict, "negligible": small}


def judge_cell(
    labels: Sequence[str],
    pools: Sequence[Pool],
    first_cell: Sequence[Pool],
    judge: Judge,
    penalty: Decimal | None,
) -> Json:
    """`pools` are by policy, and so are those of the grid's `first_cell`."""
    #: Other charges for an unfilled share, in spreads more than the study's.
    charges = {"half_penalty": -(penalty or _NONE) / 2, "double_penalty": penalty or _NONE}
    charges["extra_spread"] = Decimal(1)
    results = []
    for number, (name, pool) in enumerate(zip(labels, pools, strict=True)):
        result, own, baseline = measure(pool.tally), pool.units, pools[0].units
        result["shortfall"] |= cost_of(own)
        result["difference"] = result["change"] = None
        if number:
            result["difference"] = judge.difference(own, baseline) | {
                key: judge.difference(own, baseline, more) for key, more in charges.items()
            }
        if pools is not first_cell:
            result["change"] = judge.difference(own, first_cell[number].units)
        results.append({"policy": name, **result})
    totals = [add_costs(pool.units.values()) for pool in pools]

    def ranked(more_spreads: Decimal) -> list[str]:
        per_share = [total.total(more_spreads) / (total.qty or 1) for total in totals]
        return [labels[number] for number in sorted(range(len(labels)), key=per_share.__getitem__)]

    stated, others = ranked(_NONE), {key: ranked(more) for key, more in charges.items()}
    tried = ("extra_spread",) if penalty is None else ("half_penalty", "double_penalty")
    survives = all(others[key] == stated for key in tried)
    ranking = {"cheapest_first": stated, **others, "survives": survives}
    return {"ranking": ranking, "results": results}


def break_down(pools: Sequence[Pool], baseline: Pool | None) -> list[Json]:
    """For each pool, its cost in each group of orders, and the difference from the baseline's."""
    every = [*pools, *([baseline] if baseline else [])]
    period = max(pool.period for pool in every)
    base = {by: baseline.groups(by, period) if baseline else {} for by in BREAKDOWNS}
    shown = [{by: pool.groups(by, period) for by in BREAKDOWNS} for pool in pools]
    for groups in shown:
        symbols = groups["symbol"]
        by_size = sorted(symbols, key=lambda each: -add_costs(symbols[each].values()).qty)
        for symbol in by_size[_MOST_SYMBOLS:]:
            del symbols[symbol]
    rivals = [groups for pool, groups in zip(pools, shown, strict=True) if pool is not baseline]
    among = sum(len(each) for groups in rivals for each in groups.values())
    judge = Judge(max(1, among), negligible_cents(every[-1]))

    def row(name: str, units: Units, against: Units | None) -> Json:
        total = add_costs(units.values())
        return {
            "group": name,
            "orders": total.orders,
            "qty": total.qty,
            "fill_rate": ratio(total.filled, total.qty),
            "shortfall": cost_of(units),
            "difference": None if against is None else judge.difference(units, against),
        }

    return [
        {
            by: [
                row(label(group, period), units, None if pool is baseline else base[by].get(group))
                for group, units in groups[by].items()
            ]
            for by in BREAKDOWNS
        }
        for pool, groups in zip(pools, shown, strict=True)
    ]


def best_cell(cells: Sequence[Sequence[Pool]], negligible: float) -> Json | None:
    """Chosen on the first half of the units and judged on the rest, so that luck cannot win.

    A lone policy's best is its cheapest cell, against the first cell. Of several, it is the cell
    and policy with the most gain on the baseline.
    """
    keys = sorted({key for pools in cells for pool in pools for key in pool.units})
    choosing, confirming = keys[: len(keys) // 2], keys[len(keys) // 2 :]
    if not choosing or len(confirming) < 2:
        return None
    lone, judge = len(cells[0]) == 1, Judge(1, negligible)

    def gap(place: tuple[int, int], part: list[tuple[int, int]]) -> Json:
        cell, policy = place
        pair = cells[cell][policy].units, cells[0 if lone else cell][0].units
        own, other = ({key: each[key] for key in part if key in each} for each in pair)
        return judge.difference(own, other)

    policies = range(1, len(cells[0])) or (0,)
    places = [(cell, policy) for cell in range(len(cells)) for policy in policies]
    gaps = {place: gap(place, choosing)["cents"] for place in places}
    best = min(
        (place for place in places if gaps[place] is not None), key=gaps.__getitem__, default=None
    )
    if best is None:
        return None
    return {
        "cell": best[0],
        "policy": best[1],
        "by": cells[0][0].by,
        "chosen_on": len(choosing),
        "confirmed_on": len(confirming),
        "chosen_cents": gaps[best],
        "difference": gap(best, confirming),
    }
