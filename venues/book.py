"""One side of a book: orders by ranked price, then tier, then time. It knows no rule or clock.

A resting order has a *ranked* price, at which it trades; a *shown* price or none, which the
world sees; and a *discretion* price or none, up to which it will also trade.
"""

from bisect import bisect_left, bisect_right, insort
from collections import OrderedDict
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import Final, TypeAlias

import attrs

from venues.events import Owner, SizeSource
from venues.prices import UNBOUNDED, Price, Sign
from venues.terms import Terms

_TIER_BITS: Final = 3
_LAST_TIER: Final = (1 << _TIER_BITS) - 1


@attrs.define(eq=False, repr=False, weakref_slot=False)
class BookOrder:
    #: The index of the venue that took it in, which may have routed it to this book.
    entered_at: int
    #: None for recorded and modelled liquidity.
    owner: Owner | None
    id: str
    sign: Sign
    qty: int
    open: int
    limit: Price | None
    terms: Terms
    tier: int
    #: Its time priority: lower is older.
    stamp: int
    #: An ISO is one only on arrival.
    iso: bool = False
    source: SizeSource = SizeSource.OURS
    #: Where a peg's reference and limit put it, before any lock is avoided.
    pegged: Price | None = None
    ranked: Price | None = None
    shown: Price | None = None
    discretion: Price | None = None
    #: The part that has its place in the queue: all of it, or a reserve order's slice.
    slice: int = 0
    #: Its queue's key while it is in the book.
    key: int | None = None
    #: It keeps its place, and nothing may trade with it.
    suspended: bool = False


# OrderedDict, because a dict slows down when its oldest keys are deleted again and again.
Queue: TypeAlias = OrderedDict[BookOrder, None]


class Depth:
    """Size by price. Prices are kept signed, so that the best is the last on either side."""

    __slots__ = ("prices", "quoted_to", "sign", "sizes")

    def __init__(self, sign: Sign) -> None:
        self.sign = sign
        self.prices: list[int] = []
        self.sizes: dict[int, int] = {}
        #: While the best price is an odd lot, the quote is made of all down to this signed price.
        self.quoted_to = UNBOUNDED

    def change(self, price: Price, size: int) -> bool:
        """Add size, or remove it if negative. True if that may have changed the quote."""
        signed = price if self.sign > 0 else -price
        sizes, prices = self.sizes, self.prices
        before = sizes.get(signed)
        if before is None:
            sizes[signed] = size
            insort(prices, signed)
            return signed == prices[-1] or signed >= self.quoted_to
        at_top = signed == prices[-1] or signed >= self.quoted_to
        size += before
        if size:
            sizes[signed] = size
        else:
            del sizes[signed]
            del prices[bisect_left(prices, signed)]
        return at_top

    def best(self) -> Price | None:
        return self.sign * self.prices[-1] if self.prices else None


class BookSide:
    __slots__ = (
        "discretion",
        "discretionary",
        "keys",
        "pegged",
        "queues",
        "sign",
        "top_changed",
        "unpegged",
    )

    def __init__(self, sign: Sign) -> None:
        self.sign = sign
        #: One queue for each ranked price and tier, under a key that is higher for the better.
        self.queues: dict[int, Queue] = {}
        self.keys: list[int] = []
        # Shown size is kept in two, because pegs follow a quote that leaves pegs out.
        self.unpegged = Depth(sign)
        self.pegged = Depth(sign)
        self.discretion = Depth(sign)
        self.discretionary: dict[BookOrder, None] = {}
        self.top_changed = False

    def add(self, order: BookOrder, ranked: Price) -> None:
        """Put the order at the back of its queue."""
        order.ranked = ranked
        signed = ranked if self.sign > 0 else -ranked
        order.key = key = (signed << _TIER_BITS) + (_LAST_TIER - order.tier)
        queue = self.queues.get(key)
        if queue is None:
            queue = self.queues[key] = OrderedDict()
            insort(self.keys, key)
        queue[order] = None
        if order.shown is not None:
            depth = self.unpegged if order.terms.type is None else self.pegged
            if depth.change(order.shown, order.slice):
                self.top_changed = True
        if order.discretion is not None:
            self.discretionary[order] = None
            self.discretion.change(order.discretion, 1)

    def insert(self, order: BookOrder, ranked: Price) -> None:
        """Put the order where its time stamp belongs."""
        self.add(order, ranked)
        queue = self.queue_of(order)
        ahead = islice(reversed(queue), 1, None)
        for later in reversed(list(takewhile(lambda other: other.stamp > order.stamp, ahead))):
            queue.move_to_end(later)

    def remove(self, order: BookOrder) -> None:
        """Take the order out if it is in. It remembers its prices."""
        key = order.key
        if key is None:
            return
        order.key = None
        queue = self.queues[key]
        del queue[order]
        if not queue:
            del self.queues[key]
            del self.keys[bisect_left(self.keys, key)]
        if order.shown is not None:
            depth = self.unpegged if order.terms.type is None else self.pegged
            if depth.change(order.shown, -order.slice):
                self.top_changed = True
        if order.discretion is not None:
            del self.discretionary[order]
            self.discretion.change(order.discretion, -1)

    def resize(self, order: BookOrder, size: int) -> None:
        """Change the order's slice, keeping its place."""
        if order.shown is not None:
            depth = self.unpegged if order.terms.type is None else self.pegged
            if depth.change(order.shown, size - order.slice):
                self.top_changed = True
        order.slice = size

    def show(self, order: BookOrder, shown: Price | None) -> None:
        """Change the shown price of an order in the book, keeping its place."""
        size = order.slice
        self.resize(order, 0)
        order.shown = shown
        self.resize(order, size)

    def set_discretion(self, order: BookOrder, discretion: Price | None) -> None:
        """Change the discretion price of an order in the book, keeping its place."""
        if order.discretion is not None:
            del self.discretionary[order]
            self.discretion.change(order.discretion, -1)
        order.discretion = discretion
        if discretion is not None:
            self.discretionary[order] = None
            self.discretion.change(discretion, 1)

    def queue_of(self, order: BookOrder) -> Queue:
        assert order.key is not None
        return self.queues[order.key]

    def top(self) -> tuple[Price, int]:
        """The best shown price and its size, or (0, 0)."""
        unpegged = self.unpegged
        if self.pegged.prices:
            best = max(self.pegged.prices[-1:] + unpegged.prices[-1:])
            return self.sign * best, unpegged.sizes.get(best, 0) + self.pegged.sizes.get(best, 0)
        if unpegged.prices:
            best = unpegged.prices[-1]
            return best if self.sign > 0 else -best, unpegged.sizes[best]
        return 0, 0

    def round_lot(self, lot: int, as_given: Price = 0, pegs: bool = True) -> tuple[Price, int]:
        """The best price at which the size shown there or better is a round lot, and that size.

        Recorded size at the price `as_given` is a quote whatever its size. (0, 0) is no quote.
        """
        depths = (self.unpegged, self.pegged) if pegs and self.pegged.prices else (self.unpegged,)
        prices = depths[0].prices
        if len(depths) > 1:
            # No more levels than a lot has shares can be needed.
            prices = sorted({*prices[-lot:], *self.pegged.prices[-lot:]})
        total = 0
        for signed in reversed(prices):
            for depth in depths:
                total += depth.sizes.get(signed, 0)
            price = self.sign * signed
            if total >= lot or (price == as_given and self._shows_recorded(price)):
                return price, total
        return 0, 0

    def shown_ahead_of(self, price: Price) -> tuple[tuple[Price, int], ...]:
        """The size shown at each better price, best first; at every price, if it is 0."""
        sign, sizes = self.sign, dict[int, int]()
        for depth in (self.unpegged, self.pegged):
            for signed in depth.prices[bisect_right(depth.prices, sign * price or -UNBOUNDED) :]:
                sizes[signed] = sizes.get(signed, 0) + depth.sizes[signed]
        return tuple([(sign * signed, sizes[signed]) for signed in sorted(sizes, reverse=True)])

    def _shows_recorded(self, price: Price) -> bool:
        return any(order.owner is None and order.shown == price for order in self.orders(price))

    def best_shown(self) -> Price | None:
        return self.top()[0] or None

    def meets(self, price: Price) -> bool:
        """Whether any order here is ranked at the price or better, or has discretion to it."""
        signed = price if self.sign > 0 else -price
        if self.keys and self.keys[-1] >> _TIER_BITS >= signed:
            return True
        furthest = self.discretion.prices
        return furthest[-1] >= signed if furthest else False

    def levels(self, worst: Price | None = None) -> Iterator[tuple[Price, list[tuple[int, Queue]]]]:
        """Each ranked price from the best to `worst`, with its (tier, queue) pairs in order."""
        keys, index = self.keys, len(self.keys) - 1
        while index >= 0:
            signed = keys[index] >> _TIER_BITS
            if worst is not None and signed < self.sign * worst:
                return
            queues = []
            while index >= 0 and keys[index] >> _TIER_BITS == signed:
                queues.append((_LAST_TIER - (keys[index] & _LAST_TIER), self.queues[keys[index]]))
                index -= 1
            yield self.sign * signed, queues

    def count_at(self, price: Price) -> int:
        """How many orders are ranked at the price."""
        keys, low = self.keys, self.sign * price << _TIER_BITS
        level = keys[bisect_left(keys, low) : bisect_left(keys, low + _LAST_TIER + 1)]
        return sum([len(self.queues[key]) for key in level])

    def orders(self, worst: Price | None = None) -> list[BookOrder]:
        """The orders ranked at `worst` or better, in priority."""
        return [order for _, queues in self.levels(worst) for _, queue in queues for order in queue]
