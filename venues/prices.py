"""Exact prices and tick tables.

Prices and fees are integers of a billionth of a dollar, so that a half-penny midpoint, a
sub-dollar tick and a percentage of either are all exact.

Rules are written once, for a buy. A `sign` of BUY (+1) or SELL (-1) mirrors them: `a` is more
aggressive than `b` when `sign * a > sign * b`.
"""

from collections.abc import Callable
from decimal import (
    ROUND_HALF_EVEN,
    Context,
    Decimal,
    DivisionByZero,
    InvalidOperation,
    Overflow,
    localcontext,
)
from functools import lru_cache, wraps
from typing import Annotated, Final, ParamSpec, TypeAlias, TypeVar

import attrs

from venues.bounds import tighter as tighter
from venues.bounds import within as within

# The notes tell a reader of settings how such a value is spelt.
Price: TypeAlias = Annotated[int, "dollars"]
Money: TypeAlias = Annotated[int, "dollars"]
Sign: TypeAlias = int

DOLLAR: Final = 1_000_000_000
CENT: Final = DOLLAR // 100
BUY: Final = 1
SELL: Final = -1
#: Further from zero than any price: the bound of an order that has none.
UNBOUNDED: Final = 1 << 58
#: Python's default, spelt out: a host program may have changed its own, and `DefaultContext`.
DECIMALS: Final = Context(
    28, ROUND_HALF_EVEN, -999_999, 999_999, 1, 0, [], [DivisionByZero, InvalidOperation, Overflow]
)


_Arguments = ParamSpec("_Arguments")
_T = TypeVar("_T")


def own_decimals(function: Callable[_Arguments, _T]) -> Callable[_Arguments, _T]:
    """For a way in from a host program: its decimal context is neither used nor changed."""

    @wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _T:
        with localcontext(DECIMALS):
            return function(*arguments, **keywords)

    return call


def to_units(amount: Decimal | str | int | float) -> Money:
    """Dollars as an exact integer. A float is read as the digits it prints as."""
    try:
        scaled = Decimal(str(amount), DECIMALS).scaleb(9, DECIMALS)
    except ArithmeticError:
        raise ValueError(f"{amount!r} is not an amount in dollars; write it like 10.02") from None
    if not scaled.is_finite() or scaled.copy_abs() >= UNBOUNDED:
        raise ValueError(f"{amount} is out of range for an amount in dollars")
    if scaled != int(scaled):
        raise ValueError(f"{amount} has more than nine decimal places; round it")
    return int(scaled)


@lru_cache(maxsize=4096)
def format_dollars(units: Money) -> str:
    """An amount with two decimal places, or as many more as it needs."""
    whole, fraction = divmod(abs(units), DOLLAR)
    digits = f"{fraction:09d}".rstrip("0").ljust(2, "0")
    return f"{'-' if units < 0 else ''}{whole}.{digits}"


@lru_cache(maxsize=4096)
def to_dollars(units: Money) -> Decimal:
    return Decimal(format_dollars(units))


@attrs.frozen
class TickTable:
    """The minimum price variation: `low` below `boundary`, `high` from it."""

    low: Price
    boundary: Price
    high: Price

    def size_at(self, price: Price) -> Price:
        return self.high if price >= self.boundary else self.low

    def allows(self, price: Price) -> bool:
        return price > 0 and not price % (self.high if price >= self.boundary else self.low)

    def round_back(self, sign: Sign, price: Price) -> Price:
        """The nearest tick that is no more aggressive: down for a buy, up for a sell."""
        size = self.high if price >= self.boundary else self.low
        return price - price % size if sign > 0 else price + -price % size

    def step(self, price: Price, ticks: int) -> Price:
        """The price so many ticks higher, or lower if negative. It stops at zero."""
        if ticks > 0:
            price = self.round_back(BUY, price)
            small = min(ticks, max(0, (self.boundary - price) // self.low))
            return price + small * self.low + (ticks - small) * self.high
        if ticks < 0:
            price = self.round_back(SELL, price)
            large = min(-ticks, max(0, (price - self.boundary) // self.high))
            return max(0, price - large * self.high - (-ticks - large) * self.low)
        return price


TICK_TABLES: Final = {
    "equity": TickTable(CENT // 100, DOLLAR, CENT),
    # SEC Rule 612 as amended in 2024, for the stocks with the narrowest spreads.
    "half_penny": TickTable(CENT // 100, DOLLAR, CENT // 2),
    "penny": TickTable(CENT, 3 * DOLLAR, 5 * CENT),
    "nickel": TickTable(5 * CENT, 3 * DOLLAR, 10 * CENT),
    "all_penny": TickTable(CENT, 3 * DOLLAR, CENT),
}
