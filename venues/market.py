"""The market: the venues, the instruments, and one clock. A symbol opens when first asked for."""

from collections.abc import Callable, Mapping, Sequence
from typing import Final

import attrs

from venues.bats import BATS
from venues.bx import BX, BX_PRO_RATA
from venues.dark import DARK
from venues.edga import EDGA
from venues.edgx import EDGX
from venues.engine import Engine
from venues.events import MarketEvent
from venues.generic import GENERIC
from venues.hours import REGULAR_HOURS, Hours, move_session
from venues.instruments import Instrument
from venues.miax import MIAX
from venues.prices import Price
from venues.rulebook import Rulebook
from venues.scheduler import Scheduler
from venues.security import Security
from venues.settings import VenueSettings

RULEBOOKS: Final = {
    "edgx": EDGX,
    "edga": EDGA,
    "bats": BATS,
    "bx": BX,
    "miax": MIAX,
    "generic": GENERIC,
    "dark": DARK,
}
#: The instrument that stands for every symbol without one of its own.
ANY_SYMBOL: Final = "*"


def rulebook_of(venue: VenueSettings) -> Rulebook:
    if venue.engine == "bx" and venue.allocation == "pro_rata":
        return BX_PRO_RATA
    return RULEBOOKS[venue.engine]


class Market:
    def __init__(
        self,
        venues: Sequence[VenueSettings],
        instruments: Mapping[str, Instrument],
        scheduler: Scheduler,
        hours: Hours = REGULAR_HOURS,
    ) -> None:
        """The venues' and instruments' hours are an ordinary day's, and move with `hours`."""
        self.hours = hours
        self.venues = {
            venue.name: attrs.evolve(venue, hours=move_session(venue.hours, hours))
            for venue in venues
        }
        self.instruments = {symbol: each.keeping(hours) for symbol, each in instruments.items()}
        self.scheduler = scheduler
        self.securities: dict[str, Security] = {}
        #: Set by a replay: the listing market waits for its recorded auction prints.
        self.recorded_auctions = False
        #: They hear every market event as it happens, and must not enter an engine.
        self.listeners: list[Callable[[MarketEvent], None]] = []
        #: They are told of each security as it is first used.
        self.security_listeners: list[Callable[[Security], None]] = []
        self.trade_count = 0

    def lists(self, symbol: str) -> bool:
        return symbol.upper() in self.instruments or ANY_SYMBOL in self.instruments

    def security(self, symbol: str) -> Security:
        return self.securities.get(symbol) or self._add_security(symbol)

    def _add_security(self, symbol: str) -> Security:
        listed = self.instruments.get(symbol.upper()) or self.instruments[ANY_SYMBOL]
        instrument = attrs.evolve(listed, symbol=symbol)
        underlying = self.security(instrument.underlying) if instrument.underlying else None
        venues = [
            (self._open_for(venue, instrument), rulebook_of(venue))
            for venue in self.venues.values()
            if instrument.venues is None or venue.name in instrument.venues
        ]
        # Dark venues go last: the first venue may be home, and the lit ones are numbered from 0.
        venues.sort(key=lambda venue: venue[1].dark)
        security = self.securities[symbol] = Security(self, instrument, venues, underlying)
        for listener in self.security_listeners:
            listener(security)
        if underlying is not None and underlying.halted:
            security.halt()
        return security

    def _open_for(self, venue: VenueSettings, instrument: Instrument) -> VenueSettings:
        """A venue that trades to the close stays open for what closes later."""
        start, end = venue.hours
        if self.hours[1] <= end < instrument.closes:
            return attrs.evolve(venue, hours=(start, instrument.closes))
        return venue

    def engine(self, symbol: str, venue: str) -> Engine:
        return self.security(symbol).by_venue[venue]

    def announce(self, event: MarketEvent) -> None:
        for listener in self.listeners:
            listener(event)

    def halt(self, symbol: str) -> None:
        self.security(symbol).halt()

    def resume(self, symbol: str) -> None:
        self.security(symbol).resume()

    def set_bands(
        self, symbol: str, lower: Price | None, upper: Price | None, pauses: bool = True
    ) -> None:
        self.security(symbol).set_bands(lower, upper, pauses)
