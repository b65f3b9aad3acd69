"""What our own children have taken from a venue's shown size, or will when they arrive."""

from collections.abc import Iterable
from typing import NamedTuple

from venues.prices import BUY, Price, Sign, within
from venues.tape import Levels, OddLots, Quote, odd_side, side_of
from venues.times import Time


class Taken(NamedTuple):
    """What a report says is gone from a quote, until the feed has caught up with it."""

    until: Time
    venue_index: int
    sign: Sign
    price: Price
    qty: int

    def out_of(self, quote: Quote, odd_lots: OddLots) -> tuple[Quote, OddLots]:
        sign = self.sign
        price, size = side_of(quote, -sign)
        if levels := odd_side(odd_lots, -sign):
            left = tuple([(at, n) for at, shown in levels if (n := self._left(at, shown))])
            # A quote's size includes the odd lots ahead of it.
            size = max(0, size - total(levels) + total(left))
            odd_lots = (odd_lots[0], left) if sign == BUY else (left, odd_lots[1])
        size = self._left(price, size)
        side = (size and price, size)
        return quote[:2] + side if sign == BUY else side + quote[2:], odd_lots

    def _left(self, price: Price, size: int) -> int:
        if not within(self.sign, price, self.price):
            return size
        return max(0, size - self.qty) if price == self.price else 0


def total(levels: Levels) -> int:
    return sum([size for _, size in levels])


def left_by(children: Iterable[tuple[Price, int]], sign: Sign, levels: Levels) -> Levels:
    """The offers once those (limit, qty) children have taken theirs, the lowest limit first."""
    sizes = dict(levels)
    for limit, qty in sorted(children, reverse=sign != BUY):
        for price, size in sizes.items():
            if within(sign, price, limit):
                sizes[price], qty = max(0, size - qty), max(0, qty - size)
    return tuple([level for level in sizes.items() if level[1]])
