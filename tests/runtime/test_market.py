from decimal import Decimal

import pytest

from router import BlockingRouter, InputError, Order, open_recording, open_router
from router.events import Bands, ForceOpen, Halt, Quote, Resume, ShortSaleRestriction, Trade
from router.faults import VenueDown


@pytest.fixture
def router():
    with BlockingRouter(market="empty", policy="sweep") as router:
        yield router


def test_the_nbbo_is_told_once_for_each_change(router, offer):
    nbbo, bats, every = (router.quotes("XYZ", venue) for venue in ("NBBO", "bats", "*"))
    assert len(every.collect()) == len(router.venues)
    router.feed(offer("BATS"), offer("EDGA", size=200))
    router.feed(Quote("XYZ", "EDGX", ask="10.05", ask_size=100))
    asks = [(quote.ask, quote.ask_size) for quote in nbbo.collect()]
    assert asks == [(None, 0), (Decimal("10.01"), 100), (Decimal("10.01"), 300)]
    assert [quote.ask_size for quote in bats.collect()] == [0, 100]
    assert [quote.venue for quote in every.collect()] == ["BATS", "EDGA", "EDGX"]


def test_a_closed_subscription_hears_no_more(router):
    with router.trades("XYZ") as trades:
        router.feed(Trade("XYZ", "BX", price="10.00", qty=5, time="10:00:01"))
        router.advance("2s")
    router.feed(Trade("XYZ", "BX", price="10.00", qty=6))
    assert trades.collect() == [Trade("XYZ", "BX", price="10.00", qty=5, time="10:00:01")]


def test_status_tells_of_halts_bands_and_the_price_test(router):
    status = router.status("XYZ")
    assert {event.phase for event in status.collect()} == {"regular"}
    events = [
        Bands("XYZ", lower=9, upper=11, time=router.now),
        ShortSaleRestriction("XYZ", time=router.now),
    ]
    router.feed(*events, Halt("ABC"))
    assert status.collect() == events
    router.feed(Halt("XYZ"))
    assert [event.phase for event in status.collect()] == ["halted"] * len(router.venues)
    assert router.status("XYZ").collect()[-2:] == events
    router.feed(Resume("XYZ"))
    assert "halted" not in {event.phase for event in status.collect()}


def test_a_venue_can_be_forced_open():
    with BlockingRouter(market="empty", start="09:29", symbols=["XYZ"]) as router:
        ticket = router.submit(Order.buy("XYZ", 100, limit="10", venue="BATS", tif="rho"))
        router.advance_to("09:30:00")
        assert router.quote("XYZ", "BATS").bid is None
        router.feed(ForceOpen("XYZ", "BATS"))
        assert router.quote("XYZ", "BATS").bid == ticket.order.limit


def test_a_participant_is_the_market_to_the_router(journal):
    with BlockingRouter(market="empty", journal=journal) as router:
        maker = router.participant("maker")
        offered = maker.submit(Order.sell("XYZ", 300, limit="10.01", venue="EDGX"))
        assert router.quote("XYZ").ask_size == 300
        router.advance("1ms")
        router.wait(router.submit(Order.buy("XYZ", 100)))
        assert (maker.position("XYZ").qty, router.position("XYZ").qty) == (-100, 100)
        with pytest.raises(InputError, match="must name a venue"):
            maker.submit(Order.sell("XYZ", 100))
    assert [line["sell_id"] for line in journal.lines("trade")] == ["market"]
    assert offered.reason == "run_ended"


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (Quote("XYZ", "BATZ"), "did you mean 'BATS'"),
        (Quote("XYZ", "BATS", bid=10), "bid_size"),
        (Quote("XYZ", "BATS", ask_size=10), "there is no ask"),
        (Quote("XYZ", "BATS", bid="10.001", bid_size=1), "not on a tick"),
        (Quote("XYZ", "BATS", bid=10, bid_size=1, ask=10, ask_size=1), "must be below"),
        (Trade("XYZ", "BATS", price=10, qty=0), "qty"),
        (Bands("XYZ", lower=11, upper=9), "higher upper"),
        (VenueDown("EDGZ"), "did you mean"),
        (Order.buy("XYZ", 1), "participant"),
    ],
)
def test_one_wrong_event_stops_them_all(router, offer, event, message):
    with pytest.raises(InputError, match=message):
        router.feed(offer("EDGX"), event)
    assert router.quote("XYZ").ask is None


@pytest.fixture
def recording(tmp_path):
    rows = [
        f"20190304,10:{second // 60:02}:{second % 60:02},ABC,K,10.00,{second + 1},10.02,2"
        for second in range(300)
    ]
    path = tmp_path / "quotes.csv"
    path.write_text("\n".join(["DATE,TIME_M,SYM_ROOT,EX,BID,BIDSIZ,ASK,ASKSIZ", *rows]))
    return open_recording(path)


async def test_a_replay_is_seen_up_to_now_and_no_further(autojump_clock, recording):
    async with open_router(market=recording, start="10:01:00") as router:
        assert str(router.date) == "2019-03-04"
        assert (await router.quote("ABC")).bid_size == 6100
        await router.sleep("100.5s")
        assert (await router.quote("ABC")).bid_size == 16100
        ticket = await router.submit(Order.buy("ABC", 200))
        assert (await ticket.wait()).avg_price == Decimal("10.02")


async def test_a_subscriber_to_a_replay_misses_no_quote(autojump_clock, recording):
    async with open_router(market=recording) as router:
        sizes = [quote.bid_size async for quote in router.quotes("ABC")]
    assert sizes[:300] == list(range(100, 30100, 100))
