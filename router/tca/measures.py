"""From a tally's sums to the figures that are printed and kept. See docs/cost.md."""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, Final, TypeAlias

from router.reports import Status
from router.tca.intervals import Estimate
from router.tca.records import MARKOUTS, PARTS
from router.tca.tally import Tally
from venues.events import Liquidity, SizeSource
from venues.prices import CENT, Money, format_dollars
from venues.times import MILLISECOND

Json: TypeAlias = dict[str, Any]

_PERCENTILES: Final = (1, 5, 10, 25, 50, 75, 90, 95, 99)
#: A user's fill may not say whether it added or removed.
_ANY_LIQUIDITY: Final = (*(kind.value for kind in Liquidity), "")


def rounded(value: float) -> float:
    """To six places, and never a negative zero."""
    return round(value, 6) + 0.0


def ratio(amount: int, base: int) -> float | None:
    return rounded(amount / base) if base else None


def in_cents(estimate: Estimate | None) -> Json:
    if estimate is None:
        return {"cents": None, "low": None, "high": None}
    value, margin = estimate
    low, high = (
        None if margin is None else rounded((value + side * margin) / CENT) for side in (-1, 1)
    )
    return {"cents": rounded(value / CENT), "low": low, "high": high}


def _amount(money: Money, qty: int, value: Money) -> Json:
    return {
        "dollars": format_dollars(money),
        "cents": ratio(money, qty * CENT),
        "bps": ratio(10_000 * money, value),
    }


def measure(tally: Tally) -> Json:
    sums, filled = tally.sums, tally.sums["filled_qty"]
    measured = sums["measured_qty"], sums["value"]
    everywhere: Counter[str] = Counter()
    for venue in tally.venues.values():
        everywhere.update(venue)
    sources = {source.value: sums[f"met {source}"] for source in SizeSource}
    vwap = _amount(sums["beyond_vwap"], sums["vwap_qty"], sums["vwap_value"])
    return {
        "orders": {
            "count": sums["orders"],
            **{status.value: sums[status.value] for status in Status},
            "unmeasured": sums["unmeasured"],
            "stub_quote": sums["stubs"],
            "wide_spread": sums["wide"],
            "off_market_fills": sums["off_market_fills"],
        },
        "qty": sums["qty"],
        "filled_qty": filled,
        "measured_qty": sums["measured_qty"],
        "fill_rate": ratio(filled, sums["qty"]),
        "self_matched_rate": ratio(sources["ours"], filled),
        "modelled_rate": ratio(sources["modelled"] + sources["synthetic"], sum(sources.values())),
        "sources": sources,
        "shortfall": _amount(sum(sums[part] for part in PARTS), *measured),
        "parts": {part: _amount(sums[part], *measured) for part in PARTS},
        "vwap_slippage": {**vwap, "qty": sums["vwap_qty"]},
        "fees": format_dollars(everywhere["fees"]),
        "cancelled_by_reason": _commonest_first(tally.cancelled),
        "rejected_by_reason": _commonest_first(tally.rejected),
        "time_to_fill_ms": ratio(sums["waited"], filled * MILLISECOND),
        "median_time_to_fill_ms": _percentiles(tally.waits, (50,), MILLISECOND)["50"],
        "price_improvement_cents": ratio(sums["improvement"], sums["measured_fills"] * CENT),
        "improved_rate": ratio(sums["improved_qty"], sums["measured_fills"]),
        "effective_over_quoted": ratio(2 * (sums["spread"] + sums["movement"]), sums["quoted"]),
        **_trading(everywhere),
        "order_cents_percentiles": _percentiles(tally.unit_costs, _PERCENTILES, CENT),
        "costliest_orders": [order for _, order in tally.costliest],
        "venues": [_venue(name, each, filled) for name, each in tally.venues.items()],
        "policy_faults": {"count": sums["faults"], "first": tally.faults},
    }


def _commonest_first(counts: Counter[str]) -> dict[str, int]:
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))


def _percentiles(counts: Counter[int], wanted: Iterable[int], unit: int) -> Json:
    """For each, the least value that so many in a hundred do not exceed."""
    values = sorted(counts)
    ranks = list(accumulate(counts[value] for value in values))

    def find(percent: int) -> float | None:
        enough = (at for at, rank in enumerate(ranks) if 100 * rank >= percent * ranks[-1])
        return next((ratio(values[at], unit) for at in enough), None)

    return {str(percent): find(percent) for percent in wanted}


def _markouts(sums: Counter[str], kinds: Iterable[str]) -> Json:
    def total(what: str, horizon: str) -> int:
        return sum(sums[f"{what} {kind} {horizon}"] for kind in kinds)

    return {each: ratio(total("markout", each), total("marked", each) * CENT) for each in MARKOUTS}


def _trading(sums: Counter[str]) -> Json:
    return {
        **{f"{kind}_qty": sums[kind.value] for kind in Liquidity},
        "markout_cents": _markouts(sums, _ANY_LIQUIDITY),
        "add_markout_cents": _markouts(sums, ("add",)),
        "remove_markout_cents": _markouts(sums, ("remove",)),
    }


def _venue(name: str, sums: Counter[str], filled: int) -> Json:
    return {
        "venue": name,
        "qty": sums["qty"],
        "share": ratio(sums["qty"], filled),
        "fees": format_dollars(sums["fees"]),
        **_trading(sums),
    }
