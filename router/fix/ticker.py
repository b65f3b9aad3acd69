"""One symbol's quotes, trades and trading status, straight from the tape."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple, Protocol

from router.errors import InputError, suggest
from router.fix.tags import Tag, label
from venues.events import MarketEvent, PhaseChanged
from venues.market import Market
from venues.prices import Price
from venues.security import Security
from venues.tape import Quote
from venues.times import Time


class TradingStatus(IntEnum):
    """SecurityTradingStatus (326)."""

    HALT = 2
    RESUME = 3
    READY_TO_TRADE = 17
    NOT_AVAILABLE = 18
    UNKNOWN = 20


class Print(NamedTuple):
    venue: str
    price: Price
    qty: int
    time: Time
    #: Of all venues since the server started, this trade included.
    volume: int


class Follower(Protocol):
    """It is called in the middle of a match, so it only takes note."""

    def on_quote(self) -> None: ...

    def on_trade(self, trade: Print) -> None: ...

    def on_status(self, status: TradingStatus) -> None: ...


class Ticker:
    def __init__(self, security: Security) -> None:
        self.symbol, self._security, self._tape = security.symbol, security, security.tape
        self.status = self._read_status()
        self._followers: dict[Follower, None] = {}
        self._last: dict[str | None, Print] = {}
        self._volume = 0
        self._tape.trade_listeners.append(self._on_trade)

    def follow(self, follower: Follower) -> None:
        if not self._followers:
            self._tape.quote_listeners.append(self._on_quote)
            self._tape.watchers.add(self)  # A replay then skips no quote.
        self._followers[follower] = None

    def unfollow(self, follower: Follower) -> None:
        del self._followers[follower]
        if not self._followers:
            self._tape.quote_listeners.remove(self._on_quote)
            self._tape.watchers.discard(self)

    def check_venue(self, name: str) -> str:
        if name not in self._security.by_venue:
            problem = f"{label(Tag.SecurityExchange)} = {name} does not trade {self.symbol}"
            raise InputError(f"{problem}; {suggest(name, self._security.by_venue)}")
        return name

    def quotes(self, venue: str | None, *, each_venue: bool) -> dict[str | None, Quote]:
        """One venue's, each venue's, or else the NBBO, whose key is None."""
        if venue is None and not each_venue:
            return {None: self._tape.nbbo()}
        tops = zip(self._security.engines, self._tape.quotes, strict=True)
        return {engine.name: top for engine, top in tops if venue in (None, engine.name)}

    def last_trade(self, venue: str | None) -> Print | None:
        return self._last.get(venue)

    def _on_quote(self, _: int, __: Quote) -> None:
        for follower in self._followers:
            follower.on_quote()

    def _on_trade(self, venue_index: int, price: Price, qty: int) -> None:
        venue, now = self._security.engines[venue_index].name, self._security.market.scheduler.now
        self._volume += qty
        trade = self._last[venue] = self._last[None] = Print(venue, price, qty, now, self._volume)
        for follower in self._followers:
            follower.on_trade(trade)

    def _read_status(self) -> TradingStatus:
        if self._security.halted:
            return TradingStatus.HALT
        phases = [engine.day.phase for engine in self._security.engines]
        # Once a halt is lifted, the venues take orders for their re-openings.
        ready = any(phase.trades or phase.in_halt for phase in phases)
        return TradingStatus.READY_TO_TRADE if ready else TradingStatus.NOT_AVAILABLE

    def on_phase_change(self) -> None:
        before, self.status = self.status, self._read_status()
        if self.status is not before:
            resumed = before is TradingStatus.HALT and self.status is TradingStatus.READY_TO_TRADE
            for follower in self._followers:
                follower.on_status(TradingStatus.RESUME if resumed else self.status)


def open_tickers(market: Market, symbols: Iterable[str]) -> dict[str, Ticker]:
    tickers = {symbol: Ticker(market.security(symbol)) for symbol in symbols}

    def on_event(event: MarketEvent) -> None:
        if isinstance(event, PhaseChanged) and event.symbol in tickers:
            tickers[event.symbol].on_phase_change()

    market.listeners.append(on_event)
    return tickers
