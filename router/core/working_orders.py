"""The open orders that the router works, by symbol, and their remainders that rest at home."""

from typing import Final

from sortedcontainers import SortedKeyList

from router.core.parents import Parent
from router.core.states import Remainder, move
from router.gateway.feed import Feed
from venues.prices import BUY, SELL, Price, Sign

_RESTING: Final = Remainder.RESTING


class WorkingOrders:
    def __init__(self) -> None:
        self.by_feed: dict[Feed, dict[Parent, None]] = {}
        #: From the least aggressive to the most.
        self.resting: dict[tuple[Feed | None, Sign], SortedKeyList[Parent, tuple[int, int]]] = {}

    def add_feed(self, feed: Feed) -> None:
        self.by_feed[feed] = {}
        for sign in (BUY, SELL):
            self.resting[feed, sign] = SortedKeyList(key=_rank)

    def note_rest(self, parent: Parent, price: Price) -> None:
        self.forget_rest(parent)
        parent.remainder, parent.rests_at = move(parent.remainder, _RESTING), price
        self.resting[parent.feed, parent.sign].add(parent)

    def forget_rest(self, parent: Parent, then: Remainder = Remainder.WITH_POLICY) -> None:
        if parent.remainder is _RESTING:
            self.resting[parent.feed, parent.sign].remove(parent)
            parent.remainder = move(_RESTING, then)

    def earlier_orders(self, parent: Parent, feed: Feed) -> list[Parent]:
        """The older remainders on its side that rest at home and reach the far touch, in order."""
        resting = self.resting[feed, parent.sign]
        far = feed.best(-parent.sign) if resting else None
        if far is None:
            return []
        marketable = resting.irange_key((parent.sign * far, 0))
        older = (other for other in marketable if other.number < parent.number)
        return sorted(older, key=lambda other: other.number)


def _rank(parent: Parent) -> tuple[int, int]:
    return parent.sign * parent.rests_at, parent.number
