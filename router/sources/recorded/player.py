"""Playing rows into a market, in step with its scheduler.

While nothing of ours is in the market, a quote matters only if it is still its venue's latest
when something next happens. The others are passed over in columns.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Final, TypeAlias

import numpy as np

from router.sources.recorded import rows
from router.sources.recorded.store import Block
from venues.engine import Engine
from venues.scheduler import Scheduler
from venues.times import Duration, Time

Handler: TypeAlias = Callable[[int, int, int, int], None]

#: Looking for rows to pass over costs about as much as playing this many.
SHORTEST_SKIP = 48
_PLAIN_KINDS: Final = (rows.QUOTE, rows.THIN_QUOTE, rows.TRADE, rows.LEVEL)


class _Rows:
    """A block as lists, which Python reads fastest, with the columns that skipping needs."""

    def __init__(self, block: Block, earliest: Time) -> None:
        self.times: list[Time] = np.maximum(block["time"], earliest).tolist()
        self.slots: list[int] = block["slot"].tolist()
        self.values = [block[name].tolist() for name in rows.VALUES]
        self.places, kinds = np.divmod(block["slot"], rows.KINDS)
        #: Rows that need the whole market to be up to date, and the block's end.
        self.barriers = [*np.flatnonzero(~np.isin(kinds, _PLAIN_KINDS)).tolist(), len(block)]
        #: The row of the quote that replaces each, or the block's end if it must be played.
        self.replaced_at = np.full(len(block), len(block))
        quotes = np.flatnonzero((kinds == rows.QUOTE) | (kinds == rows.THIN_QUOTE))
        quotes = quotes[np.argsort(self.places[quotes], kind="stable")]
        this, following = quotes[:-1], quotes[1:]
        # A side that empties leaves a last price behind, so those rows are all played.
        whole = (kinds[this] == rows.QUOTE) & (kinds[following] == rows.QUOTE)
        replaced = whole & (self.places[this] == self.places[following])
        self.replaced_at[this[replaced]] = following[replaced]


class Player:
    def __init__(
        self,
        scheduler: Scheduler,
        blocks: Iterator[Block],
        handlers: Mapping[int, Handler],
        engines: Mapping[int, Engine],
        feed_latency: Duration,
    ) -> None:
        """`handlers` is by slot and `engines` by place. `feed_latency` is the largest."""
        self._scheduler, self._handlers, self._engines = scheduler, handlers, engines
        self._feed_latency = feed_latency
        self._securities = list(dict.fromkeys(engine.security for engine in engines.values()))
        self._shortest_skip = SHORTEST_SKIP + len(engines)
        start = scheduler.now
        self._blocks = map(lambda block: _Rows(block, start), blocks)  # noqa: C417
        self._rows = next(self._blocks)
        self._next = 0
        # A row comes after the bells of its instant, and before an order that arrives then.
        self._turn = scheduler.take_turn()

    def start(self) -> None:
        self._scheduler.in_turn(self._turn, self._rows.times[0], self._wake)

    def _wake(self) -> None:
        scheduler = self._scheduler
        # The row that we woke for is due, even if something waits behind us at this instant.
        block, at = self._rows, self._next
        self._handlers[block.slots[at]](*[column[at] for column in block.values])
        self._next += 1
        while True:
            if self._next == len(block.times):
                following = next(self._blocks, None)
                if following is None:
                    return
                block = self._rows = following
                self._next = 0
            time = block.times[self._next]
            if time >= scheduler.quiet_until:
                scheduler.in_turn(self._turn, time, self._wake)
                return
            self._advance()

    def _advance(self) -> None:
        """Play at least one row, and at most up to and including the next barrier."""
        block, start = self._rows, self._next
        barrier = block.barriers[bisect_left(block.barriers, start)]
        # Quotes still on their way to the router when it next acts must each be seen.
        seen_by = self._scheduler.quiet_until - self._feed_latency
        end = bisect_left(block.times, seen_by, start, barrier)
        if end - start >= self._shortest_skip and self._idle():
            self._skip(start, end)
        else:
            stop = len(block.times) if barrier - start < self._shortest_skip else barrier
            self._next = self._play(range(start, stop), stop)

    def _play(self, chosen: Iterable[int], end: int) -> int:
        """Play rows until something else is due. Returns the first not played, or `end`."""
        scheduler, handlers, block = self._scheduler, self._handlers, self._rows
        times, slots, (a, b, c, d) = block.times, block.slots, block.values
        for at in chosen:
            time = times[at]
            if time >= scheduler.quiet_until:
                return at
            scheduler.now = time
            handlers[slots[at]](a[at], b[at], c[at], d[at])
        return end

    def _idle(self) -> bool:
        for security in self._securities:
            if security.tape.followers or security.tape.watchers or security.halted:
                return False
            for engine in security.engines:
                if engine.orders:
                    return False
        return True

    def _skip(self, start: int, end: int) -> None:
        block = self._rows
        needed = block.replaced_at[start:end] >= end
        for place, engine in self._engines.items():
            if not engine.recorded.forgetful:
                needed |= block.places[start:end] == place
        chosen = np.flatnonzero(needed) + start
        self._next = self._play(chosen.tolist(), end)
        if self._next < end:
            self._catch_up(start, chosen[chosen < self._next].tolist())

    def _catch_up(self, start: int, played: Sequence[int]) -> None:
        """A trade set a timer, say to compute bands. Play the quotes that stand at that time."""
        block = self._rows
        stop = bisect_left(block.times, self._scheduler.quiet_until, played[-1] + 1, self._next)
        standing = np.flatnonzero(block.replaced_at[start:stop] >= stop) + start
        for at in np.setdiff1d(standing, played).tolist():
            self._scheduler.now = max(self._scheduler.now, block.times[at])
            self._handlers[block.slots[at]](*[column[at] for column in block.values])
        self._next = stop
