"""One recorded day as a market source."""

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Final

import attrs

from router.errors import InputError
from router.inputs.symbols import is_option
from router.settings.venue_set import VenueSet
from router.sources.profile import Profile, Ticks
from router.sources.recorded import rows
from router.sources.recorded.dark_pool import DarkPool
from router.sources.recorded.exchanges import exchange_name
from router.sources.recorded.modelling import (
    attach_models,
    describe,
    model_limits,
    model_notes,
    value_through_depth,
)
from router.sources.recorded.player import Columns, Handler, Player
from router.sources.recorded.store import Day, Store
from router.sources.recorded.stubs import StubFilter
from router.sources.recorded.survey import Survey, read_ticks, survey
from router.sources.recorded.symbol_choice import listing
from router.sources.recorded.symbol_feed import DEPTH_KINDS, TRADE_KINDS, SymbolFeed
from router.sources.recorded.ticks import count_off_tick, on_ticks
from router.sources.recorded.touches import Touches
from router.sources.recorded.venue_mapping import (
    check_lot,
    fit_instrument,
    fit_to_prices,
    fitting_notes,
    match_venues,
    stated_for,
    with_exchanges,
)
from venues.engine import Engine
from venues.hours import hours_on
from venues.market import Market
from venues.prices import Money, Price, Sign
from venues.replay.depth import RecordedDepth
from venues.times import MINUTE, Duration, Time, format_time

#: A symbol may be quiet for this long without its data having ended.
_LULL: Final = 5 * MINUTE

#: They take about 30 MB.
_MOST_SHARED_ROWS: Final = 600_000


class Replay:
    """It plays into one market. For another run, ask the recording for another."""

    def __init__(self, date: datetime.date, store: Store, day: Day, model: float) -> None:
        self._store, self._day = store, day
        symbols, codes = list(store.symbols), list(store.exchanges)
        #: Slot to its symbol, exchange code and kind.
        self._slots = {
            slot: (symbols[symbol], codes[exchange], kind)
            for slot in sorted(day.slots)
            for symbol, exchange, kind in [rows.split_slot(slot)]
        }
        # A quote that loses a stub side becomes a thin one.
        self._slots |= {
            slot + rows.THIN_QUOTE - kind: (symbol, code, rows.THIN_QUOTE)
            for slot, (symbol, code, kind) in self._slots.items()
            if kind == rows.QUOTE
        }
        self._feeds: dict[str, SymbolFeed] = {}
        self._engines: dict[int, Engine] = {}
        self._played: tuple[object, list[Columns], dict[object, Touches]] | None = None
        self._touches: dict[str, Touches | None] = {}

        self.date = date
        #: How much size is modelled, as a multiple of what was fitted. 0 is a bare replay.
        self.model = model
        #: The times of the first and the last row.
        self.start, self.end = day.start, day.end
        self.symbols = tuple(sorted({symbol for symbol, _, _ in self._slots.values()}))
        self.option_symbols = tuple(filter(is_option, self.symbols))
        #: Each symbol's own exchanges: which venue plays one must not hang on another symbol's.
        self._codes: dict[str, set[str]] = {symbol: set() for symbol in self.symbols}
        for symbol, code, kind in self._slots.values():
            if kind not in rows.STATUS_KINDS:
                self._codes[symbol].add(code)
        trading = sorted(set[str]().union(*self._codes.values()))
        #: TAQ code to the exchange's usual name.
        self.exchanges = {code: exchange_name(code) for code in trading}
        self.has_auction_prints = bool(day.auction_volume)
        self.has_trades = any(kind in TRADE_KINDS for _, _, kind in self._slots.values())
        #: Whether the data has depth behind the top, by order or by price.
        self.has_depth = any(
            kind in (*DEPTH_KINDS, rows.LEVEL) for _, _, kind in self._slots.values()
        )

    def venue_set(self, base: VenueSet) -> VenueSet:
        """The set, with a generic venue for each exchange and an instrument for each symbol."""
        matched = {
            each: match_venues(self._codes[each], base.venues.values()) for each in self.symbols
        }
        missing = sorted(
            {c for each, names in matched.items() for c in self._codes[each] - {*names}}
        )
        whole = with_exchanges(base, missing, self.date)
        venues, added = whole.venues, [name for name in whole.venues if name not in base.venues]
        instruments = dict(base.instruments)
        for symbol in self.symbols:
            names = dict(zip(missing, added, strict=True)) | matched[symbol]
            volumes = self._auction_volumes(symbol, names)
            instrument = fit_instrument(symbol, base.instruments, venues, volumes)
            stated = stated_for(symbol, base.instruments) is not None
            instrument = fit_to_prices(instrument, self.date, self._prices(symbol), stated)
            check_lot(instrument, self._day.lots.get(symbol))
            # An exchange that only another symbol is on must not become a place to rest.
            trading = {names[code] for code in self._codes[symbol]}
            own = [name for name in added if name in trading]
            if instrument.venues is not None or own != added:
                instrument = attrs.evolve(
                    instrument, venues=(*(instrument.venues or base.venues), *own)
                )
            instruments[symbol] = instrument
        return attrs.evolve(whole, instruments=instruments)

    def attach(self, market: Market) -> None:
        """Schedule the day in a market that was made from `venue_set`, and has no orders yet."""
        names = {
            each: match_venues(self._codes[each], market.venues.values()) for each in self.symbols
        }
        unplaced = sorted(code for each in names for code in self._codes[each] - {*names[each]})
        unplaced += [symbol for symbol in self.symbols if not market.lists(symbol)]
        if unplaced:
            raise InputError(
                f"the market has no place for {unplaced[0]!r}; make it from replay.venue_set(...)"
            )
        engines = self._engines = {}
        for slot, (symbol, code, kind) in self._slots.items():
            if engine := market.security(symbol).by_venue.get(names[symbol].get(code, "")):
                engines[slot // rows.KINDS] = engine
                if kind in DEPTH_KINDS and not isinstance(engine.recorded, RecordedDepth):
                    engine.recorded = RecordedDepth(engine)
                if kind == rows.AUCTION and engine.day.auctions is not None:
                    engine.day.auctions.recorded = True
        handlers: dict[int, Handler] = {}
        self._feeds = {name: SymbolFeed(market.security(name), handlers) for name in self.symbols}
        for slot, (symbol, _, _) in self._slots.items():
            self._feeds[symbol].connect(slot, engines.get(slot // rows.KINDS))
        for name in self.symbols:
            codes = {venue: code for code, venue in names[name].items()}
            attach_models(market.security(name), self.profile(name), codes, self.date, self.model)
        self._fill_dark_venues(market, handlers)
        latency = max(venue.feed_latency for venue in market.venues.values())
        Player(market.scheduler, self._blocks(market), handlers, engines, latency).start()

    def notes(self, base: VenueSet) -> Iterator[str]:
        """What a user should know of the ticks and lots that the data has chosen, and the model."""
        instruments = self.venue_set(base).instruments
        for symbol in self.symbols:
            assumed = fit_instrument(symbol, base.instruments, base.venues, {})
            yield from fitting_notes(assumed, instruments[symbol], self._prices(symbol))
        yield from self._thinner_than_the_rest()
        unmodelled = [each for each in self.symbols if self.model and not self.profile(each).venues]
        yield from model_notes(self._survey, self.date, unmodelled)

    def _thinner_than_the_rest(self) -> Iterator[str]:
        """A run has one clock, so what one symbol's data lacks is hidden by the others'."""
        opens, closes = hours_on(self.date)
        start, end = max(self.start, opens) + _LULL, min(self.end, closes) - _LULL
        spans = {symbol: self._day.spans[self._store.symbols[symbol]] for symbol in self.symbols}
        short = [
            f"{symbol} ({format_time(first)[:8]} to {format_time(last)[:8]})"
            for symbol, (first, last) in spans.items()
            if first > start or last < end
        ]
        if short:
            yield (
                f"The run of {self.date} is longer than the data of {listing(short)}. Before its "
                "data a symbol has no quotes, and after it the last ones stand."
            )
        traded = {symbol for symbol, _, kind in self._slots.values() if kind in TRADE_KINDS}
        if traded and (bare := set(self.symbols) - traded):
            yield (
                f"The data of {self.date} has no trades in {listing(bare)}, so a resting order "
                "there fills only when a quote crosses it."
            )

    def _prices(self, symbol: str) -> Counter[Price]:
        return self._day.prices[self._store.symbols[symbol]]

    def _blocks(self, market: Market) -> Iterator[Columns]:
        """A day of modest size is made ready once, for all the runs that follow one another."""
        tables = {
            self._store.symbols[symbol]: ticks
            for symbol in self.symbols
            if count_off_tick(
                self._prices(symbol), ticks := market.security(symbol).instrument.ticks
            )
        }
        store, made_from = self._store, (self._day, tables)
        if store.played is not None and store.played[0] == made_from:
            self._played = store.played
            return iter(store.played[1])
        store.played, blocks = None, store.blocks(self._day)
        if self._survey.stubs:
            blocks = StubFilter(list(self._store.symbols)).clean(blocks)
        columns = map(Columns, on_ticks(blocks, tables) if tables else blocks)
        if self._day.rows > _MOST_SHARED_ROWS:
            return columns
        self._played = store.played = made_from, list(columns), {}
        return iter(store.played[1])

    def _fill_dark_venues(self, market: Market, handlers: dict[int, Handler]) -> None:
        for symbol in self.symbols if self.model else ():
            engines = market.security(symbol).engines
            for pool in (DarkPool(each, self.model) for each in engines if each.rulebook.dark):
                for slot, (traded, _, kind) in self._slots.items():
                    if traded == symbol and kind in TRADE_KINDS:
                        handlers[slot] = pool.following(handlers[slot])

    def far_touch(self, symbol: str, sign: Sign) -> Price | None:
        """The best price that an order of this side would take, had we taken nothing.

        With no such price now, it is the last that there was.
        """
        feed = self._feeds.get(symbol)
        return None if feed is None else feed.best(-sign)

    def touch_at(self, symbol: str, time: Time) -> tuple[Price, Price] | None:
        """The recorded bid and offer at any time, unless the host halts it. None if not known."""
        if symbol not in self._touches:
            self._touches[symbol] = self._find_touches(symbol)
        touches = self._touches[symbol]
        return None if touches is None else touches.at(time)

    def _find_touches(self, symbol: str) -> Touches | None:
        if self._played is None or symbol not in self._feeds:
            return None
        security, (_, blocks, found) = self._feeds[symbol].security, self._played
        # Computed bands can pause it, and so can its underlying.
        if security.instrument.band_percent is not None or security.underlying is not None:
            return None
        places = tuple(
            place
            for place, engine in self._engines.items()
            if engine.security is security and not engine.recorded.by_order
        )
        if (symbol, places) not in found:
            found[symbol, places] = Touches(blocks, self._store.symbols[symbol], places)
        return found[symbol, places]

    def value_to_finish(self, symbol: str, sign: Sign, qty: int) -> Money | None:
        touch = self.far_touch(symbol, sign)
        if touch is None:
            return None
        return value_through_depth(self._feeds[symbol].security, sign, qty, touch)

    def refill_time(self, symbol: str) -> Duration:
        return self.profile(symbol).impact.refill_time

    def impact(self, symbol: str, fills: Sequence[tuple[Time, int]], time: Time) -> Price:
        return self.profile(symbol).impact.beyond_the_book(fills, time)

    # The model

    @cached_property
    def _survey(self) -> Survey:
        """Made once for the day, and kept with its rows for every policy and seed."""
        made, fit = self._day.surveys, bool(self.model)
        if fit not in made and True not in made:
            made[fit] = survey(self._store, self._day, hours_on(self.date), fit)
        found: Survey = made.get(True) or made[False]
        return found

    def profile(self, symbol: str) -> Profile:
        """It is empty in a bare replay, and where there is too little data."""
        return (self.model and self._survey.profiles.get(symbol)) or Profile()

    def ticks(self, symbol: str) -> Ticks | None:
        """The symbol's quotes and trades, as the estimator reads them."""
        return read_ticks(self._store, self._day, symbol, hours_on(self.date))

    def describe_model(self) -> dict[str, Any]:
        symbols = {symbol: describe(self.profile(symbol)) for symbol in self.symbols}
        return {"scale": self.model, "symbols": symbols}

    def limits(self) -> list[str]:
        """What a result from this replay rests on, and what it cannot show."""
        return list(model_limits([self.profile(each) for each in self.symbols], self.has_depth))

    def _auction_volumes(self, symbol: str, venue_names: Mapping[str, str]) -> Counter[str]:
        volumes: Counter[str] = Counter()
        for slot, volume in sorted(self._day.auction_volume.items()):
            printed_symbol, code, _ = self._slots[slot]
            if printed_symbol == symbol:
                volumes[venue_names[code]] += volume
        return volumes
