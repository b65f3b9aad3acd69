"""The arithmetic of MIAX's order handling, which the MIAX engine and the router share."""

from typing import Final

from venues.prices import Price, Sign, TickTable

PROTECTION_RULE: Final = "MIAX Rule 515(c)(1)"


def protection_reference(
    sign: Sign,
    *,
    home_near: Price | None,
    home_far: Price | None,
    away_near: Price | None,
    away_far: Price | None,
) -> Price | None:
    """The NBO, or the home offer if away quotes cross the home quote (MIAX Rule 515(c)(1))."""
    if home_far is None or away_far is None:
        return away_far if home_far is None else home_far
    crossed = (home_near is not None and sign * home_near > sign * away_far) or (
        away_near is not None and sign * away_near > sign * home_far
    )
    return home_far if crossed or sign * home_far < sign * away_far else away_far


def protection_limit(sign: Sign, reference: Price, ticks: int, table: TickTable) -> Price:
    return max(table.low, table.step(reference, sign * ticks))


def routes_without_timer(
    sign: Sign,
    table: TickTable,
    *,
    qty: int,
    limit: Price | None,
    near: Price | None,
    away: Price,
    away_size: int,
    home: Price | None,
    home_size: int,
    multiple: int,
) -> bool:
    """MIAX Rule 529's immediate routing: a small away quote stands before a large home one.

    The filing says only that there are criteria; these are our assumption.
    """
    return (
        (limit is None or sign * limit > sign * away)
        and home == table.step(away, sign)
        and (near is None or sign * near <= sign * away)
        and min(qty, home_size) >= multiple * away_size
        and 2 * home_size >= qty
    )
