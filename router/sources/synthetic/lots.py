"""The round lots of a synthetic day, which go by the prices that it starts at."""

import datetime

import attrs

from router.settings.venue_set import VenueSet
from router.sources.synthetic.settings import SyntheticSettings
from venues.market import ANY_SYMBOL


def with_lots(venue_set: VenueSet, settings: SyntheticSettings, date: datetime.date) -> VenueSet:
    stated = venue_set.instruments
    lots = {name: each.on(date, settings.starting_price(each)) for name, each in stated.items()}
    for symbol in settings.prices if ANY_SYMBOL in stated else ():
        own = attrs.evolve(stated[ANY_SYMBOL], symbol=symbol).on(date, settings.prices[symbol])
        if own.lot != lots[ANY_SYMBOL].lot:
            lots.setdefault(symbol, own)
    return attrs.evolve(venue_set, instruments=lots)
