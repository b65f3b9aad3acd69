"""From the fields of a NewOrderSingle to an `Order`.

Every tag is understood, or known to have no bearing on how the order trades, or refused.
A refusal is an `InputError`. The message is valid FIX, as the session has seen to that.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Final, TypeVar

from router.errors import InputError
from router.fix.dictionary import DEFINED, HEADER, LATER_BOOKKEEPING, TRAILER, tags
from router.fix.market_clock import MarketClock
from router.fix.message import Message
from router.fix.tags import Tag, label
from router.fix.tradable import Tradable
from router.order import Order
from venues.times import DAY, SECOND

_Meaning = TypeVar("_Meaning")

_SIDES: Final = {"1": "buy", "2": "sell", "5": "short", "6": "short_exempt"}
_ORDER_TYPES: Final = {
    "1": "market",
    "2": "limit",
    "3": "stop",
    "4": "stop limit",
    "5": "market on close",
    "A": "on close",
    "B": "limit on close",
    "P": "pegged",
}
#: By OrdType: those with no Price, those that need one, and those with a StopPx.
UNPRICED: Final = frozenset("135")
_PRICED: Final = frozenset("24B")
STOPS: Final = frozenset("34")
_ON_CLOSE: Final = frozenset("5AB")
_TIMES_IN_FORCE: Final = {
    "0": "day",
    "1": "gtc",
    "2": "opg",
    "3": "ioc",
    "4": "fok",
    "6": "gtd",
    "7": "cls",
}
_PEGS: Final = {"M": "midpoint", "R": "peg_primary", "P": "peg_market"}
#: ExecInst. 1, 2, 5, B, E and F ask only for what is done anyway; f, g and K are from later FIX.
_INSTRUCTIONS: Final = {
    "6": "post_only",
    "f": "iso",
    "g": "routable",
    "K": "cancel_on_halt",
    "1": "not held",
    "2": "work",
    "5": "held",
    "B": "OK to cross",
    "E": "do not increase",
    "F": "do not reduce",
    **_PEGS,
}
_FLAGS: Final = frozenset("6fgK")

#: Tags whose values are codes: the order field, and what each code means.
_CODED: Final[dict[int, tuple[str, Mapping[str, object]]]] = {
    Tag.TimeInForce: ("tif", _TIMES_IN_FORCE),
    Tag.CustomerOrFirm: ("capacity", {"0": "customer", "1": "professional"}),
    Tag.SingleRange: ("single_range", {"Y": True, "N": False}),
}
#: Tags whose values are spelt as the order field's are.
_SPELT: Final[dict[int, str]] = {
    Tag.PegType: "type",
    Tag.Capacity: "capacity",
    Tag.Reprice: "reprice",
    Tag.SelfTrade: "self_trade",
}
_COUNTED: Final[dict[int, str]] = {
    Tag.MaxFloor: "display",
    Tag.PartialPostOnly: "partial_post_only",
}
#: Tags that are taken only with these values, which ask for nothing.
_FIXED: Final[dict[int, tuple[str, ...]]] = {
    Tag.Currency: ("USD",),
    Tag.SettlmntTyp: ("0",),
    Tag.SettlCurrency: ("USD",),
    Tag.ForexReq: ("N",),
    Tag.NoTradingSessions: ("0", "1"),
    Tag.DiscretionInst: ("0",),
    Tag.TradingSessionID: ("REGULAR",),
}
#: Bookkeeping, and other names for the instrument; Symbol alone decides what is traded.
_NO_BEARING: Final = LATER_BOOKKEEPING | tags(
    "1 12 13 21 22 23 47 48 58 60 64 66 70 75 76 77 78 79 80 81 106 107 109 114 117 140 198 203 "
    "207 348 349 350 351 354 355 376 377 427 439 440"
)
#: FIX 4.2 requires an option's terms. With a stock, they show that another instrument was meant.
_OPTION_TERMS: Final = tags("200 201 202 205 206 231 541")
_READ_BY_NAME: Final = frozenset(
    {Tag.ClOrdID, Tag.OrigClOrdID, Tag.OrderID, Tag.Symbol, Tag.SecurityType, Tag.Side}
    | {Tag.OrderQty, Tag.OrdType, Tag.Price, Tag.ExecInst, Tag.MinQty, Tag.DiscretionOffset}
    | {Tag.StopPx, Tag.PegDifference, Tag.ExDestination, Tag.MaxShow}
    | {Tag.EffectiveTime, Tag.ExpireTime, Tag.ExpireDate}
    | {Tag.Policy, Tag.Protection, Tag.Auctions, Tag.SelfTradeGroup}
)
_NOT_TABLED: Final = HEADER | TRAILER | _NO_BEARING | _READ_BY_NAME
_RARE: Final = frozenset(
    {Tag.MaxShow, Tag.EffectiveTime, Tag.ExpireTime, Tag.ExpireDate, Tag.TradingSessionID}
)


def read_order(
    message: Message, client: str, order_id: str, tradable: Tradable, clock: MarketClock
) -> Order:
    fields = message.fields
    tabled = fields.keys() - _NOT_TABLED
    if fields.get(Tag.SecurityType) == "OPT":
        tabled -= _OPTION_TERMS
    terms: dict[str, Any] = {"side": _meaning(Tag.Side, fields[Tag.Side], _SIDES)}
    for tag in sorted(tabled):
        _read_tabled(message, tag, terms)
    terms["qty"] = _count(message, Tag.OrderQty)
    if Tag.ExecInst in fields:
        _read_instructions(fields[Tag.ExecInst], terms)
    _read_prices(message, terms)
    if not _RARE.isdisjoint(fields) or terms.get("tif") == "gtd":
        _read_times(message, terms, clock)
        _check_shown(message, terms)
    if Tag.ExDestination in fields:
        terms["venue"] = tradable.venue(fields[Tag.ExDestination])
    if Tag.MinQty in fields:
        terms["min_qty"] = _count(message, Tag.MinQty) or None
    if Tag.Protection in fields:
        ticks = fields[Tag.Protection]
        terms["protection"] = int(ticks) if ticks.isascii() and ticks.isdigit() else ticks
    if Tag.Auctions in fields:
        terms["auctions"] = fields[Tag.Auctions].replace(",", " ")
    if "self_trade" in terms or "capacity" in terms:
        # Self-trade prevention and a maker's new quote both cancel orders of the same firm, so
        # no client may name another's.
        terms["firm"] = f"fix/{client}/{fields.get(Tag.SelfTradeGroup, '')}"
    order = Order(id=order_id, symbol=fields[Tag.Symbol], **terms)
    tradable.check_security_type(order.symbol, fields.get(Tag.SecurityType))
    return order


def _read_tabled(message: Message, tag: int, terms: dict[str, Any]) -> None:
    value = message.fields[tag]
    if tag in _CODED:
        name, meanings = _CODED[tag]
        _set(terms, name, _meaning(tag, value, meanings))
    elif tag in _SPELT:
        _set(terms, _SPELT[tag], value)
    elif tag in _COUNTED:
        terms[_COUNTED[tag]] = _count(message, tag)
    elif tag in _FIXED:
        if value not in _FIXED[tag]:
            raise InputError(f"{label(tag)} = {value} is not taken; use {' or '.join(_FIXED[tag])}")
    else:
        fix = "leave it out" if tag in DEFINED else "leave it out, or serve with --ignore-tags"
        raise InputError(f"{label(tag)} is not taken; {fix}")


def _read_instructions(value: str, terms: dict[str, Any]) -> None:
    for code in value.replace(" ", ""):
        meaning = _meaning(Tag.ExecInst, code, _INSTRUCTIONS)
        if code in _PEGS:
            _set(terms, "type", meaning)
        elif code in _FLAGS:
            terms[meaning] = True


def _read_prices(message: Message, terms: dict[str, Any]) -> None:
    code = message.fields[Tag.OrdType]
    kind = _meaning(Tag.OrdType, code, _ORDER_TYPES)
    price, stop = _amount(message, Tag.Price), _amount(message, Tag.StopPx)
    if code in _PRICED and Tag.Price not in message.fields:
        raise InputError(f"a {kind} order needs a {label(Tag.Price)}")
    if code in UNPRICED and price:
        raise InputError(f"a {kind} order takes no {label(Tag.Price)}")
    if (code in STOPS) != bool(stop):
        raise InputError(f"a {kind} order {'takes no' if stop else 'needs a'} {label(Tag.StopPx)}")
    if kind == "pegged" and "type" not in terms:
        raise InputError(f"a pegged order needs {label(Tag.ExecInst)} or {label(Tag.PegType)}")
    if code in _ON_CLOSE:
        if terms.get("tif", "day") not in ("day", "cls"):
            raise InputError(f"{label(Tag.TimeInForce)} must be 0 or 7 with OrdType {code}")
        terms["tif"] = "cls"
    terms["limit"], terms["stop"] = (price or 0) if code in _PRICED else price, stop
    if offset := _amount(message, Tag.PegDifference):
        if "type" not in terms:
            raise InputError(f"{label(Tag.PegDifference)} is for pegged orders only")
        terms["peg_offset"] = offset
    if offset := _amount(message, Tag.DiscretionOffset):
        if not price:
            raise InputError(f"{label(Tag.DiscretionOffset)} needs a {label(Tag.Price)}")
        terms["discretion"] = price + offset


def _amount(message: Message, tag: int) -> Decimal | None:
    """Some clients send a zero to say that there is none."""
    return (message.number(tag) or None) if tag in message.fields else None


def _read_times(message: Message, terms: dict[str, Any], clock: MarketClock) -> None:
    fields, tif = message.fields, terms.get("tif", "day")
    if Tag.EffectiveTime in fields:
        if clock.read(message, Tag.EffectiveTime) > clock.now() + SECOND:
            raise InputError(f"{label(Tag.EffectiveTime)} is still to come; send the order then")
    if Tag.TradingSessionID in fields:
        if tif != "day" or Tag.ExpireTime in fields:
            raise InputError(f"{label(Tag.TradingSessionID)} is for day orders only")
        terms["tif"] = "rho"
        tif = "rho"
    if Tag.ExpireTime in fields:
        tag, expire = Tag.ExpireTime, clock.read(message, Tag.ExpireTime)
        days = expire // DAY
    elif Tag.ExpireDate in fields:
        tag, expire, days = Tag.ExpireDate, None, clock.days_ahead(message, Tag.ExpireDate)
    elif tif == "gtd":
        raise InputError(f"good till date needs {label(Tag.ExpireTime)} or {label(Tag.ExpireDate)}")
    else:
        return
    if tif not in ("gtd", "day"):
        raise InputError(f"{label(tag)} needs {label(Tag.TimeInForce)} = 6")
    if days < 0:
        raise InputError(f"{label(tag)} has passed; the market's time is {clock.timestamp()}")
    if days:  # A run is one day.
        terms["tif"] = "gtc" if tif == "gtd" else tif
    else:
        terms["tif"], terms["expire"] = "day" if expire is None else "gtd", expire


def _check_shown(message: Message, terms: dict[str, Any]) -> None:
    """MaxShow limits what a broker tells its other customers, but some mean MaxFloor by it."""
    if Tag.MaxShow in message.fields and "display" not in terms:
        if message.number(Tag.MaxShow) < terms["qty"]:
            raise InputError(f"{label(Tag.MaxShow)} hides nothing here; use {label(Tag.MaxFloor)}")


def _set(terms: dict[str, Any], name: str, value: object) -> None:
    if terms.setdefault(name, value) != value:
        raise InputError(f"{name} is given as both {terms[name]} and {value}; send one")


def _meaning(tag: int, code: str, meanings: Mapping[str, _Meaning]) -> _Meaning:
    if code not in meanings:
        known = ", ".join(
            f"{key} ({meaning})" if isinstance(meaning, str) else key
            for key, meaning in meanings.items()
        )
        raise InputError(f"{label(tag)} = {code} is not taken; use one of: {known}")
    return meanings[code]


def _count(message: Message, tag: int) -> int:
    """Quantities are decimals in FIX 4.2, so `100.0` is 100."""
    number: Decimal = message.number(tag)
    if number != number.to_integral_value():
        raise InputError(f"{label(tag)} must be a whole number")
    return int(number)
