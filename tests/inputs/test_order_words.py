import pytest

from router import InputError, Order
from router.inputs.order_file import read_orders


@pytest.fixture
def read(tmp_path):
    def read(cells, side="buy", heading="Order Type,Price,Stop Price,TIF,Expire Time"):
        path = tmp_path / "orders.csv"
        path.write_text(f"id,time,symbol,qty,side,{heading}\na,2018-01-31 10:00,A,1,{side},{cells}")
        return read_orders(path)[0].order

    return read


@pytest.mark.parametrize(
    ("cells", "fields"),
    [
        ("STP,,10.05,,", {"stop": "10.05"}),
        ("Stop Limit,10.10,10.05,GTC,", {"limit": "10.10", "stop": "10.05", "tif": "gtc"}),
        ("LMT,10,0.00,DAY,", {"limit": 10}),
        ("MOC,0,,DAY,", {"tif": "cls"}),
        ("Limit-on-Open,10,,,", {"limit": 10, "tif": "opg"}),
        ("LMT,10,,LOC,", {"limit": 10, "tif": "cls"}),
        ("MKT,,,At the Opening,", {"tif": "opg"}),
        (",10,,GTT,3:30 PM", {"limit": 10, "expire": "15:30"}),
        (",10,,GTD,20180131-20:30:00Z", {"limit": 10, "expire": "15:30"}),
        (",10,,GTD,2018-02-01 09:45", {"limit": 10, "tif": "gtc"}),
        (",10,,GTD,2018-01-31", {"limit": 10}),
    ],
)
def test_a_brokers_words_are_understood(read, cells, fields):
    assert read(cells) == Order.buy("A", 1, id="a", **fields)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("STP,10.05,,,", "a stop order has no stop"),
        ("STP,10.05,10,,", "make its type stop_limit"),
        ("LMT,10.05,10,,", "a limit order has a stop"),
        ("LOC,,,,", "a limit-on-close order has no limit"),
        ("MOC,,,IOC,", "cannot be ioc"),
        (",10,,GTD,2018-01-30", "before the order's day"),
        (",10,,GTD,25:00", "expire: '25:00' is not a time"),
    ],
)
def test_words_that_disagree_with_the_prices_are_refused(read, cells, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read(cells)


def test_short_exempt_is_a_side(read):
    order = read("10", side="Sell Short Exempt", heading="limit")
    assert order == Order.short_exempt("A", 1, id="a", limit=10)
