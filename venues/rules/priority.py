"""Who goes first at one price: the tiers, and time or pro rata within each."""

from collections.abc import Sequence
from enum import Flag, auto

from venues.book import BookOrder
from venues.terms import OrderType, Terms


class Interest(Flag):
    CUSTOMER = auto()
    MARKET_MAKER = auto()
    PROFESSIONAL = auto()
    HIDDEN = auto()
    RESERVE = auto()
    PEGGED = auto()
    MIDPOINT = auto()
    DISCRETION = auto()
    ROUTE_PEG = auto()

    #: The first three. mypyc cannot make one member of others.
    SHOWN = 0b111


class Priority:
    """The tiers from first to last. Kinds of interest joined with `|` share one."""

    def __init__(self, *tiers: Interest, pro_rata: Interest | None = None) -> None:
        self._tiers = {kind: index for index, tier in enumerate(tiers) for kind in tier}
        self.pro_rata = frozenset(self._tiers[kind] for kind in pro_rata or ())
        self.reserve = self._tiers[Interest.RESERVE]
        self.discretion = self._tiers.get(Interest.DISCRETION, len(tiers))

    def tier(self, terms: Terms) -> int:
        if terms.type is OrderType.MIDPOINT:
            return self._tiers[Interest.MIDPOINT]
        if terms.type is OrderType.ROUTE_PEG:
            return self._tiers[Interest.ROUTE_PEG]
        if terms.type is not None and Interest.PEGGED in self._tiers:
            return self._tiers[Interest.PEGGED]
        if terms.display == 0:
            return self._tiers[Interest.HIDDEN]
        return self._tiers[Interest[terms.capacity.name]]


PRICE_TIME = Priority(Interest.SHOWN, Interest.HIDDEN | Interest.RESERVE)


def share_pro_rata(orders: Sequence[BookOrder], qty: int) -> list[tuple[BookOrder, int]]:
    """Shares in proportion to size, rounded down, with the leftovers one each.

    Leftovers go, and trades are reported, by size and then by time. That is our assumption.
    """
    by_size = sorted(orders, key=lambda order: -order.slice)
    total = sum(order.slice for order in orders)
    if qty >= total:
        return [(order, order.slice) for order in by_size]
    shares = [qty * order.slice // total for order in by_size]
    for index in range(qty - sum(shares)):
        shares[index] += 1
    return [(order, share) for order, share in zip(by_size, shares, strict=True) if share]
