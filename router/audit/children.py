"""The venues' side: what each says of a child adds up, from its acceptance to its last share."""

from router.audit.books import (
    IMMEDIATE,
    Books,
    Breach,
    Child,
    Line,
    beyond,
    far_side,
    is_crossed,
    limit_after,
    terms_after,
)
from router.audit.tariffs import ticks_from


def working_child(books: Books, line: Line) -> Child:
    """The child that a venue speaks of, which must be accepted and have shares left."""
    child = books.child(line)
    if not child.accepted:
        raise Breach("complete", f"child {child.id} was never accepted")
    if not child.open:
        raise Breach("one_final_state", f"child {child.id} has no shares left")
    return child


def release(child: Child, qty: int) -> None:
    """So many of its shares have traded or come back."""
    if not 0 < qty <= child.open:
        raise Breach("shares", f"{qty} leave child {child.id}, which has {child.open}")
    child.open -= qty
    child.order.at_venues -= qty


class Children:
    def __init__(self, books: Books) -> None:
        self._books = books

    def _unanswered(self, line: Line) -> Child:
        child = self._books.child(line)
        if child.accepted or not child.open or line["venue"] != child.venue:
            raise Breach("one_final_state", f"{line['venue']} cannot answer child {child.id} now")
        return child

    def on_child_accepted(self, line: Line) -> None:
        child = self._unanswered(line)
        child.accepted = True
        self._arrive(child, line)

    def on_child_rejected(self, line: Line) -> None:
        child = self._unanswered(line)
        release(child, child.open)

    def on_child_withheld(self, line: Line) -> None:
        child = self._unanswered(line)
        if "delay_ns" not in child.terms:
            raise Breach("answers", f"child {child.id} is called back, and was never held back")
        release(child, child.open)

    def _arrive(self, child: Child, line: Line) -> None:
        """MIAX Rule 515(c)(1) gives an order that is sent straight there a protection limit."""
        order, venue = child.order, self._books.venues[child.venue]
        child.arriving_at, child.posted = line["time"], None
        if not order.direct or venue["engine"] != "miax":
            return
        child.protection_limit = None
        ticks = (venue | order.terms)["protection"]
        best = line.get(far_side(order.sign))
        if "non_firm" in line and not beyond(order.sign, line["non_firm"], best):
            best = line["non_firm"]
        exempt = ticks == "off" or order.terms.get("capacity") == "market_maker"
        if best is not None and not exempt and not is_crossed(line):
            table = self._books.symbols[order.terms["symbol"]].instrument["ticks"]
            child.protection_limit = ticks_from(best, order.sign * ticks, table)

    def on_child_queued(self, line: Line) -> None:
        child = self._resting(line)
        child.posted = None
        if child.order.direct:
            child.protection_limit = None

    def on_child_posted(self, line: Line) -> None:
        child = self._resting(line)
        child.posted = line
        for key in ("ranked", "shown", "discretion"):
            bound = child.limit
            if key == "discretion":
                bound = child.order.terms.get("discretion", bound)
            if key in line and beyond(child.order.sign, line[key], bound):
                raise Breach("limit", f"child {child.id} has {key} {line[key]}, beyond {bound}")

    def _resting(self, line: Line) -> Child:
        child = working_child(self._books, line)
        if child.terms["tif"] in IMMEDIATE and line["event"] == "child_posted":
            raise Breach("time_in_force", f"child {child.id} is {child.terms['tif']}, and rests")
        child.arriving_at = None
        return child

    def on_child_routed(self, line: Line) -> None:
        child = working_child(self._books, line)
        if not (child.order.direct and child.order.terms.get("routable")):
            raise Breach("trade_through", f"{child.venue} routes an order that is not routable")
        if not 0 < line["qty"] <= child.open:
            raise Breach("shares", f"{line['qty']} are routed, of {child.open}")
        child.route = line

    def on_child_cancelled(self, line: Line) -> None:
        child, qty, reason = working_child(self._books, line), line["qty"], line["reason"]
        if reason == "self_trade":
            child.order.prevented.append(qty)
        elif qty != child.open:
            raise Breach("shares", f"{qty} are cancelled, and child {child.id} has {child.open}")
        elif child.terms["tif"] == "fok" and qty != child.qty:
            raise Breach("time_in_force", f"child {child.id} is fill-or-kill, and partly filled")
        if reason == "requested" and not child.cancel_sent:
            raise Breach("answers", f"child {child.id} is cancelled on a request never sent")
        release(child, qty)
        child.qty -= qty

    def on_child_replaced(self, line: Line) -> None:
        child, qty, limit = working_child(self._books, line), line["qty"], line.get("limit")
        if not child.replaces:
            raise Breach("answers", f"child {child.id} is replaced on a request never sent")
        request = child.replaces.pop(0)
        if (qty, limit) != (request.get("qty", child.qty), limit_after(request, child.limit)):
            raise Breach("shares", f"child {child.id} becomes {qty} at {limit}, unasked")
        change = qty - child.qty
        if child.open + change <= 0:
            raise Breach("shares", f"child {child.id} is cut to {qty}, and has traded that many")
        before, child.terms = child.terms.get("display"), terms_after(request, child.terms)
        shown = child.terms.get("display")
        shows_no_more = shown == before or (shown and (before is None or shown <= before))
        moves = request.get("discretion") not in (None, child.order.terms.get("discretion"))
        if change > 0 or limit != child.limit or moves or not shows_no_more:
            self._arrive(child, line)
        if "discretion" in request:
            # It binds from now, before the sender has heard.
            child.order.terms = child.order.terms | {"discretion": request["discretion"]}
        child.qty, child.limit = qty, limit
        child.open += change
        child.order.at_venues += change

    def on_child_change_refused(self, line: Line) -> None:
        child = self._books.children.get(line["child_id"])
        if child is not None and child.replaces:
            child.replaces.pop(0)
