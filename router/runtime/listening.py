"""Subscriptions to one symbol. They hear the tape itself, without the router's feed latency."""

from typing import Any, Final

from router.events import NBBO, Bands, PhaseChange, Quote, ShortSaleRestriction, Trade
from router.runtime.sequencer import Sequencer
from router.runtime.streams import Subscription
from venues import tape as tapes
from venues.events import BandsChanged, MarketEvent, PhaseChanged, ShortSalesRestricted
from venues.prices import Price, to_dollars
from venues.security import Security

#: As a venue: every venue's own quotes.
EVERY_VENUE: Final = "*"
#: After recorded rows and timed orders, so that an instant has one NBBO.
_LAST_OF_ALL: Final = 2


def read_quote(security: Security, venue: str) -> Quote:
    tape = security.tape
    top = tape.nbbo() if venue == NBBO else tape.top(security.by_venue[venue].venue_index)
    return _in_dollars(security, venue, top)


def _in_dollars(security: Security, venue: str, top: tapes.Quote) -> Quote:
    bid, bid_size, ask, ask_size = top
    return Quote(
        security.symbol,
        venue,
        bid=to_dollars(bid) if bid else None,
        bid_size=bid_size,
        ask=to_dollars(ask) if ask else None,
        ask_size=ask_size,
        time=security.market.scheduler.now,
    )


class Listener:
    """Its hooks are called in the middle of a match, so they only post."""

    def __init__(self, sequencer: Sequencer, security: Security, stream: Subscription[Any]) -> None:
        self._sequencer, self._security, self._stream = sequencer, security, stream

    def _post(self, event: object) -> None:
        self._sequencer.post(self._stream._put, event)

    def start(self) -> None:
        # A replay then plays every quote, so that a reader who reacts meets the true market.
        self._security.tape.watchers.add(self)

    def stop(self) -> None:
        self._security.tape.watchers.discard(self)


class QuoteListener(Listener):
    def __init__(
        self, sequencer: Sequencer, security: Security, stream: Subscription[Any], venue: str
    ) -> None:
        super().__init__(sequencer, security, stream)
        self._venue = venue
        self._told: dict[str, tapes.Quote] = {}
        self._look_is_due = False

    def start(self) -> None:
        super().start()
        self._security.tape.quote_listeners.append(self._on_quote)
        self._security.tape.odd_lot_listeners.append(self._on_quote)
        if self._venue == NBBO:
            self._look()
        else:
            for venue_index, top in enumerate(self._security.tape.quotes):
                self._on_quote(venue_index, top)

    def stop(self) -> None:
        super().stop()
        self._security.tape.quote_listeners.remove(self._on_quote)
        self._security.tape.odd_lot_listeners.remove(self._on_quote)

    def _on_quote(self, venue_index: int, top: tapes.Quote) -> None:
        if self._venue != NBBO:
            name = self._security.engines[venue_index].name
            if self._venue in (name, EVERY_VENUE):
                # A venue's own feed shows its odd lots.
                self._tell(name, self._security.tape.top(venue_index))
        elif not self._look_is_due:
            self._look_is_due = True
            scheduler = self._sequencer.scheduler
            scheduler.last_at(scheduler.now, self._look, rank=_LAST_OF_ALL)

    def _look(self) -> None:
        self._look_is_due = False
        self._tell(NBBO, self._security.tape.nbbo())

    def _tell(self, venue: str, top: tapes.Quote) -> None:
        if top != self._told.get(venue):
            self._told[venue] = top
            self._post(_in_dollars(self._security, venue, top))


class TradeListener(Listener):
    def start(self) -> None:
        super().start()
        self._security.tape.trade_listeners.append(self._on_trade)

    def stop(self) -> None:
        super().stop()
        self._security.tape.trade_listeners.remove(self._on_trade)

    def _on_trade(self, venue_index: int, price: Price, qty: int) -> None:
        security, now = self._security, self._sequencer.scheduler.now
        venue = security.engines[venue_index].name
        self._post(Trade(security.symbol, venue, price=to_dollars(price), qty=qty, time=now))


class StatusListener(Listener):
    def start(self) -> None:
        super().start()
        security, tape, now = self._security, self._security.tape, self._sequencer.scheduler.now
        security.market.listeners.append(self._on_event)
        for engine in security.engines:
            self._post(PhaseChange(security.symbol, engine.name, engine.day.phase, time=now))
        if tape.lower_band is not None:
            self._on_event(BandsChanged(now, security.symbol, tape.lower_band, tape.upper_band))
        if tape.short_sales_restricted:
            self._on_event(ShortSalesRestricted(now, security.symbol))

    def stop(self) -> None:
        super().stop()
        self._security.market.listeners.remove(self._on_event)

    def _on_event(self, event: MarketEvent) -> None:
        symbol, time = event.symbol, event.time
        if symbol != self._security.symbol:
            return
        if isinstance(event, PhaseChanged):
            self._post(PhaseChange(symbol, event.venue, event.phase, time=time))
        elif isinstance(event, BandsChanged):
            lower, upper = (
                to_dollars(band) if band else None for band in (event.lower, event.upper)
            )
            self._post(Bands(symbol, lower=lower, upper=upper, time=time))
        elif isinstance(event, ShortSalesRestricted):
            self._post(ShortSaleRestriction(symbol, time=time))
