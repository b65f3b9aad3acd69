"""Telling a ledger of real orders and fills, as the recording plays with nothing of ours in it."""

from collections.abc import Sequence
from typing import Final

from router.core.simulation import Simulation
from router.reports import Status
from router.sources.recorded.exchanges import exchange_code, exchange_name
from router.study.executions import Executed
from router.study.plan import Session
from router.tca.ledger import Ledger
from router.tca.records import FillRecord, OrderRecord
from venues.prices import BUY, SELL, to_units
from venues.times import Time

#: A fill this part of its price outside the quotes is doubted.
FAR_FROM_QUOTES: Final = 0.002
_UNKNOWN_VENUE: Final = "unknown"


class ActualPlayer:
    def __init__(self, simulation: Simulation, ledger: Ledger, session: Session) -> None:
        self._simulation, self._ledger, self._session = simulation, ledger, session
        #: How many fills were far outside the quotes.
        self.off_market_fills = 0

    def play(self, executed: Sequence[Executed]) -> None:
        scheduler, last = self._simulation.scheduler, 0
        for number, each in enumerate(executed):
            last = max(last, self._schedule(number, each))
        scheduler.run_until(last)
        self._ledger.finish()

    def _schedule(self, number: int, executed: Executed) -> Time:
        """Returns the time of its end."""
        order, arrived, at = (
            executed.timed.order,
            executed.timed.time,
            self._simulation.scheduler.last_at,
        )
        record = OrderRecord(
            number=number,
            id=order.id or "",
            received=arrived,
            symbol=order.symbol,
            side=order.side,
            qty=order.qty,
            limit=None if order.limit is None else to_units(order.limit),
            capacity=order.capacity,
            sent=order,
            status=Status.CANCELLED if executed.unfilled else Status.FILLED,
            reason=(executed.reason or "requested") if executed.unfilled else "",
        )
        at(arrived, self._open, record, rank=1)
        for fill in executed.fills:
            named = record, fill.time, fill.child_id, self._venue(fill.venue)
            made = FillRecord(*named, fill.qty, fill.price, fill.liquidity, fill.fee, fill.source)
            at(fill.time, self._fill, made, rank=3)
        ended = executed.ended
        if ended is None:
            closes, end = self._session.instrument(order.symbol).closes, self._session.end
            last = max([arrived, *(fill.time for fill in executed.fills)])
            ended = max(last, min(closes, end) if arrived < closes else end)
        at(ended, self._ledger.close, record, rank=4)
        return ended

    def _venue(self, spelling: str) -> str:
        """By the venue set's name for it, if it has one."""
        venues = self._session.venue_set.venues
        if not spelling or spelling in venues:
            return spelling or _UNKNOWN_VENUE
        names = (spelling.upper(), exchange_name(exchange_code(spelling)))
        return next((name for name in names if name in venues), spelling)

    def _open(self, record: OrderRecord) -> None:
        tape = self._simulation.market.security(record.symbol).tape
        record.seen_bid, record.seen_ask = tape.best(BUY), tape.best(SELL)
        self._ledger.open(record)

    def _fill(self, fill: FillRecord) -> None:
        tape = self._simulation.market.security(fill.order.symbol).tape
        bid, ask = tape.best(BUY), tape.best(SELL)
        if bid and ask and not fill.source:
            self.off_market_fills += max(bid - fill.price, fill.price - ask) > max(
                FAR_FROM_QUOTES * fill.price, 2 * (ask - bid), 2 * fill.order.tick
            )
        self._ledger.fill(fill)
