"""What a case file cannot say about the equity venues: a refusal's words, and a quote's cost."""

import cProfile
from pathlib import Path

import pytest

from router.core.simulation import Simulation
from router.order import Order
from router.settings.venue_set import load_venue_set
from venues.prices import to_units

VENUES = load_venue_set(Path(__file__).parent / "instant_market.toml")


def quote(simulation, bid, ask, size=100):
    away = simulation.market.engine("XYZ", "AWAY")
    away.recorded.quote(to_units(bid), size, to_units(ask), size)


def submit(simulation, side, venue, fields):
    order = Order(symbol="XYZ", side=side, qty=200, venue=venue, **fields)
    parent = simulation.manager.submit(order)
    scheduler = simulation.market.scheduler
    scheduler.run_until(scheduler.now)
    return parent


def typed(kind, **fields):
    return {"type": kind, **fields}


def limited(**fields):
    return {"limit": "10.00", **fields}


PEGS = ("midpoint", "peg_primary", "peg_market", "mdo", "route_peg")
NOT_FOR_PEGS = {"routable": True, "iso": True, "discretion": "10.01"}

#: (venue, the order's fields, the fields that the refusal must name)
UNSUPPORTED = [
    *(("BATS", typed(kind), "type") for kind in ("mdo", "route_peg")),
    *(("NYSE", typed(kind), "type") for kind in PEGS),
    *(("EDGX", typed(k, **{f: v}), f"type {f}") for k in PEGS for f, v in NOT_FOR_PEGS.items()),
    *(("EDGA", typed(k, post_only=True), "type post_only") for k in ("mdo", "midpoint")),
    *(
        (venue, limited(**{field: value}), field)
        for venue in ("EDGX", "EDGA", "BATS", "NYSE")
        for field, value in (("protection", 2), ("single_range", True))
    ),
    *((v, limited(partial_post_only=10), "partial_post_only") for v in ("EDGX", "EDGA", "NYSE")),
    ("NYSE", limited(discretion="10.01"), "discretion"),
    ("NYSE", limited(post_only=True), "post_only"),
    ("NYSE", limited(routable=True), "routable"),
    ("EDGX", typed("mdo", display=0), "type display"),
    ("EDGX", typed("midpoint", display=100), "type display"),
    ("EDGX", typed("route_peg", display=100), "type display"),
    ("EDGX", typed("route_peg", post_only=True), "type post_only"),
    ("EDGX", typed("route_peg", tif="ioc"), "type tif"),
    ("BATS", typed("peg_primary", display=100), "type display"),
    ("BATS", typed("midpoint", partial_post_only=10), "type partial_post_only"),
    ("BATS", limited(routable=True, iso=True), "routable iso"),
    ("BATS", limited(routable=True, post_only=True), "routable post_only"),
    ("BATS", limited(routable=True, partial_post_only=10), "routable partial_post_only"),
    ("BATS", limited(routable=True, min_qty=100), "routable min_qty"),
    ("BATS", limited(post_only=True, partial_post_only=10), "post_only partial_post_only"),
    ("BATS", limited(post_only=True, discretion="10.01"), "post_only discretion"),
    ("BATS", limited(partial_post_only=10, discretion="10.01"), "partial_post_only discretion"),
    ("BATS", limited(partial_post_only=10, min_qty=100), "partial_post_only min_qty"),
    ("BATS", limited(post_only=True, tif="ioc"), "post_only tif"),
    ("BATS", limited(partial_post_only=10, tif="fok"), "partial_post_only tif"),
    ("BATS", limited(discretion="9.99"), "discretion limit"),
    ("BATS", limited(min_qty=300), "min_qty qty"),
    ("BATS", {"iso": True}, "iso limit"),
    ("BATS", {"post_only": True}, "post_only limit"),
    ("BATS", {"discretion": "10.01"}, "discretion limit"),
]


@pytest.mark.parametrize(("venue", "fields", "named"), UNSUPPORTED, ids=str)
def test_an_unsupported_order_is_rejected_by_the_name_of_its_field(venue, fields, named):
    simulation = Simulation(VENUES)
    quote(simulation, "10.00", "10.04")
    parent = submit(simulation, "buy", venue, fields)
    assert (parent.status, parent.ending.reason) == ("rejected", "unsupported")
    assert set(named.split()) <= set(parent.ending.text.replace(",", " ").split())


@pytest.mark.parametrize("field", ["limit", "discretion"])
def test_an_off_tick_price_is_rejected_by_its_name(field):
    parent = submit(Simulation(VENUES), "buy", "EDGX", limited(**{field: "10.005"}))
    assert parent.ending.text == f"{field} 10.005 is not a multiple of 0.01"


def calls_for_quotes(venue, fields, count, quotes):
    """The function calls that the quotes cost, with `count` such orders resting."""
    simulation = Simulation(VENUES)
    quote(simulation, "10.00", "10.10")
    parents = [submit(simulation, "buy", venue, fields) for _ in range(count)]
    with cProfile.Profile() as profile:
        for each in quotes * 3:
            quote(simulation, *each)
    assert all(parent.open for parent in parents)
    return sum(entry.callcount for entry in profile.getstats())


SIZE_CHANGES = [("10.00", "10.10", 200), ("10.00", "10.10", 100)]
OFFER_MOVES = [("10.00", "10.12"), ("10.00", "10.10")]
BID_MOVES = [("10.02", "10.10"), ("10.00", "10.10")]

UNMOVED = [
    *(("EDGX", typed(kind), SIZE_CHANGES) for kind in PEGS),
    ("EDGX", typed("peg_primary"), OFFER_MOVES),
    ("EDGX", typed("route_peg"), OFFER_MOVES),
    ("BATS", typed("peg_market"), BID_MOVES),
    ("BATS", typed("midpoint"), [("9.99", "10.11"), ("10.00", "10.10")]),
    ("EDGA", typed("mdo", limit="10.02"), OFFER_MOVES),
    *(("EDGX", typed(kind, limit="9.90"), BID_MOVES + OFFER_MOVES) for kind in PEGS),
    ("EDGX", {"limit": "10.20"}, BID_MOVES),
    # Held at a limit that the reference keeps touching and leaving.
    ("EDGX", typed("peg_primary", limit="10.00"), BID_MOVES),
    ("EDGX", typed("mdo", limit="10.00"), BID_MOVES),
    ("EDGX", typed("mdo", limit="10.05"), OFFER_MOVES),
    ("BATS", typed("midpoint", limit="10.05"), OFFER_MOVES),
]


@pytest.mark.parametrize(("venue", "fields", "quotes"), UNMOVED, ids=str)
def test_a_quote_costs_nothing_for_the_orders_that_it_leaves_alone(venue, fields, quotes):
    assert calls_for_quotes(venue, fields, 40, quotes) == calls_for_quotes(venue, fields, 2, quotes)


def test_the_count_does_see_pegs_that_move():
    few, many = (calls_for_quotes("EDGX", typed("mdo"), count, BID_MOVES) for count in (2, 40))
    assert many > 5 * few
