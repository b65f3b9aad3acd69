"""A symbol's recorded halts. Files often lack the row that ends one, or the listing market."""

from collections.abc import Container
from typing import Final

from router.sources.recorded import rows
from router.sources.recorded.player import Handler
from venues.engine import Engine
from venues.replay.depth import RecordedDepth
from venues.rules.crosses import PRINT_WAIT
from venues.rules.posting import BAND_RULE
from venues.scheduler import Timer
from venues.security import Security
from venues.times import MINUTE

_QUOTES: Final = (rows.QUOTE, rows.THIN_QUOTE)
_TRADES: Final = (rows.TRADE, rows.HIDDEN_TRADE, rows.FILL)
#: Assumed: a trade this long into a halt is no late report, and shows that it is over.
_LATE_REPORTS: Final = MINUTE


class Halts:
    def __init__(self, security: Security, handlers: dict[int, Handler]) -> None:
        """`handlers` is the player's table, by slot. A halt swaps some of its entries."""
        self._security, self._handlers = security, handlers
        self._scheduler = security.market.scheduler
        #: The engine of each slot that carries quotes, orders or trades.
        self.engines: dict[int, Engine] = {}
        self._usual_handlers: dict[int, Handler] = {}
        self._timers: list[Timer] = []
        #: A halt that a study staged is not the data's to end.
        self._recorded = False

    def begin(self, engine: Engine | None, open_ended: bool, pause: bool) -> None:
        """An `open_ended` halt ends when its exchange quotes again, or much later when any does."""
        self._security.halt(BAND_RULE if pause else None)
        if not self._recorded:
            self._stop_timers()
            self._timers.append(self._scheduler.after(_LATE_REPORTS, self._end_at, _TRADES, None))
        self._recorded = True
        if open_ended:
            self._end_at(_QUOTES, engine)
            self._timers.append(self._scheduler.after(PRINT_WAIT, self._end_at, _QUOTES, None))

    def end(self) -> None:
        if self._recorded:
            self.lift()

    def lift(self) -> None:
        security = self._security
        self._handlers.update(self._usual_handlers)
        self._usual_handlers.clear()
        self._recorded = False
        if not security.halted:
            return
        self._stop_timers()
        security.resume()
        for engine in security.engines:
            if isinstance(engine.recorded, RecordedDepth):
                engine.recorded.restore()
        if security.listing is None or security.listing in self.engines.values():
            self._timers.append(self._scheduler.after(PRINT_WAIT, self._reopen))
        else:
            self._reopen()

    def _reopen(self) -> None:
        """For the venues that still wait for a listing market's quote or print."""
        for engine in self._security.engines:
            if engine.day.opening.reopening:
                self._security.force_open(engine.name)

    def _stop_timers(self) -> None:
        while self._timers:
            self._scheduler.cancel(self._timers.pop())

    def _end_at(self, kinds: Container[int], engine: Engine | None) -> None:
        for slot, own in self.engines.items():
            wanted = slot % rows.KINDS in kinds and engine in (own, None)
            if wanted and self._recorded and slot not in self._usual_handlers:
                self._usual_handlers[slot] = self._handlers[slot]
                self._handlers[slot] = self._ending(self._handlers[slot])

    def _ending(self, handler: Handler) -> Handler:
        def handle(a: int, b: int, c: int, d: int) -> None:
            if a or c:
                self.lift()
            handler(a, b, c, d)

        return handle
