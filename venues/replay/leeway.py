"""Which recorded rows can touch nothing of ours, for as long as nothing else happens.

A row within its venue's leeway fills no order, moves no peg, wakes nobody and reads no other
venue's quote. So it may be played while the other venues' quotes are out of date.
"""

from __future__ import annotations

from typing import Final, NamedTuple

from venues.engine import Engine
from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign
from venues.replay.quotes import PriceRange
from venues.rules import references
from venues.rules.bands import LimitStates
from venues.rules.watchlist import Reference, Watchlist
from venues.security import Security
from venues.terms import Reprice

ANY_PRICES: Final[PriceRange] = (0, UNBOUNDED, 0, UNBOUNDED)
NO_PRICES: Final[PriceRange] = (UNBOUNDED, -1, UNBOUNDED, -1)
#: Looking at more orders than this on one venue costs more than passing over rows saves.
_MOST_ORDERS: Final = 200
_KEEPS_STAMP: Final = Reprice.HIDE_NOT_SLIDE
#: The references that are the best price on the order's own side, or on the other.
_SIDES: Final[dict[Reference, int]] = {
    references.near_touch: 1,
    references.national_bid: 1,
    references.far_touch: -1,
    references.away_offer: -1,
}


class Leeway(NamedTuple):
    quotes: PriceRange
    #: A trade's price stands in the place of the bid.
    trades: PriceRange
    #: Of such quotes, only the latest need be played.
    forgets: bool
    #: Those quotes may have an empty side, or a stub.
    thin: bool = False


def is_untouched(security: Security) -> bool:
    """Whether no order is in the market or waits for it, so that any row is within leeway."""
    tape = security.tape
    if tape.followers or tape.watchers or tape.watched_beyond is not None:
        return False
    if tape.trade_awaited or security.halted:
        return False
    for engine in security.engines:  # noqa: SIM110
        if engine.orders:
            return False
    return True


def only_records_trades(security: Security) -> bool:
    """Whether trades that are within leeway may be reported together, and late."""
    tape = security.tape
    if len(tape.bulk_listeners) < len(tape.trade_listeners) or tape.book_listeners:
        return False
    for engine in security.engines:
        if not engine.day.trading:
            return False
    return not _trades_set_timers(security)


def leeways(security: Security) -> list[Leeway] | None:
    """By venue index. None if every row has to be played."""
    tape, close = security.tape, security.instrument.previous_close
    if tape.watchers or security.halted or _trades_set_timers(security):
        return None
    marked = [engine for engine in security.engines if not engine.recorded.forgetful]
    nbbo = _steady_nbbo(security, marked)
    if nbbo is None:
        return None
    low_bid, high_bid, low_ask, high_ask = nbbo
    # No venue may better the NBBO's range, and one on each side has to keep it from falling back.
    each = (0, high_bid, low_ask, UNBOUNDED)
    trades = ANY_PRICES
    if close is not None and not tape.short_sales_restricted:
        trades = (9 * close // 10 + 1, UNBOUNDED, 0, UNBOUNDED)
    thin = tape.watched_beyond is None or not tape.watched_beyond[2]
    found = [Leeway(each, trades, True, thin)] * len(security.engines)
    for engine in marked:
        leeway = _leeway(engine, each, trades)
        if leeway is None:
            return None
        found[engine.venue_index] = leeway
    if low_bid > 0 and not _hold(security, found, BUY, (low_bid, UNBOUNDED, 0, UNBOUNDED)):
        return None
    if high_ask < UNBOUNDED and not _hold(security, found, SELL, (0, UNBOUNDED, 0, high_ask)):
        return None
    return found


def _trades_set_timers(security: Security) -> bool:
    """For an order that awaits one, the first bands, or a dark venue's modelled orders."""
    tape = security.tape
    awaits_bands = tape.upper_band is None and security.instrument.band_percent is not None
    return tape.trade_awaited or awaits_bands or security.engines[-1].rulebook.dark


def _both(one: PriceRange, other: PriceRange) -> PriceRange:
    return (
        max(one[0], other[0]),
        min(one[1], other[1]),
        max(one[2], other[2]),
        min(one[3], other[3]),
    )


def _steady_nbbo(security: Security, marked: list[Engine]) -> PriceRange | None:
    """Where the NBBO may go with nobody acting on it, if it is there now."""
    tape, steady = security.tape, ANY_PRICES
    if tape.watched_beyond is not None:
        steady = _both(steady, (0, tape.watched_beyond[0], tape.watched_beyond[1], UNBOUNDED))
    if tape.upper_band is not None and tape.lower_band is not None:
        if tape.pegs_at_band:
            return None
        steady = _both(steady, (0, tape.upper_band - 1, tape.lower_band + 1, UNBOUNDED))
    for engine in marked:
        # The level that is shown for a top that is gone must lock no other venue's quote.
        bid, ask = engine.recorded.dent(BUY), engine.recorded.dent(SELL)
        if (bid or ask) and not engine.recorded.outside_book:
            steady = _both(steady, (0, ask or UNBOUNDED, bid or 0, UNBOUNDED))
    for follower in tape.followers:
        if isinstance(follower, Watchlist):
            for reference, sign, low, high in follower.ranges():
                steady = _both(steady, _keeping(security, reference, sign, low, high))
        elif not isinstance(follower, LimitStates):
            return None
    return steady if tape.bid <= steady[1] and tape.ask >= steady[2] else None


def _keeping(
    security: Security, reference: Reference, sign: Sign, low: int, high: int
) -> PriceRange:
    """The NBBOs at which a reference stays between two signed values."""
    tape = security.tape
    if reference in _SIDES:
        low, high = (low, high) if sign == BUY else (-high, -low)
        is_bid = sign * _SIDES[reference] == BUY
        return (low, high, 0, UNBOUNDED) if is_bid else (0, UNBOUNDED, low, high)
    if reference is references.midpoint:
        bid, ask = tape.peg_reference(BUY), tape.peg_reference(SELL)
        return (bid, bid, ask, ask) if bid and ask else NO_PRICES
    if reference is references.short_sale and not tape.short_sales_restricted:
        return ANY_PRICES
    return ANY_PRICES if reference in (references.band, references.at_band) else NO_PRICES


def _hold(security: Security, found: list[Leeway], sign: Sign, wanted: PriceRange) -> bool:
    """Narrow the leeway of the best venue that shows nothing of ours. False if it falls short."""
    holder, best = -1, -UNBOUNDED
    for engine in security.engines:
        quote = security.tape.quotes[engine.venue_index]
        price = quote[0] if sign == BUY else quote[2]
        if price and sign * price > best and engine.recorded.outside_book:
            holder, best = engine.venue_index, sign * price
    if best < (wanted[0] if sign == BUY else -wanted[3]) or holder < 0:
        return False
    if not security.tape.inside_bands(sign * best):
        return False
    quotes, trades, forgets, _ = found[holder]
    found[holder] = Leeway(_both(quotes, wanted), trades, forgets)
    return True


def _leeway(engine: Engine, quotes: PriceRange, trades: PriceRange) -> Leeway | None:
    """Of a venue that has our orders, or remembers what we took."""
    recorded = engine.recorded
    if engine.handling.holds or recorded.by_order or len(engine.orders) > _MOST_ORDERS:
        return None
    buys: list[Price] = []
    sells: list[Price] = []
    low, high, keeps_stamps = 0, UNBOUNDED, False
    for order in engine.orders.values():
        keeps_stamps = keeps_stamps or order.terms.reprice is _KEEPS_STAMP
        if order.ranked is None:
            continue
        if order.sign == BUY:
            buys.append(order.ranked)
            low = max(low, order.ranked + 1, (order.discretion or 0) + 1)
        else:
            sells.append(order.ranked)
            high = min(high, order.ranked - 1, (order.discretion or UNBOUNDED) - 1)
    quotes = _both(quotes, (0, high, low, UNBOUNDED))
    trades = _both(trades, (low, high, 0, UNBOUNDED))
    # An order that keeps its stamp at a new price needs to know how the size there came.
    free = None if keeps_stamps else recorded.free_range(buys, sells)
    if free is not None:
        return Leeway(_both(quotes, free), trades, True)
    if engine.orders:
        # Such a level may share its price with a covered one, whose queue a trade then moves.
        bid, ask = recorded.dent(BUY), recorded.dent(SELL)
        trades = _both(trades, (bid or 0, ask or UNBOUNDED, 0, UNBOUNDED))
    return Leeway(NO_PRICES if recorded.outside_book else quotes, trades, False)
