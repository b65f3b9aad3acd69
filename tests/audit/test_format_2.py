"""The rules that came with format 2, and that a journal of format 1 is not held to them."""

from decimal import Decimal


def rule(forgery, journal_format=2):
    forgery.lines[0]["format"] = journal_format
    breach = forgery.breach()
    return breach and breach.rule


def test_our_odd_lots_are_protected_once_they_add_up(play):
    forgery = play("""{ sell = 60, id = "a", venue = "BATS", limit = 10.01 },
        { sell = 30, id = "b", venue = "BATS", limit = 10.02 },
        { sell = 100, id = "c", venue = "EDGX", limit = 10.05 },
        { buy = 100, id = "x", venue = "EDGX", limit = 10.05 }""")
    assert forgery.find("trade") and rule(forgery) is None
    forgery.find("instrument")[0]["lot"] = 90
    assert rule(forgery) == "trade_through"


def test_a_round_lot_may_not_be_called_an_odd_one(play):
    forgery = play("""{ sell = 60, id = "a", venue = "BATS", limit = 10.01 },
        { buy = 60, id = "x", limit = 10.05 }""")
    forgery.find("decision")[0]["odd_lots"][0]["size"] = 100
    assert rule(forgery) == "trade_through"


def test_a_sweep_counts_a_child_at_an_odd_lots_price_for_that_lot_only(play):
    steps = """{ sell = 60, id = "a", venue = "BATS", limit = 10.01 },
        { sell = 60, id = "b", venue = "BATS", limit = 10.02 },
        { sell = 100, id = "c", venue = "EDGX", limit = 10.03 },
        { buy = 220, id = "x", limit = 10.05 }"""
    forgery = play(steps, 'router.policy = "spray"')
    assert len(forgery.find("trade")) == 3 and rule(forgery) is None
    forgery.find("decision")[0]["odd_lots"][0]["size"] = 59
    assert rule(forgery) == "trade_through"


def test_only_format_1_has_a_quote_past_a_band_in_the_nbbo(play):
    forgery = play("""{ bands = [9.50, 10.50] }, { quote = "BATS", ask = 10.00, size = 100 },
        { buy = 100, id = "x", venue = "BATS", limit = 10.00, iso = true }""")
    forgery.find("trade")[0]["away_ask"] = Decimal("9.40")
    assert (rule(forgery), rule(forgery, 1)) == ("bands", None)


def test_only_the_listing_markets_auction_prints_outside_the_bands(play):
    steps = """{ bands = [9.50, 10.50] }, { halt = "XYZ" },
        { buy = 100, id = "b", venue = "NYSE", limit = 11.00 },
        { sell = 100, id = "s", venue = "NYSE", limit = 11.00 }, { resume = "XYZ" }"""
    forgery = play(steps)
    assert (rule(forgery), rule(forgery, 1)) == (None, "bands")
    forgery.find("instrument")[0]["listing"] = "BATS"
    assert rule(forgery) == "bands"


def test_an_order_resting_on_miax_pays_no_more_than_an_offer_that_crosses_it(play):
    forgery = play("""{ buy = 100, id = "b", venue = "MIAX", limit = 10.05 },
        { quote = "BATS", ask = 10.02, size = 100 },
        { sell = 100, id = "s", venue = "MIAX", limit = 10.00, protection = "off" }""")
    for line in forgery.find("trade"):
        line["ask"] = line["away_ask"] = Decimal("10.01")
    assert (rule(forgery), rule(forgery, 1)) == ("trade_through", None)


def test_only_a_child_that_was_held_back_can_be_withheld(play):
    steps = """{ quote = "BATS", ask = 10.00, size = 100 },
        { quote = "NYSE", ask = 10.00, size = 100 },
        { buy = 200, id = "x", limit = 10.00 }, { cancel = "x" }, { wait = "1s" }"""
    forgery = play(steps, 'router.policy = "synchronized"\nvenues.NYSE.latency = "1ms"')
    assert len(forgery.find("child_withheld")) == 1 and rule(forgery) is None
    del forgery.find("child_sent", venue="BATS")[0]["delay_ns"]
    assert rule(forgery) == "answers"
