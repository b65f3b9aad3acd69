"""A desk's real orders, each with its fills and its end. Files that disagree are refused."""

import datetime
from collections import Counter, defaultdict
from pathlib import Path
from typing import Final, NamedTuple

import attrs

from router.errors import InputError
from router.inputs.fill_file import Outcome, RealFill, read_fills, read_outcomes
from router.inputs.order_file import TimedOrder
from router.inputs.symbols import loose_key
from router.study.inputs import Inputs
from router.words import counted
from venues.times import SECOND, Time, format_time

#: One file's stamps may be to the second, and the other's finer.
_COARSEST_STAMP: Final = SECOND


class Executed(NamedTuple):
    timed: TimedOrder
    fills: list[RealFill]
    #: None if shares are unfilled, and the file does not say when they were given up.
    ended: Time | None
    reason: str

    @property
    def unfilled(self) -> int:
        return self.timed.order.qty - sum(fill.qty for fill in self.fills)


def read_executions(
    inputs: Inputs, orders_path: Path, fills_path: Path
) -> tuple[Inputs, dict[datetime.date, list[Executed]]]:
    """With the inputs again, less the orders that were rejected and with more notes."""
    assert inputs.recording is not None
    dates, notes = inputs.recording.days, list(inputs.notes)
    days = {date: orders or [] for date, orders in inputs.days.items()}
    if len(days) > 1 and next(iter(days.values()))[0].date is None:
        raise InputError(f"{orders_path}: the market data covers several days; date the orders")
    outcomes, ids = read_outcomes(orders_path, dates)
    fills: dict[str | None, list[RealFill]] = defaultdict(list)
    for fill in read_fills(fills_path, ids, dates, notes):
        if fill.order_id not in ids or not fill.order_id:
            raise InputError(
                f"{fills_path}, line {fill.line}: {orders_path} has no order "
                f"{fill.order_id!r:.60}; give each fill the id of its parent order"
            )
        fills[fill.order_id].append(fill)
    executed: dict[datetime.date, list[Executed]] = {}
    counts: Counter[str] = Counter()
    for date, orders in days.items():
        for timed in orders:
            outcome, own = outcomes[timed.line], fills[timed.order.id]
            if timed.order.stop is not None or (outcome.unworked and not own):
                counts["unworked" if timed.order.stop is None else "stop"] += 1
                continue
            _check(timed, date, own, fills_path)
            whole = _ended(timed, date, own, outcome, orders_path)
            counts["endless"] += whole.ended is None
            counts["early"] += any(fill.time < timed.time for fill in own)
            executed.setdefault(date, []).append(whole)
    if not executed:
        raise InputError(f"{orders_path}: every order was rejected or is a stop; give others")
    sentences = {
        "unworked": "Left out {} that never reached the market, such as rejected ones.",
        "stop": "Left out {} with a stop price, as the time of the trigger is not known.",
        "early": "For {}, a fill stamped under a second before the order is taken as at its time.",
        "endless": "For {} left partly unfilled there is no end time, so the rest is charged at "
        "the close. An `ended` column gives the time.",
    }
    notes += (sentences[key].format(counted(n, "order")) for key, n in counts.items() if n)
    kept = {date: [each.timed for each in whole] for date, whole in executed.items()}
    return attrs.evolve(inputs, days={**kept}, notes=tuple(notes)), executed


def _check(timed: TimedOrder, date: datetime.date, fills: list[RealFill], path: Path) -> None:
    order, filled = timed.order, 0
    for fill in fills:
        filled += fill.qty
        if fill.date not in (None, date):
            problem = f"is dated {fill.date}, and the order {date}; give each day its own order"
        elif fill.time <= timed.time - _COARSEST_STAMP:
            problem = (
                f"is at {format_time(fill.time)[:12]}, before the order's "
                f"{format_time(timed.time)[:12]}; check both files' time zones"
            )
        elif fill.symbol and loose_key(fill.symbol.upper()) != loose_key(order.symbol):
            problem = f"is in {fill.symbol!r:.40}, and the order in {order.symbol}; check its id"
        elif fill.sign not in (None, order.side.sign):
            problem = f"is on the other side from the order, a {order.side}; check its id"
        elif filled > order.qty:
            problem = (
                f"brings it to {filled:,} of {order.qty:,}; give each fill once, with its own size "
                "and not the running total"
            )
        else:
            continue
        raise InputError(f"{path}, line {fill.line}: this fill of order {order.id!r} {problem}")


def _ended(
    timed: TimedOrder, date: datetime.date, fills: list[RealFill], outcome: Outcome, path: Path
) -> Executed:
    place, filled = f"{path}, line {timed.line}", sum(fill.qty for fill in fills)
    if outcome.filled not in (None, filled):
        raise InputError(
            f"{place}: it has {outcome.filled:,} filled, and the order's fills add up to "
            f"{filled:,}; export both files for the same hours"
        )
    fills = [fill._replace(time=max(fill.time, timed.time)) for fill in fills]
    last = max([timed.time, *(fill.time for fill in fills)])
    ended = last if filled == timed.order.qty or timed.order.tif in ("ioc", "fok") else None
    # One that outlived its day is charged at that day's close.
    if outcome.ended is not None and (outcome.ended[0] or date) <= date:
        if outcome.ended[0] not in (None, date) or outcome.ended[1] <= timed.time - _COARSEST_STAMP:
            raise InputError(f"{place}: the order ends before it begins; check its two times")
        ended = max(last, outcome.ended[1])
    return Executed(timed, fills, ended, outcome.reason)
