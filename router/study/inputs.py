"""A study's files, read once: the recording, and the orders of each day."""

import datetime
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Final

import attrs

from router.errors import InputError
from router.inputs.order_file import TimedOrder, read_orders
from router.inputs.symbols import symbol_key
from router.settings.venue_set import VenueSet
from router.sources.recorded import Recording
from router.sources.recorded.request import Request, round_lots
from router.study.market_table import RecordedFiles
from router.study.study import Study
from venues.market import ANY_SYMBOL

DEFAULT_SYMBOL: Final = "XYZ"
#: Stands for a missing symbol until the recording says what it holds.
_UNNAMED: Final = "?"


@attrs.frozen(kw_only=True)
class Inputs:
    recording: Recording | None
    symbols: tuple[str, ...]
    #: Each day to run, with its orders; with None if they are generated.
    days: dict[datetime.date, list[TimedOrder] | None]
    notes: tuple[str, ...]

    def of_day(self, date: datetime.date) -> "Inputs":
        """All that a run of that day needs, for sending to another process."""
        days = {each: orders if each == date else None for each, orders in self.days.items()}
        recording = self.recording and self.recording.only(date)
        return attrs.evolve(self, recording=recording, days=days)


def read_inputs(
    study: Study, progress: Callable[[float], None] | None = None, *, worked: bool = False
) -> Inputs:
    """`worked` is for the file of a desk's past orders."""
    path = study.orders if isinstance(study.orders, Path) else None
    recording = orders = None
    order_notes: list[str] = []
    if isinstance(study.market, RecordedFiles):
        recording, orders = _open(study, study.market, path, order_notes, progress, worked)
        symbols, dates, notes = recording.symbols, recording.days, list(recording.notes)
    else:
        symbols, dates, notes = study.symbols or (default_symbol(study.venue_set),), (), []
    if path is None:
        days = dict.fromkeys(dates or (study.venue_set.usual_date,))
        return Inputs(recording=recording, symbols=symbols, days=days, notes=tuple(notes))

    if orders is None:
        only = symbols[0] if len(symbols) == 1 else None
        orders = read_orders(
            path, default_symbol=only, days=dates, notes=order_notes, worked=worked
        )
    notes += dict.fromkeys(order_notes)
    orders = _respelt(orders, symbols, recording)
    if not orders:
        raise InputError(f"{path}: there are no orders in it; add a row under the header")
    choice = _Choice(path, orders, notes)
    if study.symbols or recording:
        choice.keep(lambda timed: timed.order.symbol in symbols, f"for {_some(symbols)}")
    if dates:
        covered = f"dated on a day that the market data covers ({_some(dates)})"
        choice.keep(lambda timed: timed.date is None or timed.date in dates, covered)
    start, end = study.start or 0, float("inf") if study.end is None else study.end
    choice.keep(lambda timed: start <= timed.time <= end, "between the study's start and end")
    return Inputs(
        recording=recording,
        symbols=symbols if recording else _symbols_of(choice.orders),
        days=_by_day(choice.orders, dates, study.venue_set.usual_date, notes),
        notes=tuple(notes),
    )


def default_symbol(venue_set: VenueSet) -> str:
    return next((name for name in venue_set.instruments if name != ANY_SYMBOL), DEFAULT_SYMBOL)


def _symbols_of(orders: list[TimedOrder]) -> tuple[str, ...]:
    return tuple(sorted({timed.order.symbol for timed in orders}))


def _respelt(
    orders: list[TimedOrder], symbols: Sequence[str], recording: Recording | None
) -> list[TimedOrder]:
    """With each security spelt as the run spells it."""
    keyed = {symbol_key(symbol): symbol for symbol in symbols}
    spelling = {
        symbol: recording.spelling(symbol) if recording else keyed.get(symbol_key(symbol), symbol)
        for symbol in set(_symbols_of(orders)).difference(symbols)
    }
    return [
        attrs.evolve(timed, order=attrs.evolve(timed.order, symbol=spelt))
        if (spelt := spelling.get(timed.order.symbol))
        else timed
        for timed in orders
    ]


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - 5:,} more" if len(items) > 5 else ""
    return ", ".join(map(str, items[:5])) + more


def _open(
    study: Study,
    files: RecordedFiles,
    path: Path | None,
    notes: list[str],
    progress: Callable[[float], None] | None,
    worked: bool,
) -> tuple[Recording, list[TimedOrder] | None]:
    """The recording of the symbols asked for, or else of those in the order file at `path`.

    The orders come back too, if they could be read whole without the recording's help.
    """
    symbols = study.symbols
    asked, orders, complaint = symbols, None, None
    if path and not symbols:
        try:
            orders = read_orders(path, default_symbol=_UNNAMED, notes=notes, worked=worked)
        except InputError as error:
            # A date such as 01/02/2018 may be readable once the recording's days are known.
            complaint = error
        named = _symbols_of(orders or [])
        asked = tuple(symbol for symbol in named if symbol != _UNNAMED)
        orders = orders if asked == named else None
    lots = round_lots(study.venue_set)
    request = Request(files.quotes, files.trades, files.status, asked, files.options, lots)
    try:
        recording = Recording(request, progress)
    except InputError as error:
        if asked and not symbols and " has no rows for " in str(error):
            fix = f"{path} has orders for it (--symbol runs one symbol's orders alone)"
            raise InputError(f"{error}. {fix}") from None
        raise complaint or error from None
    return recording, orders


@attrs.define
class _Choice:
    """The orders that will be run. Leaving some out is said, and leaving all out is an error."""

    path: Path
    orders: list[TimedOrder]
    notes: list[str]

    def keep(self, wanted: Callable[[TimedOrder], bool], what: str) -> None:
        left_out = [timed for timed in self.orders if not wanted(timed)]
        if not left_out:
            return
        first = left_out[0]
        dated = f" on {first.date}" if first.date else ""
        example = f"line {first.line}, for {first.order.symbol}{dated}"
        if len(left_out) == len(self.orders):
            raise InputError(
                f"{self.path}: no order is {what}; the first is {example}. "
                "Give orders and a market that belong together"
            )
        self.notes.append(
            f"Left out {len(left_out):,} of the orders in {self.path.name}, as they are not "
            f"{what}. The first is {example}."
        )
        self.orders = list(filter(wanted, self.orders))


def _by_day(
    orders: list[TimedOrder], dates: Sequence[datetime.date], usual: datetime.date, notes: list[str]
) -> dict[datetime.date, list[TimedOrder] | None]:
    if orders[0].date is None:
        if len(dates) > 1:
            notes.append(
                f"The orders have no dates, so each of the {len(dates)} days gets them all."
            )
        return dict.fromkeys(dates or (usual,), orders)
    days: dict[datetime.date, list[TimedOrder]] = {}
    for timed in orders:
        assert timed.date is not None
        days.setdefault(timed.date, []).append(timed)
    if idle := [date for date in dates if date not in days]:
        notes.append(f"There are no orders on {_some(idle)}, so nothing is run then.")
    return dict(days)
