"""Reading a study's tables, and generating parent orders."""

from decimal import Decimal

import attrs
import pytest

from router.errors import InputError
from router.order import Order
from router.settings.tables import Table, parse_toml
from router.sources.synthetic import (
    OrderFlow,
    SyntheticSettings,
    generate_orders,
    read_order_flow,
    read_synthetic,
)
from venues.instruments import Instrument
from venues.prices import DOLLAR, TICK_TABLES
from venues.times import HOUR, MINUTE

STOCK = Instrument(symbol="XYZ")
OPTION = Instrument(symbol="CALL", kind="option", lot=1)


def table(text):
    return Table(parse_toml(text, "study.toml"), "study.toml", "table")


def generate(seed=1, instruments=(STOCK,), **flow):
    span = {"start": 10 * HOUR, "end": 11 * HOUR}
    return generate_orders(OrderFlow(**flow), seed=seed, instruments=instruments, **span)


def test_settings_are_read_as_people_type_them():
    text = 'Answer_Rate = "25%"\nfade_rate = 0.5\nfade_delay = "1ms"\nprices = { abc = "$12" }'
    assert read_synthetic(table(text)) == SyntheticSettings(
        answer_rate=0.25, fade_rate=0.5, fade_delay=10**6, prices={"ABC": 12 * DOLLAR}
    )


@pytest.mark.parametrize(
    ("read", "settings"), [(read_synthetic, SyntheticSettings), (read_order_flow, OrderFlow)]
)
def test_every_setting_has_a_key_that_checks_its_value(read, settings):
    assert read(table("")) == settings()
    for field in attrs.fields(settings):
        with pytest.raises(InputError, match=rf"table\.{field.name}: (?!unknown key)"):
            # A label may be any text.
            read(table(f"{field.name} = {1 if field.name == 'fitted_to' else repr('nonsense')}"))


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (
            read_synthetic,
            "answer_rate = 30",
            'table.answer_rate: 30 must be from 0 to 1, or from "0%"',
        ),
        (read_synthetic, "answer_rat = 1", "answer_rate"),
        (read_synthetic, "takers_per_second = 1e9", "from 0 to 1,000"),
        (read_synthetic, "volatility = nan", "must be a number"),
        (read_synthetic, "prices = { A = 0 }", "table.prices.A"),
        (read_order_flow, "qty = [500, 100]", "the least and the most"),
        (read_order_flow, 'start = "11:00"\nend = "10:00"', "table.end: is before start"),
    ],
)
def test_a_bad_value_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(table(text))


def test_a_symbol_starts_near_the_limits_that_were_typed_for_it():
    orders = [Order.buy("XYZ", 1, limit=limit) for limit in (None, 1, 158, 159, 157, 160, 9, 9, 9)]
    assert SyntheticSettings().near(orders).starting_price(STOCK) == 158 * DOLLAR
    assert SyntheticSettings().near(orders[:1]).starting_price(STOCK) == 100 * DOLLAR
    for given in (SyntheticSettings(price=DOLLAR), SyntheticSettings(prices={"XYZ": DOLLAR})):
        assert given.near(orders).starting_price(STOCK) == DOLLAR


def test_orders_come_from_the_seed_in_time_order():
    orders = generate()
    assert orders == generate() != generate(seed=2)
    times = [timed.time for timed in orders]
    assert times == sorted(times)
    assert 10 * HOUR <= times[0] < times[-1] <= 11 * HOUR
    assert len({timed.order.id for timed in orders}) == 200
    assert {timed.order.side for timed in orders} == {"buy", "sell"}


def test_sizes_suit_the_instrument():
    orders = [timed.order for timed in generate(instruments=[STOCK, OPTION])]
    assert {order.qty for order in orders if order.symbol == "XYZ"} <= set(range(100, 2001, 100))
    contracts = [order.qty for order in orders if order.symbol == "CALL"]
    assert 10 <= min(contracts) < max(contracts) <= 200


def test_the_flow_shapes_every_order():
    text = 'qty = 50\nbuy_rate = 0\nprotection = "off"\nauctions = "close"\nstart = "10:59"'
    flow = attrs.asdict(read_order_flow(table(text)), recurse=False)
    for timed in generate(**flow):
        expected = Order.sell("XYZ", 50, id=timed.order.id, protection="off", auctions="close")
        assert timed.order == expected
        assert timed.time >= 11 * HOUR - MINUTE


def test_a_flow_outside_the_run_is_refused():
    with pytest.raises(InputError, match="no time in the run, 10:00:00 to 11:00:00"):
        generate(start=12 * HOUR)


@pytest.mark.parametrize(
    ("side", "ticks", "limit"),
    [("buy", 2, "100.03"), ("sell", 2, "99.97"), ("buy", -1, "100"), ("sell", 10**6, "0.0001")],
)
def test_a_limit_is_counted_from_the_far_touch(run, side, ticks, limit):
    source = run(symbols=["XYZ"]).source
    order = Order(symbol="XYZ", side=side, qty=100)
    assert OrderFlow().priced(order, source, TICK_TABLES["equity"]).limit is None
    priced = OrderFlow(limit_ticks=ticks).priced(order, source, TICK_TABLES["equity"])
    assert priced.limit == Decimal(limit)


def test_settings_in_python_are_spelt_and_checked_as_in_a_study():
    settings = SyntheticSettings(price="158.50", fade_delay="1ms", prices={"abc": 12.5})
    assert settings == read_synthetic(table('price = 158.5\nfade_delay = "1ms"\nprices.ABC = 12.5'))
    assert settings.starting_price(STOCK) == 158_500_000_000
    for price in (158, 158.0, "$158", Decimal(158), 158 * DOLLAR):
        assert SyntheticSettings(price=price).starting_price(STOCK) == 158 * DOLLAR
    assert attrs.evolve(SyntheticSettings(price=0.0002), depth=2).price == 200_000
    with pytest.raises(InputError, match="steps_per_second: 0 must be"):
        SyntheticSettings(steps_per_second=0)
