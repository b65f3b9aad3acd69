"""Faults planted in the engines and the router, one at a time. The simulation must find each."""

import attrs
import pytest

from policies import MILLISECOND, Policy, Replace, Rest, Slice, Wait, sweep
from router.core import guard, price_protection, validation
from router.core.alarms import _QuoteWatch
from router.core.children import Children
from router.core.lifecycle import Lifecycle
from router.core.policy_calls import PolicyCalls
from router.core.slicing import Slicing
from router.core.stops import LastSale, Stops
from router.gateway.link import Link
from router.gateway.seen_trades import SeenTrades
from router.stress.scenario import draw_scenario
from router.stress.trial import run_scenario
from venues import security
from venues.book import BookSide
from venues.engine import Engine
from venues.events import Filled
from venues.fees import Tariff
from venues.matching import Match
from venues.prices import CENT, tighter
from venues.rules import admission, references
from venues.rules.handling import Handling
from venues.rules.trading_day import TradingDay
from venues.rules.watchlist import Watchlist
from venues.security import Security
from venues.tape import Tape
from venues.times import MARKET_CLOSE

MOST_SEEDS = 300
PLANTED = []


def plant(owner, name, *caught_by, seed, policy=None):
    """The fault replaces `owner.name`, and is given the real one as its first argument.

    `seed` is known to catch it. Others are tried only if the scripts have changed since.
    """

    def register(fault):
        PLANTED.append(pytest.param(owner, name, fault, caught_by, seed, policy, id=fault.__name__))
        return fault

    return register


class Restless(Policy):
    """Does what no shipped policy does: replaces its child, and trades itself between slices."""

    _turn = 0

    def decide(self, order, market):
        if order.in_flight:
            return
        self._turn += 1
        draw, near = market.random, market.near
        price = near and tighter(order.sign, tighter(order.sign, near, market.far), order.reach)
        if self._turn > 8 or order.immediate or not (price and market.home.available):
            yield from sweep(order.unrouted, market.best_offers)
            return
        if order.children:
            child = order.children[0]
            yield Replace(child.id, draw.randint(1, child.open + order.unrouted), price)
        elif draw.random() < 0.4:
            yield Slice("sweep", draw.randint(1, order.unrouted), 0, market.now + 50 * MILLISECOND)
            return
        else:
            yield Rest(market.home.name, draw.randint(1, order.unrouted), price)
        yield Wait(market.now + 50 * MILLISECOND)


# In the engines


@plant(Tariff, "fee", "audit, fees", seed=0)
def rebates_are_charged(real, *arguments):
    return abs(real(*arguments))


@plant(Match, "__init__", "audit, limit", seed=2)
def orders_take_a_cent_too_far(real, match, engine, order, bound, **options):
    further = bound + order.sign * CENT if bound and order.terms.immediate else bound
    real(match, engine, order, further, **options)


@plant(Match, "_respect_away_quotes", "audit, trade_through", seed=0)
def away_quotes_are_traded_through(real, match):
    bound = match.bound
    real(match)
    match.bound = bound


@plant(Match, "_respect_away_quotes", "audit, trade_through", seed=0)
def every_trade_claims_to_be_an_iso(real, match):
    real(match)
    match._exemption = match._exemption or "iso"


@plant(BookSide, "add", "priority", "time priority", seed=1)
def the_newest_order_goes_first(real, side, order, ranked):
    real(side, order, ranked)
    side.queue_of(order).move_to_end(order, last=False)


@plant(BookSide, "resize", "shown size", seed=5)
def a_partial_fill_leaves_the_shown_size(real, side, order, size):
    order.slice = size


@plant(TradingDay, "halt", "audit, halt", "quote in a halt", seed=2)
def one_venue_ignores_a_halt(real, day, *arguments):
    if day.auctions is not None:
        real(day, *arguments)


@plant(Tape, "inside_bands", "audit, bands", "ranked beyond its band", seed=11)
def every_price_is_inside_the_bands(real, tape, price):
    return True


@plant(Watchlist, "watch_retreat", "still slid", seed=0)
def a_slid_order_never_moves_up(real, *arguments):
    pass


@plant(Watchlist, "watch_cap", "stale peg", seed=3)
def pegs_do_not_follow(real, watchlist, order, *arguments):
    if order.terms.type is None:
        real(watchlist, order, *arguments)


@plant(Handling, "take", "missed trade", seed=2)
def hidden_and_slid_orders_are_passed_over(real, handling, order, bound):
    if handling.engine.sides[-order.sign].best_shown() is not None:
        real(handling, order, bound)


@plant(Engine, "drop", "stuck, a venue no longer has a child that the router waits for", seed=2)
def a_cancel_for_self_trade_is_not_reported(real, engine, order, reason, *arguments, **options):
    if reason == "self_trade" and "qty" in options and options["qty"] >= order.open:
        order.owner = lambda event: None
    real(engine, order, reason, *arguments, **options)


@plant(TradingDay, "_expire", "outlives the day", seed=1)
def day_orders_never_expire(real, day):
    for order in list(day._engine.orders.values()):
        if order.terms.auction is not None or order in day.queue:
            day._engine.drop(order, "expired")


# In the router


@plant(Link, "report", "audit, two_sides", seed=0)
def a_fill_is_reported_a_cent_off(real, link, event):
    is_fill = isinstance(event, Filled)
    real(link, attrs.evolve(event, price=event.price - CENT // 100) if is_fill else event)


@plant(Link, "_receive", "shares", "audit, shares", "audit, complete", seed=50)
def a_duplicated_report_counts_twice(real, link, number, event):
    link._received = min(link._received, number - 1)
    real(link, number, event)


@plant(Link, "cancel", "stuck, its cancel or replace has had no answer", seed=8)
def cancels_are_lost(real, link, engine, child_id):
    if engine.name.startswith("LIST"):
        return
    real(link, engine, child_id)


@plant(price_protection, "protection_limit", "audit, protection", seed=0)
def the_protection_limit_is_a_tick_too_wide(real, sign, reference, ticks, table):
    return real(sign, reference, ticks + 1, table)


@plant(Children, "release", "shares", seed=0)
def a_share_is_lost_on_its_way_back(real, dispatch, child, feed, qty):
    real(dispatch, child, feed, qty)
    child.parent.at_venues += child.open > 0


@plant(
    _QuoteWatch, "wake_waiting", "stuck, it holds shares beside a quote that it could take", seed=2
)
def a_new_quote_wakes_no_order(real, feed):
    pass


@plant(Lifecycle, "report", "audit, answers", seed=3)
def a_late_cancel_gets_no_answer(real, manager, parent, kind, *arguments, **options):
    if kind != "cancel_refused":
        real(manager, parent, kind, *arguments, **options)


@plant(BookSide, "round_lot", "round lots", seed=1)
def one_share_makes_a_quote(real, side, lot, *arguments):
    return real(side, 1, *arguments)


@plant(Tape, "executable", "tape", seed=11)
def a_quote_past_a_band_stays_in_the_nbbo(real, tape, quote):
    return quote


@plant(guard, "within", "policy", seed=0)
def the_guard_refuses_a_child_at_its_limit(real, sign, price, bound):
    return real(sign, price, bound) and price != bound


# Round lots, bands, half days and the dark venue


@plant(BookSide, "shown_ahead_of", "round lots", seed=6)
def only_the_best_odd_lot_is_published(real, side, price):
    return real(side, price)[:1]


@plant(security, "wake_for_new_bands", "ranked beyond its band", seed=48)
def orders_stay_beyond_a_new_band(real, *arguments):
    pass


@plant(validation, "expiry", "audit, time_in_force", seed=17)
def a_half_days_orders_last_until_four(real, order, feed, now):
    expires = real(order, feed, now)
    return max(expires, MARKET_CLOSE) if order.expire is None else expires


@plant(Security, "_at", "audit, time_in_force", seed=34)
def a_half_days_bell_rings_at_four(real, stock, time, callback, *arguments):
    late = callback == stock._ring_closing_bell
    real(stock, max(time, MARKET_CLOSE) if late else time, callback, *arguments)


@plant(references, "peg_midpoint", "dark price", seed=12)
def the_dark_midpoint_is_the_bid(real, engine):
    midpoint = real(engine)
    return engine.tape.bid if midpoint and engine.rulebook.dark else midpoint


@plant(admission, "refuse_terms", "dark quote", seed=73)
def a_dark_venue_takes_any_order(real, rulebook, *arguments):
    return None if rulebook.dark else real(rulebook, *arguments)


# Stops, slices and a policy's replaces


@plant(Stops, "_on_trade", "audit, stop", seed=33)
def an_odd_lot_triggers_a_stop(real, stops, venue_index, price, qty):
    feed = stops._feed
    if qty < feed.security.instrument.lot:
        sale = LastSale(feed.links[venue_index].name, price, qty, stops._scheduler.now)
        stops._see(sale, stops._count)
    real(stops, venue_index, price, qty)


@plant(Stops, "_on_trade", "missed stop", seed=19)
def the_first_venues_trades_trigger_no_stop(real, stops, venue_index, price, qty):
    if venue_index:
        real(stops, venue_index, price, qty)


@plant(SeenTrades, "last_seen_at", "audit, stop", seed=9)
def a_stop_sees_a_trade_before_its_feed(real, trades, venue_index):
    return trades._scheduler.now


@plant(Slicing, "begin", "audit, shares", seed=0, policy=Restless)
def a_slice_sends_more_than_it_was_given(real, slicing, parent, *arguments):
    real(slicing, parent, *arguments)
    parent.slice.qty += 100


@plant(PolicyCalls, "slice_ended", "audit, protection", seed=0, policy=Restless)
def an_order_is_unprotected_after_a_slice(real, calls, parent, feed):
    fault = real(calls, parent, feed)
    parent.protection.limit = None
    return fault


@plant(Children, "replace", "shares", seed=0, policy=Restless)
def the_shares_that_a_replace_adds_are_not_counted(real, children, child, *arguments):
    real(children, child, *arguments)
    child.parent.at_venues -= child.adding


@plant(Children, "replace", "audit, limit", "audit, protection", seed=0, policy=Restless)
def a_replace_goes_ten_cents_too_far(real, children, child, feed, change):
    further = max(CENT, change.price + child.parent.sign * 10 * CENT)
    real(children, child, feed, change._replace(price=further))


@pytest.mark.parametrize(("owner", "name", "fault", "caught_by", "known", "policy"), PLANTED)
def test_a_planted_fault_is_caught(monkeypatch, owner, name, fault, caught_by, known, policy):
    real = getattr(owner, name)
    for seed in (known, *range(MOST_SEEDS)):
        scenario = draw_scenario(seed, policy)
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, lambda *given, **options: fault(real, *given, **options))
            broken = run_scenario(scenario).broken
        if broken is not None and broken.rule in caught_by:
            assert run_scenario(scenario).broken is None
            return
    pytest.fail(f"{MOST_SEEDS} seeds did not find it")
