"""What sets each shipped policy apart. Timer, sweep and rooc have case files of their own."""

import pytest

from benchmarks.placement_table import PAPER_OPTIMUM, row
from policies.catalogue import SHIPPED
from router.testing import ScriptedMarket


def market_with_offers(policy):
    market = ScriptedMarket(policy)
    market.quote("BATS", bid="10.00", ask="10.02", size=300)
    market.quote("BX", bid="10.00", ask="10.02", size=100)
    market.quote("EDGA", bid="10.00", ask="10.03", size=100)
    return market


@pytest.mark.parametrize("policy", [name.replace("pov", "pov(duration=5min)") for name in SHIPPED])
@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("tif", ["day", "ioc"])
def test_every_policy_ends_with_what_is_on_offer(policy, side, tif):
    market = market_with_offers(policy)
    order = getattr(market, side)(400, tif=tif)
    market.wait("6min")
    market.assert_order(order, status="filled")
    assert {str(price) for _, _, price in market.fills(order)} == {
        "10.02" if side == "buy" else "10.00"
    }


def test_spray_takes_every_price_in_one_round_trip():
    market = market_with_offers("spray")
    order = market.buy(500)
    market.wait("700us")
    market.assert_fills(order, ("BATS", 300, "10.02"), ("BX", 100, "10.02"), ("EDGA", 100, "10.03"))


def test_sweep_needs_a_round_trip_for_each_price():
    market = market_with_offers("sweep")
    order = market.buy(500)
    market.wait("700us")
    market.assert_order(order, filled=400)


def test_cycle_sends_the_whole_remainder_and_so_finds_a_reserve():
    market = ScriptedMarket("cycle")
    market.sell(500, venue="BATS", limit="10.02", display=200)
    market.quote("BX", ask="10.02", size=100)
    order = market.buy(500)
    market.wait("1s")
    assert {venue for venue, _, _ in market.fills(order)} == {"BATS"}


def test_cheapest_goes_to_the_inverted_venue_first_and_alone():
    market = market_with_offers("cheapest")
    order = market.buy(200)
    market.wait("700us")
    market.assert_fills(order, ("BX", 100, "10.02"))
    market.wait("1s")
    market.assert_fills(order, ("BX", 100, "10.02"), ("BATS", 100, "10.02"))


@pytest.mark.parametrize(("policy", "early"), [("sweep", True), ("synchronized", False)])
def test_synchronized_children_arrive_together(policy, early):
    market = market_with_offers(policy)
    market.buy(400)
    market.wait("349us")
    market.step(top="BATS", ask_size=0 if early else 300)
    market.wait("1us")
    market.step(top="NBBO", ask="10.03")


def test_midpoint_first_finds_hidden_size_before_it_sweeps():
    market = market_with_offers("midpoint_first")
    market.sell(100, venue="BATS", type="midpoint")
    market.wait("1ms")
    order = market.buy(200)
    market.wait("1s")
    market.assert_fills(order, ("BATS", 100, "10.01"), ("BX", 100, "10.02"))


def test_passive_rests_as_an_mdo_for_the_best_rebate_and_crosses_at_its_deadline():
    market = market_with_offers("passive(deadline=5s)")
    order = market.buy(200)
    market.wait("1s")
    market.assert_order(order, shown="10.00", discretion="10.01")
    market.sell(100, venue="EDGX", limit="10.01")
    market.wait("3s")
    market.assert_fills(order, ("EDGX", 100, "10.01"))
    market.wait("2s")
    market.assert_fills(order, ("EDGX", 100, "10.01"), ("BX", 100, "10.02"))


def test_passive_by_queue_goes_where_the_trading_is_and_follows_the_touch():
    market = market_with_offers("passive(venue_by=queue)")
    market.step(print="BX", price="10.00", qty=5000)
    market.wait("1s")
    market.buy(200)
    market.wait("1s")
    market.step(top="BX", bid="10.00", bid_size=300)
    market.quote("BATS", bid="10.01", ask="10.02")
    market.wait("1s")
    market.step(top="BX", bid="10.01", bid_size=200)


def test_passive_is_not_cancelled_by_protection_until_it_tries_to_take():
    market = ScriptedMarket("passive(deadline=5s)")
    market.quote("BATS", bid="10.00", ask="10.02")
    order = market.buy(100)
    market.quote("BATS", bid="10.08", ask="10.10")
    market.wait("4s")
    market.assert_order(order, status="open", shown="10.03")
    market.wait("2s")
    market.assert_order(order, status="cancelled", reason="price_protection", filled=0)


def test_cont_kukanov_takes_at_once_where_no_queue_moves():
    market = market_with_offers("cont_kukanov")
    order = market.buy(400)
    market.wait("10ms")
    market.assert_order(order, status="filled")


def test_cont_kukanov_rests_where_the_queue_will_reach_it():
    market = market_with_offers("cont_kukanov")
    market.step(print="BATS", price="10.00", qty=50_000)
    market.wait("1s")
    order = market.buy(400)
    market.wait("10ms")
    market.assert_order(order, filled=0)
    market.step(top="BATS", bid_size=700)


def test_cont_kukanov_goes_on_taking_what_was_not_on_offer_at_first():
    market = ScriptedMarket("cont_kukanov")
    market.quote("BATS", bid="10.00", ask="10.02", size=100)
    order = market.buy(300)
    market.wait("10ms")
    market.quote("BATS", bid="10.00", ask="10.02", size=500)
    market.wait("10ms")
    market.assert_order(order, status="filled")


def test_cont_kukanov_rests_what_its_limit_keeps_it_from_taking():
    market = market_with_offers("cont_kukanov")
    market.buy(400, limit="10.01")
    market.wait("10ms")
    market.step(top="EDGX", bid="10.00", bid_size=400)


def test_a_deadline_does_not_run_while_a_halt_holds_the_order():
    market = ScriptedMarket("passive")
    market.step(halt="XYZ")
    market.wait("1s")
    order = market.buy(100, limit="10.03")
    market.wait("1min")
    market.step(resume="XYZ")
    market.quote("NYSE", bid="10.00", ask="10.02")
    market.wait("5s")
    market.assert_order(order, filled=0)
    market.wait("6s")
    market.assert_order(order, status="filled")


@pytest.mark.parametrize("size", PAPER_OPTIMUM)
@pytest.mark.parametrize("venues", range(1, 6))
def test_the_optimiser_reproduces_the_papers_table(size, venues):
    cents = row(size, venues)
    assert cents.equal_split == pytest.approx(cents.paper_equal_split, abs=0.03)
    assert cents.optimum <= cents.paper_optimum + 0.05


def test_a_passive_order_crosses_before_the_close_whatever_its_deadline():
    market = ScriptedMarket("passive", start="15:59:55")
    market.quote("BATS", bid="10.00", ask="10.02")
    order = market.buy(100)
    market.wait("10s")
    market.assert_fills(order, ("BATS", 100, "10.02"))
