"""A subscription to one symbol: what the client has been told, and the messages that tell it more.

Quotes are not queued. A change only marks the subscription, and once the client has taken all that
waited for it, it is told how the tape differs from what it last heard. So a slow client gets the
latest state, and holds nobody up.
"""

from collections import deque
from collections.abc import Callable
from typing import Final, NamedTuple, TypeAlias

import attrs

from router.fix.market_clock import MarketClock
from router.fix.message import plain
from router.fix.session import Session
from router.fix.tags import MsgType, Tag
from router.fix.ticker import Print, Ticker, TradingStatus
from venues.prices import BUY, SELL, Price, format_dollars
from venues.tape import side_of

BID, OFFER, TRADE = "012"
_NEW, _CHANGE, _DELETE = "012"
_VENUE_BEST, _CONSOLIDATED_BEST = "CD"
_SIDES: Final = {BID: BUY, OFFER: SELL}
#: Past this many, the oldest are dropped.
_MAX_UNSENT_TRADES: Final = 1_000
_TRADES_IN_A_MESSAGE: Final = 100

_Row: TypeAlias = list[tuple[int, str | int | None]]
#: Price and size, by MDEntryType and venue. The NBBO has no venue.
_Tops: TypeAlias = dict[tuple[str, str | None], tuple[Price, int]]


class Request(NamedTuple):
    session: Session
    clock: MarketClock
    id: str
    route: bytes
    entry_types: frozenset[str] = frozenset()
    each_venue: bool = False
    incremental: bool = True

    def tell_status(self, symbol: str, status: int, *, asked: bool = False) -> None:
        fields: _Row = [
            (Tag.SecurityStatusReqID, None if self.entry_types else self.id),
            (Tag.Symbol, symbol),
            (Tag.UnsolicitedIndicator, "N" if asked else "Y"),
            (Tag.SecurityTradingStatus, status),
            (Tag.TransactTime, self.clock.timestamp()),
        ]
        self.session.send(MsgType.SECURITY_STATUS, fields, self.route)


@attrs.define(eq=False)
class Subscription:
    """With no entry types, it is to the trading status alone."""

    request: Request
    ticker: Ticker
    #: Called when it has something to `refresh`.
    mark: Callable[["Subscription"], None]
    #: The only venue that it is about.
    venue: str | None = None
    _told: _Tops = attrs.field(factory=dict)
    _trades: deque[Print] = attrs.field(factory=lambda: deque(maxlen=_MAX_UNSENT_TRADES))

    def on_quote(self) -> None:
        if not self.request.entry_types.isdisjoint(_SIDES):
            self.mark(self)

    def on_trade(self, trade: Print) -> None:
        if TRADE in self.request.entry_types and self.venue in (None, trade.venue):
            self._trades.append(trade)
            self.mark(self)

    def on_status(self, status: TradingStatus) -> None:
        if status in (TradingStatus.HALT, TradingStatus.RESUME) or not self.request.entry_types:
            self.request.tell_status(self.ticker.symbol, status)

    def begin(self) -> None:
        last = self.ticker.last_trade(self.venue)
        self._send_snapshot([last] if last and TRADE in self.request.entry_types else [])
        if self.ticker.status is TradingStatus.HALT:
            self.on_status(TradingStatus.HALT)

    def refresh(self) -> None:
        trades = list(self._trades)
        self._trades.clear()
        for start in range(0, len(trades) or 1, _TRADES_IN_A_MESSAGE):
            end = start + _TRADES_IN_A_MESSAGE
            if self.request.incremental:
                self._send_changes(trades[start:end], quotes=end >= len(trades))
            elif trades or self._tops() != self._told:
                self._send_snapshot(trades[start:end])

    def _tops(self) -> _Tops:
        """Bids and then offers, each with the best first."""
        quotes = self.ticker.quotes(self.venue, each_venue=self.request.each_venue)
        tops: _Tops = {}
        for kind, sign in _SIDES.items():
            if kind in self.request.entry_types:
                sides = [(side_of(quote, sign), venue) for venue, quote in quotes.items()]
                sides.sort(key=lambda side: -sign * side[0][0])
                tops |= {(kind, venue): top for top, venue in sides if top[0]}
        return tops

    def _send_snapshot(self, trades: list[Print]) -> None:
        self._told, now = self._tops(), self.request.clock.timestamp()
        entries = [_quote(*key, top, now) for key, top in self._told.items()]
        entries += map(self._trade, trades)
        volume = trades[-1].volume if trades and self.venue is None else None
        head: _Row = [(Tag.Symbol, self.ticker.symbol), (Tag.TotalVolumeTraded, volume)]
        self._send(MsgType.SNAPSHOT, head, entries)

    def _send_changes(self, trades: list[Print], *, quotes: bool) -> None:
        changes = []
        for trade in trades:
            volume = None if self.venue else trade.volume
            changes.append((_NEW, [*self._trade(trade), (Tag.TotalVolumeTraded, volume)]))
        if quotes and (tops := self._tops()) != self._told:
            told, self._told, now = self._told, tops, self.request.clock.timestamp()
            changes += [(_DELETE, _quote(*key, None, now)) for key in told if key not in tops]
            for key, top in tops.items():
                if told.get(key) != top:
                    changes.append((_CHANGE if key in told else _NEW, _quote(*key, top, now)))
        symbol = (Tag.Symbol, self.ticker.symbol)
        entries = [[(Tag.MDUpdateAction, act), row[0], symbol, *row[1:]] for act, row in changes]
        if entries:
            self._send(MsgType.INCREMENTAL_REFRESH, [], entries)

    def _send(self, kind: MsgType, head: _Row, entries: list[_Row]) -> None:
        fields = [(Tag.MDReqID, self.request.id), *head, (Tag.NoMDEntries, len(entries))]
        fields += [field for entry in entries for field in entry]
        self.request.session.send(kind, fields, self.request.route)

    def _trade(self, trade: Print) -> _Row:
        timestamp = self.request.clock.timestamp(trade.time)
        return _entry(TRADE, trade.venue, (trade.price, trade.qty), timestamp)


def _quote(kind: str, venue: str | None, top: tuple[Price, int] | None, timestamp: str) -> _Row:
    condition = _VENUE_BEST if venue else _CONSOLIDATED_BEST
    return [*_entry(kind, venue, top, timestamp), (Tag.QuoteCondition, condition)]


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
