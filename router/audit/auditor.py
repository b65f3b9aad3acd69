"""One pass over a journal, giving each line to the part of the audit that judges it."""

from collections.abc import Callable, Iterable
from decimal import (
    ROUND_HALF_EVEN,
    Context,
    DivisionByZero,
    InvalidOperation,
    Overflow,
    localcontext,
)
from typing import Final

from router.audit.books import Books, Breach, Line
from router.audit.children import Children
from router.audit.instructions import Instructions
from router.audit.orders import Orders
from router.audit.reading import read_lines
from router.audit.round_lots import RoundLots
from router.audit.routing import Routing
from router.audit.trades import Trades

#: Enough digits that the largest size times price times rate is exact.
_EXACT: Final = Context(
    60, ROUND_HALF_EVEN, -999_999, 999_999, 1, 0, [], [DivisionByZero, InvalidOperation, Overflow]
)
_PART_OF_A_DECISION: Final = (
    "decision",
    "child_sent",
    "child_withheld",
    "cancel_sent",
    "replace_sent",
)
#: What reading a key that is absent, or holds the wrong kind of value, can raise.
_MALFORMED: Final = (LookupError, TypeError, AttributeError, ArithmeticError, ValueError)


def audit_journal(
    raw_lines: Iterable[bytes], books: Books | None = None, source: str = "events.jsonl"
) -> Books:
    """Raises the first `Breach`; what follows one cannot be judged."""
    books = books or Books()
    auditor = _Auditor(books)
    with localcontext(_EXACT):
        for line in read_lines(raw_lines, source):
            try:
                auditor.judge(line)
            except Breach as breach:
                breach.line = breach.line or line["seq"]
                breach.order_id = breach.order_id or line.get("order_id")
                raise
            except _MALFORMED as error:
                detail = f"this {line['event']} line is malformed ({error!r})"
                raise Breach("complete", detail, line.get("order_id"), line["seq"]) from error
    return books


class _Auditor:
    def __init__(self, books: Books) -> None:
        self._books = books
        self._routing, self._trades = Routing(books), Trades(books)
        self._round_lots, self._instructions = RoundLots(books), Instructions(books)
        #: `on_trade` judges a `trade` line, and so on. Other events carry no claim to check.
        self._judges: dict[str, Callable[[Line], None]] = {
            name.removeprefix("on_"): getattr(part, name)
            for part in (self, Orders(books), self._routing, Children(books), self._trades)
            for name in dir(part)
            if name.startswith("on_")
        }

    def judge(self, line: Line) -> None:
        event = line["event"]
        self._books.lines += 1
        if self._trades.awaited and event != "child_filled":
            raise self._trades.missing_fill()
        if self._routing.deciding and event not in _PART_OF_A_DECISION:
            self._routing.close_decisions()
        self._instructions.follow(line)
        if event in self._judges:
            self._judges[event](line)
        if self._books.format > 1:
            self._round_lots.follow(line)

    def on_run(self, line: Line) -> None:
        if self._books.venues:
            raise Breach("complete", "a second run starts")
        self._books.format, self._books.router = line["format"], line["router"]
        self._books.venues = {venue["name"]: venue for venue in line["venues"]}
