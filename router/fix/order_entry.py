"""From the fields of a NewOrderSingle to an `Order`.

Every tag is understood, or known to have no bearing on how the order trades, or refused.
A refusal is an `InputError`; a message that is not valid FIX raises `Malformed`.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Final, TypeVar

from router.errors import InputError
from router.fix.message import Malformed, Message
from router.fix.tags import LIMIT, MARKET, PEGGED, RejectReason, Tag, label
from router.order import Order

_Meaning = TypeVar("_Meaning")

_SIDES: Final = {"1": "buy", "2": "sell", "5": "short"}
_FIX_SIDES: Final = frozenset("123456789")
_ORDER_TYPES: Final = {MARKET: "market", LIMIT: "limit", PEGGED: "pegged"}
_PEGS: Final = {"M": "midpoint", "R": "peg_primary", "P": "peg_market"}
#: ExecInst. 1, 5 and B ask for nothing that is not done anyway; f, g and K are from later FIX.
_INSTRUCTIONS: Final = {
    "6": "post_only",
    "f": "iso",
    "g": "routable",
    "K": "cancel_on_halt",
    "1": "not held",
    "5": "held",
    "B": "OK to cross",
    **_PEGS,
}
_FLAGS: Final = frozenset("6fgK")

#: Tags whose values are codes: the order field, and what each code means.
_CODED: Final[dict[int, tuple[str, Mapping[str, object]]]] = {
    Tag.TimeInForce: ("tif", {"0": "day", "3": "ioc", "4": "fok"}),
    Tag.CustomerOrFirm: ("capacity", {"0": "customer", "1": "professional"}),
    Tag.SingleRange: ("single_range", {"Y": True, "N": False}),
}
#: Tags whose values are spelt as the order field's are.
_SPELT: Final[dict[int, str]] = {
    Tag.ExDestination: "venue",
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
    Tag.HandlInst: ("1", "2", "3"),
    Tag.Currency: ("USD",),
    Tag.SettlmntTyp: ("0",),
    Tag.LocateReqd: ("N",),
    Tag.SettlCurrency: ("USD",),
    Tag.ForexReq: ("N",),
    Tag.NoTradingSessions: ("1",),
    Tag.DiscretionInst: ("0",),
    Tag.TradingSessionID: ("REGULAR",),
}
_ZERO_ONLY: Final = frozenset({Tag.StopPx, Tag.PegDifference})
_HEADER: Final = frozenset(
    {8, 9, 10, 34, 35, 43, 49, 50, 52, 56, 57, 89, 93, 97, 115, 116, 122}
    | {142, 143, 144, 212, 213, 347, 369, 370}
)
#: Bookkeeping, and other names for the instrument; Symbol alone decides what is traded.
_NO_BEARING: Final = frozenset(
    {1, 12, 13, 22, 23, 47, 48, 58, 60, 76, 77, 78, 79, 80, 81, 106, 107, 109, 140, 203, 207}
    | {348, 349, 350, 351, 354, 355, 376, 377, 439, 440, 528}
)
#: FIX 4.2 requires an option's terms. With a stock, they show that another instrument was meant.
_OPTION_TERMS: Final = frozenset({200, 201, 202, 205, 206, 231})
_READ_BY_NAME: Final = frozenset(
    {Tag.ClOrdID, Tag.OrigClOrdID, Tag.OrderID, Tag.Symbol, Tag.SecurityType, Tag.Side}
    | {Tag.OrderQty, Tag.OrdType, Tag.Price, Tag.ExecInst, Tag.MinQty, Tag.DiscretionOffset}
    | {Tag.Policy, Tag.Protection, Tag.Auctions, Tag.SelfTradeGroup}
)
_NOT_TABLED: Final = _HEADER | _NO_BEARING | _READ_BY_NAME


def read_side(message: Message) -> str:
    """Side as it was sent, which is fit to be echoed though it may not be taken."""
    side = message.text(Tag.Side)
    if side not in _FIX_SIDES:
        raise Malformed(Tag.Side, RejectReason.WRONG_VALUE, "is not a FIX 4.2 side")
    return side


def read_order(message: Message, client: str, order_id: str) -> Order:
    fields = message.fields
    symbol, qty = message.text(Tag.Symbol), _count(message, Tag.OrderQty)
    kind = _meaning(Tag.OrdType, message.text(Tag.OrdType), _ORDER_TYPES)
    terms: dict[str, Any] = {"side": _meaning(Tag.Side, read_side(message), _SIDES)}
    tabled = fields.keys() - _NOT_TABLED
    if fields.get(Tag.SecurityType) == "OPT":
        tabled -= _OPTION_TERMS
    for tag in sorted(tabled):
        _read_tabled(message, tag, terms)
    if Tag.ExecInst in fields:
        _read_instructions(fields[Tag.ExecInst], terms)
    _read_prices(message, kind, terms)
    if Tag.MinQty in fields:
        terms["min_qty"] = _count(message, Tag.MinQty) or None
    if Tag.TradingSessionID in fields:
        if terms.get("tif", "day") != "day":
            raise InputError(f"{label(Tag.TradingSessionID)} is for day orders only")
        terms["tif"] = "rho"
    if Tag.Protection in fields:
        ticks = fields[Tag.Protection]
        terms["protection"] = int(ticks) if ticks.isascii() and ticks.isdigit() else ticks
    if Tag.Auctions in fields:
        terms["auctions"] = fields[Tag.Auctions].replace(",", " ")
    if "self_trade" in terms or "capacity" in terms:
        # Self-trade prevention and a maker's new quote both cancel orders of the same firm, so
        # no client may name another's.
        terms["firm"] = f"fix/{client}/{fields.get(Tag.SelfTradeGroup, '')}"
    return Order(id=order_id, symbol=symbol, qty=qty, **terms)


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
    elif tag not in _ZERO_ONLY or message.number(tag):
        raise InputError(f"{label(tag)} is not taken; leave it out")


def _read_instructions(value: str, terms: dict[str, Any]) -> None:
    for code in value.replace(" ", ""):
        meaning = _meaning(Tag.ExecInst, code, _INSTRUCTIONS)
        if code in _PEGS:
            _set(terms, "type", meaning)
        elif code in _FLAGS:
            terms[meaning] = True


def _read_prices(message: Message, kind: str, terms: dict[str, Any]) -> None:
    fields = message.fields
    price = message.number(Tag.Price) if Tag.Price in fields else None
    if kind == "limit" and price is None:
        raise InputError(f"a limit order needs a {label(Tag.Price)}")
    if kind == "market" and price:
        raise InputError(f"a market order takes no {label(Tag.Price)}")
    if kind == "pegged" and "type" not in terms:
        raise InputError(f"a pegged order needs {label(Tag.ExecInst)} or {label(Tag.PegType)}")
    # Some clients send a price of zero to say that there is none.
    terms["limit"] = price if kind == "limit" else price or None
    if Tag.DiscretionOffset in fields and (offset := message.number(Tag.DiscretionOffset)):
        if not price:
            raise InputError(f"{label(Tag.DiscretionOffset)} needs a {label(Tag.Price)}")
        terms["discretion"] = price + offset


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
