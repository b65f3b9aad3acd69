"""The steps of a case, read from their TOML tables."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Final, NamedTuple

import attrs

from router.core.parents import Replacement
from router.errors import InputError, suggest
from router.order import Order, Side
from router.reports import Status
from router.settings import tables
from router.settings.tables import Reader, Table
from router.settings.venue_set import VenueSet
from router.settings.venue_tables import protection
from venues.market import ANY_SYMBOL, rulebook_of
from venues.prices import Price, format_dollars, to_dollars
from venues.terms import Auction
from venues.times import format_duration, format_time

_TRADE: Final = re.compile(r"(.+?)\s*:\s*(.+?)\s+buys\s+([\d,]+)\s+from\s+(.+?)\s+at\s+(\S+)", re.I)
#: The keys of a step that hold a price.
PRICE_KEYS: Final = ("limit", "discretion", "stop", "ranked", "shown", "price", "bid", "ask")
_ORDER_AMOUNTS: Final = ("limit", "discretion", "stop", "peg_offset")


class Trade(NamedTuple):
    venue: str
    buyer: str
    qty: int
    seller: str
    price: Price

    def __str__(self) -> str:
        at = format_dollars(self.price)
        return f"{self.venue}: {self.buyer} buys {self.qty} from {self.seller} at {at}"


@attrs.frozen
class Step:
    #: The key that says what it is, such as `buy`, `quote` or `trades`.
    verb: str
    #: Every key, the verb's too, with prices and times as integers.
    values: Mapping[str, Any]

    @property
    def subject(self) -> Any:
        return self.values[self.verb]

    def order(self) -> Order:
        fields = {key: value for key, value in self.values.items() if key != self.verb}
        fields |= {key: to_dollars(fields[key]) for key in _ORDER_AMOUNTS if key in fields}
        return Order(side=Side(self.verb), qty=self.subject, **fields)

    def replacement(self) -> Replacement:
        changes = {key: value for key, value in self.values.items() if key != self.verb}
        if changes.get("limit") == "market":
            changes |= {"limit": None, "market": True}
        return Replacement(**changes)

    def __str__(self) -> str:
        pairs = (f"{key} = {show(key, value)}" for key, value in self.values.items())
        return f"{{ {', '.join(pairs)} }}"


def show(key: str, value: object) -> str:
    """A step's value, as a case file would have it."""
    if value is None or isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int) and key in ("wait", "until", "expire"):
        return f'"{format_duration(value) if key == "wait" else format_time(value)}"'
    if isinstance(value, int):
        return (
            format_dollars(value)
            if key in (*PRICE_KEYS, "fees", "bands", "peg_offset")
            else str(value)
        )
    if isinstance(value, tuple | list) and not isinstance(value, Trade):
        return f"[{', '.join(show(key, item) for item in value)}]"
    return f'"{value}"'


def _or_none(reader: Reader) -> Reader:
    return lambda value: None if value is False else reader(value)


def _or_word(word: str, reader: Reader) -> Reader:
    return lambda value: word if str(value).strip().lower() == word else reader(value)


def _name(value: object) -> str:
    return tables.text(str(value) if type(value) is int else value)


def _quoted_price(value: object) -> Price | None:
    """A recorded price, where zero, like false, means no quote."""
    return None if value is False or not tables.number(value) else tables.price(value)


def _readers(venue_set: VenueSet) -> dict[str, dict[str, Reader]]:
    """The keys of each kind of step, by its verb."""
    venue = tables.one_of(list(venue_set.venues))
    size, qty, price = tables.whole(), tables.whole(1), tables.price
    order: dict[str, Reader] = {
        field.name: tables.flag if field.default is False else tables.text
        for field in attrs.fields(Order)
        if field.name not in ("side", "qty")
    }
    order |= {"id": _name, "limit": price, "discretion": price, "protection": protection}
    order |= {"stop": price, "expire": tables.time_of_day, "peg_offset": tables.dollars}
    order |= {"display": size, "min_qty": qty, "partial_post_only": size}
    order |= {"symbol": tables.symbol, "venue": venue, "auctions": lambda value: value}
    symbol = {"symbol": tables.symbol}
    sizes = {"bid_size": size, "ask_size": size}

    def trade(value: object) -> Trade:
        match = _TRADE.fullmatch(str(value).strip())
        if match is None:
            raise ValueError(f'{value!r} must read like "EDGX: a buys 100 from b at 10.01"')
        return Trade(venue(match[1]), match[2], qty(match[3]), match[4], price(match[5]))

    return {
        **{side.value: {side.value: qty, **order} for side in Side},
        "cancel": {"cancel": _name},
        "replace": {"replace": _name, "qty": qty, "limit": _or_word("market", price)}
        | {"display": _or_word("all", size), "stop": price, "discretion": price},
        "quote": {"quote": venue, "bid": _quoted_price, "ask": _quoted_price, "size": size}
        | sizes
        | symbol,
        "print": {"print": venue, "price": price, "qty": qty, "auction": tables.one_of(Auction)}
        | symbol,
        "halt": {"halt": tables.symbol},
        "resume": {"resume": tables.symbol},
        "force_open": {"force_open": venue} | symbol,
        "bands": {"bands": _or_none(tables.rising_pair(price, "[9.00, 10.10]"))} | symbol,
        "wait": {"wait": tables.duration},
        "until": {"until": tables.time_of_day},
        "trades": {"trades": tables.list_of(trade)},
        "order": {"order": _name, "status": tables.one_of(Status), "reason": _or_none(tables.text)}
        | {"filled": size, "open": size, "fees": tables.dollars}
        | dict.fromkeys(("ranked", "shown", "discretion"), _or_none(price)),
        "top": {"top": tables.one_of([*venue_set.venues, "NBBO"])}
        | dict.fromkeys(("bid", "ask"), _or_none(price))
        | sizes
        | symbol,
        "phase": {"phase": venue, "is": tables.text} | symbol,
        "notices": {"notices": tables.list_of(tables.text)},
    }


def read_steps(
    items: list[Table], venue_set: VenueSet, earlier_ids: Iterable[str] = ()
) -> tuple[Step, ...]:
    readers = _readers(venue_set)
    ids = dict.fromkeys(earlier_ids)
    steps = []
    for table in items:
        keys = [key.strip().lower() for key in table.data]
        verbs = [key for key in keys if key in readers]
        if len(verbs) != 1:
            fix = "give each its own step" if verbs else suggest(keys[0] if keys else "", readers)
            table.fail(f"a step does exactly one thing; {fix}")
        values = table.read(**readers[verbs[0]])
        if "symbol" in readers[verbs[0]]:
            values.setdefault("symbol", _only_symbol(table, venue_set))
        step = Step(verbs[0], values)
        _check(step, table, venue_set, ids)
        steps.append(step)
    return tuple(steps)


def _only_symbol(table: Table, venue_set: VenueSet) -> str | None:
    if any(key.strip().lower() == "symbol" for key in table.data):
        return None
    if len(venue_set.instruments) > 1:
        table.fail("there are several instruments; add a symbol")
    symbol = next(iter(venue_set.instruments))
    return "XYZ" if symbol == ANY_SYMBOL else symbol


def _check(step: Step, table: Table, venue_set: VenueSet, ids: dict[str, None]) -> None:
    """What can be known to be wrong before the case runs."""
    verb, values, instruments = step.verb, step.values, venue_set.instruments
    if verb in tuple(Side):
        try:
            ids[step.order().id or ""] = None
        except InputError as error:
            table.fail(str(error))
        return
    if verb in ("cancel", "replace", "order") and step.subject not in ids:
        table.fail(f"no earlier step has id = {step.subject!r}; {suggest(step.subject, ids)}", verb)
    symbol = step.subject if verb in ("halt", "resume") else values.get("symbol")
    instrument = instruments.get(symbol or "", instruments.get(ANY_SYMBOL))
    if symbol is not None and instrument is None:
        table.fail(f"{symbol!r} is not an instrument; {suggest(symbol, instruments)}")
    if verb in ("quote", "print", "top", "phase", "force_open") and instrument is not None:
        if step.subject not in (*(instrument.venues or venue_set.venues), "NBBO"):
            table.fail(f"{step.subject} does not trade {symbol}; name one that does", verb)
    if verb in ("quote", "print") and rulebook_of(venue_set.venues[step.subject]).dark:
        table.fail(f"{step.subject} is dark; send it an order with type = midpoint instead", verb)
    for key in {"print": ("price", "qty"), "phase": ("is",)}.get(verb, ()):
        if key not in values:
            table.fail(f"needs {key}")
    for side in ("bid", "ask"):
        if verb == "quote" and values.get(side) and not {"size", f"{side}_size"} & set(values):
            table.fail(f"the {side} needs a size; add size or {side}_size")
    if verb in ("order", "top", "replace") and not set(values) - {verb, "symbol"}:
        table.fail("says nothing more; add the keys to check or to change")
