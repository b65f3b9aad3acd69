"""What an order's timeline shows: the quotes that it saw, its fills, and what lasted."""

from decimal import Decimal
from typing import Final

import attrs

from router.report.lines import Line, instant
from router.report.narrator import describe_child
from router.words import clock, plain, span

PRICE_NAMES: Final = {"protection": "Protection limit", "limit": "Limit", "stop": "Stop"}


@attrs.define
class Spell:
    """Something that lasts. With no `end`, it lasts as long as the timeline."""

    start: int
    title: str
    end: int | None = None
    lane: str = ""
    price: Decimal = Decimal(0)

    def stop(self, now: int) -> None:
        self.end = now if self.end is None else min(self.end, now)


class History:
    """An order's lines, sorted by what they draw."""

    def __init__(self, lines: list[Line]) -> None:
        self.order = next(line for line in lines if line["event"] == "order")
        self.start = self.end = instant(self.order["time"])
        self.views: dict[int, Line] = {}
        self.fills: list[Line] = []
        self.limits: dict[str, list[Spell]] = {kind: [] for kind in PRICE_NAMES}
        self.children: dict[str, Spell] = {}
        self.timers: list[Spell] = []
        self.slices: list[Spell] = []
        #: A stop's wait for its trigger.
        self.waits: list[Spell] = []
        self.notices: list[Spell] = []
        self.halts: list[Spell] = []
        self.instants = {self.start}
        self._halted: set[str] = set()
        self._sizes: dict[str, int] = {}
        self._filled: dict[str, int] = {}
        for line in lines:
            self.end = max(self.start, instant(line["time"]))
            self.instants.add(self.end)
            self._note(line, self.end)
            if line["event"] == "report" and line["status"] != "open":
                for spell in (*self.timers[-1:], *self.slices[-1:], *self.waits):
                    spell.stop(self.end)
                break
        ends = (each.end for each in (*self.timers, *self.notices) if each.end is not None)
        self.instants.update(end for end in ends if end < self.end)

    def _note(self, line: Line, now: int) -> None:
        event = line["event"]
        if event in ("order", "trigger", "protection", "decision"):
            self.views[now] = line
        if event == "order" and "stop" in line:
            self._set_limit("stop", now, line["stop"])
            self.waits.append(Spell(now, f"Waits for a trade to reach its stop, {line['stop']}"))
        if event == "order" or (event == "report" and line["kind"] == "replaced"):
            self._set_limit("limit", now, line.get("limit"))
        elif event == "protection":
            self._set_limit("protection", now, line["protection_limit"])
        elif event == "trigger":
            self._set_limit("stop", now, None)
            self.waits[-1].stop(now)
        elif event == "slice":
            self.slices.append(Spell(now, f"A slice of {line['qty']:,} for {line['policy']}"))
        elif event == "slice_ended":
            self.slices[-1].title += f": {line['filled']:,} filled"
            self.slices[-1].stop(now)
            # Each slice has a protection limit of its own.
            self._set_limit("protection", now, None)
        elif event == "decision":
            self._decided(line, now)
        elif event.startswith("child_"):
            self._child(line, now)
        elif event == "notice":
            title = f"{line['venue']}: {plain(line['kind'])}, until {clock(line['until'])}"
            self.notices.append(Spell(now, title, instant(line["until"])))
        elif event == "phase_changed" and line["symbol"] == self.order["symbol"]:
            self._phase(line, now)

    def _set_limit(self, kind: str, now: int, price: Decimal | None) -> None:
        spells = self.limits[kind]
        if spells:
            spells[-1].stop(now)
        if price is not None:
            spells.append(Spell(now, f"{PRICE_NAMES[kind]} {price}", price=price))

    def _decided(self, line: Line, now: int) -> None:
        until = instant(line["until"]) if "until" in line else now
        if self.timers and self.timers[-1].end != until:
            self.timers[-1].stop(now)
        if until > now and not (self.timers and self.timers[-1].end == until):
            self.timers.append(
                Spell(now, f"The policy's timer, set for {span(until - now)}", until)
            )

    def _child(self, line: Line, now: int) -> None:
        event, name = line["event"].removeprefix("child_"), line["child_id"]
        if event == "sent":
            title = f"{name} to {line['venue']}: {describe_child(line)}"
            self.children[name] = Spell(now, title, lane=line["venue"])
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
        if event in ("rejected", "withheld") or self._filled.get(name, 0) >= self._sizes[name]:
            self.children[name].stop(now)

    def _phase(self, line: Line, now: int) -> None:
        was_halted = bool(self._halted)
        (self._halted.add if line["phase"] == "halted" else self._halted.discard)(line["venue"])
        if self._halted and not was_halted:
            self.halts.append(Spell(now, f"Halted at {clock(line['time'])}"))
        elif was_halted and not self._halted:
            self.halts[-1].stop(now)
