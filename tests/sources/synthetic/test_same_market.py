"""Two policies meet the same market."""

import pytest

from venues.prices import BUY, SELL


def tape_of(trades, since=0):
    return [(t.time, t.venue, t.qty, t.price) for t in trades if t.time >= since]


def far_touches(market, symbol, seconds):
    sides = (BUY, SELL)
    return market.sample(lambda: [market.source.far_touch(symbol, s) for s in sides], seconds)


def test_a_seed_repeats_and_another_differs(run):
    markets = [run(seed=seed, symbols=["XYZ"]) for seed in (1, 1, 2)]
    for market in markets:
        market.wait("30s")
    first, again, other = (tape_of(market.trades) for market in markets)
    assert first == again != other


def test_a_symbol_is_the_same_whatever_trades_beside_it(run):
    alone, together = run(symbols=["XYZ"]), run(symbols=["ABC", "XYZ"])
    for market in (alone, together):
        market.wait("30s")
    by_symbol = {s: tape_of(t for t in together.trades if t.symbol == s) for s in ("ABC", "XYZ")}
    assert tape_of(alone.trades) == by_symbol["XYZ"] != by_symbol["ABC"]


@pytest.mark.parametrize("policy", ["sweep", "timer", "passive"])
@pytest.mark.parametrize(("venues", "symbol"), [("five", "XYZ"), ("options-2014", "CALL")])
def test_the_router_disturbs_no_draw(run, venues, symbol, policy):
    """Once what we took is refilled, only our impact tells that we ever came."""
    untouched, busy = (
        run(venues, policy, symbols=[symbol], customers_per_second=0) for _ in range(2)
    )
    busy.send_flow(30, symbol, count=60)
    assert far_touches(busy, symbol, 120) == far_touches(untouched, symbol, 120)
    assert tape_of(busy.trades) != tape_of(untouched.trades)

    mended = busy.scheduler.now
    for market in (busy, untouched):
        market.wait("1min")
    ours, theirs = ([each[:3] for each in tape_of(m.trades, mended)] for m in (busy, untouched))
    assert ours == theirs != []
    for sign in (BUY, SELL):
        finish = [m.source.value_to_finish(symbol, sign, 5000) for m in (busy, untouched)]
        assert finish[0] == finish[1] != 5000 * busy.source.far_touch(symbol, sign)


def test_the_draws_do_not_hang_on_the_end(run):
    short, long = (run(end=end, symbols=["XYZ"]) for end in ("10:01", "23:00"))
    for market in (short, long):
        market.wait("59s")
    assert short.trades == long.trades != []
