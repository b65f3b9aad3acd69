"""The numbers of the synthetic market. The defaults are assumptions; `sor fit` finds others."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import median_low
from typing import Any, Final, Self, TypeAlias

import attrs

from router.errors import InputError
from router.order import Dollars, Order
from router.settings import tables
from router.settings.tables import Nested, Table
from router.timing import HowLong, read_span
from venues.instruments import Instrument
from venues.prices import CENT, DECIMALS, DOLLAR, Price, to_dollars, to_units
from venues.times import MICROSECOND, MILLISECOND, SECOND, Duration

DEFAULT_PRICE: Final = 100 * DOLLAR
DEFAULT_PREMIUM: Final = 250 * CENT
LOWEST_PRICE: Final = CENT // 100
MAX_PER_SECOND: Final = 1_000
MAX_LOTS: Final = 10_000
MAX_DEPTH: Final = 25
MAX_SPREAD: Final = 1_000
_CONTRACTS_IN_A_LOT: Final = 10
_FIRST_LIMITS: Final = 5
#: From here an integer given in Python is in the core's units, in which it is a tenth of a cent.
_LEAST_IN_UNITS: Final = 1_000_000
MAX_GAP: Final = 50
_MAX_MULTIPLE: Final = 1_000
_MAX_PERIODS: Final = 400

#: Multiples for equal parts of the regular hours.
Curve: TypeAlias = tuple[float, ...]


@attrs.frozen(kw_only=True)
class VenueShare:
    """A venue's part in the market. All but `gap` are relative to the other venues'."""

    #: Multiples of `join_rate` and `quote_size`.
    join: float = 1
    size: float = 1
    #: The mean ticks from one of its prices to the next.
    gap: float = 1
    #: How readily takers try it first, and midpoint orders go there.
    takers: float = 1
    midpoint: float = 1


# These tell a type checker how a value may be written. `_READERS` then reads it.
def _dollars(value: Dollars | None) -> Any:
    return value


def _dollars_by_symbol(value: Mapping[str, Dollars]) -> Any:
    return value


def _share(value: float | str) -> Any:
    return value


def _span(value: int | HowLong) -> Any:
    return value


def _numbers(value: Sequence[float]) -> Any:
    return value


def _shares_by_venue(value: Mapping[str, VenueShare | Mapping[str, float]]) -> Any:
    return value


@attrs.frozen(kw_only=True)
class SyntheticSettings:
    """Sizes are means, in round lots of a stock or tens of contracts. A `_rate` is a chance.

    Values may be spelt as in a study: `price=158.50`, `fade_delay="1ms"`, `fade_rate="30%"`.
    """

    #: The day that `sor fit` took the numbers from. It changes only how results are labelled.
    fitted_to: str | None = None
    #: Where a stock, and an option, starts. Unset: its previous close, else 100.00 and 2.50.
    price: Price | None = attrs.field(default=None, converter=_dollars)
    premium: Price | None = attrs.field(default=None, converter=_dollars)
    #: Starting prices by symbol. They go before the two above.
    prices: dict[str, Price] = attrs.field(factory=dict, converter=_dollars_by_symbol)
    #: The standard deviation of a stock's return from open to close.
    volatility: float = attrs.field(default=0.0125, converter=_share)
    #: The part of its variance that takers' flow makes. Steps of news make the rest.
    flow_share: float = attrs.field(default=0.9, converter=_share)
    steps_per_second: float = 0.5
    #: How far a halt moves the stock, up or down.
    halt_gap: float = attrs.field(default=0.02, converter=_share)

    #: The variance of activity from second to second, and its deviation over minutes.
    burstiness: float = 1
    clustering: float = 0.25
    volume_curve: Curve = attrs.field(
        default=(1.7, 1.2, 1, 0.9, 0.8, 0.7, 0.7, 0.7, 0.8, 0.8, 0.9, 1.1, 1.7), converter=_numbers
    )
    volatility_curve: Curve = attrs.field(
        default=(1.7, 1.2, 1.1, 1, 0.9, 0.8, 0.8, 0.8, 0.8, 0.8, 0.8, 0.9, 1), converter=_numbers
    )
    spread_curve: Curve = attrs.field(
        default=(1.25, 1.05, 1, 1, 1, 1, 1, 0.95, 0.95, 0.95, 0.95, 0.95, 0.95), converter=_numbers
    )

    #: The makers' narrowest spread in ticks. Unset: one for each $100 of a stock; two for options.
    spread: int | None = None
    #: Their median spread in ticks, and the deviation of its logarithm. Unset: just over `spread`.
    median_spread: float | None = None
    spread_variation: float = 0.25
    spread_changes_per_second: float = 0.3
    #: Ticks added outside regular trading, and taken back over the minute after an opening.
    opening_spread: int = 4
    depth: int = 5
    #: The nth price behind a venue's best has n to this power times the size.
    depth_growth: float = 0
    quote_size: float = 4
    join_rate: float = attrs.field(default=0.6, converter=_share)
    requotes_per_second: float = 1
    refill_delay: Duration = attrs.field(default=3 * SECOND, converter=_span)
    fade_rate: float = attrs.field(default=0.2, converter=_share)
    fade_delay: Duration = attrs.field(default=200 * MICROSECOND, converter=_span)

    answer_rate: float = attrs.field(default=0.3, converter=_share)
    answer_delay: Duration = attrs.field(default=20 * MILLISECOND, converter=_span)
    answer_size: float = 10
    trade_ahead_rate: float = attrs.field(default=0.15, converter=_share)

    takers_per_second: float = 1.5
    take_size: float = 3
    #: The deviation of a take's size, over its mean.
    take_variation: float = 1.3
    #: Beyond the mean size, a take's impact grows as this power of its size.
    impact_exponent: float = 0.6
    #: The part of its impact that comes over the next seconds. If negative, it overshoots.
    late_impact: float = 0.2
    repeat_rate: float = attrs.field(default=0.3, converter=_share)
    sweep_rate: float = attrs.field(default=0.4, converter=_share)
    fee_minded_rate: float = attrs.field(default=0.6, converter=_share)
    customers_per_second: float = 0.01
    hidden_per_second: float = 0.2
    midpoint_per_second: float = 0.2
    auction_size: float = 200
    #: By name. If any are given, only those venues have other traders.
    venues: dict[str, VenueShare] = attrs.field(factory=dict, converter=_shares_by_venue)

    def __attrs_post_init__(self) -> None:
        for name, reader in _READERS.items():
            value = getattr(self, name)
            if value is not None or name not in _MAY_BE_UNSET:
                object.__setattr__(self, name, _checked(name, value, reader))
        prices = {
            symbol.strip().upper(): _checked(f"prices.{symbol}", price, _price)
            for symbol, price in self.prices.items()
        }
        object.__setattr__(self, "prices", prices)
        venues = Table(self.venues, "SyntheticSettings", "venues")
        object.__setattr__(self, "venues", _read_venues(venues))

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
                first.append(_Read(max(to_units(order.limit), LOWEST_PRICE)))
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
            tables.number(spelt[:-1]).scaleb(-2, DECIMALS)
            if spelt[-1:] == "%"
            else tables.number(value)
        )
        if not 0 <= result <= most:
            raise ValueError(f'{spelt} must be from 0 to {most:g}, or from "0%" to "{most:.0%}"')
        return result

    return read


class _Read(int):
    """A price in the core's units, which must not be taken for dollars if it is passed again."""


def _price(value: object) -> Price:
    result = tables.price(value)
    if result < LOWEST_PRICE:
        raise ValueError(f"{value} is below the smallest tick; make it at least 0.0001")
    return _Read(result)


def _curve(value: object) -> Curve:
    curve = tables.list_of(between(0.01, _MAX_MULTIPLE))(value)
    if not 0 < len(curve) <= _MAX_PERIODS:
        raise ValueError(f"must have from 1 to {_MAX_PERIODS} numbers, like [1.5, 0.8, 1.2]")
    return curve


_PER_SECOND: Final = between(0, MAX_PER_SECOND)
_LOTS: Final = between(0.1, MAX_LOTS)
_MAY_BE_UNSET: Final = ("fitted_to", "price", "premium", "spread", "median_spread")
_READERS: Final[dict[str, tables.Reader]] = {
    "fitted_to": tables.text,
    "price": _price,
    "premium": _price,
    "volatility": fraction(),
    "flow_share": fraction(),
    "steps_per_second": between(0.01, MAX_PER_SECOND),
    "halt_gap": fraction(0.5),
    "burstiness": between(0, 100),
    "clustering": between(0, 2),
    "volume_curve": _curve,
    "volatility_curve": _curve,
    "spread_curve": _curve,
    "spread": tables.whole(1, MAX_SPREAD),
    "median_spread": between(0.1, MAX_SPREAD),
    "spread_variation": between(0, 2),
    "spread_changes_per_second": _PER_SECOND,
    "opening_spread": tables.whole(0, MAX_SPREAD),
    "depth": tables.whole(1, MAX_DEPTH),
    "depth_growth": between(0, 1),
    "quote_size": _LOTS,
    "join_rate": fraction(),
    "requotes_per_second": _PER_SECOND,
    "refill_delay": tables.duration,
    "fade_rate": fraction(),
    "fade_delay": tables.duration,
    "answer_rate": fraction(),
    "answer_delay": tables.duration,
    "answer_size": _LOTS,
    "trade_ahead_rate": fraction(),
    "takers_per_second": _PER_SECOND,
    "take_size": between(0.01, MAX_LOTS),
    "take_variation": between(0, 5),
    "impact_exponent": between(-2, 1),
    "late_impact": between(-1, 1),
    "repeat_rate": fraction(0.95),
    "sweep_rate": fraction(),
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
    elif isinstance(value, datetime.timedelta) and reader is tables.duration:
        value = read_span(name, value)
    elif isinstance(value, int) and reader is _price:
        if isinstance(value, _Read) or value >= _LEAST_IN_UNITS:
            value = to_dollars(value)
    try:
        return reader(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _read_prices(table: Table) -> dict[str, Price]:
    return {symbol: table.convert(symbol, price, _price) for symbol, price in table.data.items()}


def _read_venues(table: Table) -> dict[str, VenueShare]:
    multiple, venues = between(0, _MAX_MULTIPLE), {}
    readers = dict.fromkeys(("join", "size", "takers", "midpoint"), multiple)
    for name, share in table.data.items():
        given = attrs.asdict(share) if isinstance(share, VenueShare) else share
        if given is not False:
            values = table.child(name, given).read(gap=between(1, MAX_GAP), **readers)
            venues[table.convert(name, name, tables.text)] = VenueShare(**values)
    return venues


def read_synthetic(table: Table) -> SyntheticSettings:
    nested = {"prices": Nested(_read_prices), "venues": Nested(_read_venues)}
    return SyntheticSettings(**table.read(**nested, **_READERS))
