"""An order's timeline, as shapes: prices above, and a lane for each venue below.

Across, a place is a percentage of the width, so that the drawing stretches and its text does not.
"""

import math
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import Final, NamedTuple

import attrs

from router.report.lines import Line, instant
from router.report.narrator import describe_child
from router.words import clock, fee, nbbo, plain, span
from venues.times import MICROSECOND

_TOP: Final = 12
_BOTTOM: Final = 132
_LANE: Final = 20
_MARGIN_PERCENT: Final = 3
_TICKS_APART_PERCENT: Final = 18
_PRICES_APART: Final = 14
_LONGEST_NAME: Final = 9
_TIMERS: Final = "Timer"
_LEGEND: Final = {
    "ask": "Best offer",
    "bid": "Best bid",
    "protection": "Protection limit",
    "limit": "Limit",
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

    @property
    def legend(self) -> dict[str, str]:
        drawn = {shape.kind for shape in (*self.boxes, *self.lines, *self.dots)}
        return {kind: name for kind, name in _LEGEND.items() if kind in drawn}


@attrs.define
class _Spell:
    """Something that lasts. With no `end`, it lasts as long as the timeline."""

    start: int
    title: str
    end: int | None = None
    lane: str = ""
    price: Decimal = Decimal(0)

    def stop(self, now: int) -> None:
        self.end = now if self.end is None else min(self.end, now)


class _History:
    """An order's lines, sorted by what they draw."""

    def __init__(self, lines: list[Line]) -> None:
        self.order = next(line for line in lines if line["event"] == "order")
        self.start = self.end = instant(self.order["time"])
        self.views: dict[int, Line] = {}
        self.fills: list[Line] = []
        self.limits: dict[str, list[_Spell]] = {"protection": [], "limit": []}
        self.children: dict[str, _Spell] = {}
        self.timers: list[_Spell] = []
        self.notices: list[_Spell] = []
        self.halts: list[_Spell] = []
        self.instants = {self.start}
        self._halted: set[str] = set()
        self._sizes: dict[str, int] = {}
        self._filled: dict[str, int] = {}
        for line in lines:
            self.end = max(self.start, instant(line["time"]))
            self.instants.add(self.end)
            self._note(line, self.end)
            if line["event"] == "report" and line["status"] != "open":
                for timer in self.timers[-1:]:
                    timer.stop(self.end)
                break
        ends = (each.end for each in (*self.timers, *self.notices) if each.end is not None)
        self.instants.update(end for end in ends if end < self.end)

    def _note(self, line: Line, now: int) -> None:
        event = line["event"]
        if event in ("order", "trigger", "protection", "decision"):
            self.views[now] = line
        if event == "order" or (event == "report" and line["kind"] == "replaced"):
            self._set_limit("limit", now, line.get("limit"))
        elif event == "protection":
            self._set_limit("protection", now, line["protection_limit"])
        elif event == "decision":
            self._decided(line, now)
        elif event.startswith("child_"):
            self._child(line, now)
        elif event == "notice":
            title = f"{line['venue']}: {plain(line['kind'])}, until {clock(line['until'])}"
            self.notices.append(_Spell(now, title, instant(line["until"])))
        elif event == "phase_changed" and line["symbol"] == self.order["symbol"]:
            self._phase(line, now)

    def _set_limit(self, kind: str, now: int, price: Decimal | None) -> None:
        spells = self.limits[kind]
        if spells:
            spells[-1].stop(now)
        if price is not None:
            spells.append(_Spell(now, f"{_LEGEND[kind]} {price}", price=price))

    def _decided(self, line: Line, now: int) -> None:
        until = instant(line["until"]) if "until" in line else now
        if self.timers and self.timers[-1].end != until:
            self.timers[-1].stop(now)
        if until > now and not (self.timers and self.timers[-1].end == until):
            self.timers.append(
                _Spell(now, f"The policy's timer, set for {span(until - now)}", until)
            )

    def _child(self, line: Line, now: int) -> None:
        event, name = line["event"].removeprefix("child_"), line["child_id"]
        if event == "sent":
            title = f"{name} to {line['venue']}: {describe_child(line)}"
            self.children[name] = _Spell(now, title, lane=line["venue"])
            if "auction" in line:
                # Only the limit bounds an auction fill.
                self._set_limit("protection", now, None)
        if event in ("sent", "replaced"):
            self._sizes[name] = line["qty"]
        elif event == "cancelled":
            self._sizes[name] -= line["qty"]
        elif event == "filled":
            self.fills.append(line)
            self._filled[name] = self._filled.get(name, 0) + line["qty"]
        if event == "rejected" or self._filled.get(name, 0) >= self._sizes[name]:
            self.children[name].stop(now)

    def _phase(self, line: Line, now: int) -> None:
        was_halted = bool(self._halted)
        (self._halted.add if line["phase"] == "halted" else self._halted.discard)(line["venue"])
        if self._halted and not was_halted:
            self.halts.append(_Spell(now, f"Halted at {clock(line['time'])}"))
        elif was_halted and not self._halted:
            self.halts[-1].stop(now)


def draw_timeline(lines: list[Line]) -> Timeline:
    return _Drawing(_History(lines)).timeline


def _places(instants: list[int]) -> dict[int, float]:
    """A gap's width grows with its logarithm, so that microseconds show beside minutes."""
    gaps = (1 + math.log10(1 + (b - a) / (10 * MICROSECOND)) for a, b in pairwise(instants))
    ends = list(accumulate(gaps, initial=0.0))
    scale = (100 - 2 * _MARGIN_PERCENT) / (ends[-1] or 1)
    return {each: _MARGIN_PERCENT + end * scale for each, end in zip(instants, ends, strict=True)}


class _Drawing:
    def __init__(self, history: _History) -> None:
        self._history, self.timeline = history, Timeline()
        self._x = _places(sorted(history.instants))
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

    def _across(self, spell: _Spell) -> tuple[float, float]:
        lasts = spell.end is None or spell.end > self._history.end
        return self._x[spell.start], 100 if lasts else self._x[spell.end or 0]

    def _draw_quotes(self) -> None:
        timeline, views = self.timeline, self._history.views
        ends = [*(self._x[now] for now in views), 100.0]
        before: dict[str, float] = {}
        for view, (x, to_x) in zip(views.values(), pairwise(ends), strict=True):
            title = (
                f"{clock(view['time'])}: the router sees {nbbo(view.get('bid'), view.get('ask'))}"
            )
            ys: dict[str, float] = {
                side: self._y[view[side]] for side in ("ask", "bid") if side in view
            }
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
            for spell in spells:
                if (y := self._y.get(spell.price)) is None:
                    self.timeline.off_scale.append(spell.title)
                else:
                    x, to_x = self._across(spell)
                    self.timeline.lines.append(Shape(kind, x, y, to_x, y, spell.title))

    def _draw_lanes(self) -> None:
        history, timeline = self._history, self.timeline
        timers = [*history.timers, *history.notices]
        used = [each.lane for each in history.children.values()]
        # The timers' lane has no name, so that no venue's can be the same.
        names = dict.fromkeys([*[""] * bool(timers), *used, *(f["venue"] for f in history.fills)])
        top = _BOTTOM + 16 if self._y else 0
        lanes = {name: top + _LANE * (number + 0.5) for number, name in enumerate(names)}
        timeline.height = top + _LANE * len(lanes) + 22
        for name, y in lanes.items():
            short = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
            timeline.rows.append(Label(y, short or _TIMERS, name))
            timeline.lines.append(Shape("rule", 0, y + _LANE / 2, 100, y + _LANE / 2))
        for spell in history.halts:
            x, to_x = self._across(spell)
            timeline.boxes.append(Shape("halt", x, 0, to_x, timeline.height - 22, spell.title))
        for kind, spells in (("timer", timers), ("child", list(history.children.values()))):
            for spell in spells:
                (x, to_x), y = self._across(spell), lanes[spell.lane]
                timeline.boxes.append(Shape(kind, x, y - 5, max(to_x, x + 0.5), y + 5, spell.title))
        timeline.dots.extend(self._fill_dots(lanes))

    def _fill_dots(self, lanes: dict[str, float]) -> Iterator[Shape]:
        for fill in self._history.fills:
            x, trade = self._x[instant(fill["time"])], f"{fill['qty']:,} at {fill['price']}"
            title = f"{clock(fill['time'])}: {trade} on {fill['venue']}, {fee(fill['fee'])}"
            for y in (self._y[fill["price"]], lanes[fill["venue"]]):
                yield Shape("fill", x, y, x, y, title)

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
