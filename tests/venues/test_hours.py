import datetime
import subprocess
import sys

import holidays
import pytest

from venues.hours import hours_on
from venues.times import parse_time


@pytest.mark.parametrize(
    ("day", "close"),
    [("2018-11-23", "13:00"), ("2018-11-26", "16:00"), ("1994-02-11", "14:30")],
)
def test_the_close_is_the_calendars(day, close):
    assert hours_on(datetime.date.fromisoformat(day)) == (parse_time("09:30"), parse_time(close))


def test_no_early_close_falls_outside_the_weeks_that_are_looked_up():
    days = holidays.financial_holidays("NYSE", years=range(1990, 2061), categories="half_day")
    assert len(days) > 100
    assert [day for day in days if hours_on(day)[1] == parse_time("16:00")] == []


def test_an_ordinary_day_does_not_import_the_calendar():
    code = "import sys, router; router.BlockingRouter('five'); print('holidays' in sys.modules)"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert said.stdout == "False\n"
