import pickle
import random

import pytest

from router import BlockingRouter, InputError, Order
from router.faults import (
    DuplicatedReports,
    Jitter,
    RefusedOrders,
    SlowVenue,
    StaleFeed,
    VenueDown,
)
from router.settings.tables import Table, parse_toml
from router.settings.venue_set import load_venue_set
from router.study.faults import read_fault


@pytest.fixture
def router(journal, offer):
    """EDGX and BATS each offer 100 at 10.01, and it is 10:00:01."""
    with BlockingRouter(market="empty", policy="sweep", journal=journal) as router:
        router.feed(offer("EDGX"), offer("BATS"))
        router.advance("1s")
        yield router


def buy(router, qty=100, **fields):
    return router.submit(Order.buy("XYZ", qty, **{"limit": "10.01", **fields}))


def venues(ticket):
    return [fill.venue for fill in ticket.fills]


def round_trip(router):
    began = router.now
    router.wait(buy(router, limit="9.00", venue="EDGX", tif="ioc"))
    return router.now - began


def test_the_router_works_around_a_dead_venue_and_goes_back_to_it(router):
    router.feed(VenueDown("EDGX", duration="5s"))
    ticket = buy(router, 200)
    assert buy(router, venue="EDGX").reason == "venue_down"
    router.advance("4s")
    assert venues(ticket) == ["BATS"]
    router.advance("2s")
    assert venues(ticket) == ["BATS", "EDGX"]


def test_shares_of_unknown_fate_are_not_sent_again(router, offer, journal):
    ticket = buy(router, limit="10.00")
    router.advance("1s")
    # It is filled at EDGX unseen, while BATS offers the same price.
    router.feed(VenueDown("EDGX", duration="5s"), offer("EDGX", "10.00"), offer("BATS", "10.00"))
    router.cancel(ticket)
    router.advance("4s")
    assert (ticket.status, ticket.filled) == ("open", 0)
    assert [report.kind for report in router.advance("2s")] == ["fill", "cancel_refused"]
    router.close()
    assert [line["venue"] for line in journal.lines("child_sent")] == ["EDGX"]


def test_a_fill_whose_report_is_cut_off_is_not_bought_again(router, offer):
    router.feed(offer("BATS", "10.02"))
    router.advance("1s")
    ticket = buy(router, limit="10.02")
    router.advance("150us")
    router.feed(VenueDown("EDGX", duration="5s"))
    router.advance("4s")
    assert ticket.filled == 0
    router.advance("2s")
    assert venues(ticket) == ["EDGX"]
    assert router.quote("XYZ", "BATS").ask_size == 100


@pytest.mark.parametrize(("cancels", "status"), [(False, "open"), (True, "cancelled")])
def test_cancel_on_disconnect(router, cancels, status):
    ticket = buy(router, limit="9.95", venue="EDGX")
    router.feed(VenueDown("EDGX", at="10:00:02", duration="1s", cancel_on_disconnect=cancels))
    router.advance("3s")
    assert (ticket.status, ticket.reason) == (status, "disconnected" if cancels else None)


def test_a_duplicated_fill_counts_once(router):
    router.feed(DuplicatedReports("EDGX"))
    ticket = buy(router, 300, venue="EDGX")
    assert [report.kind for report in router.advance("1s")] == ["accepted", "fill"]
    assert ticket.filled == router.position("XYZ").qty == 100


def test_a_venue_that_refuses_orders_is_tried_again_later(router):
    router.feed(RefusedOrders("EDGX", duration="1s"))
    ticket, direct = buy(router, 200), buy(router, venue="EDGX")
    router.advance("900ms")
    assert (venues(ticket), direct.reason) == (["BATS"], "venue_refused")
    router.advance("5s")
    assert venues(ticket) == ["BATS", "EDGX"]


def test_overlapping_delays_add_up_and_wear_off(router):
    router.feed(
        SlowVenue("EDGX", delay="1ms", duration="2s"),
        SlowVenue("EDGX", delay="2ms", at="10:00:02", duration="2s"),
    )
    trips = []
    for _ in range(4):
        trips.append(round_trip(router))
        router.advance("1s")
    assert trips == [2_200_000, 6_200_000, 4_200_000, 200_000]


def test_a_venue_is_back_when_its_last_outage_ends(router, journal):
    router.feed(VenueDown("EDGX", duration="2s"), VenueDown("edgx", at="10:00:02", duration="2s"))
    router.advance_to("10:00:03.5")
    assert router.quote("XYZ", "EDGX").ask is None
    router.advance_to("10:00:04")
    assert router.quote("XYZ", "EDGX").ask_size == 100
    router.close()
    lines = journal.lines("fault_started", "fault_ended")
    assert [(line["event"][6:], line["time"][17:19], line["venue"]) for line in lines] == [
        ("started", "01", "EDGX"),
        ("started", "02", "EDGX"),
        ("ended", "03", "EDGX"),
        ("ended", "04", "EDGX"),
    ]


def test_jitter_varies_within_its_bound(router):
    router.feed(Jitter("EDGX", delay="1ms"))
    trips = {round_trip(router) for _ in range(10)}
    assert len(trips) == 10
    assert min(trips) >= 200_000 and max(trips) <= 2_200_000


def test_a_stale_feed_hides_a_new_quote_for_its_delay(router, offer):
    router.feed(StaleFeed("BATS", delay="1s"), offer("BATS", "10.00"))
    router.advance("999ms")
    early = buy(router, limit="10.00", tif="ioc")
    router.advance("2ms")
    late = buy(router, limit="10.00", tif="ioc")
    router.advance("1s")
    assert (venues(early), venues(late)) == ([], ["BATS"])


def random_fault(dice, router):
    venue, duration = dice.choice(router.venues), f"{dice.randint(1, 900)}ms"
    kind = dice.choice([VenueDown, SlowVenue, Jitter, StaleFeed, RefusedOrders, DuplicatedReports])
    if kind is VenueDown:
        return kind(venue, duration=duration, cancel_on_disconnect=dice.random() < 0.5)
    if kind in (SlowVenue, Jitter, StaleFeed):
        return kind(venue, duration=duration, delay=f"{dice.randint(1, 50)}ms")
    return kind(venue, duration=duration)


@pytest.mark.parametrize("seed", range(6))
def test_under_any_faults_the_books_agree_with_the_venues(seed, journal):
    dice, tickets = random.Random(seed), []
    with BlockingRouter(seed=seed, journal=journal) as router:
        for _ in range(40):
            side, qty = dice.choice(["buy", "sell"]), 100 * dice.randint(1, 9)
            tickets.append(router.submit(Order(symbol="XYZ", side=side, qty=qty, protection=3)))
            router.advance(f"{dice.randint(0, 400)}us")
            router.feed(random_fault(dice, router))
            router.advance(f"{dice.randint(0, 300)}ms")
        router.advance("20s")
        assert all(ticket.done for ticket in tickets)
    traded = dict.fromkeys((ticket.id for ticket in tickets), 0)
    for line in journal.lines("child_filled"):
        traded[line["order_id"]] += line["qty"]
    assert traded == {ticket.id: ticket.filled for ticket in tickets}
    assert all(ticket.filled <= ticket.order.qty for ticket in tickets)
    assert sum(traded.values()) > 5_000


def read(text):
    table = Table(parse_toml(text.replace(";", "\n"), "s.toml"), "s.toml", "faults[1]")
    return read_fault(table, load_venue_set())


def test_a_fault_is_read_from_a_study_and_can_go_to_a_worker():
    fault = read('Kind="Slow";venue="bats";at=10:05:00;duration="1 min";delay="5ms"')
    assert fault == SlowVenue("BATS", at="10:05", duration="60s", delay="5ms")
    assert pickle.loads(pickle.dumps(fault)) == fault


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('venue="BATS"', "kind is missing"),
        ('kind="dwn"', "faults\\[1\\].kind: .* did you mean 'down'"),
        ('kind="down";venue="BAT"', "did you mean 'BATS'"),
        ('kind="down";venue="BATS"', "at is missing"),
        ('kind="slow";venue="BATS";at="10:00"', "delay is missing"),
        ('kind="down";delay="1s"', "delay: .* no such setting"),
        ('kind="down";duration=30', "duration: '30' is not a duration"),
        ('kind="down";duration="0s"', "above 0"),
    ],
)
def test_a_wrong_fault_names_its_key(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
