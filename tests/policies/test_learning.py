"""What a policy can remember, see and change."""

import sys
from pathlib import Path

import pytest

from policies import CENT, SECOND, Abandon, Policy, Replace, Rest, Slice, Take, Wait, sweep
from router.testing import ScriptedMarket, stress_policy


def quoted(policy):
    market = ScriptedMarket(policy)
    market.quote("EDGX", bid="10.00", ask="10.04", size=300)
    return market


def test_memory_lasts_for_a_run_and_hears_each_fill_and_end():
    ends = []

    class Counting(Policy):
        def decide(self, order, market):
            if not order.in_flight:
                yield from sweep(order.unrouted, market.best_offers)

        def on_fill(self, order, market, fill):
            market.memory[fill.venue] = market.memory.get(fill.venue, 0) + fill.qty

        def on_end(self, order, market):
            ends.append((order.filled_by_venue, dict(market.memory)))

    for _ in range(2):
        market = quoted(Counting)
        for qty in (100, 300):
            market.buy(qty, tif="ioc")
            market.wait("1s")
    assert ends == [({"EDGX": 100}, {"EDGX": 100}), ({"EDGX": 200}, {"EDGX": 300})] * 2


def test_a_fault_on_a_fill_ends_the_order_and_is_named():
    class Faulty(Policy):
        def decide(self, order, market):
            yield from sweep(100, [] if order.filled or order.in_flight else market.best_offers)

        def on_fill(self, order, market, fill):
            raise KeyError("oops")

    market = quoted(Faulty)
    order = market.buy(200)
    with pytest.raises(AssertionError, match="raised KeyError"):
        market.wait("1s")
    market.assert_order(order, status="cancelled", reason="policy_error", filled=100)


@pytest.mark.parametrize("name", ["leaky.py:Leaky", "leaky:Leaky"])
def test_no_global_of_a_policy_or_its_helper_outlives_a_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("leaky_helper.py").write_text("SEEN = []")
    Path("leaky.py").write_text(
        "import leaky_helper\n"
        "from policies import Abandon, Policy\n"
        "SEEN = []\n"
        "class Leaky(Policy):\n"
        "    _seen = []\n"
        "    def decide(self, order, market):\n"
        "        for seen in (SEEN, self._seen, leaky_helper.SEEN):\n"
        "            seen.append(order.id)\n"
        "            assert len(seen) == order.qty\n"
        "        yield Abandon()\n"
    )
    for market in [quoted(name), quoted(name)]:
        for number in (1, 2):
            market.assert_order(market.buy(number), reason="abandoned")
    for module in ("leaky", "leaky_helper"):
        sys.modules.pop(module, None)


def test_trades_and_volume_are_as_late_as_the_feed():
    seen = []

    class Looking(Policy):
        def decide(self, order, market):
            trades = [(each.venue, each.qty, each.sign) for each in market.trades()]
            seen.append((market.volume, trades, len(market.trades(SECOND))))
            yield Abandon()

    market = quoted(Looking)
    market.step(print="EDGX", price="10.04", qty=100)
    market.wait("2s")
    market.step(print="BATS", price="10.00", qty=200)
    market.buy(1)
    market.wait("10ms")
    market.buy(1)
    first = ("EDGX", 100, 1)
    assert seen == [(100, [first], 0), (300, [first, ("BATS", 200, -1)], 1)]


def test_depth_is_what_is_shown_and_as_late_as_the_feed():
    seen = []

    class Looking(Policy):
        reads_depth = True

        def decide(self, order, market):
            seen.append([(price // CENT, size) for price, size in market.depth("EDGX")])
            yield Abandon()

    market = quoted(Looking)
    market.sell(500, limit="10.05", venue="EDGX", display=200)
    market.sell(900, limit="10.06", venue="EDGX", display=0)
    market.wait("110us")
    market.buy(1)
    market.wait("1ms")
    market.buy(1)
    assert seen == [[(1004, 300)], [(1004, 300), (1005, 200)]]


def test_looking_at_depth_changes_no_result(bench):
    bench.write(
        "looking.py",
        "from policies.sweeps import Sweep\n"
        "class Looking(Sweep):\n"
        "    reads_depth = True\n"
        "    def decide(self, order, market):\n"
        "        if order.id == 'o9' and not order.filled:\n"
        "            assert len(market.depth('EDGX')) > 1\n"
        "        return super().decide(order, market)\n",
    )
    bench.write("study.toml", 'end = "10:01"\norders.count = 20')
    bench.sor("compare study.toml --policy sweep --policy looking.py:Looking --seeds 1 --out out")
    sweeping, looking = sorted(bench.folder.glob("out/runs/*/fills.csv"))
    assert sweeping.read_text() == looking.read_text()


def test_the_size_ahead_falls_with_trades_and_never_counts_later_or_hidden_size():
    ahead = []

    class Queueing(Policy):
        def decide(self, order, market):
            if order.unrouted:
                yield Rest("EDGX", order.unrouted, 1000 * CENT)
            ahead.extend(child.ahead for child in order.children)
            yield Wait(quotes=True)

    market = quoted(Queueing)
    market.buy(700, limit="10.00", venue="EDGX", display=0)
    market.buy(100)
    market.wait("1s")
    market.quote("EDGX", bid="10.00", ask="10.04", size=900)
    assert ahead[-1] == 300
    market.step(print="EDGX", price="10.00", qty=200)
    market.quote("EDGX", bid="10.00", ask="10.04", size=700)
    assert ahead[-1] == 100


class Repeg(Policy):
    def decide(self, order, market):
        if order.unrouted:
            yield Rest("BATS", order.unrouted, market.near)
        for child in order.children:
            if not child.in_flight and child.price != market.near:
                yield Replace(child.id, price=market.near)
        yield Wait(quotes=True)


def test_a_replaced_child_follows_the_quote_as_far_as_it_may():
    market = quoted(Repeg)
    order = market.buy(100, limit="10.02")
    for bid, shown in (("10.01", "10.01"), ("10.03", "10.01"), ("10.02", "10.02")):
        market.quote("EDGX", bid=bid, ask="10.05", size=300)
        market.wait("2s")
        market.assert_order(order, status="open", shown=shown)


def test_replaces_keep_every_guarantee_on_bad_days():
    class Restless(Policy):
        _turns = 0

        def decide(self, order, market):
            self._turns += 1
            draw, near = market.random, market.near
            rests = near and market.far and order.sign * near < order.sign * market.far
            if self._turns > 20 or order.immediate or not rests or not market.best_offers:
                if not order.in_flight:
                    yield from sweep(order.unrouted, market.best_offers)
                return
            if not order.children:
                yield Rest(draw.choice(market.venues).name, -(-order.unrouted // 2), near)
            elif not order.in_flight:
                child = order.children[0]
                yield Replace(child.id, draw.randint(1, child.open + order.unrouted), near)
            yield Wait(market.now + SECOND // 10, quotes=True)

    stress_policy(Restless, seeds=15)


def test_a_child_that_grows_as_it_fills_never_overfills_its_parent():
    class Growing(Policy):
        _grown = False

        def decide(self, order, market):
            if not order.children and not self._grown:
                yield Rest("BATS", 100, 1001 * CENT)
                yield Wait(market.now + SECOND)
            elif not self._grown and market.now >= order.received + SECOND:
                self._grown = True
                yield Replace(order.children[0].id, qty=300)
            elif self._grown and order.unrouted:
                yield Rest("BATS", order.unrouted, 1001 * CENT)
            else:
                yield Wait(None if self._grown else order.received + SECOND)

    for first in (40, 100):
        market = quoted(Growing)
        order = market.buy(300)
        market.wait("999990us")
        market.sell(first, limit="10.01", venue="BATS")
        market.wait("1s")
        market.step(top="BATS", bid="10.01", bid_size=300 - first)
        market.sell(1000, limit="10.01", venue="BATS", tif="ioc")
        market.wait("1s")
        market.assert_order(order, status="filled", filled=300)


@pytest.mark.parametrize("learns", [True, False])
def test_a_decision_that_a_new_quote_spoils_is_dropped_and_only_a_stubborn_one_is_a_fault(learns):
    class Slow(Policy):
        def decide(self, order, market):
            if market.now < order.received + SECOND:
                yield Wait(order.received + SECOND)
            elif order.refused and learns:
                yield from sweep(order.unrouted, market.best_offers)
            elif order.unrouted:
                yield Take("EDGX", order.unrouted, 1004 * CENT)

    market = quoted(Slow)
    order = market.buy(100)
    market.wait("900ms")
    market.quote("BATS", bid="10.00", ask="10.03")
    market.wait("500ms")
    if learns:
        market.assert_fills(order, ("BATS", 100, "10.03"))
    else:
        market.assert_order(order, status="open")
        with pytest.raises(AssertionError, match="would trade through"):
            market.wait("2s")


def test_adaptive_turns_from_a_venue_that_does_not_deliver():
    market = ScriptedMarket("adaptive")
    venues = []
    for fades in (False, True, True, True, False):
        for venue in ("BX", "BATS"):
            market.quote(venue, bid="10.00", ask="10.02", size=0)
            market.quote(venue, bid="10.00", ask="10.02", size=500)
        order = market.buy(500)
        if fades:
            market.step(quote="BX", bid="10.00", ask="10.05", size=500)
        market.wait("1s")
        venues.append(market.fills(order)[0][0])
    assert (venues[0], venues[-1]) == ("BX", "BATS")


def test_following_the_bid_past_the_limit_does_not_end_the_order():
    class Repeg(Policy):
        def decide(self, order, market):
            if not order.children:
                yield Rest("EDGX", order.unrouted, market.near)
            elif not order.in_flight and order.children[0].price != market.near:
                yield Replace(order.children[0].id, price=market.near)
            yield Wait(quotes=True)

    market = quoted(Repeg)
    order = market.buy(100, limit="10.02")
    for bid, ranked in (("10.03", "10.00"), ("10.01", "10.01")):
        market.wait("5s")
        market.quote("BATS", bid=bid, ask="10.04")
        market.wait("5s")
        market.assert_order(order, status="open", ranked=ranked)


@pytest.mark.parametrize("protection", [1, "off"])
def test_an_order_has_its_own_protection_limit_again_after_a_slice(protection):
    class SliceFirst(Policy):
        def decide(self, order, market):
            if not order.filled:
                yield Slice("sweep", 300, protection=0)
            elif not order.in_flight:
                yield from sweep(order.unrouted, market.best_offers)

    market = quoted(SliceFirst)
    market.quote("BATS", bid="10.00", ask="10.05", size=100)
    order = market.buy(400, protection=protection)
    market.wait("1s")
    market.assert_fills(order, ("EDGX", 300, "10.04"), ("BATS", 100, "10.05"))
