"""One side of a replayed venue: the levels behind its top, and what we have taken from it.

Levels enter the book only while an order reaches for them, or while the top is gone and the
venue has to show its next price.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Final, TypeAlias

import attrs

from venues.book import BookOrder
from venues.events import SizeSource
from venues.prices import Price, Sign, within
from venues.replay.draws import GAP, SIZE, Draws
from venues.replay.profile import STUB_DISTANCE, DepthPeriod, VenueProfile
from venues.scheduler import Timer
from venues.tape import side_of
from venues.times import SECOND

if TYPE_CHECKING:
    from venues.engine import Engine

Level: TypeAlias = tuple[Price, int, SizeSource]

#: The nth level is larger by n to this power, as books thicken away from the top.
GROWTH: Final = 0.25
_MOST_LEVELS: Final = 1000
#: The depth behind one price is drawn afresh this often.
_DRAW_LIFE: Final = 10 * SECOND


@attrs.define(eq=False, weakref_slot=False)
class Taken:
    """Size that is missing from the book, until it comes back or history moves past its price."""

    price: Price
    qty: int
    refill: Timer | None = None


class _Ladder:
    """The modelled levels behind one price, drawn as they are asked for."""

    def __init__(self, side: Behind, start: Price, skipped: int) -> None:
        now = side.engine.scheduler.now
        self.start, self.epoch = start, now // _DRAW_LIFE
        self._side, self._skipped = side, skipped
        self._period = side.profile.depth_at(now) if side.profile else DepthPeriod(0)
        self._levels: list[Level] = []

    @property
    def is_current(self) -> bool:
        return self.epoch == self._side.engine.scheduler.now // _DRAW_LIFE

    def __iter__(self) -> Iterator[Level]:
        for at in range(_MOST_LEVELS if self._period.gaps else 0):
            if at == len(self._levels):
                self._levels.append(self._draw(at))
            level = self._levels[at]
            if abs(level[0] - self.start) > STUB_DISTANCE * self.start:
                return
            yield level

    def _draw(self, at: int) -> Level:
        side, period = self._side, self._period
        sign, draws, engine = side.sign, side.draws, side.engine
        last = self._levels[-1][0] if at else self.start
        keys = (self.epoch, sign * last)
        price = max(0, last - sign * draws.pick(period.gaps, GAP, *keys))
        factor = side.scale * (self._skipped + at + 1) ** GROWTH
        size = draws.pick(period.sizes, SIZE, *keys)
        size = draws.scaled(size, factor, engine.security.instrument.lot, *keys)
        return engine.ticks.round_back(sign, price), size, SizeSource.MODELLED


class Behind:
    def __init__(
        self, engine: Engine, sign: Sign, profile: VenueProfile | None, draws: Draws, scale: float
    ) -> None:
        self.engine, self.sign = engine, sign
        self.profile, self.draws, self.scale = profile, draws, scale
        self.taken: list[Taken] = []
        self._book = engine.sides[sign]
        self._shown: list[BookOrder] = []
        self._ladder: _Ladder | None = None

    def note(self, taken: Taken) -> None:
        if not self.taken and self._ladder is not None and not self._ladder.is_current:
            self._ladder = None
        self.taken.append(taken)

    def missing_at(self, price: Price) -> int:
        missing = 0
        for each in self.taken:
            if each.price == price:
                missing += each.qty
        return missing

    def forget_better(self, top: Price) -> None:
        """History shows that nothing stands at a better price, so nothing is missing there."""
        for each in self.taken:
            if not top or self.sign * each.price > self.sign * top:
                each.qty = 0
                self.engine.scheduler.cancel(each.refill)
        self.taken = [each for each in self.taken if each.qty]

    def levels(self, as_we_left_it: bool) -> Iterator[Level]:
        """From the top on: those that were recorded, and then those that are modelled."""
        recorded, count, last = self.engine.recorded, 0, 0
        for last, size in recorded.levels(self.sign):
            count += 1
            yield last, size, SizeSource.RECORDED
        if not count or recorded.is_whole_book(count):
            return
        # A book that we have eaten into must not be drawn again under our feet.
        ladder, eaten = self._ladder, as_we_left_it and self.taken
        if ladder is None or ladder.start != last or not (eaten or ladder.is_current):
            ladder = _Ladder(self, last, count - 1)
            if as_we_left_it:
                self._ladder = ladder
        yield from ladder

    def _left(self) -> Iterator[Level]:
        """What is left behind the top, at prices that a venue could show."""
        sign, tape, levels = self.sign, self.engine.tape, self.levels(as_we_left_it=True)
        top = next(levels, (0,))[0]
        taken = sorted([(sign * each.price, each.qty) for each in self.taken if each.price != top])
        owed = 0
        for price, size, source in levels:
            # When the top moves the levels are new ones, and the first stand in for those we took.
            while taken and taken[-1][0] >= sign * price:
                signed, qty = taken.pop()
                owed += qty if source is SizeSource.MODELLED or signed == sign * price else 0
            size, owed = size - owed, max(0, owed - size) if source is SizeSource.MODELLED else 0
            if not within(-sign, price, tape.band(-sign)):
                return
            if size > 0 and tape.inside_bands(price):
                yield price, size, source

    def outside_book(self, count: int) -> list[tuple[Price, int]]:
        """The next levels that an order would meet. Looking draws nothing for good."""
        ladder, shown = self._ladder, {piece.ranked for piece in self._shown}
        levels = filter(lambda level: level[0] not in shown, self._left())
        found = [(price, size) for price, size, _ in islice(levels, count)]
        self._ladder = ladder
        return found

    def _add(self, level: Level) -> BookOrder:
        price, size, source = level
        piece = self.engine.recorded.order(self.sign, size, price)
        piece.shown, piece.source = price, source
        self._book.add(piece, price)
        return piece

    def reach(self, bound: Price | None, qty: int) -> list[BookOrder]:
        """Put in the book what an order could need. The caller takes it out again."""
        engine, sign = self.engine, self.sign
        top = side_of(engine.recorded.latest, sign)[0]
        # Order by order, every level is in the book already.
        if (
            not top
            or engine.recorded.by_order
            or (bound is not None and sign * bound >= sign * top)
        ):
            return []
        contra, shown = engine.tape.best(-sign), {piece.ranked for piece in self._shown}
        pieces = []
        for level in self._left():
            if qty <= 0 or not within(-sign, level[0], bound):
                break
            if level[0] not in shown and not (contra and within(sign, contra, level[0])):
                pieces.append(self._add(level))
                qty -= level[1]
        return pieces

    def hide(self) -> None:
        while self._shown:
            self._book.remove(self._shown.pop())

    def show(self) -> None:
        """If the top is gone, show the next round lot that locks no quote (SEC Rule 610(d))."""
        self.hide()
        engine, sign = self.engine, self.sign
        if not self.taken or engine.recorded.shows_top(sign):
            return
        # With no order of ours a replay skips rows, so other venues' quotes may be out of date.
        contra = None
        for each in engine.security.engines:
            if each.orders:
                contra = engine.tape.best(-sign)
                break
        wanted = engine.security.instrument.lot
        for level in self._left():
            price = level[0]
            if not ((contra and within(sign, contra, price)) or engine.sides[-sign].meets(price)):
                self._shown.append(self._add(level))
                wanted -= level[1]
                if wanted <= 0:
                    return
