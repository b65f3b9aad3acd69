"""What a type checker is told stays in step with what is taken."""

import attrs

from router import Order
from router.order import OrderFields


def test_the_keywords_of_buy_and_sell_are_the_orders_fields():
    assert {"symbol", "side", "qty", *OrderFields.__annotations__} == {*attrs.fields_dict(Order)}
