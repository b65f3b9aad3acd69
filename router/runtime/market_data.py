"""The subscriptions that every kind of host has."""

import datetime
from functools import partial

from router.events import NBBO, Bands, PhaseChange, Quote, ShortSaleRestriction, Trade
from router.limits import MAX_UNREAD
from router.runtime.hub import Hub
from router.runtime.listening import EVERY_VENUE, QuoteListener, StatusListener, TradeListener
from router.runtime.names import find_venue
from router.runtime.sequencer import Sequencer
from router.runtime.streams import Subscription


class MarketData:
    _hub: Hub
    _sequencer: Sequencer

    @property
    def date(self) -> datetime.date:
        return self._hub.date

    @property
    def venues(self) -> tuple[str, ...]:
        return tuple(self._hub.market.venues)

    @property
    def closed(self) -> bool:
        return self._hub.sequencer.closed

    def quotes(
        self, symbol: str, venue: str = NBBO, *, buffer: int = MAX_UNREAD
    ) -> Subscription[Quote]:
        """The quote that stands, then each change: of the NBBO, one venue, or `"*"` for all."""
        with self._sequencer.lock:
            venue = find_venue(self._hub.market, symbol, venue, NBBO, EVERY_VENUE)
            return self._hub.listen(symbol, buffer, partial(QuoteListener, venue=venue))

    def trades(self, symbol: str, *, buffer: int = MAX_UNREAD) -> Subscription[Trade]:
        """Every trade on the tape from now on, whoever made it."""
        with self._sequencer.lock:
            return self._hub.listen(symbol, buffer, TradeListener)

    def status(
        self, symbol: str, *, buffer: int = MAX_UNREAD
    ) -> Subscription[PhaseChange | Bands | ShortSaleRestriction]:
        """Each venue's phase, the bands and the short-sale test: as they stand, then changes."""
        with self._sequencer.lock:
            return self._hub.listen(symbol, buffer, StatusListener)
