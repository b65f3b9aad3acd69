"""Each venue's shown depth, as late as its feed brings it. Only a policy that asks pays for it."""

from collections import Counter, deque
from collections.abc import Sequence
from typing import Final, TypeAlias

from router.gateway.link import Link
from venues.engine import Engine
from venues.prices import BUY, SELL, Price, Sign
from venues.security import Security
from venues.tape import side_of
from venues.times import Time

LEVELS: Final = 10
Levels: TypeAlias = list[tuple[Price, int]]


class SeenDepth:
    def __init__(self, security: Security, links: Sequence[Link]) -> None:
        self._security, self._links, self._scheduler = security, links, security.market.scheduler
        #: By venue: the last picture of its book that has arrived, and those on their way.
        self._lines: list[deque[tuple[Time, dict[Sign, Levels]]]] = [deque() for _ in links]
        self._changed: dict[int, None] = {}
        security.tape.book_listeners.append(self._on_change)
        security.tape.quote_listeners.append(lambda venue_index, _: self._on_change(venue_index))
        for venue_index in range(len(links)):
            self._on_change(venue_index)

    def _on_change(self, venue_index: int) -> None:
        """The picture waits for the end of the match, which may hold size that is not shown."""
        if not self._changed:
            self._scheduler.at(self._scheduler.now, self._send)
        self._changed[venue_index] = None

    def _send(self) -> None:
        for index in self._changed:
            engine, line = self._security.engines[index], self._arrived(index)
            due = max(
                self._scheduler.now + self._links[index].feed_latency, line[-1][0] if line else 0
            )
            line.append((due, {sign: _shown(engine, sign) for sign in (BUY, SELL)}))
        self._changed.clear()

    def _arrived(self, venue_index: int) -> deque[tuple[Time, dict[Sign, Levels]]]:
        line = self._lines[venue_index]
        while len(line) > 1 and line[1][0] <= self._scheduler.now:
            line.popleft()
        return line

    def levels(self, venue_index: int, sign: Sign) -> Levels:
        line = self._arrived(venue_index)
        if line and line[0][0] <= self._scheduler.now and self._links[venue_index].up:
            return list(line[0][1][sign])
        return []


def _shown(engine: Engine, sign: Sign) -> Levels:
    side, sizes = engine.sides[sign], Counter[Price]()
    for depth in (side.unpegged, side.pegged):
        for signed in depth.prices[-LEVELS:]:
            sizes[sign * signed] += depth.sizes[signed]
    outside = [side_of(engine.top(), sign)] if engine.recorded.outside_book else []
    for price, size in (*outside, *engine.recorded.shown_behind(sign, LEVELS)):
        sizes[price] += size
    return sorted((+sizes).items(), reverse=sign == BUY)[:LEVELS]
