"""What an answer rests on, and what should make a reader doubt it, in sentences."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Final

from router.tca.measures import Json
from router.tca.tallier import WIDE_SPREAD
from router.tca.verdict import CHEAPER, describe_settings, figure, percent, units_of
from router.words import counted, listed
from venues.reasons import Reason

_NOTABLE_RATE: Final = 0.02
#: From this part of the cost, the charge for unfilled shares is worth a warning.
_NOTABLE_CHARGE: Final = 0.25


def _most(results: Sequence[Json], key: str) -> int:
    return int(max(result["orders"][key] for result in results))


def _whose(results: Sequence[Json], result: Json, what: str) -> str:
    return f"the {what}" if len(results) == 1 else f"{result['policy']}'s {what}"


def warnings(results: Sequence[Json], unit: str) -> Iterator[str]:
    if unmeasured := _most(results, "unmeasured"):
        orders = counted(unmeasured, "order")
        yield f"The shortfall leaves out {orders} that arrived with no two-sided market."
    if stubs := _most(results, "stub_quote"):
        yield (
            f"{counted(stubs, 'order')} met a stub quote, over three times the other side or under "
            "a third of it. It is not used as a price."
        )
    if wide := _most(results, "wide_spread"):
        yield (
            f"{counted(wide, 'order')} arrived at a spread wider than {WIDE_SPREAD:.0%} of the "
            "price, where the midpoint is a poor benchmark."
        )
    matched = max(results, key=lambda each: each["self_matched_rate"] or 0)
    if (matched["self_matched_rate"] or 0) >= _NOTABLE_RATE:
        yield (
            f"{percent(matched['self_matched_rate'])} of {_whose(results, matched, 'volume')} was "
            "our own buys and sells meeting each other, which costs no spread on balance."
        )
    charged = max(results, key=_unfilled_part)
    if _unfilled_part(charged) >= _NOTABLE_CHARGE:
        yield (
            f"{figure(charged['parts']['unfilled']['cents'])} of "
            f"{_whose(results, charged, figure(charged['shortfall']['cents']))} cents a {unit} is "
            f"the estimated charge for the {percent(1 - charged['fill_rate'])} left unfilled."
        )
    if any(Reason.RUN_ENDED in result["cancelled_by_reason"] for result in results):
        yield (
            "Orders still open when the run ended were cancelled (run_ended) and charged as "
            "unfilled. A study's `end` sets how long they get."
        )
    if _most(results, "open"):
        yield "Orders left open were at a venue that was down; they are charged as unfilled."


def _unfilled_part(result: Json) -> float:
    sizes = {name: abs(part["cents"] or 0) for name, part in result["parts"].items()}
    return float(sizes["unfilled"] / (sum(sizes.values()) or 1))


def ranking_warnings(cells: Sequence[Json], penalty: Decimal | None, unit: str) -> Iterator[str]:
    """Whether the answer turns on what an unfilled share is charged."""
    if penalty is None:
        doubtful = dict.fromkeys(
            result["policy"]
            for cell in cells
            for result in cell["results"][1:]
            if result["difference"]["verdict"] == CHEAPER
            and result["difference"]["extra_spread"]["verdict"] != CHEAPER
        )
        if doubtful:
            yield (
                f"The gain of {listed(doubtful)} rests on the charge for unfilled {unit}s: it is "
                "not clear if each costs one spread more."
            )
    elif fragile := [cell for cell in cells if not cell["ranking"]["survives"]]:
        ranking, settings = fragile[0]["ranking"], fragile[0]["settings"]
        where = f" in {counted(len(fragile), 'cell')}. With {describe_settings(settings)}"
        changes = [
            f"at {amount} of it, {', '.join(ranking[key])}"
            for amount, key in (("half", "half_penalty"), ("double", "double_penalty"))
            if ranking[key] != ranking["cheapest_first"]
        ]
        yield (
            f"The ranking depends on the penalty on unfilled {unit}s{where * bool(settings)}: "
            f"cheapest first, it is {', '.join(ranking['cheapest_first'])}; "
            f"but {'; and '.join(changes)}."
        )


def cost_basis(results: Sequence[Json], penalty: Decimal | None, unit: str) -> Iterator[str]:
    if any(result["filled_qty"] < result["qty"] for result in results):
        how = (
            "what it would have cost to take them through the book"
            if penalty is None
            else f"the far touch plus {float(penalty):g} times the arrival spread"
        )
        yield f"Unfilled {unit}s are charged {how} when the order ended, and the highest take fee."
    if any(Decimal(result["parts"]["impact"]["dollars"]) for result in results):
        yield "Impact is modelled: what an order's earlier fills add to its later ones."


def verdict_basis(resampling: Json, apart: bool, recorded: bool, unit: str) -> Iterator[str]:
    over, among = units_of(resampling["count"], resampling["by"]), resampling["differences"]
    widened = f", and widened so that all {among:,} hold together" if among > 1 else ""
    yield (
        f"Intervals are paired, over {over}{widened}. A difference under "
        f"{resampling['negligible_cents']:g} cents a {unit} is too small to matter."
    )
    if apart:
        yield "Buys and sells were played apart, so that our own orders never met."
    if not recorded:
        yield "No order is charged for how far our other orders had moved the price."
