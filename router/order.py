"""An order as a user writes it: in Python, in an order file or in a case."""

from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum
from numbers import Integral
from typing import Any, Literal, Self, TypeAlias, TypedDict, TypeVar, Unpack

import attrs

from router.errors import InputError, suggest
from router.limits import MAX_NAME_LENGTH, MAX_PRICE_DOLLARS, MAX_PROTECTION_TICKS, MAX_QTY
from router.records import Record
from router.timing import TimeOfDay, When, read_time
from venues.prices import BUY, DOLLAR, SELL, Sign, to_dollars, to_units
from venues.terms import Auction, Capacity, OrderType, Reprice, SelfTrade, TimeInForce

Dollars: TypeAlias = Decimal | str | int | float
_Choice = TypeVar("_Choice", bound=StrEnum)


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"
    SHORT = "short"
    #: A short sale that the price test of Regulation SHO, Rule 201, does not bind.
    SHORT_EXEMPT = "short_exempt"

    @property
    def sign(self) -> Sign:
        return BUY if self == "buy" else SELL


def _choice(choices: type[_Choice], field: str, value: object) -> _Choice:
    if isinstance(value, choices):
        return value
    try:
        return choices(str(value).strip().lower())
    except ValueError:
        raise InputError(f"{field}: {value!r} is unknown; {suggest(str(value), choices)}") from None


def whole_number(field: str, value: object, low: int = 1, high: int = MAX_QTY) -> int:
    if type(value) is int and low <= value <= high:
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        if low <= int(value) <= high:
            return int(value)
    raise InputError(f"{field}: {value!r} is not a whole number from {low} to {high:,}")


def price_in_dollars(field: str, value: Dollars | None) -> Decimal | None:
    return None if value is None else read_price(field, value)


def read_price(field: str, value: Dollars) -> Decimal:
    try:
        units = to_units(value)
    except ValueError as error:
        raise InputError(f"{field}: {error}") from None
    if not 0 < units <= MAX_PRICE_DOLLARS * DOLLAR:
        raise InputError(f"{field}: {value} must be above 0 and at most {MAX_PRICE_DOLLARS:,}")
    return to_dollars(units)


def read_name(field: str, value: object) -> str:
    if isinstance(value, str) and 0 < len(value) <= MAX_NAME_LENGTH and value.isprintable():
        return value
    raise InputError(
        f"{field}: {value!r:.80} must be printable text of 1 to {MAX_NAME_LENGTH} characters"
    )


def read_symbol(value: str) -> str:
    """In capitals, as in every file: `xyz` must not open a second market beside `XYZ`."""
    return read_name("symbol", value.strip().upper() if isinstance(value, str) else value)


def _side(value: str) -> Side:
    return _choice(Side, "side", value)


def _qty(value: int) -> int:
    return whole_number("qty", value)


def _limit(value: Dollars | None) -> Decimal | None:
    return None if value is None else read_price("limit", value)


def _discretion(value: Dollars | None) -> Decimal | None:
    return None if value is None else read_price("discretion", value)


def _stop(value: Dollars | None) -> Decimal | None:
    return None if value is None else read_price("stop", value)


def _peg_offset(value: Dollars | None) -> Decimal | None:
    if value is None:
        return None
    try:
        units = to_units(value)
    except ValueError as error:
        raise InputError(f"peg_offset: {error}") from None
    if abs(units) > MAX_PRICE_DOLLARS * DOLLAR:
        raise InputError(f"peg_offset: {value} must be at most {MAX_PRICE_DOLLARS:,} either way")
    return to_dollars(units) if units else None


def _expire(value: When | None) -> TimeOfDay | None:
    return None if value is None else read_time("expire", value)


def _tif(value: str) -> TimeInForce:
    return _choice(TimeInForce, "tif", value)


def _type(value: str | None) -> OrderType | None:
    return None if value is None else _choice(OrderType, "type", value)


def _capacity(value: str) -> Capacity:
    return _choice(Capacity, "capacity", value)


def _reprice(value: str) -> Reprice:
    return _choice(Reprice, "reprice", value)


def _self_trade(value: str | None) -> SelfTrade | None:
    return None if value is None else _choice(SelfTrade, "self_trade", value)


def protection_ticks(value: int | str | None) -> int | Literal["off"] | None:
    if value is None:
        return None
    if isinstance(value, str):
        if value.strip().lower() == "off":
            return "off"
        raise InputError(f'protection: {value!r} is neither a number of ticks nor "off"')
    return whole_number("protection", value, 0, MAX_PROTECTION_TICKS)


def _auctions(value: str | Iterable[str]) -> tuple[Auction, ...]:
    if type(value) is not tuple and not isinstance(value, Iterable):
        raise InputError(f"auctions: {value!r} is not a list of open, reopen and close")
    if not value:
        return ()
    names = value.split() if isinstance(value, str) else value
    chosen = {_choice(Auction, "auctions", name) for name in names}
    return tuple(auction for auction in Auction if auction in chosen)


def _display(value: int | None) -> int | None:
    return None if value is None else whole_number("display", value, 0)


def _min_qty(value: int | None) -> int | None:
    return None if value is None else whole_number("min_qty", value)


def _partial_post_only(value: int | None) -> int | None:
    return None if value is None else whole_number("partial_post_only", value, 0, 100)


def _optional_name(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is not None:
        read_name(field.name, value)


def check_flag(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is not True and value is not False:
        raise InputError(f"{field.name}: {value!r} must be true or false")


class OrderFields(TypedDict, total=False):
    """The keywords of `Order.buy` and its like, for a type checker."""

    id: str | None
    limit: Dollars | None
    venue: str | None
    tif: str
    type: str | None
    display: int | None
    discretion: Dollars | None
    protection: int | Literal["off"] | None
    auctions: str | Iterable[str]
    capacity: str
    reprice: str
    firm: str | None
    self_trade: str | None
    min_qty: int | None
    post_only: bool
    partial_post_only: int | None
    iso: bool
    routable: bool
    cancel_on_halt: bool
    single_range: bool
    stop: Dollars | None
    expire: When | None
    peg_offset: Dollars | None


@attrs.frozen(kw_only=True)
class Order(Record):
    """An order. With `venue` set it goes straight there; without, the router works it.

    A malformed field raises `InputError`. A well-formed order that the router or a venue will
    not take is rejected, with a reason, when it is submitted.
    """

    symbol: str = attrs.field(converter=read_symbol)
    side: Side = attrs.field(converter=_side)
    qty: int = attrs.field(converter=_qty)
    id: str | None = attrs.field(default=None, validator=_optional_name)
    limit: Decimal | None = attrs.field(default=None, converter=_limit)
    venue: str | None = attrs.field(default=None, validator=_optional_name)
    tif: TimeInForce = attrs.field(default=TimeInForce.DAY, converter=_tif)
    type: OrderType | None = attrs.field(default=None, converter=_type)
    display: int | None = attrs.field(default=None, converter=_display)
    discretion: Decimal | None = attrs.field(default=None, converter=_discretion)
    protection: int | Literal["off"] | None = attrs.field(default=None, converter=protection_ticks)
    auctions: tuple[Auction, ...] = attrs.field(default=(), converter=_auctions)
    capacity: Capacity = attrs.field(default=Capacity.CUSTOMER, converter=_capacity)
    reprice: Reprice = attrs.field(default=Reprice.SLIDE, converter=_reprice)
    firm: str | None = attrs.field(default=None, validator=_optional_name)
    self_trade: SelfTrade | None = attrs.field(default=None, converter=_self_trade)
    min_qty: int | None = attrs.field(default=None, converter=_min_qty)
    post_only: bool = attrs.field(default=False, validator=check_flag)
    partial_post_only: int | None = attrs.field(default=None, converter=_partial_post_only)
    iso: bool = attrs.field(default=False, validator=check_flag)
    routable: bool = attrs.field(default=False, validator=check_flag)
    cancel_on_halt: bool = attrs.field(default=False, validator=check_flag)
    single_range: bool = attrs.field(default=False, validator=check_flag)
    #: The router holds the order until it sees a trade at or through this price.
    stop: Decimal | None = attrs.field(default=None, converter=_stop)
    #: When a good-till-time order ends. It makes a day order's `tif` gtd.
    expire: TimeOfDay | None = attrs.field(default=None, converter=_expire)
    #: Added to the price that a peg follows, whichever its side, as FIX's PegDifference is.
    peg_offset: Decimal | None = attrs.field(default=None, converter=_peg_offset)

    def __attrs_post_init__(self) -> None:
        if self.expire is not None and self.tif is TimeInForce.DAY:
            object.__setattr__(self, "tif", TimeInForce.GTD)

    @classmethod
    def buy(cls, symbol: str, qty: int, **fields: Unpack[OrderFields]) -> Self:
        return cls(symbol=symbol, side=Side.BUY, qty=qty, **fields)

    @classmethod
    def sell(cls, symbol: str, qty: int, **fields: Unpack[OrderFields]) -> Self:
        return cls(symbol=symbol, side=Side.SELL, qty=qty, **fields)

    @classmethod
    def short(cls, symbol: str, qty: int, **fields: Unpack[OrderFields]) -> Self:
        return cls(symbol=symbol, side=Side.SHORT, qty=qty, **fields)

    @classmethod
    def short_exempt(cls, symbol: str, qty: int, **fields: Unpack[OrderFields]) -> Self:
        return cls(symbol=symbol, side=Side.SHORT_EXEMPT, qty=qty, **fields)
