"""One client's market data requests, and the trading status of what it follows.

Quotes are not queued. A change only marks a subscription, and once the client has taken all that
waited for it, it is told how the tape differs from what it last heard. So a slow client gets the
latest state, and costs the others nothing.
"""

from collections import deque
from enum import IntEnum
from typing import Final, NamedTuple

import attrs

from router.errors import InputError
from router.fix.market_clock import MarketClock
from router.fix.message import Message, plain
from router.fix.session import Session
from router.fix.tags import MsgType, Tag, label
from router.fix.ticker import Print, Ticker, TradingStatus
from router.fix.tradable import Tradable
from venues.prices import BUY, SELL, Price, format_dollars
from venues.tape import side_of

_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = "012"
_BID, _OFFER, _TRADE = "012"
_NEW, _CHANGE, _DELETE = "012"
_VENUE_BEST, _CONSOLIDATED_BEST = "CD"
_SIDES: Final = {_BID: BUY, _OFFER: SELL}
#: For each client, counting each symbol of a request.
_MAX_SUBSCRIPTIONS: Final = 10_000
#: For each subscription. Past that, the oldest are dropped.
_MAX_UNSENT_TRADES: Final = 1_000
_UNKNOWN_ID: Final = 1
#: A validating client reads a message whole, so trades come in messages of modest size.
_MOST_ENTRIES: Final = 100

_Row = list[tuple[int, str | int | None]]
#: Price and size, by MDEntryType and venue. The NBBO has no venue.
_Tops = dict[tuple[str, str | None], tuple[Price, int]]


class _Why(IntEnum):
    """MDReqRejReason (281)."""

    UNKNOWN_SYMBOL = 0
    DUPLICATE_ID = 1
    BANDWIDTH = 2
    DEPTH = 5
    ENTRY_TYPE = 8


class _Refused(Exception):
    def __init__(self, why: _Why, text: str) -> None:
        super().__init__(text)
        self.why = why


class _Request(NamedTuple):
    id: str
    route: bytes
    entry_types: frozenset[str]
    each_venue: bool
    incremental: bool


@attrs.define(eq=False)
class _Subscription:
    """To one symbol. It is the ticker's follower."""

    owner: "MarketData"
    request: _Request
    ticker: Ticker
    #: The only venue that it is about.
    venue: str | None
    told: _Tops = attrs.field(factory=dict)
    trades: deque[Print] = attrs.field(factory=lambda: deque(maxlen=_MAX_UNSENT_TRADES))

    def on_quote(self) -> None:
        self.owner.mark(self)

    def on_trade(self, trade: Print) -> None:
        if _TRADE in self.request.entry_types and self.venue in (None, trade.venue):
            self.trades.append(trade)
            self.owner.mark(self)

    def on_status(self, status: TradingStatus) -> None:
        if status in (TradingStatus.HALT, TradingStatus.RESUME):
            self.owner.tell_status(self.ticker.symbol, status, None, self.request.route)

    def tops(self) -> _Tops:
        """Bids and then offers, each with the best first."""
        quotes = self.ticker.quotes(self.venue, each_venue=self.request.each_venue)
        tops: _Tops = {}
        for kind, sign in _SIDES.items():
            if kind in self.request.entry_types:
                sides = [(side_of(quote, sign), venue) for venue, quote in quotes.items()]
                sides.sort(key=lambda side: -sign * side[0][0])
                tops |= {(kind, venue): top for top, venue in sides if top[0]}
        return tops


@attrs.define(eq=False)
class _StatusSubscription:
    owner: "MarketData"
    id: str
    route: bytes
    ticker: Ticker

    def on_quote(self) -> None:
        pass

    def on_trade(self, trade: Print) -> None:
        pass

    def on_status(self, status: TradingStatus) -> None:
        self.owner.tell_status(self.ticker.symbol, status, self.id, self.route)


class MarketData:
    def __init__(
        self, session: Session, tickers: dict[str, Ticker], tradable: Tradable, clock: MarketClock
    ) -> None:
        self._session, self._tickers = session, tickers
        self._tradable, self._clock = tradable, clock
        self._requests: dict[str, list[_Subscription]] = {}
        self._status_requests: dict[str, _StatusSubscription] = {}
        self._marked: dict[_Subscription, None] = {}
        session.handlers[MsgType.MARKET_DATA_REQUEST] = self._request
        session.handlers[MsgType.SECURITY_STATUS_REQUEST] = self._status_request
        session.on_caught_up, session.on_disconnect = self._refresh, self._end_all

    # Requests

    def _request(self, message: Message) -> None:
        name, wish = message.text(Tag.MDReqID), message.text(Tag.SubscriptionRequestType)
        if wish == _UNSUBSCRIBE:
            if name in self._requests:
                self._end(name)
            else:
                self._refuse(message, None, f"no subscription has that {label(Tag.MDReqID)}")
            return
        try:
            subscriptions = self._read(message)
            if wish == _SUBSCRIBE:
                self._check_room(len(subscriptions))
        except _Refused as refusal:
            self._refuse(message, refusal.why, str(refusal))
            return
        for each in subscriptions:
            last = each.ticker.last_trade(each.venue)
            wanted = last is not None and _TRADE in each.request.entry_types
            self._send_snapshot(each, [last] if last and wanted else [])
            if each.ticker.status is TradingStatus.HALT:
                each.on_status(TradingStatus.HALT)
            if wish == _SUBSCRIBE:
                self._requests.setdefault(name, []).append(each)
                each.ticker.follow(each)

    def _read(self, message: Message) -> list[_Subscription]:
        fields, depth = message.fields, message.number(Tag.MarketDepth)
        for count, first in ((Tag.NoMDEntryTypes, Tag.MDEntryType), (Tag.NoRelatedSym, Tag.Symbol)):
            message.text(count)
            message.text(first)
        kinds = frozenset(entry[Tag.MDEntryType] for entry in message.entries(Tag.MDEntryType))
        if fields[Tag.MDReqID] in self._requests:
            raise _Refused(_Why.DUPLICATE_ID, f"that {label(Tag.MDReqID)} is subscribed already")
        if depth not in (0, 1):
            fix = "use 1 (the NBBO) or 0 (each venue's best)"
            raise _Refused(_Why.DEPTH, f"{label(Tag.MarketDepth)} = {depth} is not taken; {fix}")
        if others := kinds - {_BID, _OFFER, _TRADE}:
            problem = f"{label(Tag.MDEntryType)} = {min(others)} is not taken"
            raise _Refused(_Why.ENTRY_TYPE, f"{problem}; use 0 (bid), 1 (offer) or 2 (trade)")
        request = _Request(
            fields[Tag.MDReqID],
            message.return_route,
            kinds,
            each_venue=depth == 0 or fields.get(Tag.AggregatedBook) == "N",
            incremental=fields.get(Tag.MDUpdateType) != "0",
        )
        try:
            wanted = dict.fromkeys(map(self._find, message.entries(Tag.Symbol)))
        except InputError as error:
            raise _Refused(_Why.UNKNOWN_SYMBOL, str(error)) from None
        return [_Subscription(self, request, ticker, venue) for ticker, venue in wanted]

    def _find(self, instrument: dict[int, str]) -> tuple[Ticker, str | None]:
        symbol, exchange = instrument[Tag.Symbol], instrument.get(Tag.SecurityExchange)
        self._tradable.check_instrument(instrument)
        ticker = self._tickers[symbol]
        return ticker, exchange and ticker.check_venue(self._tradable.venue(exchange))

    def _check_room(self, more: int) -> None:
        held = sum(map(len, self._requests.values())) + len(self._status_requests)
        if held + more > _MAX_SUBSCRIPTIONS:
            most = f"a client may hold {_MAX_SUBSCRIPTIONS:,} subscriptions"
            raise _Refused(_Why.BANDWIDTH, f"{most}; end one first")

    def _refuse(self, message: Message, why: _Why | None, text: str) -> None:
        name = message.fields[Tag.MDReqID]
        fields: _Row = [(Tag.MDReqID, name), (Tag.MDReqRejReason, why), (Tag.Text, plain(text))]
        self._session.send(MsgType.MARKET_DATA_REJECT, fields, message.return_route)

    def _end(self, name: str) -> None:
        for each in self._requests.pop(name):
            each.ticker.unfollow(each)
            self._marked.pop(each, None)

    def _end_all(self) -> None:
        for name in list(self._requests):
            self._end(name)
        for each in self._status_requests.values():
            each.ticker.unfollow(each)
        self._status_requests.clear()

    # Quotes and trades

    def mark(self, subscription: _Subscription) -> None:
        if not self._marked:
            self._session.on_output()
        self._marked[subscription] = None

    def _refresh(self) -> None:
        marked, self._marked = self._marked, {}
        for each in marked:
            trades = list(each.trades)
            each.trades.clear()
            for start in range(0, len(trades) or 1, _MOST_ENTRIES):
                some = trades[start : start + _MOST_ENTRIES]
                if each.request.incremental:
                    self._send_changes(each, some, quotes=start + _MOST_ENTRIES >= len(trades))
                elif some or each.tops() != each.told:
                    self._send_snapshot(each, some)

    def _send_snapshot(self, each: _Subscription, trades: list[Print]) -> None:
        each.told = each.tops()
        entries = [self._quote(*key, top) for key, top in each.told.items()]
        entries += map(self._trade, trades)
        head: _Row = [(Tag.Symbol, each.ticker.symbol)]
        if trades and each.venue is None:
            head.append((Tag.TotalVolumeTraded, trades[-1].volume))
        self._send(MsgType.SNAPSHOT, each, head, entries)

    def _send_changes(self, each: _Subscription, trades: list[Print], *, quotes: bool) -> None:
        changes = []
        for trade in trades:
            volume = None if each.venue else trade.volume
            changes.append((_NEW, [*self._trade(trade), (Tag.TotalVolumeTraded, volume)]))
        if quotes:
            told, each.told = each.told, each.tops()
            changes += [(_DELETE, self._quote(*key, None)) for key in told if key not in each.told]
            for key, top in each.told.items():
                if told.get(key) != top:
                    changes.append((_CHANGE if key in told else _NEW, self._quote(*key, top)))
        symbol = (Tag.Symbol, each.ticker.symbol)
        entries = [[(Tag.MDUpdateAction, act), row[0], symbol, *row[1:]] for act, row in changes]
        if entries:
            self._send(MsgType.INCREMENTAL_REFRESH, each, [], entries)

    def _send(self, kind: MsgType, each: _Subscription, head: _Row, entries: list[_Row]) -> None:
        fields = [(Tag.MDReqID, each.request.id), *head, (Tag.NoMDEntries, len(entries))]
        fields += [field for entry in entries for field in entry]
        self._session.send(kind, fields, each.request.route)

    def _quote(self, kind: str, venue: str | None, top: tuple[Price, int] | None) -> _Row:
        row = _entry(kind, venue, top, self._clock.timestamp())
        return [*row, (Tag.QuoteCondition, _VENUE_BEST if venue else _CONSOLIDATED_BEST)]

    def _trade(self, trade: Print) -> _Row:
        timestamp = self._clock.timestamp(trade.time)
        return _entry(_TRADE, trade.venue, (trade.price, trade.qty), timestamp)

    # Trading status

    def _status_request(self, message: Message) -> None:
        name, symbol = message.text(Tag.SecurityStatusReqID), message.text(Tag.Symbol)
        wish, route = message.text(Tag.SubscriptionRequestType), message.return_route
        earlier = None if wish == _SNAPSHOT else self._status_requests.pop(name, None)
        if earlier is not None:
            earlier.ticker.unfollow(earlier)
        if wish == _UNSUBSCRIBE:
            if earlier is None:
                self._session.refuse(message, _UNKNOWN_ID, "no subscription has that id", name)
            return
        try:
            self._tradable.check_instrument(message.fields)
            ticker = self._tickers[symbol]
            if wish == _SUBSCRIBE:
                self._check_room(1)
                self._status_requests[name] = _StatusSubscription(self, name, route, ticker)
                ticker.follow(self._status_requests[name])
        except InputError:
            self.tell_status(symbol, TradingStatus.UNKNOWN, name, route, asked=True)
        except _Refused as refusal:
            self._session.refuse(message, 0, str(refusal), name)
        else:
            self.tell_status(symbol, ticker.status, name, route, asked=True)

    def tell_status(
        self, symbol: str, status: int, name: str | None, route: bytes, *, asked: bool = False
    ) -> None:
        fields: _Row = [
            (Tag.SecurityStatusReqID, name),
            (Tag.Symbol, symbol),
            (Tag.UnsolicitedIndicator, "N" if asked else "Y"),
            (Tag.SecurityTradingStatus, status),
            (Tag.TransactTime, self._clock.timestamp()),
        ]
        self._session.send(MsgType.SECURITY_STATUS, fields, route)


def _entry(kind: str, venue: str | None, top: tuple[Price, int] | None, timestamp: str) -> _Row:
    date, _, time = timestamp.partition("-")
    return [
        (Tag.MDEntryType, kind),
        (Tag.MDEntryPx, format_dollars(top[0]) if top else None),
        (Tag.MDEntrySize, top[1] if top else None),
        (Tag.MDEntryDate, date),
        (Tag.MDEntryTime, time),
        (Tag.MDMkt, venue and plain(venue)),
    ]
