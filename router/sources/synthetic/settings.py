"""The numbers of the synthetic market. Every one is an assumption."""

from collections.abc import Callable, Iterable
from statistics import median_low
from typing import Any, Final, Self

import attrs

from router.errors import InputError
from router.order import Order
from router.settings import tables
from router.settings.tables import Nested, Table
from venues.instruments import Instrument
from venues.prices import CENT, DOLLAR, Price, to_dollars, to_units
from venues.times import MICROSECOND, MILLISECOND, Duration

DEFAULT_PRICE: Final = 100 * DOLLAR
DEFAULT_PREMIUM: Final = 250 * CENT
LOWEST_PRICE: Final = CENT // 100
MAX_PER_SECOND: Final = 1_000
MAX_LOTS: Final = 10_000
MAX_DEPTH: Final = 25
MAX_SPREAD: Final = 1_000
_CONTRACTS_IN_A_LOT: Final = 10
_FIRST_LIMITS: Final = 5


@attrs.frozen(kw_only=True)
class SyntheticSettings:
    """Sizes are means, in round lots of a stock or tens of contracts. A `_rate` is a chance.

    Values may be spelt as in a study: `price="158.50"`, `fade_delay="1ms"`, `fade_rate="30%"`.
    """

    #: Where a stock, and an option, starts. Unset: its previous close, else 100.00 and 2.50.
    price: Price | None = None
    premium: Price | None = None
    #: Starting prices by symbol. They go before the two above.
    prices: dict[str, Price] = attrs.field(factory=dict)
    #: The standard deviation of a stock's return from open to close.
    volatility: float = 0.0125
    steps_per_second: float = 2
    #: How far a halt moves the stock, up or down.
    halt_gap: float = 0.02

    #: The makers' narrowest spread in ticks. Unset: one for each $100 of a stock; two for options.
    spread: int | None = None
    #: Ticks added outside regular trading, and taken back over the minute after an opening.
    opening_spread: int = 4
    depth: int = 5
    quote_size: float = 3
    join_rate: float = 0.6
    requotes_per_second: float = 1
    refill_delay: Duration = 500 * MILLISECOND
    fade_rate: float = 0.3
    fade_delay: Duration = 200 * MICROSECOND

    answer_rate: float = 0.3
    answer_delay: Duration = 20 * MILLISECOND
    answer_size: float = 10

    takers_per_second: float = 2
    take_size: float = 2
    fee_minded_rate: float = 0.6
    customers_per_second: float = 0.1
    hidden_per_second: float = 0.2
    midpoint_per_second: float = 0.2
    auction_size: float = 200

    def __attrs_post_init__(self) -> None:
        for name, reader in _READERS.items():
            value = getattr(self, name)
            if value is not None or name not in ("price", "premium", "spread"):
                object.__setattr__(self, name, _checked(name, value, reader))
        prices = {
            symbol.strip().upper(): _checked(f"prices.{symbol}", price, _price)
            for symbol, price in self.prices.items()
        }
        object.__setattr__(self, "prices", prices)

    def starting_price(self, instrument: Instrument) -> Price:
        if instrument.kind == "option":
            given, default = self.premium, DEFAULT_PREMIUM
        else:
            given, default = self.price, DEFAULT_PRICE
        own = self.prices.get(instrument.symbol.upper())
        return own or given or instrument.previous_close or default

    def near(self, orders: Iterable[Order]) -> Self:
        """Start each symbol at the median of its first five limits, unless a price was given."""
        if self.price or self.premium:
            return self
        limits: dict[str, list[Price]] = {}
        for order in orders:
            first = limits.setdefault(order.symbol.upper(), [])
            if order.limit is not None and len(first) < _FIRST_LIMITS:
                first.append(max(to_units(order.limit), LOWEST_PRICE))
        typed_for = {symbol: median_low(first) for symbol, first in limits.items() if first}
        return attrs.evolve(self, prices=typed_for | self.prices)


def units_in_a_lot(instrument: Instrument) -> int:
    """The shares or contracts that a size of 1 stands for."""
    return instrument.lot * (_CONTRACTS_IN_A_LOT if instrument.kind == "option" else 1)


def between(low: float, high: float) -> Callable[[object], float]:
    def read(value: object) -> float:
        result = float(tables.number(value))
        if not low <= result <= high:
            raise ValueError(f"{value} must be a number from {low:g} to {high:,g}")
        return result

    return read


def fraction(most: float = 1) -> Callable[[object], float]:
    """A share, written as `0.3` or `"30%"`."""

    def read(value: object) -> float:
        spelt = str(value).strip()
        result = float(
            tables.number(spelt[:-1]) / 100 if spelt[-1:] == "%" else tables.number(value)
        )
        if not 0 <= result <= most:
            raise ValueError(f'{spelt} must be from 0 to {most:g}, or from "0%" to "{most:.0%}"')
        return result

    return read


def _price(value: object) -> Price:
    result = tables.price(value)
    if result < LOWEST_PRICE:
        raise ValueError(f"{value} is below the smallest tick; make it at least 0.0001")
    return result


_PER_SECOND: Final = between(0, MAX_PER_SECOND)
_LOTS: Final = between(0.1, MAX_LOTS)
_READERS: Final[dict[str, tables.Reader]] = {
    "price": _price,
    "premium": _price,
    "volatility": fraction(),
    "steps_per_second": between(0.01, MAX_PER_SECOND),
    "halt_gap": fraction(0.5),
    "spread": tables.whole(1, MAX_SPREAD),
    "opening_spread": tables.whole(0, MAX_SPREAD),
    "depth": tables.whole(1, MAX_DEPTH),
    "quote_size": _LOTS,
    "join_rate": fraction(),
    "requotes_per_second": _PER_SECOND,
    "refill_delay": tables.duration,
    "fade_rate": fraction(),
    "fade_delay": tables.duration,
    "answer_rate": fraction(),
    "answer_delay": tables.duration,
    "answer_size": _LOTS,
    "takers_per_second": _PER_SECOND,
    "take_size": _LOTS,
    "fee_minded_rate": fraction(),
    "customers_per_second": _PER_SECOND,
    "hidden_per_second": _PER_SECOND,
    "midpoint_per_second": _PER_SECOND,
    "auction_size": between(0, MAX_LOTS),
}


def _checked(name: str, value: object, reader: tables.Reader) -> Any:
    """A value given in Python, as a study spells it or as an integer in the core's units."""
    if type(value) is int and reader is tables.duration:
        value = f"{value}ns"
    elif type(value) is int and reader is _price:
        if value < LOWEST_PRICE:
            raise InputError(f'{name}: write dollars as text, like "{value}"')
        value = to_dollars(value)
    try:
        return reader(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _read_prices(table: Table) -> dict[str, Price]:
    return {symbol: table.convert(symbol, price, _price) for symbol, price in table.data.items()}


def read_synthetic(table: Table) -> SyntheticSettings:
    return SyntheticSettings(**table.read(prices=Nested(_read_prices), **_READERS))
