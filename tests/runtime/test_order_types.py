"""The orders that every broker has, as a host sees them. Their rules are in tests/cases/router."""

from decimal import Decimal

from router import BlockingRouter, Order, Venue, open_recording
from router.events import Quote, Trade


def test_a_stop_reports_its_trigger_once_whether_routed_or_direct():
    with BlockingRouter(market="empty", policy="sweep") as router:
        router.feed(Quote("XYZ", "BATS", bid="9.94", bid_size=900, ask="10.00", ask_size=100))
        tickets = [router.submit(Order.sell("XYZ", 100, stop=9, venue=v)) for v in (None, "BATS")]
        for ticket in tickets:
            router.replace(ticket, stop="9.95")
        router.advance("1s")
        router.feed(Trade("XYZ", "EDGX", price="9.95", qty=100))
        router.advance("1s")
    for ticket in tickets:
        reports = ticket.collect()
        assert [report.kind for report in reports] == ["accepted", "replaced", "triggered", "fill"]
        assert reports[-1].stop == Decimal("9.95")


def test_a_stop_meets_the_quote_of_its_moment_in_a_replay_that_nobody_watches(tmp_path):
    """The quotes before and after the trade are the kind that an idle replay passes over."""
    rows = [
        f"2018-01-02 10:00:{n // 100:02}.{n % 100:02},XYZ,Z,{10 + n / 100:.2f},500,"
        f"{10.01 + n / 100:.2f},500"
        for n in range(600)
    ]
    quotes, trades = tmp_path / "quotes.csv", tmp_path / "trades.csv"
    quotes.write_text("\n".join(["time,symbol,exchange,bid,bid_size,ask,ask_size", *rows]))
    trades.write_text("time,symbol,exchange,price,size\n2018-01-02 10:00:03.005,XYZ,Z,13.01,100\n")
    with BlockingRouter(market=open_recording(quotes, trades), policy="sweep") as router:
        ticket = router.submit(Order.buy("XYZ", 100, stop=12))
        reports = router.advance("5s")
    assert str(reports[1].time).startswith("10:00:03.005")
    assert ticket.avg_price == Decimal("13.01")


def test_a_venue_alone_takes_all_but_a_stop():
    edgx = Venue("EDGX")
    assert edgx.submit(Order.buy("XYZ", 100, stop=10)).reason == "unsupported"
    seller = edgx.submit(Order.short_exempt("XYZ", 500, limit="10.05", expire="10:00:01"))
    edgx.replace(seller, display=200)
    assert (edgx.quote("XYZ").ask_size, seller.last.display) == (200, 200)
    buyer = edgx.submit(Order.buy("XYZ", 100, limit=10, tif="gtc"))
    edgx.replace(buyer, limit="market")
    assert (buyer.filled, buyer.last.limit) == (100, None)
    edgx.advance("1s")
    assert (seller.reason, seller.filled) == ("expired", 100)
