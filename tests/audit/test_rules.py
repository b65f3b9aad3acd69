"""Each rule, broken in a journal that is otherwise consistent and freshly sealed."""

from decimal import Decimal

import pytest

TAKE = '{ quote = "BATS", bid = 9.99, ask = 10.00, size = 100 }, { buy = 100, id = "a", %s }'
ROUTED, DIRECT = TAKE % "limit = 10.05", TAKE % 'limit = 10.05, venue = "BATS"'
MEET = """{ sell = 100, id = "s", venue = "EDGX", limit = 10.00, display = 0 },
          { buy = 100, id = "a", venue = "EDGX", limit = 10.00 }"""


def move_trade(forgery, price):
    for line in forgery.find("trade") + forgery.find("child_filled"):
        line["price"] = Decimal(price)


def verdict(forgery):
    breach = forgery.breach()
    return breach and (breach.rule, breach.order_id)


def test_a_fill_beyond_the_limit_names_line_order_and_rule(play):
    forgery = play(DIRECT)
    move_trade(forgery, "10.06")
    line = forgery.find("trade")[0]["seq"]
    assert str(forgery.breach()) == (
        f"events.jsonl, line {line}, order a: limit: "
        "it is filled at 10.06, beyond its limit of 10.05"
    )


def test_a_child_beyond_the_protection_limit(play):
    forgery = play(ROUTED)
    forgery.find("child_sent")[0]["limit"] = Decimal("10.02")
    assert verdict(forgery) == ("protection", "a")


def test_a_protection_limit_that_is_never_fixed_or_moves(play):
    forgery = play(ROUTED)
    (line,) = forgery.find("protection")
    forgery.insert_before(line, **line)
    assert verdict(forgery) == ("protection", "a")
    forgery.lines = [line for line in forgery.lines if line["event"] != "protection"]
    assert verdict(forgery) == ("protection", "a")


def test_a_fill_is_judged_by_the_protection_limit_that_its_child_was_sent_under(play):
    steps = """{ buy = 100, id = "a", limit = 10.05 }, { wait = "1s" },
               { quote = "BATS", ask = 9.90, size = 100 },
               { quote = "NYSE", ask = 10.05, size = 100 }, { wait = "1s" }"""
    forgery = play(steps, 'router.home = "NYSE"\nvenues.NYSE.latency = "1ms"')
    (protection,), (fill,) = forgery.find("protection"), forgery.find("child_filled")
    assert protection["seq"] < fill["seq"]
    assert (protection["protection_limit"], fill["price"]) == (Decimal("9.91"), Decimal("10.05"))


def test_miax_protects_an_order_that_is_sent_straight_there(play):
    forgery = play(DIRECT.replace("BATS", "MIAX"))
    move_trade(forgery, "10.01")
    assert verdict(forgery) is None
    move_trade(forgery, "10.02")
    assert verdict(forgery) == ("protection", "a")


def test_only_the_limit_bounds_an_auction_fill(play):
    steps = """{ quote = "BATS", bid = 9.99, ask = 10.00, size = 100 },
               { sell = 100, id = "s", venue = "NYSE", limit = 10.20, tif = "rho" },
               { buy = 100, id = "a", limit = 10.30, auctions = ["open"] }, { until = "09:30" }"""
    forgery = play(steps, 'start = "09:29"')
    assert forgery.find("trade")[0]["price"] == Decimal("10.20")
    move_trade(forgery, "10.31")
    assert verdict(forgery) == ("limit", "a")


@pytest.mark.parametrize(
    ("event", "fields", "rule"),
    [
        ("bands_changed", {"lower": Decimal("9.00"), "upper": Decimal("9.99")}, "bands"),
        ("bands_changed", {"lower": Decimal("10.01"), "upper": Decimal("11.00")}, "bands"),
        ("phase_changed", {"venue": "NYSE", "phase": "halted"}, "halt"),
        ("phase_changed", {"venue": "BATS", "phase": "reopening"}, "halt"),
        ("phase_changed", {"venue": "BATS", "phase": "closed"}, "halt"),
    ],
)
def test_a_trade_that_the_market_forbids(play, event, fields, rule):
    forgery = play(DIRECT)
    forgery.insert_before(forgery.find("trade")[0], event=event, symbol="XYZ", **fields)
    assert verdict(forgery) == (rule, "a")


@pytest.mark.parametrize("exemption", [None, "iso", "crossed", "recorded", "auction", "other"])
def test_no_untrue_exemption_excuses_a_trade_through(play, exemption):
    forgery = play(DIRECT)
    trade = forgery.find("trade")[0]
    trade |= {"ask": Decimal("9.99"), "away_ask": Decimal("9.99")}
    if exemption:
        trade["exemption"] = exemption
    assert verdict(forgery) == ("two_sides" if exemption == "auction" else "trade_through", "a")


def test_a_true_exemption_does(play):
    better = '{ quote = "EDGX", ask = 9.995, size = 100 }, '
    forgery = play(better + TAKE % 'limit = 10.05, venue = "BATS", iso = true')
    assert forgery.find("trade", exemption="iso")[0]["away_ask"] == Decimal("9.995")


def test_an_iso_that_does_not_sweep_the_better_quote(play):
    steps = """{ quote = "EDGX", ask = 10.00, size = 100 },
               { quote = "BATS", ask = 10.01, size = 100 }, { buy = 200, id = "a" }"""
    forgery = play(steps, 'router.policy = "spray"')
    quote = forgery.find("decision")[0]["quotes"][0]
    quote["size"] = 101
    assert verdict(forgery) == ("trade_through", "a")
    quote["taking"] = 1
    assert verdict(forgery) == ("trade_through", "a")


def test_a_fill_elsewhere_needs_its_route(play):
    forgery = play(TAKE % 'limit = 10.05, venue = "EDGX", routable = true')
    forgery.lines.remove(forgery.find("child_routed")[0])
    assert verdict(forgery) == ("two_sides", "a")


def test_a_fee_at_another_rate_of_the_schedule(play):
    forgery = play(MEET)
    forgery.find("child_filled", order_id="s")[0].update(rate="add", fee=Decimal("-0.20"))
    assert verdict(forgery) == ("fees", "s")


def test_both_sides_cannot_add(play):
    forgery = play(MEET)
    forgery.find("child_filled", order_id="a")[0]["liquidity"] = "add"
    assert verdict(forgery) == ("two_sides", "a")


def test_a_short_sale_at_the_bid_under_the_price_test(play):
    steps = """{ print = "NYSE", price = 9.00, qty = 100 }, { wait = "1s" },
               { buy = 100, id = "b", venue = "EDGX", limit = 9.00, display = 0 },
               { short = 100, id = "a", venue = "EDGX", limit = 9.00 }"""
    forgery = play(steps)
    forgery.find("trade")[0]["bid"] = Decimal("9.00")
    assert verdict(forgery) == ("short_sale", "a")


def test_a_second_final_state(play):
    forgery = play(DIRECT)
    last = forgery.find("report")[-1]
    again = {**last, "kind": "cancelled", "status": "cancelled", "reason": "expired"}
    forgery.insert_before(forgery.lines[-1], **again)
    assert verdict(forgery) == ("one_final_state", "a")


def test_an_order_that_never_ends(play):
    forgery = play('{ buy = 100, id = "a", limit = 9.00 }')
    forgery.lines.remove(forgery.find("report", kind="cancelled")[0])
    assert verdict(forgery) == ("one_final_state", "a")


def test_a_command_without_an_answer(play):
    forgery = play(DIRECT + ', { cancel = "a" }')
    forgery.lines.remove(forgery.find("report", kind="cancel_refused")[0])
    assert verdict(forgery) == ("answers", "a")


def test_an_immediate_order_that_rests(play):
    forgery = play('{ buy = 100, id = "a", limit = 9.00, venue = "BATS" }')
    for line in forgery.find("order") + forgery.find("child_sent"):
        line["tif"] = "ioc"
    assert verdict(forgery) == ("time_in_force", "a")


def test_a_trade_within_one_firm(play):
    forgery = play(MEET)
    for line in forgery.find("order"):
        line |= {"firm": "F", "self_trade": "cancel_newest"}
    assert verdict(forgery) == ("self_trade", "a")


def test_a_cancel_for_price_protection_inside_the_protection_limit(play):
    forgery = play(TAKE % "limit = 9.00")
    forgery.find("report", kind="cancelled")[0]["reason"] = "price_protection"
    assert verdict(forgery) == ("protection", "a")
