"""The market prices that hold an order back or carry it along, as the watchlist reads them.

Each is signed for the order's side. A missing cap is +UNBOUNDED, and holds nothing back; a
missing price to peg to is -UNBOUNDED, and wakes every order that needs it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from venues.book import BookOrder
from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign, tighter
from venues.tape import Nbbo, midpoint_of

if TYPE_CHECKING:
    from venues.engine import Engine


def _cap(sign: Sign, price: Price | None) -> int:
    return UNBOUNDED if price is None else sign * price


def _peg(sign: Sign, price: Price | None) -> int:
    return -UNBOUNDED if price is None else sign * price


def away_offer(engine: Engine, sign: Sign) -> int:
    return _cap(sign, engine.tape.away(engine.venue_index, -sign))


def own_offer(engine: Engine, sign: Sign) -> int:
    return _cap(sign, engine.sides[-sign].best_shown())


def national_bid(engine: Engine, sign: Sign) -> int:
    return _peg(sign, engine.tape.best(sign))


def band(engine: Engine, sign: Sign) -> int:
    return _cap(sign, engine.tape.band(sign))


def short_sale(engine: Engine, sign: Sign) -> int:
    return _cap(sign, short_sale_floor(engine))


def near_touch(engine: Engine, sign: Sign) -> int:
    return _peg(sign, engine.tape.peg_reference(sign))


def far_touch(engine: Engine, sign: Sign) -> int:
    return _peg(sign, engine.tape.peg_reference(-sign))


def own_touch(engine: Engine, sign: Sign) -> int:
    return _peg(sign, engine.sides[sign].unpegged.best())


def midpoint(engine: Engine, sign: Sign) -> int:
    return _peg(sign, peg_midpoint(engine))


def at_band(engine: Engine, sign: Sign) -> int:
    return engine.tape.pegs_at_band


def peg_nbbo(engine: Engine) -> Nbbo:
    return engine.tape.peg_reference(BUY), engine.tape.peg_reference(SELL)


def peg_midpoint(engine: Engine) -> Price | None:
    """A band may stand in for the price that a peg follows, but makes no midpoint."""
    tape = engine.tape
    return midpoint_of(peg_nbbo(engine)) if tape.bid and tape.ask < UNBOUNDED else None


def short_sale_floor(engine: Engine) -> Price | None:
    """SEC Rule 201: the lowest tick above the national best bid, while the test is on."""
    tape = engine.tape
    return engine.ticks.step(tape.bid, 1) if tape.short_sales_restricted and tape.bid else None


def capped(
    engine: Engine, order: BookOrder, price: Price | None, any_fraction: bool = False
) -> Price | None:
    """The price, held inside the bands and, for a short sale, above the best bid.

    With `any_fraction` it is only a bound on trades, and so need not be on a tick.
    """
    tape = engine.tape
    if tape.upper_band is not None:
        price = tighter(order.sign, price, tape.band(order.sign))
    return above_bid(engine, order, price, any_fraction) if order.terms.short else price


def above_bid(
    engine: Engine, order: BookOrder, price: Price | None, any_fraction: bool
) -> Price | None:
    """SEC Rule 201 alone."""
    tape = engine.tape
    if order.terms.short and tape.short_sales_restricted and (price or 0) <= tape.bid > 0:
        price = tape.bid + 1 if any_fraction else short_sale_floor(engine)
    return price
