"""Fitting a venue set to a recording, so that every exchange and symbol in it has a place."""

import datetime
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from statistics import median_low
from typing import Final

import attrs

from router.errors import InputError
from router.inputs.symbols import is_option, symbol_key
from router.settings.provenance import OWN
from router.settings.venue_set import VenueSet
from router.sources.recorded.exchanges import exchange_code, exchange_fees, exchange_name
from router.sources.recorded.ticks import count_off_tick, fit_ticks, middle_price
from venues.instruments import Instrument
from venues.market import ANY_SYMBOL, RULEBOOKS
from venues.prices import TICK_TABLES, Price, format_dollars
from venues.settings import VenueSettings
from venues.times import HOUR

_EARLIEST_START: Final = 4 * HOUR
#: Other exchanges print small auctions too. One this many times larger is the listing market's.
_LISTING_MULTIPLE: Final = 20


def match_venues(codes: Iterable[str], venues: Iterable[VenueSettings]) -> dict[str, str]:
    """The name of the venue that plays each exchange, where one does. No venue plays two."""
    free = {venue.name: venue for venue in venues if not RULEBOOKS[venue.engine].dark}
    names: dict[str, str] = {}
    # Those with no TAQ letter go first, so that MIAX's options are not crowded out by Pearl's.
    for code in sorted(codes, key=lambda code: len(code) == 1):
        coded = [venue for venue in free.values() if exchange_code(venue.taq_code or "") == code]
        named = [
            venue
            for venue in free.values()
            if exchange_code(venue.name) == code and (not venue.taq_code or len(code) > 1)
        ]
        if coded or named:
            names[code] = free.pop((coded or named)[0].name).name
    return names


def with_exchanges(base: VenueSet, codes: Iterable[str], date: datetime.date) -> VenueSet:
    """A venue for each of these exchanges, at its fees of that day and the set's middle latency."""
    venues, sources = dict(base.venues), dict(base.sources)
    taken_codes = {venue.taq_code for venue in venues.values()}
    for code in codes:
        name = exchange_name(code)
        while name in map(str.upper, venues):
            name += "_"
        fees, sources[name] = exchange_fees(code, date)
        venues[name] = VenueSettings(
            name=name,
            taq_code=None if code in taken_codes else code,
            latency=median_low(venue.latency for venue in base.venues.values()),
            feed_latency=median_low(venue.feed_latency for venue in base.venues.values()),
            fees=fees,
        )
    if base.as_of is not None and date.year > base.as_of.year + 1:
        # Exchanges have since opened earlier, and a quote on a closed venue could not be taken.
        for name, venue in base.venues.items():
            if venue.taq_code and sources.get(name, {}).get("hours", OWN) != OWN:
                venues[name] = attrs.evolve(venue, hours=(_EARLIEST_START, venue.hours[1]))
    return attrs.evolve(base, venues=venues, sources=sources)


def stated_for(symbol: str, instruments: Mapping[str, Instrument]) -> Instrument | None:
    """What the set says of this security by name, however it spells it."""
    key = symbol_key(symbol)
    spelt = (each for name, each in instruments.items() if symbol_key(name) == key)
    stated = instruments.get(symbol) or next(spelt, None)
    return stated and attrs.evolve(stated, symbol=symbol)


def fit_instrument(
    symbol: str,
    instruments: Mapping[str, Instrument],
    venues: Mapping[str, VenueSettings],
    auction_volumes: Mapping[str, int],
) -> Instrument:
    """What the set says of the symbol by name stands. Otherwise the data has its say."""
    if stated := stated_for(symbol, instruments):
        return stated
    instrument = attrs.evolve(instruments.get(ANY_SYMBOL, Instrument(symbol="")), symbol=symbol)
    if is_option(symbol) and instrument.kind != "option":
        ticks = TICK_TABLES["penny"]
        return Instrument(symbol=symbol, kind="option", ticks=ticks, lot=1, multiplier=100)
    if instrument.listing is None or not auction_volumes:
        return instrument
    busiest = max(auction_volumes, key=auction_volumes.__getitem__)
    ahead = auction_volumes[busiest] > _LISTING_MULTIPLE * auction_volumes.get(
        instrument.listing, 0
    )
    if ahead and RULEBOOKS[venues[busiest].engine].lists and instrument.venues is None:
        return attrs.evolve(instrument, listing=busiest)
    return instrument


def fit_to_prices(
    instrument: Instrument, date: datetime.date, prices: Counter[Price], stated: bool
) -> Instrument:
    """With the round lot of its price, and unless the set names it, the tick of its quotes."""
    if not stated:
        instrument = attrs.evolve(instrument, ticks=fit_ticks(instrument, prices))
    return instrument.on(date, middle_price(prices))


def check_lot(instrument: Instrument, read_as: int | None) -> None:
    """A recording that was opened without the venue set may have taken another round lot."""
    if (
        instrument.lot_stated
        and instrument.kind == "equity"
        and read_as not in (None, instrument.lot)
    ):
        raise InputError(
            f"the quote sizes of {instrument.symbol} were read as lots of {read_as}, and the venue "
            f"set gives it a lot of {instrument.lot}; set quote_lot to the shares in one unit"
        )


def fitting_notes(assumed: Instrument, fitted: Instrument, prices: Counter[Price]) -> Iterator[str]:
    symbol = fitted.symbol
    if fitted.ticks != assumed.ticks:
        tick = format_dollars(fitted.ticks.high)
        yield f"{symbol} is quoted off the venue set's tick, so its tick is taken as ${tick}."
    if off_tick := count_off_tick(prices, fitted.ticks):
        yield (
            f"{off_tick:,} of the {prices.total():,} quoted prices of {symbol} are off its tick "
            f"(instruments.{symbol}.ticks). Those bids are rounded down, and offers up."
        )
    if fitted.lot != assumed.lot:
        yield f"By its price, the round lot of {symbol} is {fitted.lot} (instruments.{symbol}.lot)."
