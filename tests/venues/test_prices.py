from hypothesis import given, settings
from hypothesis import strategies as st

from venues.prices import DOLLAR, TICK_TABLES, format_dollars, to_units
from venues.times import DAY, format_duration, format_time, parse_duration, parse_time

seeded = settings(derandomize=True, database=None, deadline=None)


@seeded
@given(st.integers(-(10**16), 10**16))
def test_an_amount_survives_being_written(units):
    assert to_units(format_dollars(units)) == units


@seeded
@given(st.integers(0, DAY - 1))
def test_times_survive_being_written(time):
    assert parse_time(format_time(time)) == time
    assert parse_duration(format_duration(time)) == time


@seeded
@given(st.sampled_from(list(TICK_TABLES.values())), st.integers(-8, 8), st.integers(-12, 12))
def test_a_step_visits_every_tick_across_the_boundary(table, start, ticks):
    near = range(table.boundary - 25 * table.low, table.boundary + 25 * table.high, table.low)
    ladder = [price for price in near if table.allows(price)]
    index = ladder.index(table.boundary) + start
    assert table.step(ladder[index], ticks) == ladder[index + ticks]


def test_a_step_down_stops_at_zero():
    assert TICK_TABLES["penny"].step(DOLLAR, -500) == 0
