"""Orders spread over time, and the slices that they hand to other policies."""

import pytest

from policies import CENT, SECOND, Policy, Rest, Slice, Wait
from router import InputError
from router.testing import ScriptedMarket


def deep(policy, **options):
    market = ScriptedMarket(policy, **options)
    market.quote("BATS", bid="10.00", ask="10.02", size=100_000)
    return market


def filled(market, order):
    return sum(qty for _, qty, _ in market.fills(order))


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_twap_keeps_to_its_line_and_finishes(side):
    market = deep("twap(duration=100s)")
    order = getattr(market, side)(2000)
    seen = []
    for _ in range(4):
        market.wait("25500ms")
        seen.append(filled(market, order))
    assert seen == [500, 1100, 1500, 2000]


def test_each_slice_has_its_own_protection_limit():
    market = deep("twap(duration=20s)")
    order = market.buy(400)
    market.wait("1s")
    market.quote("BATS", bid="10.50", ask="10.52", size=1000)
    market.wait("30s")
    market.assert_fills(
        order, ("BATS", 100, "10.02"), ("BATS", 200, "10.52"), ("BATS", 100, "10.52")
    )


def test_a_slice_that_protection_cuts_short_is_made_up_before_the_next_is_due():
    market = ScriptedMarket("twap(duration=20min, interval=1min)")
    market.quote("BATS", bid="10.00", ask="10.02", size=100)
    market.quote("EDGA", bid="10.00", ask="10.05", size=9000)
    order = market.buy(20_000)
    market.wait("2s")
    market.assert_fills(order, ("BATS", 100, "10.02"), ("EDGA", 400, "10.05"))


def test_a_schedule_keeps_to_the_limit_and_rests_what_is_left():
    market = deep("twap(duration=20s, patience=5s)")
    order = market.buy(400, limit="10.01")
    market.wait("1min")
    market.assert_order(order, filled=0, open=400, shown="10.01")
    market.step(top="EDGX", bid="10.01", bid_size=400)


def test_slices_go_through_any_policy_with_its_parameters():
    market = deep("twap(duration=20s, route=timer(route_timer=1s, size_multiple=4))")
    order = market.buy(400)
    market.wait("900ms")
    market.assert_order(order, filled=0, ranked="10.02")
    market.wait("200ms")
    market.assert_order(order, filled=100)


def test_a_schedule_begins_at_the_open_and_ends_before_the_close():
    early = deep("twap(duration=100s)", start="09:00:00")
    order = early.buy(1000)
    early.wait("29min")
    early.assert_order(order, filled=0)
    late = deep("twap(duration=1h)", start="15:50:00")
    order = late.buy(6000)
    late.wait("599s")
    late.assert_order(order, status="filled")


def test_pov_trades_its_share_of_the_volume_with_its_own():
    market = deep("pov(rate=0.2)")
    market.step(print="EDGA", price="10.02", qty=50_000)
    market.wait("1s")
    order = market.sell(5000)
    market.wait("10s")
    market.assert_order(order, filled=0)
    market.step(print="EDGA", price="10.02", qty=4000)
    market.wait("10s")
    market.assert_order(order, filled=1000)


def test_vwap_follows_the_volume_that_it_has_seen_and_no_other():
    def filled_after(prints):
        market = deep("vwap(duration=30min)", start="12:00:00")
        order, seen = market.buy(10_000), []
        for qty in prints:
            market.step(print="EDGA", price="10.02", qty=qty)
            market.wait("1min")
            seen.append(filled(market, order))
        return seen

    level, fading = filled_after([50_000] * 31), filled_after([50_000] * 10 + [5000] * 21)
    assert level[:10] == fading[:10]
    assert 4500 <= level[14] <= 5500 < fading[14]
    assert level[-1] == fading[-1] == 10_000


@pytest.mark.parametrize(("ticks", "expected"), [(0, 100), (50, 200)])
def test_a_slice_may_tighten_protection_and_gives_back_what_it_leaves(ticks, expected):
    class OneSlice(Policy):
        _handed = False

        def decide(self, order, market):
            handed, self._handed = self._handed, True
            yield Wait() if handed else Slice("sweep", 300, protection=ticks)

    market = ScriptedMarket(OneSlice)
    for venue, ask in (("BATS", "10.02"), ("EDGA", "10.03"), ("BX", "10.04")):
        market.quote(venue, bid="10.00", ask=ask)
    order = market.buy(500)
    market.wait("1s")
    market.assert_order(order, status="open", filled=expected)


def test_a_slice_is_the_whole_order_to_its_policy_and_is_called_back_in_time():
    heard = []

    class Resting(Policy):
        def decide(self, order, market):
            if order.unrouted:
                yield Rest("EDGX", order.unrouted, 1000 * CENT)

        def on_end(self, order, market):
            heard.append((order.qty, order.filled))

    class Outer(Policy):
        def decide(self, order, market):
            yield Wait() if heard else Slice(Resting, 300, until=market.now + SECOND)

    market = deep(Outer)
    order = market.buy(500)
    market.wait("10ms")
    market.sell(100, limit="10.00", venue="EDGX")
    market.wait("2s")
    assert heard == [(300, 100)]
    market.assert_order(order, open=400, shown=None)


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("twap(route=swep)", "did you mean 'sweep'"),
        ("twap(route=vwap)", "cannot go to a schedule"),
        ("vwap(duration=0s)", "duration must be above 0"),
        ("pov(rate=10)", "between 0 and 1"),
    ],
)
def test_a_wrong_schedule_is_refused_before_any_order(spelling, message):
    with pytest.raises(InputError, match=message):
        ScriptedMarket(spelling)
