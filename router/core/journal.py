"""The journal's events: all that our orders did, and were judged against.

docs/journal.md gives the format, event by event.
"""

from __future__ import annotations

import datetime
import re
from functools import lru_cache
from json.encoder import encode_basestring_ascii as quoted
from typing import TYPE_CHECKING, Any, Final

import attrs

from policies import Action, Wait
from router.core.journal_lines import JournalLines, Writable
from router.order import Order
from venues.engine import Engine
from venues.events import Accepted, Filled, MarketEvent, Notice, OrderEvent, Replaced, Traded
from venues.market import Market
from venues.prices import BUY, SELL, Price, format_dollars
from venues.protection import PROTECTION_RULE
from venues.reasons import Reason, Refusal
from venues.tape import NO_ODD_LOTS, odd_side
from venues.terms import Terms
from venues.times import Duration

if TYPE_CHECKING:
    from router.core.parents import Child, Parent, Replacement
    from router.gateway.feed import Feed
    from router.settings.venue_set import VenueSet

FORMAT: Final = 2
_ORDER_DEFAULTS: Final = [
    (field.name, field.default)
    for field in attrs.fields(Order)
    if field.name not in ("id", "symbol", "side", "qty", "limit", "tif", "expire")
]


class Journal(JournalLines):
    def __init__(self, out: Writable, market: Market, date: datetime.date) -> None:
        super().__init__(out, market.scheduler, date)
        self._market = market
        #: Our children, while their venues may still speak of them.
        self._children: dict[str, Child] = {}
        self._spell_quote = lru_cache(maxsize=1024)(self._quote)
        self._spell_actions = lru_cache(maxsize=64)(self._actions)
        self._spell_terms = lru_cache(maxsize=256)(self._terms)
        #: The members that name each of those children.
        self._names: dict[str, str] = {}
        market.listeners.append(self._on_market_event)
        market.security_listeners.append(lambda security: self._listed(security.symbol))

    # The run

    def begin(self, venue_set: VenueSet, policy: str, seed: int) -> None:
        header = {"format": FORMAT, "timezone": "America/New_York", "seed": seed, "policy": policy}
        settings = {"router": venue_set.router, "venues": venue_set.venues.values()}
        self.write("run", {**header, "venue_set": venue_set.name, **settings})

    def _listed(self, symbol: str) -> None:
        security = self._market.securities[symbol]
        phases = [{"venue": engine.name, "phase": engine.day.phase} for engine in security.engines]
        self.write("instrument", {**_fields(security.instrument), "phases": phases})

    def end(self, still_open: list[str]) -> None:
        self.seal("end", {"open_orders": still_open})

    # The router

    def received(self, parent: Parent, client: str) -> None:
        order = parent.order
        fields = {
            "order_id": parent.key,
            "own_id": None if parent.id == parent.key else parent.id,
            "client": client or None,
            "symbol": order.symbol,
            "side": order.side,
            "qty": order.qty,
            "limit": parent.limit,
            "tif": order.tif,
            "expire": None if order.expire is None else int(order.expire),
            "policy": parent.choice and parent.choice.name,
            "bid": parent.arrival_bid,
            "ask": parent.arrival_ask,
        }
        for name, default in _ORDER_DEFAULTS:
            if getattr(order, name) != default:
                fields[name] = getattr(order, name)
        self.write("order", fields)

    def cancel_requested(self, parent: Parent, reason: Reason) -> None:
        self.write("cancel", {"order_id": parent.key, "reason": reason})

    def replace_requested(self, parent: Parent, change: Replacement) -> None:
        self.write("replace", {"order_id": parent.key, **change._asdict()})

    def protection_fixed(self, parent: Parent, reference: Price) -> None:
        limit = {
            "reference": reference,
            "ticks": parent.protection.ticks,
            "protection_limit": parent.protection.limit,
        }
        assert parent.feed is not None
        seen = {"bid": parent.feed.best(BUY), "ask": parent.feed.best(SELL)}
        self.write("protection", {"order_id": parent.key, **limit, **seen, "rule": PROTECTION_RULE})

    def decided(self, parent: Parent, feed: Feed, actions: list[Action]) -> None:
        """A policy's decision. The children that it sends and cancels follow, a line each."""
        names = tuple({type(action).__name__: None for action in actions})
        until = next((action.until for action in actions if isinstance(action, Wait)), None)
        self._decision(parent, feed, self._spell_actions(names) + self._member("until", until))

    def noted(self, parent: Parent, feed: Feed, what: str, rule: str | None) -> None:
        """A decision of the router's own."""
        self._decision(parent, feed, self._members({"note": what, "rule": rule}))

    def _actions(self, names: tuple[str, ...]) -> str:
        return self._member("actions", [name.lower() for name in names])

    def _decision(self, parent: Parent, feed: Feed, members: str) -> None:
        """`quotes` are the protected ones that the order could take, as the router saw them."""
        sign, member, spell = parent.sign, self._remembered_member, self._spell_quote
        column = 2 if sign == BUY else 0
        quotes, odd_lots = [], []
        for venue_index, quote in enumerate(feed.quotes):
            name, odd = feed.links[venue_index].name, feed.odd_lots[venue_index]
            if price := quote[column]:
                taking = feed.swept(venue_index, sign) if feed.taking else 0
                quotes.append(spell(name, price, quote[column + 1], taking or None))
            if odd != NO_ODD_LOTS:
                odd_lots += [spell(name, at, size, None) for at, size in odd_side(odd, -sign)]
        seen = f"{member('bid', feed.best(BUY))}{member('ask', feed.best(SELL))}"
        seen += f',"quotes":[{",".join(quotes)}]'
        if odd_lots:
            seen += f',"odd_lots":[{",".join(odd_lots)}]'
        self._write_spelt("decision", f',"order_id":{quoted(parent.key)}{members}{seen}')

    def _quote(self, venue: str, price: Price, size: int, taking: int | None) -> str:
        more = "" if taking is None else f',"taking":{taking}'
        return f'{{"venue":{quoted(venue)},"price":{format_dollars(price)},"size":{size}{more}}}'

    def child_sent(self, child: Child, delay: Duration) -> None:
        member = self._remembered_member
        self._children[child.id] = child
        names = self._names[child.id] = self._name_child(child)
        size = f',"qty":{child.qty}{member("limit", child.limit)}'
        held_back = member("delay_ns", delay or None)
        self._write_spelt("child_sent", f"{names}{size}{self._spell_terms(child.terms)}{held_back}")

    def _terms(self, terms: Terms) -> str:
        names = ("tif", "type", "display", "post_only", "iso", "auction", "expire")
        fields = {name: getattr(terms, name) for name in names}
        return self._members({**fields, "peg_offset": terms.peg_offset or None})

    def _name_child(self, child: Child) -> str:
        ids = f',"order_id":{quoted(child.parent.key)},"child_id":"{child.id}"'
        return f'{ids},"venue":{quoted(child.link.name)}'

    def child_withheld(self, child: Child) -> None:
        self._write_child("child_withheld", child)

    def cancel_sent(self, child: Child) -> None:
        self._write_child("cancel_sent", child)

    def replace_sent(self, child: Child, change: Replacement) -> None:
        self._write_child("replace_sent", child, **change._asdict())

    def _write_child(self, event: str, child: Child, **fields: object) -> None:
        self._write_spelt(event, self._name_child(child) + self._members(fields))

    def child_done(self, child: Child) -> None:
        del self._children[child.id], self._names[child.id]

    def reported(self, parent: Parent, kind: str, fill: Filled | None, why: Refusal | None) -> None:
        """What the sender was told."""
        member = self._remembered_member
        text = f',"order_id":{quoted(parent.key)}{member("kind", kind)}'
        text += f'{member("status", parent.status)},"qty":{parent.qty},"filled":{parent.filled}'
        if kind == "replaced":
            order = parent.order
            changed = {"limit": parent.limit, "display": order.display, "stop": order.stop}
            text += self._members({**changed, "discretion": order.discretion})
        if fill is not None:
            text += f',"child_id":"{fill.order_id}","trade_id":{fill.trade_id}'
        if why is not None:
            text += self._members({"reason": why.reason, "text": why.sentence, "rule": why.rule})
        self._write_spelt("report", text)

    # The venues, at their own time

    def venue_said(self, event: OrderEvent) -> None:
        child = self._children.get(event.order_id)
        if child is not None and event.venue == child.link.name:
            if type(event) is Filled:
                self._child_filled(self._names[child.id], event)
                return
            if type(event) is Accepted and not child.parent.direct:
                self._write_spelt("child_accepted", self._names[child.id])
                return
        fields = _fields(event)
        names = {"order_id": child and child.parent.key, "child_id": fields.pop("order_id")}
        if child is not None and isinstance(event, Accepted | Replaced) and child.parent.direct:
            # The venue's own price protection counts from these.
            engine = self._market.engine(child.parent.order.symbol, event.venue)
            fields |= _quotes_at(engine)
            if any(held.sign == child.parent.sign for held in engine.handling.holds):
                fields["non_firm"] = engine.handling.own_offer(child.parent.sign)
        self.write(f"child_{_name(type(event))}", {**names, **fields})

    def _child_filled(self, names: str, fill: Filled) -> None:
        member = self._remembered_member
        self._write_spelt(
            "child_filled",
            f'{names},"trade_id":{fill.trade_id},"qty":{fill.qty}{member("price", fill.price)}'
            f"{member('liquidity', fill.liquidity)}{member('fee', fill.fee)}"
            f"{member('rate', fill.rate)}{member('source', fill.source)}",
        )

    def _on_market_event(self, event: MarketEvent) -> None:
        if isinstance(event, Traded):
            self._traded(event)
            return
        fields = _fields(event)
        if isinstance(event, Notice):
            fields["side"] = "buy" if fields.pop("sign") == BUY else "sell"
        self.write(_name(type(event)), fields)

    def _traded(self, trade: Traded) -> None:
        """Only a trade with an order of ours. The rest of the market is its backdrop."""
        buy = trade.buy_id if trade.buy_id in self._children else "market"
        sell = trade.sell_id if trade.sell_id in self._children else "market"
        if buy == sell:
            return
        member = self._remembered_member
        quotes = _quotes_at(self._market.engine(trade.symbol, trade.venue))
        self._write_spelt(
            "trade",
            f"{member('symbol', trade.symbol)}{member('venue', trade.venue)}"
            f',"trade_id":{trade.trade_id},"qty":{trade.qty}{member("price", trade.price)}'
            f',"buy_id":"{buy}","sell_id":"{sell}"{member("exemption", trade.exemption)}'
            f"{member('rule', trade.rule)}{''.join(map(member, quotes, quotes.values()))}",
        )


def _quotes_at(engine: Engine) -> dict[str, Price | None]:
    """The NBBO, and the best quotes of the other venues, with no latency."""
    tape = engine.tape
    return {
        "bid": tape.best(BUY),
        "ask": tape.best(SELL),
        "away_bid": tape.away(engine.venue_index, BUY),
        "away_ask": tape.away(engine.venue_index, SELL),
    }


_NAMES: dict[type, str] = {}


def _name(kind: type) -> str:
    """`PhaseChanged` as `phase_changed`."""
    if kind not in _NAMES:
        _NAMES[kind] = re.sub(r"(?<!^)([A-Z])", r"_\1", kind.__name__).lower()
    return _NAMES[kind]


def _fields(record: Any) -> dict[str, object]:
    names = record.__match_args__ or attrs.fields_dict(type(record))
    return {name: getattr(record, name) for name in names if name != "time"}
