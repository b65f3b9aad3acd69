"""From a symbol or a venue as a host writes it to the name that the market knows."""

from collections.abc import Iterable

from router.errors import InputError, suggest
from router.order import read_symbol
from router.settings import tables
from venues.instruments import Instrument
from venues.market import ANY_SYMBOL, Market


def find_symbol(market: Market, symbol: str) -> str:
    """It does not open the symbol."""
    symbol = read_symbol(symbol)
    if not market.lists(symbol):
        fix = suggest(symbol, market.instruments)
        raise InputError(f"symbol: the venue set has no instrument {symbol!r}; {fix}")
    return symbol


def find_instrument(market: Market, symbol: str) -> Instrument:
    return market.instruments.get(find_symbol(market, symbol)) or market.instruments[ANY_SYMBOL]


def find_venue(market: Market, symbol: str, venue: str, *others: str) -> str:
    """A venue that trades the symbol, or one of `others`."""
    return choose_venue(
        venue, [*(find_instrument(market, symbol).venues or market.venues), *others]
    )


def choose_venue(venue: str, names: Iterable[str]) -> str:
    try:
        name: str = tables.one_of(list(names))(venue)
    except ValueError as error:
        raise InputError(f"venue: {error}") from None
    return name
