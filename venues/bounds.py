"""Comparing a price with a bound, for either side. Import these from `venues.prices`.

They are here because they are compiled, and that module, which reads users' values, is not.
"""


def tighter(sign: int, first: int | None, second: int | None) -> int | None:
    """The less aggressive of two bounds, where None is no bound."""
    if first is None:
        return second
    if second is None or (first <= second if sign > 0 else first >= second):
        return first
    return second


def within(sign: int, price: int, bound: int | None) -> bool:
    """Whether an order with this bound may trade at the price."""
    return bound is None or (price <= bound if sign > 0 else price >= bound)
