"""An order's timeline, as shapes: prices above, and a lane for each venue below.

Across, a place is a percentage of the width, so that the drawing stretches and its text does not.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import Final, NamedTuple

import attrs

from router.report.history import PRICE_NAMES, History, Spell
from router.report.lines import Line, instant
from router.words import clock, fee, nbbo, span
from venues.times import MICROSECOND, SECOND

_TOP: Final = 12
_BOTTOM: Final = 132
_LANE: Final = 20
_MARGIN_PERCENT: Final = 3
_TICKS_APART_PERCENT: Final = 18
_PRICES_APART: Final = 14
_LONGEST_NAME: Final = 9
#: An order with more instants than this is drawn to scale, and no finer than the grain.
_MOST_INSTANTS: Final = 150
_GRAIN_PERCENT: Final = 1.5
_ROW_GRAIN: Final = 4
_QUOTES_LAST: Final = 30 * SECOND
_SIDES: Final = ("ask", "bid")
_LEGEND: Final = {
    "ask": "Best offer",
    "bid": "Best bid",
    **PRICE_NAMES,
    "wait": "Not yet triggered",
    "slice": "Slice",
    "timer": "Timer",
    "child": "Child",
    "fill": "Fill",
    "halt": "Halt",
}


class Shape(NamedTuple):
    """A line, a box, or a dot whose ends are the same."""

    kind: str
    x: float
    y: float
    to_x: float
    to_y: float
    title: str = ""


class Label(NamedTuple):
    at: float
    text: str
    title: str = ""


@attrs.define
class Timeline:
    height: int = 0
    boxes: list[Shape] = attrs.field(factory=list)
    lines: list[Shape] = attrs.field(factory=list)
    dots: list[Shape] = attrs.field(factory=list)
    #: Prices and lanes down the side, and times along the foot.
    rows: list[Label] = attrs.field(factory=list)
    times: list[Label] = attrs.field(factory=list)
    #: Limits too far from the market to draw.
    off_scale: list[str] = attrs.field(factory=list)
    to_scale: bool = False

    @property
    def legend(self) -> dict[str, str]:
        drawn = {shape.kind for shape in (*self.boxes, *self.lines, *self.dots)}
        return {kind: name for kind, name in _LEGEND.items() if kind in drawn}


def draw_timeline(lines: list[Line]) -> Timeline:
    return _Drawing(History(lines)).timeline


def _places(instants: list[int], to_scale: bool) -> dict[int, float]:
    """Unless to scale, a gap's width is its logarithm, so that microseconds show beside minutes."""
    gaps = (
        b - a if to_scale else 1 + math.log10(1 + (b - a) / (10 * MICROSECOND))
        for a, b in pairwise(instants)
    )
    ends = list(accumulate(gaps, initial=0.0))
    scale = (100 - 2 * _MARGIN_PERCENT) / (ends[-1] or 1)
    return {each: _MARGIN_PERCENT + end * scale for each, end in zip(instants, ends, strict=True)}


class _Drawing:
    def __init__(self, history: History) -> None:
        to_scale = len(history.instants) > _MOST_INSTANTS
        self._history, self.timeline = history, Timeline(to_scale=to_scale)
        self._grain = _GRAIN_PERCENT * to_scale
        self._x = _places(sorted(history.instants), to_scale)
        self._y = self._price_rows()
        self._draw_quotes()
        self._draw_limits()
        self._draw_lanes()
        self._label_times()

    def _price_rows(self) -> dict[Decimal, float]:
        history = self._history
        quotes = (view.get(side) for view in history.views.values() for side in ("bid", "ask"))
        prices = {*filter(None, quotes), *(fill["price"] for fill in history.fills)}
        limits = [spell.price for spells in history.limits.values() for spell in spells]
        if prices:
            reach = max(2 * (max(prices) - min(prices)), Decimal("0.10"))
            limits = [each for each in limits if min(prices) - reach <= each <= max(prices) + reach]
        ordered = sorted({*prices, *limits}, reverse=True)
        if len(ordered) < 2:
            rows = dict.fromkeys(ordered, (_TOP + _BOTTOM) / 2)
        else:
            high, low = ordered[0], ordered[-1]
            rows = {p: _TOP + (_BOTTOM - _TOP) * float((high - p) / (high - low)) for p in ordered}
        labels = self.timeline.rows
        # Where there is no room for all, the prices of fills and limits go first.
        for price in (*(fill["price"] for fill in history.fills), *limits, *ordered):
            y = rows[price]
            if all(abs(y - label.at) >= _PRICES_APART for label in labels):
                labels.append(Label(y, str(price)))
                self.timeline.lines.append(Shape("rule", 0, y, 100, y))
        return rows

    def _across(self, spell: Spell) -> tuple[float, float]:
        lasts = spell.end is None or spell.end > self._history.end
        return self._x[spell.start], 100 if lasts else self._x[spell.end or 0]

    def _known_quotes(self) -> list[tuple[Line, float, float]]:
        """Each view and its ends. Across a long wait the quotes are unknown, and not drawn."""
        views, instants = self._history.views, list(self._x)
        known: list[tuple[Line, float, float]] = []
        for now, following in pairwise([*views, self._history.end]):
            view, x, to_x = views[now], self._x[now], self._x[following]
            if following - now > _QUOTES_LAST:
                reached = instants[bisect_right(instants, now + _QUOTES_LAST) - 1]
                to_x = min(to_x, self._x[reached] + _MARGIN_PERCENT)
            elif following == self._history.end and (now == following or following not in views):
                to_x = 100
            if known and known[-1][2] == x:
                last, start, _ = known[-1]
                if x - start < self._grain or all(last.get(s) == view.get(s) for s in _SIDES):
                    known[-1] = last, start, to_x
                    continue
            known.append((view, x, to_x))
        return known

    def _draw_quotes(self) -> None:
        timeline, reached = self.timeline, 0.0
        before: dict[str, float] = {}
        for view, x, to_x in self._known_quotes():
            before, reached = before if x == reached else {}, to_x
            title = (
                f"{clock(view['time'])}: the router sees {nbbo(view.get('bid'), view.get('ask'))}"
            )
            ys: dict[str, float] = {side: self._y[view[side]] for side in _SIDES if side in view}
            if len(ys) == 2:
                top, bottom = sorted(ys.values())
                timeline.boxes.append(Shape("spread", x, top, to_x, bottom, title))
            for side, y in ys.items():
                timeline.lines.append(Shape(side, x, y, to_x, y, title))
                if before.get(side, y) != y:
                    timeline.lines.append(Shape(side, x, before[side], x, y))
            before = ys

    def _draw_limits(self) -> None:
        for kind, spells in self._history.limits.items():
            shapes = [
                Shape(kind, x, y, to_x, y, spell.title)
                for spell in spells
                if (y := self._y.get(spell.price)) is not None
                for x, to_x in [self._across(spell)]
            ]
            self.timeline.lines.extend(self._merged(shapes))
            self.timeline.off_scale += [each.title for each in spells if each.price not in self._y][
                :1
            ]

    def _draw_lanes(self) -> None:
        history, timeline = self._history, self.timeline
        # By kind and name, so that no venue's name can be another lane's.
        lanes: dict[tuple[str, str], list[Spell]] = {
            lane: spells
            for lane, spells in (
                (("wait", "Stop"), history.waits),
                (("slice", "Slice"), history.slices),
                (("timer", "Timer"), [*history.timers, *history.notices]),
            )
            if spells
        }
        for child in history.children.values():
            lanes.setdefault(("child", child.lane), []).append(child)
        for fill in history.fills:
            lanes.setdefault(("child", fill["venue"]), [])
        top = _BOTTOM + 16 if self._y else 0
        ys = {lane: top + _LANE * (number + 0.5) for number, lane in enumerate(lanes)}
        timeline.height = top + _LANE * len(lanes) + 22
        for spell in history.halts:
            x, to_x = self._across(spell)
            timeline.boxes.append(Shape("halt", x, 0, to_x, timeline.height - 22, spell.title))
        for (kind, name), y in ys.items():
            short = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
            timeline.rows.append(Label(y, short, name * (short != name)))
            timeline.lines.append(Shape("rule", 0, y + _LANE / 2, 100, y + _LANE / 2))
            timeline.boxes += self._merged(
                Shape(kind, x, y - 5, max(to_x, x + 0.5), y + 5, spell.title)
                for spell in lanes[kind, name]
                for x, to_x in [self._across(spell)]
            )
        timeline.dots += self._merged(self._fill_dots(ys))

    def _fill_dots(self, lanes: dict[tuple[str, str], float]) -> Iterator[Shape]:
        for fill in self._history.fills:
            x, trade = self._x[instant(fill["time"])], f"{fill['qty']:,} at {fill['price']}"
            title = f"{clock(fill['time'])}: {trade} on {fill['venue']}, {fee(fill['fee'])}"
            for y in (self._y[fill["price"]], lanes["child", fill["venue"]]):
                yield Shape("fill", x, y, x, y, title)

    def _merged(self, shapes: Iterable[Shape]) -> list[Shape]:
        """Those that start within a grain of each other are drawn as one."""
        if not self._grain:
            return list(shapes)
        near: dict[tuple[float, float], list[Shape]] = {}
        for shape in shapes:
            near.setdefault((shape.x // self._grain, shape.y // _ROW_GRAIN), []).append(shape)
        return [
            first._replace(
                to_x=max(each.to_x for each in (first, *rest)),
                title=first.title + f"; and {len(rest):,} more" * bool(rest),
            )
            for first, *rest in near.values()
        ]

    def _label_times(self) -> None:
        """The end is always named."""
        labels: list[Label] = []
        for now, x in reversed(self._x.items()):
            elapsed = now - self._history.start
            text = f"+{span(elapsed)}" if elapsed else "0"
            room = min(labels[-1].at - x if labels else 100, x)
            if not elapsed or (
                room >= _TICKS_APART_PERCENT and text not in [t.text for t in labels]
            ):
                labels.append(Label(x, text))
        self.timeline.times = labels[::-1]
