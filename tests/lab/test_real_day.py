"""The recorded day under $SOR_DATA, checked against its own files by the plainest means."""

import csv
import gzip
import os
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from decimal import Decimal
from pathlib import Path

import pytest

from router.sources.recorded.exchanges import exchange_code


@pytest.fixture
def day():
    folder = Path(os.environ.get("SOR_DATA", "-"), "taq-day")
    if not folder.is_dir():
        pytest.skip("SOR_DATA does not name a folder of real market data")
    return folder


def replay(bench, day, orders):
    files = ("--quotes", day / "quotes.csv.gz", "--trades", day / "trades.csv.gz")
    bench.ok("run --out out", *files, "--orders", orders)


def clock(stamp):
    return stamp[11:].ljust(9, ".").ljust(18, "0")


def read_quotes(day):
    """By exchange: the times, and the (bid, ask) from each on."""
    times, prices = defaultdict(list), defaultdict(list)
    with gzip.open(day / "quotes.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            code = exchange_code(row["EX"])
            times[code].append(clock(row["DT"]))
            prices[code].append((row["BID"], row["ASK"]))
    return times, prices


def test_every_share_and_every_price(bench, day):
    replay(bench, day, day / "orders.csv")
    given = {row["id"]: row for row in bench.rows(day / "orders.csv")}
    orders = {row["id"]: row for row in bench.rows("out/orders.csv")}
    assert list(orders) == list(given)
    times, prices = read_quotes(day)
    journal = bench.journal()
    references = {
        line["order_id"]: Decimal(line["reference"])
        for line in journal
        if line["event"] == "protection"
    }
    filled, takes = Counter(), 0
    for fill in bench.rows("out/fills.csv"):
        order, price = orders[fill["order_id"]], Decimal(fill["price"])
        buying = order["side"] == "buy"
        sign, ticks = 1 if buying else -1, given[order["id"]]["protection"] or "1"
        filled[order["id"]] += int(fill["qty"])
        if order["limit"]:
            assert sign * price <= sign * Decimal(order["limit"]), fill
        if ticks != "off":
            bid, ask = Decimal(order["arrival_bid"]), Decimal(order["arrival_ask"])
            # In a crossed market it is counted from the home quote.
            touch = references[order["id"]] if bid > ask else ask if buying else bid
            assert sign * (price - touch) <= Decimal(ticks) / 100, fill
        if fill["liquidity"] == "remove" and fill["source"] == "recorded":
            code, now = exchange_code(fill["venue"]), clock(fill["time"])
            standing = prices[code][
                bisect_left(times[code], now) - 1 : bisect_right(times[code], now)
            ]
            assert price in [Decimal(quote[buying]) for quote in standing], fill
            takes += 1
    assert takes > 1000
    for name, order in orders.items():
        assert (order["qty"], int(order["filled"])) == (given[name]["qty"], filled[name])
        whole = order["filled"] == order["qty"]
        assert (order["status"], bool(order["reason"])) == (
            ("filled", False) if whole else ("cancelled", True)
        )
        assert filled[name] <= int(order["qty"])


def test_rooc_orders_fill_at_the_recorded_open_and_close(bench, day):
    bench.orders(
        "09:20:00,XXX,buy,500,open",
        "15:56:00,XXX,sell,700,close",
        header="time,symbol,side,qty,auctions",
    )
    replay(bench, day, "orders.csv")
    fills = [
        (row["time"][11:23], row["venue"], row["qty"], row["price"])
        for row in bench.rows("out/fills.csv")
    ]
    assert fills == [
        ("09:30:00.115", "NYSE", "500", "158.50"),
        ("16:00:07.440", "NYSE", "700", "157.04"),
    ]


def test_bats_opens_on_the_first_nbbo_after_the_opening_print(bench, day):
    bench.orders(
        "09:20:00,XXX,buy,100,170,BATS,rho",
        "09:20:00,XXX,sell,100,150,BATS,rho",
        header="time,symbol,side,qty,limit,venue,tif",
    )
    replay(bench, day, "orders.csv")
    times, prices = read_quotes(day)
    printed = clock("2018-01-02 09:30:00.115")
    first = bisect_left(times["N"], printed)
    earlier = {code: bisect_left(times[code], printed) for code in times if code != "N"}
    standing = [prices["N"][first], *(prices[code][at - 1] for code, at in earlier.items() if at)]
    bid = max(Decimal(bid) for bid, _ in standing)
    ask = min(Decimal(ask) for _, ask in standing if Decimal(ask))
    crossed = {
        (clock(row["time"]), Decimal(row["price"]), row["liquidity"])
        for row in bench.rows("out/fills.csv")
    }
    assert crossed == {(printed, (bid + ask) / 2, "auction")}
