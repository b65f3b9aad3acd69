"""From a tally's sums to the figures that are printed and kept. See docs/cost.md."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Final, TypeAlias

from router.reports import Status
from router.tca.intervals import Estimate, Sample
from router.tca.ledger import MARKOUTS
from router.tca.tally import Cost, Tally
from venues.events import Liquidity
from venues.prices import CENT, Money, format_dollars
from venues.times import MILLISECOND

Json: TypeAlias = dict[str, Any]

PARTS: Final = ("spread", "movement", "fees", "unfilled")


def rounded(value: float) -> float:
    """To six places, and never a negative zero."""
    return round(value, 6) + 0.0


def _ratio(amount: int, base: int) -> float | None:
    return rounded(amount / base) if base else None


def sample_of(costs: Sequence[Cost], penalty: Decimal) -> Sample:
    return [(cost.total(penalty), cost.qty) for cost in costs]


def in_cents(estimate: Estimate | None) -> Json:
    if estimate is None:
        return {"cents": None, "low": None, "high": None}
    value, margin = estimate
    low, high = (
        None if margin is None else rounded((value + side * margin) / CENT) for side in (-1, 1)
    )
    return {"cents": rounded(value / CENT), "low": low, "high": high}


def measure(tally: Tally, penalty: Decimal) -> Json:
    sums, cost = tally.sums, tally.cost
    parts = {part: sums[part] for part in PARTS}
    parts["unfilled"] += cost.total(penalty) - cost.before_penalty

    def amount(money: Money) -> Json:
        return {
            "dollars": format_dollars(money),
            "cents": _ratio(money, cost.qty * CENT),
            "bps": _ratio(10_000 * money, sums["value"]),
        }

    return {
        "orders": {
            "count": sums["orders"],
            **{status.value: sums[status.value] for status in Status},
            "unmeasured": sums["unmeasured"],
        },
        "qty": sums["qty"],
        "filled_qty": sums["filled_qty"],
        "measured_qty": cost.qty,
        "fill_rate": _ratio(sums["filled_qty"], sums["qty"]),
        "self_matched_rate": _ratio(sums["self_matched_qty"], sums["filled_qty"]),
        "shortfall": amount(cost.total(penalty)),
        "parts": {part: amount(money) for part, money in parts.items()},
        "fees": format_dollars(sum(venue["fees"] for venue in tally.venues.values())),
        "cancelled_by_reason": _commonest_first(tally.cancelled),
        "rejected_by_reason": _commonest_first(tally.rejected),
        "time_to_fill_ms": _ratio(sums["waited"], sums["filled_qty"] * MILLISECOND),
        "price_improvement_cents": _ratio(sums["improvement"], sums["measured_fills"] * CENT),
        "improved_rate": _ratio(sums["improved_qty"], sums["measured_fills"]),
        "effective_over_quoted": _ratio(2 * (sums["spread"] + sums["movement"]), sums["quoted"]),
        "venues": [_venue(name, each, sums["filled_qty"]) for name, each in tally.venues.items()],
        "policy_faults": {"count": sums["faults"], "first": tally.faults},
    }


def _commonest_first(counts: Counter[str]) -> dict[str, int]:
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))


def _venue(name: str, sums: Counter[str], filled: int) -> Json:
    return {
        "venue": name,
        "qty": sums["qty"],
        "share": _ratio(sums["qty"], filled),
        **{f"{kind}_qty": sums[kind.value] for kind in Liquidity},
        "fees": format_dollars(sums["fees"]),
        "markout_cents": {
            horizon: _ratio(sums[f"markout {horizon}"], sums[f"marked {horizon}"] * CENT)
            for horizon in MARKOUTS
        },
    }
