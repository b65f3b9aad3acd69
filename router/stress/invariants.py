"""What must be true of the engines and the router whenever an instant is over."""

from itertools import pairwise, product
from operator import itemgetter

from router.core.order_manager import OrderManager
from venues.book import BookOrder, BookSide
from venues.engine import Engine
from venues.matching import is_self_trade
from venues.prices import BUY, SELL, UNBOUNDED, Price, format_dollars, within
from venues.rules import pegs
from venues.security import Security
from venues.tape import NO_ODD_LOTS, NO_QUOTE, odd_side, side_of


class Broken(Exception):
    """A guarantee does not hold. `rule` names it, and is the same for every instance."""

    def __init__(self, rule: str, detail: str) -> None:
        super().__init__(f"{rule}: {detail}")
        self.rule, self.detail = rule, detail


def check_security(security: Security) -> None:
    tape = security.tape
    lower, upper = tape.lower_band or 1, tape.upper_band or UNBOUNDED
    bid = max([0, *[quote[0] for quote in tape.quotes if quote[0] <= upper]])
    ask = min([UNBOUNDED, *[quote[2] for quote in tape.quotes if quote[2] >= lower]])
    if (tape.bid, tape.ask) != (bid, ask):
        raise Broken("tape", f"the NBBO of {security.symbol} is not the best of its quotes")
    for engine in security.engines:
        _check_published(engine)
        if engine.orders:
            bids, asks = (_check_side(engine, side) for side in (engine.bids, engine.asks))
            _check_orders(engine)
            if bids and asks:
                _check_uncrossed(engine, bids, asks)
                _check_no_missed_trade(engine, bids, asks)


def _check_published(engine: Engine) -> None:
    shown = engine.handling.firm_part(engine.top()) if engine.reachable else NO_QUOTE
    tape, index = engine.tape, engine.venue_index
    published = tape.top(index)
    if published != shown:
        raise Broken("tape", f"{engine.name} shows {shown}, and the tape has {published}")
    empty = shown == tape.quotes[index] == NO_QUOTE and tape.odd_lots[index] == NO_ODD_LOTS
    nothing_to_add = engine.recorded.outside_book or (empty and index not in tape.unpegged)
    for column, sign in enumerate(() if nothing_to_add else (BUY, SELL)):
        orders = engine.sides[sign].orders() if side_of(shown, sign)[0] else []
        quote = _add_up(engine, orders)
        if side_of(tape.quotes[index], sign) != quote:
            raise Broken("round lots", f"{engine.name}'s orders add up to {quote}")
        ahead: dict[Price, int] = {}
        for order in orders:
            if order.shown and not (quote[0] and within(sign, order.shown, quote[0])):
                ahead[order.shown] = ahead.get(order.shown, 0) + order.slice
        if ahead != dict(odd_side(tape.odd_lots[index], sign)):
            raise Broken("round lots", f"{engine.name}'s odd lots are {ahead}")
        followed = tape.unpegged[index][column] if index in tape.unpegged else quote[0]
        plain = [each for each in orders if each.terms.type is None]
        if followed != (quote if len(plain) == len(orders) else _add_up(engine, plain))[0]:
            raise Broken("round lots", f"pegs follow the wrong price on {engine.name}")
    if engine.rulebook.dark and published != NO_QUOTE:
        raise Broken("dark quote", f"{engine.name} shows {published}")
    if engine.security.halted and published != NO_QUOTE:
        raise Broken("quote in a halt", f"{engine.name} shows {published}")


def _add_up(engine: Engine, orders: list[BookOrder]) -> tuple[Price, int]:
    """The protected quote that one side's orders make, from the orders themselves."""
    shown = [(order.sign * order.shown, order) for order in orders if order.shown]
    shown.sort(key=itemgetter(0), reverse=True)
    for price, order in shown:
        size = sum([other.slice for other_price, other in shown if other_price >= price])
        if size >= engine.security.instrument.lot or order.owner is None:
            return abs(price), size
    return 0, 0


def _check_side(engine: Engine, side: BookSide) -> list[BookOrder]:
    """Returns its orders, best first."""
    orders = side.orders()
    pegged = side.pegged.sizes
    # What the depth says is shown, less the orders' slices.
    excess = {
        **pegged,
        **{at: size + pegged.get(at, 0) for at, size in side.unpegged.sizes.items()},
    }
    for order in orders:
        if not 0 < order.slice <= order.open:
            raise Broken("slice", f"{_name(order)} has a slice of {order.slice} of {order.open}")
        if order.owner is not None and engine.orders.get(order.id) is not order:
            raise Broken("ghost order", f"{_name(order)} has ended, and is still in the book")
        if order.shown is not None:
            signed = side.sign * order.shown
            excess[signed] = excess.get(signed, 0) - order.slice
    if any(excess.values()):
        raise Broken("shown size", f"on {engine.name} it is not the sum of the slices")
    for first, second in pairwise(orders):
        ours = first.owner is not None and second.owner is not None
        if ours and first.key == second.key and first.stamp > second.stamp:
            raise Broken("time priority", f"{_name(first)} is ahead of the older {second.id}")
    return orders


def _check_orders(engine: Engine) -> None:
    for order in engine.orders.values():
        queued = order in engine.day.queue
        if order.open <= 0 or order.terms.immediate:
            raise Broken("ghost order", f"{_name(order)} should have ended")
        if order.suspended or engine.watchlist.watches.get(order) == []:
            raise Broken("suspended", f"{_name(order)} was woken, and never priced again")
        if queued and engine.day.regular and order.terms.auction is None:
            raise Broken("left in the queue", f"{_name(order)} still waits for the opening")
        if not queued and order.key is None and not pegs.waits_for_nbbo(order):
            raise Broken("lost order", f"{_name(order)} is in neither the book nor the queue")
        if not queued and engine.day.trading:
            _check_prices(engine, order)


def _check_prices(engine: Engine, order: BookOrder) -> None:
    sign, tape = order.sign, engine.tape
    if order.terms.type is not None and order.pegged != pegs.pegged_price(engine, order):
        raise Broken("stale peg", f"{_name(order)} has not followed the NBBO")
    if order.ranked is None:
        return
    if offset := order.terms.peg_offset:
        followed = tape.peg_reference(sign if order.terms.type == "peg_primary" else -sign) or 0
        if not within(sign, order.ranked, max(followed + offset, engine.ticks.low)):
            raise Broken("ranked beyond its offset", _name(order))
    if order.discretion is not None and order.terms.type is not None:
        if order.discretion != pegs.discretion_price(engine, order):
            raise Broken("stale discretion", f"{_name(order)} has not followed the midpoint")
    for name, bound in (("limit", order.limit), ("band", tape.band(sign))):
        if bound is not None and sign * order.ranked > sign * bound:
            raise Broken(f"ranked beyond its {name}", _name(order))
    if order.shown is not None and not engine.ticks.allows(order.shown):
        raise Broken("shown off a tick", _name(order))
    if order.terms.type is None and order not in engine.handling.tracked:
        _check_not_left_behind(engine, order, order.shown or order.ranked)


def _check_not_left_behind(engine: Engine, order: BookOrder, price: Price) -> None:
    """An order that was held short of its limit moves up once nothing holds it."""
    sign, tape = order.sign, engine.tape
    if price == order.limit or (order.terms.short and tape.short_sales_restricted):
        return
    further = engine.ticks.step(price, sign)
    offers = (tape.away(engine.venue_index, -sign), engine.sides[-sign].best_shown())
    clear = all(offer is None or sign * further < sign * offer for offer in offers)
    if clear and within(sign, further, tape.band(sign)):
        raise Broken("still slid", f"nothing holds back {_name(order)}")


def _check_uncrossed(engine: Engine, bids: list[BookOrder], asks: list[BookOrder]) -> None:
    """Recorded quotes are history, and may be locked or crossed. Live orders may not."""
    bid = max((order.shown for order in bids if order.owner and order.shown), default=0)
    ask = min((order.shown for order in asks if order.owner and order.shown), default=UNBOUNDED)
    if bid >= ask:
        quote = f"{format_dollars(bid)} by {format_dollars(ask)}"
        raise Broken("locked book", f"{engine.name}'s own orders show {quote}")


def _check_no_missed_trade(engine: Engine, bids: list[BookOrder], asks: list[BookOrder]) -> None:
    """Two orders do not rest side by side if a price suits both, and every rule."""
    if not engine.day.trading or engine.handling.holds or not engine.reachable:
        return
    tape = engine.tape
    # The venue's own quote bounds the price too: a shown minimum-quantity order may be inside.
    low = max(tape.bid, tape.lower_band or 0)
    high = min(tape.ask, tape.upper_band or UNBOUNDED)
    buys, sells = (
        [order for order in orders if _meets_anyone(order)][:3] for orders in (bids, asks)
    )
    for buy, sell in product(buys, sells):
        assert buy.ranked and sell.ranked
        may_meet = (buy.owner or sell.owner) and not is_self_trade(buy, sell)
        if engine.rulebook.locked_hidden_orders_wait and buy.owner and sell.owner:
            may_meet = may_meet and (buy.ranked != sell.ranked or bool(buy.shown and sell.shown))
        if may_meet and max(low, sell.ranked) <= min(high, buy.ranked):
            raise Broken("missed trade", f"{_name(buy)} could trade with {_name(sell)}")


def _meets_anyone(order: BookOrder) -> bool:
    terms = order.terms
    return not (order.suspended or terms.type or terms.conditional or terms.short)


def check_shares(manager: OrderManager) -> None:
    for parent in manager.parents.values():
        at_venues = sum(child.open + child.adding for child in parent.children.values())
        if parent.at_venues != at_venues or parent.unrouted < 0 or parent.open <= 0:
            count = f"{parent.open} open, {at_venues} at venues and {parent.unrouted} unrouted"
            raise Broken("shares", f"{parent.key} has {count}")


def check_nothing_left(manager: OrderManager) -> None:
    """Once every order has ended, nothing anywhere remembers one."""
    left: dict[str, object] = {"orders": manager.parents, "children": manager.children.open}
    for symbol, feed in manager.feeds.items():
        left |= {
            f"orders in the feed of {symbol}": manager.working.by_feed[feed]
            or feed.security.tape.watchers - {feed.trades},
            f"resting orders in the feed of {symbol}": any(
                manager.working.resting[feed, sign] for sign in (BUY, SELL)
            ),
            f"shares on their way to take {symbol}": feed.taking,
            f"stops of {symbol}": manager.lifecycle.stops[feed].held,
        }
        for engine in feed.security.engines:
            book = engine.bids.orders() + engine.asks.orders()
            left |= {
                f"{symbol} orders on {engine.name}": engine.orders or any(o.owner for o in book),
                f"a {symbol} queue on {engine.name}": engine.day.queue,
                f"a {symbol} watchlist on {engine.name}": engine.watchlist.watches,
                f"{symbol} timers on {engine.name}": engine.handling.holds
                or engine.handling.tracked,
            }
    for what, remains in left.items():
        if remains:
            raise Broken("left behind", f"at the end there are still {what}")


def _name(order: BookOrder) -> str:
    price = "no price" if order.ranked is None else format_dollars(order.ranked)
    return f"{order.id} at {price}"
