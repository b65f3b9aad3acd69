"""What a host may write, and what it is told when it writes something else."""

import asyncio
import io
import pickle
from decimal import Decimal

import numpy as np
import pytest

from router import BlockingRouter, FellBehind, InputError, Order, Ticket, Venue
from router.events import Bands, Quote, Trade
from router.faults import VenueDown


def test_a_symbol_is_read_as_capitals():
    with BlockingRouter(market="empty", policy="sweep", symbols=["xyz"]) as router:
        trades = router.trades("Xyz")
        router.feed(Quote("xyZ", "BATS", ask="10.01", ask_size=300))
        router.advance("1ms")
        router.wait(router.submit(Order.buy("xyz ", 100)))
        assert router.position("xyz").qty == router.positions["XYZ"].qty == 100
        assert router.quote("xyz").ask_size == 200
        assert [trade.symbol for trade in trades.collect()] == ["XYZ"]


def test_numbers_may_be_floats_or_come_from_numpy():
    order = Order.buy("XYZ", np.int64(300), limit=10.1, display=np.int64(100))
    assert (order.limit, type(order.qty), type(order.display)) == (Decimal("10.10"), int, int)
    with BlockingRouter(market="empty") as router:
        router.advance_to(np.int64(router.now + 1))
        router.advance_to(router.now + 1e9)
        assert str(router.now) == "10:00:01.000000001"


def test_wait_takes_an_id():
    with BlockingRouter(market="empty") as router:
        ticket = router.submit(Order.buy("XYZ", 100, id="a", limit=10, tif="ioc", venue="BATS"))
        router.wait("a")
        assert ticket.done


def test_a_venue_alone_streams_its_own_quote():
    edgx = Venue("edgx")
    edgx.feed(Quote("XYZ", "BATS", bid="10.00", bid_size=100))
    assert edgx.name == "EDGX" and edgx.quotes("XYZ").collect() == [edgx.quote("XYZ")]


def test_fell_behind_can_come_back_from_a_worker():
    error = pickle.loads(pickle.dumps(FellBehind(1_200)))
    assert error.missed == 1_200 and "missed 1,200" in str(error)


@pytest.mark.parametrize("wait", [anext, Ticket.wait])
def test_asyncio_is_told_to_collect(wait):
    async def main():
        await wait(Venue("EDGX").submit(Order.buy("XYZ", 100, limit=10)))

    with pytest.raises(RuntimeError, match="then collect"):
        asyncio.run(main())


async def never_awaited(report):
    pass


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda router: router.client("a", on_report=never_awaited), "on_report: .* plain"),
        (lambda router: setattr(router, "on_report", []), "on_report: "),
        (lambda router: router.wait(None), "pass its ticket or its id"),
        (lambda router: router.advance_to(router.now + 0.5), "whole nanoseconds"),
        (lambda router: router.position(5), "symbol: "),
        (lambda _: Order.buy("XYZ", 100, limit=0.1 + 0.2), "limit: .* round it"),
        (lambda _: Quote("XYZ", "BATS", ask="x"), "ask: "),
        (lambda _: Bands("XYZ", lower=-1), "lower: "),
        (lambda _: Trade("XYZ", "BATS", price=None, qty=1), "price: None"),
        (lambda _: VenueDown("BATS", cancel_on_disconnect="no"), "true or false"),
        (lambda _: BlockingRouter(None), "venues: "),
        (lambda _: Venue("EDGX", {}), "venues: "),
        (lambda _: BlockingRouter(symbols=5), "symbol: "),
        (lambda _: BlockingRouter(journal=io.BytesIO()), "journal: "),
    ],
)
def test_a_mistake_names_its_argument(mistake, message):
    with BlockingRouter(market="empty") as router, pytest.raises(InputError, match=message):
        mistake(router)
