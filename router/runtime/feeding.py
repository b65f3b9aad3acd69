"""From an event that a host feeds to what it does in the market. It is checked when it is fed."""

from collections.abc import Callable
from decimal import Decimal

from router.errors import InputError
from router.events import (
    Bands,
    Event,
    ForceOpen,
    Halt,
    Quote,
    Resume,
    ShortSaleRestriction,
    Trade,
)
from router.order import whole_number
from router.runtime.names import find_instrument, find_venue
from venues.instruments import Instrument
from venues.market import Market, rulebook_of
from venues.prices import Price, to_units


def action_of(event: Event, market: Market) -> Callable[[], None]:
    if not isinstance(event, Event):
        raise InputError(
            f"{event!r:.60} cannot be fed; feed a Quote, Trade, Halt, Resume, Bands, ForceOpen or "
            "fault, and send an order through a client or a participant"
        )
    symbol = event.symbol
    instrument = find_instrument(market, symbol)
    if isinstance(event, Quote):
        venue, quote = _lit_venue(market, symbol, event.venue), _quote(event, instrument)
        return lambda: market.engine(symbol, venue).recorded.quote(*quote)
    if isinstance(event, Trade):
        venue = _lit_venue(market, symbol, event.venue)
        price, qty = to_units(event.price), whole_number("qty", event.qty)
        return lambda: market.engine(symbol, venue).recorded.trade(price, qty)
    if isinstance(event, ForceOpen):
        venue = find_venue(market, symbol, event.venue)
        return lambda: market.security(symbol).force_open(venue)
    if isinstance(event, Bands):
        lower, upper = _bands(event)
        return lambda: market.set_bands(symbol, lower, upper)
    if isinstance(event, Halt):
        return lambda: market.halt(symbol)
    if isinstance(event, Resume):
        return lambda: market.resume(symbol)
    if isinstance(event, ShortSaleRestriction):
        return lambda: _restrict_short_sales(market, symbol)
    raise InputError(f"a {type(event).__name__} cannot be fed; feed a Halt, Resume or ForceOpen")


def _lit_venue(market: Market, symbol: str, name: str) -> str:
    venue = find_venue(market, symbol, name)
    if rulebook_of(market.venues[venue]).dark:
        raise InputError(f"venue: {venue} is dark; send it a participant's midpoint order instead")
    return venue


def _restrict_short_sales(market: Market, symbol: str) -> None:
    security = market.security(symbol)
    security.restrict_short_sales()
    security.tape.settle()


def _quote(quote: Quote, instrument: Instrument) -> tuple[Price, int, Price, int]:
    if quote.bid is not None and quote.ask is not None and quote.bid >= quote.ask:
        raise InputError(f"bid: {quote.bid} must be below the same venue's ask of {quote.ask}")
    bid = _side("bid", quote.bid, quote.bid_size, instrument)
    return (*bid, *_side("ask", quote.ask, quote.ask_size, instrument))


def _side(name: str, price: Decimal | None, size: int, instrument: Instrument) -> tuple[Price, int]:
    if price is None:
        if size:
            raise InputError(f"{name}_size: there is no {name}; give one, or leave the size out")
        return 0, 0
    if not instrument.ticks.allows(to_units(price)):
        raise InputError(f"{name}: {price} is not on a tick; round it")
    return to_units(price), whole_number(f"{name}_size", size)


def _bands(bands: Bands) -> tuple[Price | None, Price | None]:
    if bands.lower is None and bands.upper is None:
        return None, None
    if bands.lower is None or bands.upper is None or bands.lower >= bands.upper:
        raise InputError("bands: give lower and a higher upper, or neither to lift them")
    return to_units(bands.lower), to_units(bands.upper)
