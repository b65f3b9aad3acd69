"""A replay's errors against real data under $SOR_DATA, as docs/realism.md gives them.

`python -m benchmarks.replay_realism [depth] [resting] [takers] [halves]` runs some of the parts.
LOBSTER's files are the truth for a replay that is given only their top of book.
"""

import os
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from router import BlockingRouter, Order, RecordingOptions, open_recording
from router.sources.profile import Ticks, estimate
from router.sources.recorded import Recording
from venues.prices import BUY, SELL, to_dollars, to_units
from venues.times import HOUR, MILLISECOND, MINUTE, SECOND, format_timestamp

ONE_VENUE = """
[router]
home = "NASDAQ"
protection = "off"
[venues.NASDAQ]
engine = "generic"
taq_code = "Q"
"""
COLUMNS = ("time", "kind", "id", "size", "price", "sign")
ADD, EXECUTE = 1, 4
LOBSTER_UNIT = 10**5
MULTIPLES = (1, 2, 5, 10)


class Stock(NamedTuple):
    symbol: str
    messages: pl.DataFrame
    by_order: Recording
    top_only: Recording
    ticks: Ticks


def open_stock(path: Path, folder: Path, cents: int = 1) -> Stock:
    """With more `cents`, the same orders on a coarser tick: bids round down and offers up."""
    symbol, step, sign = path.name.split("_")[0], 100 * cents, pl.col("sign")
    table = pl.read_csv(path, has_header=False, columns=range(6), new_columns=COLUMNS)
    rounded = sign * (sign * pl.col("price") // step * step)
    # Stamps are spread, so that a twin can go just before any message.
    stamps = (table["time"].to_numpy() * SECOND).round().astype(np.int64)
    spread = 2 * np.arange(len(table))
    table = table.with_columns(
        time=np.maximum.accumulate(stamps - spread) + spread,
        price=pl.when(pl.col("kind") <= EXECUTE).then(rounded).otherwise("price"),
    )
    spelt = [f"{time // SECOND}.{time % SECOND:09}" for time in table["time"]]
    copy = folder / path.name.removesuffix(".gz")
    table.with_columns(time=pl.Series(spelt)).write_csv(copy, include_header=False)
    by_order = open_recording(copy)
    day = by_order.days[0]
    ticks = by_order.replay(day).ticks(symbol)

    def write(name: str, columns: Any) -> Path:
        frame = pl.DataFrame(columns._asdict()).drop("venue")
        frame.with_columns(
            pl.col("^(bid|ask|price)$").cast(pl.Decimal(38, 9)) / 10**9,
            time=pl.Series([format_timestamp(day, time) for time in frame["time"]]),
            exchange=pl.lit("Q"),
            symbol=pl.lit(symbol),
        ).write_csv(folder / name)
        return folder / name

    files = write("quotes.csv", ticks.quotes), write("trades.csv", ticks.trades)
    top_only = open_recording(*files, options=RecordingOptions(quote_lot=1))
    return Stock(symbol, table, by_order, top_only, ticks)


def fills_of(ticket: Any) -> list[Any]:
    return [report.fill for report in ticket.collect() if report.kind == "fill"]


def order_for(symbol: str, sign: int, qty: int, **terms: Any) -> Order:
    return (Order.buy if sign == BUY else Order.sell)(symbol, qty, **terms)


# Depth


def depth(stock: Stock, venues: Path, label: str) -> None:
    """Market orders 15 s apart, on four lanes so that each finds the book whole again."""
    quotes, symbol = stock.ticks.quotes, stock.symbol
    times = np.arange(int(quotes.time[0]) + 5 * MINUTE, int(quotes.time[-1]) - MINUTE, 15 * SECOND)
    bids, asks = stock.ticks.nbbo_before(times + 1)
    rows = np.searchsorted(quotes.time, times) - 1
    touch = (quotes.bid_size[rows].mean() + quotes.ask_size[rows].mean()) / 2
    signs = [BUY if (n + n // 4) % 2 else SELL for n in range(len(times))]
    sizes = [round(multiple * touch) for multiple in MULTIPLES]
    real, ours = np.zeros((2, len(sizes), len(times)))
    truth = stock.by_order.replay(stock.by_order.days[0], model=False)
    with BlockingRouter(venues, market=truth) as router:
        for n, time in enumerate(times.tolist()):
            router.advance_to(time)
            real[:, n] = [truth.value_to_finish(symbol, signs[n], qty) / qty for qty in sizes]
    filled = 0
    for at, qty in enumerate(sizes):
        for lane in range(4):
            with BlockingRouter(venues, market=stock.top_only, policy="sweep") as router:
                for n in range(lane, len(times), 4):
                    router.advance_to(int(times[n]))
                    ticket = router.submit(order_for(symbol, signs[n], qty))
                    router.advance_to(router.now + SECOND)
                    fills = fills_of(ticket)
                    filled += (shares := sum(fill.qty for fill in fills))
                    ours[at, n] = sum(fill.qty * to_units(fill.price) for fill in fills) / shares
    real, ours = (np.array(signs) * (each - (bids + asks) / 2) for each in (real, ours))
    half = len(times) // 2
    for name, part in (("whole", slice(None)), ("second half", slice(half, None))):
        ratios = ours[:, part].mean(1) / real[:, part].mean(1)
        print(f"{label}, {name}: cost against the real book's at {MULTIPLES}x:", ratios.round(2))
    print(f"{label}: {filled / sum(sizes) / len(times):.1%} filled")


# Resting orders


class Twin(NamedTuple):
    start: int
    stop: int
    sign: int
    qty: int
    price: int
    filled: bool


def twins(stock: Stock) -> Iterator[Twin]:
    """Real orders that joined or bettered the top, until their first cancel or for a minute."""
    table = stock.messages
    later = table.filter(pl.col("kind").is_between(ADD + 1, EXECUTE)).unique("id", keep="first")
    added = table.filter(pl.col("kind") == ADD).join(later, "id", how="left").sort("time")
    bids, asks = stock.ticks.nbbo_before(added["time"].to_numpy())
    first, last = table["time"][0] + MINUTE, table["time"][-1] - 2 * MINUTE
    for row, bid, ask in zip(added.iter_rows(named=True), bids, asks, strict=True):
        time, sign, price = row["time"], row["sign"], row["price"] * LOBSTER_UNIT
        if first < time < last and sign * price >= sign * (bid if sign == BUY else ask):
            end = min(row["time_right"] or 24 * HOUR, time + MINUTE)
            filled = row["kind_right"] == EXECUTE and end == row["time_right"]
            yield Twin(
                time - 1, end + SECOND if filled else end - 1, sign, row["size"], price, filled
            )


def resting(stock: Stock, venues: Path, lanes: int = 3) -> None:
    """Each twin goes just ahead of its real order, so that its true fate is that order's."""
    candidates, draw = list(twins(stock)), random.Random(1)
    span = candidates[-1].start - candidates[0].start
    share = span / sum(twin.stop - twin.start for twin in candidates)
    chosen: list[list[Twin]] = [[] for _ in range(lanes)]
    for twin in (each for each in candidates if draw.random() < lanes * share):
        free = (lane for lane in chosen if not lane or lane[-1].stop < twin.start)
        next(free, []).append(twin)
    real = np.array([twin.filled for lane in chosen for twin in lane])
    for name, recording in (("top of book", stock.top_only), ("order by order", stock.by_order)):
        filled = []
        for lane in chosen:
            with BlockingRouter(venues, market=recording) as router:
                trader = router.participant("trader")
                for twin in lane:
                    router.advance_to(twin.start)
                    terms = {"limit": to_dollars(twin.price), "venue": "NASDAQ"}
                    ticket = trader.submit(order_for(stock.symbol, twin.sign, twin.qty, **terms))
                    router.advance_to(twin.stop)
                    if not ticket.done:
                        trader.cancel(ticket)
                    filled.append(bool(fills_of(ticket)))
        ours = np.array(filled)
        print(
            f"{stock.symbol}, {name}: {ours.mean():.1%} of {len(real):,} twins fill, against "
            f"{real.mean():.1%}; {(ours & ~real).sum() / ours.sum():.1%} of those fills are false"
        )


# Hidden size, on the day of many venues


def takers(recording: Recording, ticks: Ticks) -> None:
    """Sweeps with the sides and sizes of the day's own takers, five seconds after each."""
    takes, symbol = ticks.takes, recording.symbols[0]
    times, order = np.unique(takes.time, return_inverse=True)
    sizes, flow = (np.bincount(order, each) for each in (takes.size, takes.size * takes.sign))
    improved = filled = 0
    replay = recording.replay(recording.days[0])
    with BlockingRouter("five", market=replay, policy="sweep") as router:
        for n in np.flatnonzero((flow != 0) & (times < ticks.hours[1] - MINUTE))[::5]:
            router.advance_to(max(router.now, int(times[n]) + 5 * SECOND))
            sign = BUY if flow[n] > 0 else SELL
            touch = replay.far_touch(symbol, sign)
            ticket = router.submit(order_for(symbol, sign, int(sizes[n]), protection="off"))
            router.advance_to(router.now + 20 * MILLISECOND)
            for fill in fills_of(ticket):
                filled += fill.qty
                improved += fill.qty * (sign * to_units(fill.price) < sign * touch)
    real = takes.inside.sum() / takes.size.sum()
    print(f"Shares inside the NBBO: {improved / filled:.1%} of ours, {real:.1%} of the takers'")


# What has no truth to compare with: does the first half of a file foretell the second?


def halves(label: str, ticks: Ticks) -> None:
    takes = ticks.takes
    middle = int(takes.time[0] + takes.time[-1]) // 2
    found = []
    for hours in ((ticks.hours[0], middle), (middle, ticks.hours[1])):
        profile = estimate(Ticks(ticks.venues, ticks.quotes, ticks.trades, hours))
        venues = list(profile.venues.values())
        shares = np.bincount(takes.venue, minlength=len(venues)) / len(takes.venue)
        measures = {
            "back in 1 s": [np.mean(np.array(venue.refill) <= SECOND) for venue in venues],
            "inside": [venue.inside.rate for venue in venues],
            "reserve": [venue.reserve.rate for venue in venues],
            "fade": [venue.fade[True] for venue in venues],
            "answer": [venue.answers[True].rate for venue in venues],
        }
        found.append({name: f"{shares @ values:.0%}" for name, values in measures.items()})
        found[-1]["impact of 1,000"] = f"{profile.impact.of(1000) / 10**7:.2f}c"
    pairs = (f"{name} {first} then {found[1][name]}" for name, first in found[0].items())
    print(f"{label}:", "; ".join(pairs))


def main(parts: list[str]) -> None:
    if not os.environ.get("SOR_DATA"):
        sys.exit("set SOR_DATA to the folder that holds lobster and taq-day")
    data = Path(os.environ["SOR_DATA"])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (venues := folder / "one.toml").write_text(ONE_VENUE)
        for path in sorted(data.glob("lobster/*_message_*")) if parts != ["takers"] else ():
            stock = open_stock(path, folder)
            if "depth" in parts:
                depth(stock, venues, stock.symbol)
                depth(open_stock(path, folder, cents=5), venues, f"{stock.symbol} on 5-cent ticks")
            if "resting" in parts:
                resting(stock, venues)
            if "halves" in parts:
                halves(stock.symbol, stock.ticks)
    if {"takers", "halves"} & set(parts):
        day = open_recording(data / "taq-day/quotes.csv.gz", data / "taq-day/trades.csv.gz")
        ticks = day.replay(day.days[0]).ticks(day.symbols[0])
        if "takers" in parts:
            takers(day, ticks)
        if "halves" in parts:
            halves("The day of many venues", ticks)


if __name__ == "__main__":
    main(sys.argv[1:] or ["depth", "resting", "takers", "halves"])
