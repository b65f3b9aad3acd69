import datetime
import sys
from decimal import Decimal

import pytest

from router.errors import InputError
from router.inputs.order_file import read_orders
from venues.times import parse_time

openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("fastexcel")

HEADER = ["time", "symbol", "side", "qty", "limit"]
TEN = datetime.time(10, 0, 1, 250_000)


@pytest.fixture
def save(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.active["A1"] = "Prepared for the desk"
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in [[], *rows]:
                sheet.append([None, *row])
        book.save(tmp_path / "orders.xlsx")
        return tmp_path / "orders.xlsx"

    return save


def test_cells_keep_their_values_and_rows_their_numbers(save):
    rows = [HEADER, [TEN, "ABC", "buy", 1000, 10.02], ["10:05", "ABC", "S", "1,000", None]]
    first, second = read_orders(save(orders=rows))
    assert (first.date, first.time, first.line) == (None, parse_time("10:00:01.25"), 3)
    assert (first.order.qty, first.order.limit) == (1000, Decimal("10.02"))
    assert (second.order.qty, second.order.limit) == (1000, None)


def test_a_date_cell_beside_a_time_cell(save):
    day = datetime.date(2019, 3, 4)
    (timed,) = read_orders(save(orders=[["date", *HEADER], [day, TEN, "A", "B", 1, 1.125]]))
    assert (timed.date, timed.order.limit) == (day, Decimal("1.125"))


@pytest.mark.parametrize("limit", ["#N/A", "=5+5"])
def test_a_broken_limit_is_no_market_order(save, limit):
    with pytest.raises(InputError, match=r"line 3: limit: .* is not a number"):
        read_orders(save(orders=[HEADER, [TEN, "ABC", "buy", 100, limit]]))


def test_two_sheets_of_orders_are_refused(save):
    rows = [HEADER, [TEN, "ABC", "buy", 100, 10]]
    with pytest.raises(InputError, match="sheets 'monday' and 'tuesday'"):
        read_orders(save(monday=rows, tuesday=rows))


def test_without_the_extra(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastexcel", None)
    with pytest.raises(InputError, match=r"venue-router\[excel\]"):
        read_orders(save(orders=[HEADER]))


def test_a_number_cell_is_not_read_by_the_decimal_mark_of_a_text_cell(save):
    rows = [HEADER, [TEN, "A", "B", 1, 1.125], [TEN, "A", "B", 1, "10,02"]]
    limits = [timed.order.limit for timed in read_orders(save(orders=rows))]
    assert limits == [Decimal("1.125"), Decimal("10.02")]


def test_a_merged_limit_is_each_rows(save):
    path = save(orders=[HEADER, *([TEN, "A", "B", 1, limit] for limit in (10, None, None))])
    book = openpyxl.load_workbook(path)
    book["orders"].merge_cells("F3:F4")
    book.save(path)
    assert [timed.order.limit for timed in read_orders(path)] == [10, 10, None]


def test_an_order_that_expires_on_its_own_date_lasts_the_day(save):
    day = datetime.date(2019, 3, 4)
    rows = [["date", *HEADER, "expire"], [day, TEN, "A", "B", 1, 10, day]]
    (timed,) = read_orders(save(orders=rows))
    assert (timed.order.tif, timed.order.expire) == ("day", None)


def test_a_price_list_and_a_blank_form_are_not_the_orders(save):
    prices = [["date", "symbol", "price", "volume"], ["2019-03-04", "A", 10, 5]]
    path = save(prices=prices, form=[HEADER], orders=[HEADER, [TEN, "A", "B", 7, 10]])
    assert [timed.order.qty for timed in read_orders(path)] == [7]
