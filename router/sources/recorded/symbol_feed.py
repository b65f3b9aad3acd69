"""What each kind of row does to one symbol's market."""

from typing import Final

from router.sources.recorded import rows
from router.sources.recorded.halts import Halts
from router.sources.recorded.player import Handler
from venues.engine import Engine
from venues.events import MarketEvent, PhaseChanged
from venues.prices import BUY, SELL, Price, Sign
from venues.replay.depth import RecordedDepth
from venues.replay.incoming import recorded_best
from venues.security import Security
from venues.terms import Auction

DEPTH_KINDS: Final = (rows.ADD, rows.CANCEL, rows.MODIFY, rows.FILL)
TRADE_KINDS: Final = (rows.TRADE, rows.HIDDEN_TRADE, rows.FILL)
_AUCTIONS: Final = {
    rows.OPENING: Auction.OPEN,
    rows.REOPENING: Auction.REOPEN,
    rows.CLOSING: Auction.CLOSE,
}


def ignore(a: int, b: int, c: int, d: int) -> None:
    """For rows of a venue that does not trade the symbol."""


class SymbolFeed:
    def __init__(self, security: Security, handlers: dict[int, Handler]) -> None:
        """`handlers` is the player's table, by slot. A halt swaps some of its entries."""
        self.security, self._handlers = security, handlers
        self._halts = Halts(security, handlers)
        #: The price that each side last showed before it emptied somewhere.
        self._last: dict[Sign, Price] = {}
        self._has_bands = False
        security.market.listeners.append(self._remember_before_halt)

    def _remember_before_halt(self, event: MarketEvent) -> None:
        """Whoever declares a halt, it is announced before the quotes are withdrawn."""
        if isinstance(event, PhaseChanged) and event.symbol == self.security.symbol:
            for sign in (BUY, SELL) if self.security.halted else ():
                if price := self.best(sign):
                    self._last[sign] = price

    def best(self, sign: Sign) -> Price | None:
        """The best recorded bid or offer, or else the last there was."""
        return recorded_best(self.security, sign) or self._last.get(sign)

    def connect(self, slot: int, engine: Engine | None) -> None:
        kind = slot % rows.KINDS
        if kind in rows.STATUS_KINDS:
            self._handlers[slot] = self._status_handler(kind, engine)
        else:
            self._handlers[slot] = ignore if engine is None else self._venue_handler(kind, engine)
        if engine is not None and kind not in rows.STATUS_KINDS:
            self._halts.engines[slot] = engine

    def _venue_handler(self, kind: int, engine: Engine) -> Handler:
        recorded = engine.recorded
        if kind in (rows.TRADE, rows.HIDDEN_TRADE):
            return lambda price, qty, c, d: recorded.trade(price, qty)
        if kind == rows.AUCTION:
            return lambda price, qty, which, d: self._auction(engine, price, qty, _AUCTIONS[which])
        if isinstance(recorded, RecordedDepth):
            handlers: dict[int, Handler] = {
                rows.ADD: recorded.add,
                rows.FILL: recorded.fill,
                rows.CANCEL: self._noting_last(engine, recorded.cancel),
                rows.MODIFY: self._noting_last(engine, recorded.modify),
                rows.CLEAR: self._noting_last(engine, lambda *_: recorded.clear()),
            }
        else:
            handlers = {
                rows.QUOTE: recorded.quote,
                rows.THIN_QUOTE: self._noting_last(engine, _thin(engine)),
                rows.LEVEL: lambda bid, numbered, ask, size: recorded.set_level(
                    numbered % rows.LEVELS, (bid, numbered // rows.LEVELS, ask, size)
                ),
                rows.QUOTE_SIDE: self._noting_last(engine, _one_side(engine)),
                rows.CLEAR: self._noting_last(engine, lambda *_: recorded.quote(0, 0, 0, 0)),
            }
        return handlers.get(kind, ignore)

    def _noting_last(self, engine: Engine, handler: Handler) -> Handler:
        recorded, last = engine.recorded, self._last

        def handle(a: int, b: int, c: int, d: int) -> None:
            bid, _, ask, _ = recorded.latest
            handler(a, b, c, d)
            if bid and not recorded.latest[0]:
                last[BUY] = bid
            if ask and not recorded.latest[2]:
                last[SELL] = ask

        return handle

    def _status_handler(self, kind: int, engine: Engine | None) -> Handler:
        if kind == rows.HALT:
            return lambda open_ended, pause, *_: self._halts.begin(
                engine, bool(open_ended), bool(pause)
            )
        if kind == rows.RESUME:
            return lambda *_: self._halts.lift()
        if kind == rows.BANDS:
            return lambda lower, upper, *_: self._set_bands(lower, upper)
        return lambda *_: self._restrict_short_sales()

    def _auction(self, engine: Engine, price: Price, qty: int, auction: Auction) -> None:
        # Some formats do not say which auction it was, and a reader cannot know the day's close.
        if auction is Auction.REOPEN and engine.scheduler.now >= self.security.instrument.closes:
            auction = Auction.CLOSE
        if auction is not Auction.CLOSE:
            self._halts.end()
        engine.recorded.trade(price, qty, auction)

    def _set_bands(self, lower: Price, upper: Price) -> None:
        """The data has its own pauses, and no row to say that bands end at the close."""
        security, scheduler = self.security, self.security.market.scheduler
        if scheduler.now >= security.instrument.closes:
            return
        security.set_bands(lower or None, upper or None, pauses=False)
        if not self._has_bands:
            self._has_bands = True
            scheduler.at(security.instrument.closes, security.set_bands, None, None)

    def _restrict_short_sales(self) -> None:
        self.security.restrict_short_sales()
        self.security.tape.settle()


def _thin(engine: Engine) -> Handler:
    def handle(bid: Price, bid_size: int, ask: Price, ask_size: int) -> None:
        if bid_size >= 0 and ask_size >= 0:
            engine.recorded.quote(bid, bid_size, ask, ask_size)
            return
        real_bid = (bid, bid_size) if bid and bid_size > 0 else (0, 0)
        real_ask = (ask, ask_size) if ask and ask_size > 0 else (0, 0)
        shown = (bid, abs(bid_size), ask, abs(ask_size))
        engine.recorded.quote_with_stub(shown, real_bid + real_ask)

    return handle


def _one_side(engine: Engine) -> Handler:
    def handle(price: Price, size: int, sign: Sign, _: int) -> None:
        latest = engine.recorded.latest
        bid = (price, size) if sign == BUY else latest[:2]
        ask = (price, size) if sign == SELL else latest[2:]
        engine.recorded.quote(*bid, *ask)

    return handle
