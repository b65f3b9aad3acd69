"""Faults planted in the engines and the router, one at a time. The simulation must find each."""

import attrs
import pytest

from router.core import guard, price_protection
from router.core.alarms import _QuoteWatch
from router.core.children import Children
from router.core.lifecycle import Lifecycle
from router.gateway.link import Link
from router.stress.scenario import draw_scenario
from router.stress.trial import run_scenario
from venues.book import BookSide
from venues.engine import Engine
from venues.events import Filled
from venues.fees import Tariff
from venues.matching import Match
from venues.prices import CENT
from venues.rules.handling import Handling
from venues.rules.trading_day import TradingDay
from venues.rules.watchlist import Watchlist
from venues.tape import Tape

MOST_SEEDS = 300
PLANTED = []


def plant(owner, name, *caught_by):
    """The fault replaces `owner.name`, and is given the real one as its first argument."""

    def register(fault):
        PLANTED.append(pytest.param(owner, name, fault, caught_by, id=fault.__name__))
        return fault

    return register


# In the engines


@plant(Tariff, "fee", "audit, fees")
def rebates_are_charged(real, *arguments):
    return abs(real(*arguments))


@plant(Match, "__init__", "audit, limit")
def orders_take_a_cent_too_far(real, match, engine, order, bound, **options):
    further = bound + order.sign * CENT if bound and order.terms.immediate else bound
    real(match, engine, order, further, **options)


@plant(Match, "_respect_away_quotes", "audit, trade_through")
def away_quotes_are_traded_through(real, match):
    bound = match.bound
    real(match)
    match.bound = bound


@plant(Match, "_respect_away_quotes", "audit, trade_through")
def every_trade_claims_to_be_an_iso(real, match):
    real(match)
    match._exemption = match._exemption or "iso"


@plant(BookSide, "add", "priority", "time priority")
def the_newest_order_goes_first(real, side, order, ranked):
    real(side, order, ranked)
    side.queue_of(order).move_to_end(order, last=False)


@plant(BookSide, "resize", "shown size")
def a_partial_fill_leaves_the_shown_size(real, side, order, size):
    order.slice = size


@plant(TradingDay, "halt", "audit, halt", "quote in a halt")
def one_venue_ignores_a_halt(real, day, *arguments):
    if day.auctions is not None:
        real(day, *arguments)


@plant(Tape, "inside_bands", "audit, bands", "ranked beyond its band")
def every_price_is_inside_the_bands(real, tape, price):
    return True


@plant(Watchlist, "watch_retreat", "still slid")
def a_slid_order_never_moves_up(real, *arguments):
    pass


@plant(Watchlist, "watch_cap", "stale peg")
def pegs_do_not_follow(real, watchlist, order, *arguments):
    if order.terms.type is None:
        real(watchlist, order, *arguments)


@plant(Handling, "take", "missed trade")
def hidden_and_slid_orders_are_passed_over(real, handling, order, bound):
    if handling.engine.sides[-order.sign].best_shown() is not None:
        real(handling, order, bound)


@plant(Engine, "drop", "stuck, a venue no longer has a child that the router waits for")
def a_cancel_for_self_trade_is_not_reported(real, engine, order, reason, *arguments, **options):
    if reason == "self_trade" and "qty" in options and options["qty"] >= order.open:
        order.owner = lambda event: None
    real(engine, order, reason, *arguments, **options)


@plant(TradingDay, "_expire", "outlives the day")
def day_orders_never_expire(real, day):
    for order in list(day._engine.orders.values()):
        if order.terms.auction is not None or order in day.queue:
            day._engine.drop(order, "expired")


# In the router


@plant(Link, "report", "audit, two_sides")
def a_fill_is_reported_a_cent_off(real, link, event):
    is_fill = isinstance(event, Filled)
    real(link, attrs.evolve(event, price=event.price - CENT // 100) if is_fill else event)


@plant(Link, "_receive", "shares", "audit, shares", "audit, complete")
def a_duplicated_report_counts_twice(real, link, number, event):
    link._received = min(link._received, number - 1)
    real(link, number, event)


@plant(Link, "cancel", "stuck, its cancel or replace has had no answer")
def cancels_are_lost(real, link, engine, child_id):
    if engine.name.startswith("LIST"):
        return
    real(link, engine, child_id)


@plant(price_protection, "protection_limit", "audit, protection")
def the_protection_limit_is_a_tick_too_wide(real, sign, reference, ticks, table):
    return real(sign, reference, ticks + 1, table)


@plant(Children, "release", "shares")
def a_share_is_lost_on_its_way_back(real, dispatch, child, feed, qty):
    real(dispatch, child, feed, qty)
    child.parent.at_venues += child.open > 0


@plant(_QuoteWatch, "wake_waiting", "stuck, it holds shares beside a quote that it could take")
def a_new_quote_wakes_no_order(real, feed):
    pass


@plant(Lifecycle, "report", "audit, answers")
def a_late_cancel_gets_no_answer(real, manager, parent, kind, *arguments, **options):
    if kind != "cancel_refused":
        real(manager, parent, kind, *arguments, **options)


@plant(BookSide, "round_lot", "round lots")
def one_share_makes_a_quote(real, side, lot, *arguments):
    return real(side, 1, *arguments)


@plant(Tape, "executable", "tape")
def a_quote_past_a_band_stays_in_the_nbbo(real, tape, quote):
    return quote


@plant(guard, "within", "policy")
def the_guard_refuses_a_child_at_its_limit(real, sign, price, bound):
    return real(sign, price, bound) and price != bound


@pytest.mark.parametrize(("owner", "name", "fault", "caught_by"), PLANTED)
def test_a_planted_fault_is_caught(monkeypatch, owner, name, fault, caught_by):
    real = getattr(owner, name)
    for seed in range(MOST_SEEDS):
        scenario = draw_scenario(seed)
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, lambda *given, **options: fault(real, *given, **options))
            broken = run_scenario(scenario).broken
        if broken is not None and broken.rule in caught_by:
            assert run_scenario(scenario).broken is None
            return
    pytest.fail(f"{MOST_SEEDS} seeds did not find it")
