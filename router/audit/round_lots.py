"""Round lots: what our own shown orders add up to is protected, and an odd lot is less than one.

The journal does not hold the rest of the market, so only our orders can be added up.
"""

from collections import Counter, defaultdict
from decimal import Decimal
from typing import Final

from router.audit.books import BUY, SELL, Books, Breach, Child, Line, Symbol, beyond

#: These may mark a side as not firm, which takes it out of the NBBO.
_NOT_ALWAYS_FIRM: Final = ("bx", "miax")


def check_odd_lots(decision: Line, sign: int, symbol: Symbol) -> None:
    quoted = {quote["venue"]: quote["price"] for quote in decision["quotes"]}
    so_far = Counter[str]()
    for odd in decision.get("odd_lots", ()):
        so_far[odd["venue"]] += odd["size"]
        ahead = odd["venue"] not in quoted or beyond(sign, quoted[odd["venue"]], odd["price"])
        if so_far[odd["venue"]] >= symbol.instrument["lot"] or not ahead:
            shown = f"{odd['venue']}'s {odd['size']} at {odd['price']}"
            raise Breach("trade_through", f"{shown} is part of a quote, and is called an odd lot")


class RoundLots:
    def __init__(self, books: Books) -> None:
        self._books = books
        #: Shares that show in full, by (symbol, side), then venue, then price.
        self._shown: defaultdict[tuple[str, int], defaultdict[str, Counter[Decimal]]] = defaultdict(
            lambda: defaultdict(Counter)
        )
        self._counted: dict[Child, tuple[Decimal, int]] = {}
        self._faulty: set[str] = set()

    def follow(self, line: Line) -> None:
        if line["event"] == "trade":
            self._check(line)
        elif line["event"] == "fault_started":
            self._faulty.add(line["venue"])
        elif (child := self._books.children.get(line.get("child_id", ""))) is not None:
            self._count(child)

    def _count(self, child: Child) -> None:
        price = child.posted and child.posted.get("shown")
        if not price and child not in self._counted:
            return
        levels = self._shown[child.order.terms["symbol"], child.order.sign][child.venue]
        if child in self._counted:
            old, shares = self._counted.pop(child)
            levels[old] -= shares
            if not levels[old]:
                del levels[old]
        # A peg leaves the book unannounced while it moves, and a reserve shows only a slice.
        plain = "type" not in child.terms and "display" not in child.terms | child.order.terms
        if price and child.open and plain:
            self._counted[child] = (price, child.open)
            levels[price] += child.open

    def _check(self, trade: Line) -> None:
        """SEC Rule 611. Under bands a venue's quote may be one that cannot trade."""
        symbol = self._books.symbols[trade["symbol"]]
        if "exemption" in trade or symbol.upper is not None:
            return
        for sign in (BUY, SELL):
            for venue, levels in self._shown[trade["symbol"], sign].items():
                firm = self._books.venues[venue]["engine"] not in _NOT_ALWAYS_FIRM
                if venue == trade["venue"] or venue in self._faulty or not firm:
                    continue
                passed = sum(levels[each] for each in levels if beyond(sign, each, trade["price"]))
                if passed >= symbol.instrument["lot"]:
                    detail = f"{trade['price']} passes {passed} of our shares shown on {venue}"
                    raise Breach("trade_through", detail)
