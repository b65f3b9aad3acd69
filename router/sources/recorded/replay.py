"""One recorded day as a market source."""

import datetime
from collections import Counter
from collections.abc import Iterable

from router.errors import InputError
from router.sources.recorded import rows
from router.sources.recorded.exchanges import exchange_code, exchange_name, is_option
from router.sources.recorded.player import Handler, Player
from router.sources.recorded.store import Day, Store
from router.sources.recorded.symbol_feed import DEPTH_KINDS, SymbolFeed
from venues.engine import Engine
from venues.market import Market
from venues.prices import Price, Sign
from venues.recorded_depth import RecordedDepth
from venues.settings import VenueSettings


class Replay:
    """It plays into one market. For another run, ask the recording for another."""

    def __init__(self, date: datetime.date, store: Store, day: Day) -> None:
        self._store, self._day = store, day
        symbols, codes = list(store.symbols), list(store.exchanges)
        #: Slot to its symbol, exchange code and kind.
        self._slots = {
            slot: (symbols[symbol], codes[exchange], kind)
            for slot in sorted(day.slots)
            for symbol, exchange, kind in [rows.split_slot(slot)]
        }
        self._feeds: dict[str, SymbolFeed] = {}

        self.date = date
        #: The times of the first and the last row.
        self.start, self.end = day.start, day.end
        self.symbols = tuple(sorted({symbol for symbol, _, _ in self._slots.values()}))
        self.option_symbols = tuple(filter(is_option, self.symbols))
        trading = {code for _, code, kind in self._slots.values() if kind not in rows.STATUS_KINDS}
        #: TAQ code to the exchange's usual name.
        self.exchanges = {code: exchange_name(code) for code in sorted(trading)}
        self.has_auction_prints = bool(day.auction_volume)
        #: Whether it is order-by-order data, with depth behind the top.
        self.has_depth = any(kind in DEPTH_KINDS for _, _, kind in self._slots.values())

    def attach(self, market: Market) -> None:
        """Schedule the day in a market that has no orders yet."""
        venue_names = self._venue_names(market.venues.values())
        for code in self.exchanges.keys() - venue_names.keys():
            raise InputError(
                f"the data has exchange {code!r}, and no venue has that taq_code; add one"
            )
        for symbol in self.symbols:
            if not market.lists(symbol):
                raise InputError(f"the venue set has no instrument {symbol!r}; add it")
        engines: dict[int, Engine] = {}
        for slot, (symbol, code, kind) in self._slots.items():
            if engine := market.security(symbol).by_venue.get(venue_names.get(code, "")):
                engines[slot // rows.KINDS] = engine
                if kind in DEPTH_KINDS and not isinstance(engine.recorded, RecordedDepth):
                    engine.recorded = RecordedDepth(engine)
                if kind == rows.AUCTION and engine.security.listing is engine:
                    market.recorded_auctions = True
        handlers: dict[int, Handler] = {}
        self._feeds = {name: SymbolFeed(market.security(name), handlers) for name in self.symbols}
        for slot, (symbol, _, _) in self._slots.items():
            self._feeds[symbol].connect(slot, engines.get(slot // rows.KINDS))
        latency = max(venue.feed_latency for venue in market.venues.values())
        Player(market.scheduler, self._store.blocks(self._day), handlers, engines, latency).start()

    def far_touch(self, symbol: str, sign: Sign) -> Price | None:
        """The best price that an order of this side would take, had we taken nothing.

        With no such price now, it is the last that there was.
        """
        feed = self._feeds.get(symbol)
        return None if feed is None else feed.best(-sign)

    def _venue_names(self, venues: Iterable[VenueSettings]) -> dict[str, str]:
        """The venue that plays each exchange. No venue plays two."""
        free = {venue.name: venue for venue in venues}
        names: dict[str, str] = {}
        # Those with no TAQ letter go first, so that MIAX's options are not crowded out by Pearl.
        for code in sorted(self.exchanges, key=lambda code: len(code) == 1):
            coded = [v for v in free.values() if exchange_code(v.taq_code or "") == code]
            named = [
                venue
                for venue in free.values()
                if exchange_code(venue.name) == code and (not venue.taq_code or len(code) > 1)
            ]
            for venue in (coded + named)[:1]:
                names[code] = free.pop(venue.name).name
        return names

    def _listing_exchange(self, symbol: str) -> str | None:
        """The exchange whose auctions traded the most."""
        volumes: Counter[str] = Counter()
        for slot, volume in sorted(self._day.auction_volume.items()):
            if self._slots[slot][0] == symbol:
                volumes[self._slots[slot][1]] += volume
        return next((code for code, _ in volumes.most_common(1)), None)
