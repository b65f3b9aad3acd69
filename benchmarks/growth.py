"""The time per event at ten times the size, and memory at ten times the length."""

import gc
import random
import tracemalloc
from collections.abc import Callable
from functools import partial

import attrs

from benchmarks import book, replay, routing
from benchmarks.tapes import made_up_quotes, record
from benchmarks.timing import Contender, race, show
from router.core.simulation import Simulation
from router.order import Order
from router.settings.venue_set import load_venue_set
from venues.prices import BUY, CENT
from venues.times import MILLISECOND

EVENTS = 20_000


def compare(
    what: str, small: Contender, large: Contender, events: tuple[int, int] = (1, 1)
) -> None:
    best = race({"small": small, "large": large}, agree=False)
    ratio = best["large"] / events[1] / (best["small"] / events[0])
    show(what, ratio, "<= 1.3", "time per event")


def _replay(quotes: int) -> Contender:
    rows = made_up_quotes(quotes)
    return partial(replay.ours, record(rows), rows[-1], resting=True)


def _routing(orders: int) -> Contender:
    return partial(routing.ours, record(routing.quotes(orders)), orders, "sweep")


def _book(resting: int) -> Contender:
    work = book.workload(4 * EVENTS, resting)

    def prepare() -> Callable[[], object]:
        (engine,) = book.engines()
        book.play(engine, work[:resting])
        return partial(book.play, engine, work[resting:])

    return prepare


def market(venues: int, symbols: int, orders: int) -> Callable[[], Simulation]:
    """Quotes on venues and symbols picked at random, and after every tenth a routed order."""
    five = load_venue_set("five")
    names = ["EDGX", "NYSE", *(f"V{number}" for number in range(venues - 2))]
    settings = {
        name: five.venues.get(name) or attrs.evolve(five.venues["BATS"], name=name)
        for name in names
    }
    simulation, draw = (
        Simulation(attrs.evolve(five, venues=settings), policy="sweep"),
        random.Random(3),
    )
    engines = [each for n in range(symbols) for each in simulation.market.security(f"S{n}").engines]
    quotes = [
        (
            draw.choice(engines),
            (10_000 - draw.randint(1, 9)) * CENT,
            (10_000 + draw.randint(1, 9)) * CENT,
        )
        for _ in range(10_000)
    ]

    def run() -> Simulation:
        scheduler = simulation.scheduler
        for number in range(10 * orders):
            engine, bid, ask = quotes[number % len(quotes)]
            engine.recorded.quote(bid, 500, ask, 500)
            if number % 10 == 9:
                scheduler.run_until(scheduler.now + MILLISECOND)
                side = Order.buy if number % 20 == 9 else Order.sell
                simulation.manager.submit(side(engine.security.symbol, 100, tif="ioc"))
                scheduler.run_until(scheduler.now + MILLISECOND)
        return simulation

    return run


def _cancels(level: int) -> Callable[[], object]:
    """Cancel the oldest order of a level and add a new one, again and again."""
    (engine,) = book.engines()
    book.play(engine, [book.Operation(str(n), BUY, 100, 9_999) for n in range(level)])
    work = []
    for n in range(EVENTS):
        work += [book.Operation(str(n), 0, 0, 0), book.Operation(str(n + level), BUY, 100, 9_999)]
    return partial(book.play, engine, work)


def _memory_kept(orders: int) -> int:
    run = market(venues=6, symbols=1, orders=orders)
    tracemalloc.start()
    simulation = run()
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert not simulation.manager.parents
    return kept


def main() -> None:
    compare("Ten times the quotes", _replay(EVENTS), _replay(10 * EVENTS), (1, 10))
    compare("Ten times the orders", _routing(500), _routing(5_000), (1, 10))
    compare("Ten times the resting orders", _book(1_000), _book(10_000))
    compare("Ten times the symbols", partial(market, 6, 2, 2_000), partial(market, 6, 20, 2_000))
    compare("Ten times the venues", partial(market, 6, 1, 2_000), partial(market, 60, 1, 2_000))
    compare(
        "Cancels in a level of 100,000, not 10", partial(_cancels, 10), partial(_cancels, 100_000)
    )
    short, long = _memory_kept(1_000), _memory_kept(10_000)
    print(f"Memory kept for each finished order: {(long - short) / 9_000:.0f} bytes")


if __name__ == "__main__":
    main()
