"""The audit learns the day's hours, and which venues are dark, from the journal."""

import pytest

TAKE = """{ quote = "BATS", bid = 9.99, ask = 10.00, size = 100 },
          { buy = 100, id = "a", venue = "BATS", limit = 10.00, tif = "rho" }"""
CROSS = """{ quote = "BATS", bid = 9.98, ask = 10.00, size = 100 },
           { sell = 100, id = "s", venue = "DARK", type = "midpoint" },
           { buy = 100, id = "a", venue = "DARK", type = "midpoint" }"""


def test_a_regular_hours_order_that_trades_after_an_early_close(play):
    forgery = play(TAKE, 'start = "14:00"')
    forgery.find("instrument")[0]["hours"][1] = "2014-10-01T13:00:00.000000000"
    assert forgery.breach().rule == "time_in_force"


@pytest.mark.parametrize(("event", "key"), [("child_posted", "shown"), ("trade", "bid")])
def test_a_dark_venue_that_shows_an_order_or_has_no_midpoint(play, event, key):
    forgery = play(CROSS, 'venues.DARK.engine = "dark"')
    line = forgery.find(event)[0]
    if line.pop(key, None) is None:
        line[key] = line["ranked"]
    assert "dark venue" in forgery.breach().detail
