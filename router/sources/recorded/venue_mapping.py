"""Fitting a venue set to a recording, so that every exchange and symbol in it has a place."""

from collections.abc import Iterable, Mapping
from statistics import median_low
from typing import Final

import attrs

from router.sources.recorded.exchanges import exchange_code, exchange_name, is_option
from venues.fees import FeeSchedule, Rate
from venues.instruments import Instrument
from venues.market import ANY_SYMBOL, RULEBOOKS
from venues.prices import TICK_TABLES, to_units
from venues.settings import VenueSettings

# Assumed: a maker-taker exchange at the cap of SEC Rule 610(c), and a like one for options.
STOCK_FEES: Final = FeeSchedule(
    add=Rate(to_units("-0.0020")),
    remove=Rate(to_units("0.0030")),
    auction=Rate(to_units("0.0010")),
    sub_dollar=FeeSchedule(add=Rate(), remove=Rate(of_value=to_units("0.0030"))),
)
OPTION_FEES: Final = FeeSchedule(add=Rate(to_units("-0.25")), remove=Rate(to_units("0.47")))
#: Other exchanges print small auctions too. One this many times larger is the listing market's.
_LISTING_MULTIPLE: Final = 20


def match_venues(codes: Iterable[str], venues: Iterable[VenueSettings]) -> dict[str, str]:
    """The name of the venue that plays each exchange, where one does. No venue plays two."""
    free = {venue.name: venue for venue in venues}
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


def generic_venues(
    codes: Iterable[str], venues: Mapping[str, VenueSettings], options: bool
) -> dict[str, VenueSettings]:
    """A venue for each of these exchanges, as far away as the set's middle one."""
    taken_names = {name.upper() for name in venues}
    taken_codes = {venue.taq_code for venue in venues.values()}
    added = {}
    for code in codes:
        name = exchange_name(code)
        while name in taken_names:
            name += "_"
        taken_names.add(name)
        added[name] = VenueSettings(
            name=name,
            taq_code=None if code in taken_codes else code,
            latency=median_low(venue.latency for venue in venues.values()),
            feed_latency=median_low(venue.feed_latency for venue in venues.values()),
            fees=OPTION_FEES if options else STOCK_FEES,
        )
    return added


def fit_instrument(
    symbol: str,
    instruments: Mapping[str, Instrument],
    venues: Mapping[str, VenueSettings],
    auction_volumes: Mapping[str, int],
) -> Instrument:
    """What the set says of the symbol by name stands. Otherwise the data has its say."""
    if symbol in instruments:
        return instruments[symbol]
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
