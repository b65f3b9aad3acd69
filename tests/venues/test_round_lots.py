from datetime import date

import pytest

from venues.instruments import Instrument
from venues.prices import to_units

TIERED = date(2025, 11, 3)


@pytest.mark.parametrize(
    ("price", "lot"),
    [("250", 100), ("250.01", 40), ("1000", 40), ("1000.01", 10), ("10000", 10), ("10000.01", 1)],
)
def test_the_lot_goes_by_price_from_november_2025(price, lot):
    stock = Instrument(symbol="XYZ")
    assert stock.on(TIERED, to_units(price)).lot == lot
    assert stock.on(date(2025, 10, 31), to_units(price)).lot == 100


def test_what_the_set_states_goes_before_the_days_price():
    dear = to_units("500")
    assert Instrument(symbol="XYZ", lot_stated=True).on(TIERED, dear).lot == 100
    assert Instrument(symbol="XYZ", lot=1).on(TIERED, dear).lot == 1
    assert Instrument(symbol="XYZ", previous_close=to_units("249")).on(TIERED, dear).lot == 100
