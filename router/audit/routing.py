"""The router's side: the protection limit, and each child against its order and the quotes."""

from router.audit.books import (
    IMMEDIATE,
    Books,
    Breach,
    Child,
    Line,
    Order,
    beyond,
    far_side,
    is_crossed,
)
from router.audit.round_lots import check_odd_lots
from router.audit.tariffs import ticks_from

#: What a direct order's child repeats from it.
_PASSED_ON = ("qty", "limit", "tif", "type", "display", "post_only", "iso", "expire", "peg_offset")


class Routing:
    def __init__(self, books: Books) -> None:
        self._books = books
        #: The decisions whose children are still being listed, each with its takers so far.
        self.deciding: dict[Order, tuple[Line, list[Child]]] = {}

    def _ticks(self, order: Order) -> int | str:
        ticks: int | str = (self._books.router | order.terms)["protection"]
        return ticks if order.slice is None else order.slice[0].get("ticks", "off")

    def on_slice(self, line: Line) -> None:
        order = self._books.order(line)
        if order.slice is not None or order.at_venues or line["qty"] > order.qty - order.traded:
            raise Breach("shares", f"a slice of {line['qty']} takes shares that are not free")
        own = self._ticks(order)
        if own != "off" and ("ticks" not in line or line["ticks"] > own):
            raise Breach("protection", f"a slice has less protection than its order's {own} ticks")
        order.slice, order.protection_limit = (line, order.traded, order.protection_limit), None

    def on_slice_ended(self, line: Line) -> None:
        order = self._books.order(line)
        if order.slice is None or order.at_venues:
            raise Breach("shares", "a slice ends that never began, or has shares at a venue")
        if line["filled"] != order.traded - order.slice[1]:
            raise Breach("shares", f"its slice filled {order.traded - order.slice[1]}")
        order.protection_limit, order.slice = order.slice[2], None

    def on_protection(self, line: Line) -> None:
        order, reference = self._books.order(line), line["reference"]
        if order.protection_limit is not None:
            raise Breach("protection", "its protection limit was fixed already, and may not move")
        if line["ticks"] != self._ticks(order):
            raise Breach("protection", f"it has {self._ticks(order)} ticks, not {line['ticks']}")
        best = line[far_side(order.sign)]
        # In a crossed market it may count from the home quote, which is no better than the best.
        if beyond(order.sign, best, reference) if is_crossed(line) else reference != best:
            raise Breach("protection", f"it counts from {reference}, and the best quote is {best}")
        table = self._books.symbols[order.terms["symbol"]].instrument["ticks"]
        order.protection_limit = ticks_from(reference, order.sign * line["ticks"], table)
        if line["protection_limit"] != order.protection_limit:
            raise Breach("protection", f"its protection limit should be {order.protection_limit}")

    def on_decision(self, line: Line) -> None:
        order = self._books.order(line)
        if order in self.deciding:
            self._check_takers(order, *self.deciding.pop(order))
        prices = (quote["price"] for quote in line["quotes"])
        best = min(prices, key=lambda price: order.sign * price, default=None)
        if best != line.get(far_side(order.sign)):
            raise Breach("trade_through", f"the best of the quotes that it lists is {best}")
        check_odd_lots(line, order.sign, self._books.symbols[order.terms["symbol"]])
        self.deciding[order] = (line, [])

    def on_child_sent(self, line: Line) -> None:
        books, name, qty = self._books, line["child_id"], line["qty"]
        order = books.order(line)
        if name in books.children:
            raise Breach("complete", f"child {name} is sent twice")
        if "auction" in line:
            order.slice = None
        unrouted = _unrouted(order)
        if not 0 < qty <= unrouted:
            raise Breach("shares", f"child {name} is for {qty}, and {unrouted} are unrouted")
        if "auction" in line:
            order.protection_limit = None
        limit = line.get("limit")
        child = Child(name, order, line, line["venue"], qty, qty, limit, order.protection_limit)
        if order.direct:
            _check_passed_on(child)
        else:
            self._check_routed(child)
        books.children[name] = order.children[name] = child
        order.at_venues += qty

    def _check_routed(self, child: Child) -> None:
        order, terms = child.order, child.terms
        if order not in self.deciding:
            raise Breach("complete", f"child {child.id} follows no decision")
        decision, takers = self.deciding[order]
        for rule, bound in (("limit", order.limit), ("protection", order.protection_limit)):
            if bound is not None and (
                child.limit is None or beyond(order.sign, child.limit, bound)
            ):
                raise Breach(rule, f"child {child.id} is priced at {child.limit}, beyond {bound}")
        if "auction" in terms:
            return
        if order.protection_limit is None and decision["quotes"] and self._ticks(order) != "off":
            raise Breach("protection", f"child {child.id} is sent before the limit is fixed")
        if order.terms["tif"] in IMMEDIATE and terms["tif"] not in IMMEDIATE:
            raise Breach("time_in_force", f"child {child.id} of an immediate order may rest")
        if _takes(child):
            takers.append(child)

    def close_decisions(self) -> None:
        for order, (decision, takers) in self.deciding.items():
            self._check_takers(order, decision, takers)
        self.deciding.clear()

    def _check_takers(self, order: Order, decision: Line, takers: list[Child]) -> None:
        """SEC Rule 611: only an ISO passes a better quote, and only while all of it is taken."""
        for child in takers:
            for quote in decision["quotes"]:
                price, venue = quote["price"], quote["venue"]
                passes = child.limit is None or beyond(order.sign, child.limit, price)
                if venue == child.venue or not passes:
                    continue
                if not (child.terms.get("iso") and self._is_swept(order, decision, quote, takers)):
                    detail = f"child {child.id} passes {venue}'s {price} without sweeping it"
                    raise Breach("trade_through", detail, order.id, child.terms["seq"])

    def _is_swept(self, order: Order, decision: Line, quote: Line, takers: list[Child]) -> bool:
        def shares(children: list[Child]) -> int:
            """A quote's size includes the odd lots ahead of it, which may be taken at their prices.

            At any price, no more is taken than is shown ahead of it and is sent that far.
            """
            ahead, most = 0, []
            for odd in decision.get("odd_lots", ()):
                if odd["venue"] == quote["venue"]:
                    most.append(ahead + _shares_for(odd, order, children))
                    ahead += odd["size"]
            return min([*most, ahead + _shares_for(quote, order, children)])

        now = shares(takers)
        if now >= quote["size"]:
            return True
        # The router says that more are on their way; at least that many must have been sent.
        in_all = shares(list(self._books.children.values()))
        enough: bool = min(in_all, now + quote.get("taking", 0)) >= quote["size"]
        return enough

    def on_cancel_sent(self, line: Line) -> None:
        self._books.child(line).cancel_sent = True

    def on_replace_sent(self, line: Line) -> None:
        child = self._books.child(line)
        child.replaces.append(line)
        order = child.order
        if order.direct:
            return
        if line.get("qty", child.qty) - child.qty > _unrouted(order) and child.open:
            raise Breach("shares", f"child {child.id} grows by more than is unrouted")
        for rule, bound in (("limit", order.limit), ("protection", order.protection_limit)):
            if "limit" in line and beyond(order.sign, line["limit"], bound):
                raise Breach(rule, f"child {child.id} moves to {line['limit']}, beyond {bound}")


def _unrouted(order: Order) -> int:
    qty = order.qty
    if order.slice is not None:
        qty = min(qty, order.slice[1] + order.slice[0]["qty"])
    return qty - order.traded - order.at_venues


def _takes(child: Child) -> bool:
    return child.terms["tif"] in IMMEDIATE and "type" not in child.terms


def _shares_for(quote: Line, order: Order, children: list[Child]) -> int:
    """How many shares, on the order's side, those children send to take the quote."""
    return sum(
        child.terms["qty"]
        for child in children
        if (child.venue, child.order.sign) == (quote["venue"], order.sign)
        and child.order.terms["symbol"] == order.terms["symbol"]
        and _takes(child)
        and not beyond(order.sign, quote["price"], child.limit)
    )


def _check_passed_on(child: Child) -> None:
    order = child.order
    if order.children or child.venue.lower() != order.terms["venue"].lower():
        raise Breach("shares", f"it goes once, to {order.terms['venue']}")
    terms = order.terms | {"qty": order.qty, "limit": order.limit}
    for key in _PASSED_ON:
        if child.terms.get(key) != terms.get(key):
            rule = "limit" if key == "limit" else "shares"
            raise Breach(rule, f"it reaches its venue with {key} {child.terms.get(key)}")
