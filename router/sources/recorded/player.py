"""Playing rows into a market, in step with its scheduler.

A quote that can touch nothing of ours matters only if it is still its venue's latest when
something next happens. The others are passed over in columns.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Final, TypeAlias

import numpy as np

from router.sources.recorded import rows
from router.sources.recorded.store import Block
from venues.engine import Engine
from venues.replay.leeway import ANY_PRICES, NO_PRICES, is_untouched, leeways, only_records_trades
from venues.replay.quotes import PriceRange, RecordedQuotes
from venues.scheduler import Scheduler
from venues.security import Security
from venues.tape import Prints
from venues.times import Duration, Time

Handler: TypeAlias = Callable[[int, int, int, int], None]
#: The venues that a quote may leave a mark on, by the slot of their quotes.
_Remembering: TypeAlias = dict[int, RecordedQuotes]

#: Looking for rows to pass over costs about as much as playing this many.
SHORTEST_SKIP = 8
#: After a look that finds none, it plays ever more rows before the next, up to this many.
_LONGEST_WAIT: Final = 512
_IS_PLAIN: Final = np.isin(
    np.arange(rows.KINDS), (rows.QUOTE, rows.THIN_QUOTE, rows.TRADE, rows.LEVEL)
)


class Columns:
    """A block as it is played. Nothing changes it, so the runs of a day can share it."""

    def __init__(self, block: Block) -> None:
        # A memoryview gives Python's own integers, and makes only those that are asked for.
        self.slot_column = block["slot"].copy()
        self.times, self.slots = block["time"].copy().data, self.slot_column.data
        self.a, self.b = block["a"].copy().data, block["b"].copy().data
        self.c, self.d = block["c"].copy().data, block["d"].copy().data
        self.size = size = len(block)
        self.places, kinds = np.divmod(block["slot"], rows.KINDS)
        #: Rows that need the whole market to be up to date, and the block's end.
        self.barriers: list[int] = [*np.flatnonzero(~_IS_PLAIN[kinds]).tolist(), size]
        #: The row of the quote that replaces each, or the block's end if it must be played.
        self.replaced_at = np.full(size, size, np.int32)
        quotes = np.flatnonzero((kinds == rows.QUOTE) | (kinds == rows.THIN_QUOTE))
        quotes = quotes[np.argsort(self.places[quotes], kind="stable")]
        this, following = quotes[:-1], quotes[1:]
        # A side that empties leaves a last price behind, so those rows are all played.
        whole = (kinds[this] == rows.QUOTE) & (kinds[following] == rows.QUOTE)
        replaced = whole & (self.places[this] == self.places[following])
        self.replaced_at[this[replaced]] = following[replaced]
        self._is_trade = kinds == rows.TRADE
        #: The same, where trades are reported in bulk and so need not be played.
        self.replaced_but_for_trades = np.where(self._is_trade, 0, self.replaced_at)
        self._prints: dict[object, tuple[list[int], Prints]] = {}

    def prints(self, venues: tuple[tuple[int, int], ...]) -> tuple[list[int], Prints]:
        """The rows of some places' trades, and those trades. `venues` are (place, venue index)."""
        if venues not in self._prints:
            indexes = dict(venues)
            at: list[int] = np.flatnonzero(
                self._is_trade & np.isin(self.places, [*indexes])
            ).tolist()
            places: list[int] = self.places[at].tolist()
            prints = [
                (self.times[row], indexes[place], self.a[row], self.b[row])
                for row, place in zip(at, places, strict=True)
            ]
            self._prints[venues] = at, prints
        return self._prints[venues]


class Player:
    def __init__(
        self,
        scheduler: Scheduler,
        blocks: Iterator[Columns],
        handlers: Mapping[int, Handler],
        engines: Mapping[int, Engine],
        feed_latency: Duration,
    ) -> None:
        """`handlers` is by slot and `engines` by place. `feed_latency` is the largest."""
        self._scheduler, self._handlers = scheduler, handlers
        self._feed_latency = feed_latency
        self._places: dict[Security, list[tuple[int, Engine]]] = {}
        for place, engine in engines.items():
            self._places.setdefault(engine.security, []).append((place, engine))
        self._venues = {
            security: tuple([(place, engine.venue_index) for place, engine in places])
            for security, places in self._places.items()
        }
        self._shortest_skip = self._wait = SHORTEST_SKIP + len(engines)
        #: Rows from before the market's clock began are played at its first instant.
        self._earliest = scheduler.now
        self._blocks, self._rows = blocks, next(blocks)
        self._next = 0
        # A row comes after the bells of its instant, and before an order that arrives then.
        self._turn = scheduler.take_turn()

    def start(self) -> None:
        self._scheduler.in_turn(self._turn, self._rows.times[0], self._wake)

    def _wake(self) -> None:
        scheduler = self._scheduler
        # The row that we woke for is due, even if something waits behind us at this instant.
        self._play_one(self._next)
        self._next += 1
        while True:
            if self._next == self._rows.size:
                following = next(self._blocks, None)
                if following is None:
                    return
                self._rows, self._next = following, 0
            time: Time = self._rows.times[self._next]
            if time >= scheduler.quiet_until or self._earliest >= scheduler.quiet_until:
                scheduler.in_turn(self._turn, time, self._wake)
                return
            self._advance()

    def _advance(self) -> None:
        """Play at least one row."""
        block, start, shortest = self._rows, self._next, self._shortest_skip
        barrier = block.barriers[bisect_left(block.barriers, start)]
        end = start
        if barrier - start >= shortest:
            end = self._seen_before(self._scheduler.quiet_until, start, barrier)
        if end - start >= shortest and self._skip(start, end):
            self._wait = shortest
        else:
            stop = min(block.size, start + self._wait)
            self._next = self._play(range(start, stop), stop)
            if self._next == stop:
                self._wait = max(shortest, min(2 * self._wait, _LONGEST_WAIT))

    def _seen_before(self, time: Time, start: int, end: int) -> int:
        """Where the rows begin that are still on their way to the router then. None is skipped."""
        sent = time - self._feed_latency
        return bisect_left(self._rows.times, sent, start, end) if self._earliest < sent else start

    def _play_one(self, at: int) -> None:
        block = self._rows
        self._handlers[block.slots[at]](block.a[at], block.b[at], block.c[at], block.d[at])

    def _play(self, chosen: Sequence[int], end: int) -> int:
        """Play rows until something else is due. Returns the first not played, or `end`."""
        scheduler, handlers, block = self._scheduler, self._handlers, self._rows
        times, slots, a, b, c, d = block.times, block.slots, block.a, block.b, block.c, block.d
        earliest = self._earliest
        for at in chosen:
            time: Time = times[at]
            if time < earliest:
                time = earliest
            if time >= scheduler.quiet_until:
                return at
            scheduler.now = time
            handlers[slots[at]](a[at], b[at], c[at], d[at])
        return end

    def _skip(self, start: int, end: int) -> bool:
        """Up to `end`, or through the first row that may touch an order. False if not worth it."""
        block = self._rows
        remembering: _Remembering = {}
        ranges = self._ranges(remembering)
        if ranges is None:
            return False
        # The rows that follow a skip, up to `last`, are all played.
        last = end
        if ranges:
            # A row just after `end` could also have the router look, and sooner.
            barrier = block.barriers[bisect_left(block.barriers, end)]
            due = bisect_left(block.times, self._scheduler.quiet_until, end, barrier)
            touching = self._first_outside(ranges, start, due)
            if touching < due or due == barrier:
                last = min(touching + 1, block.size)
                end = self._seen_before(block.times[last - 1], start, end)
            if end - start < self._shortest_skip:
                return False
        self._pass_over(start, end, remembering)
        if self._next == end < last:
            self._next = self._play(range(end, last), last)
        return True

    def _pass_over(self, start: int, end: int, remembering: _Remembering) -> None:
        """Play the quotes that stand at `end`, all of the `remembering` slots, and the trades."""
        block = self._rows
        in_bulk = block.times[start] >= self._earliest and all(
            map(only_records_trades, self._places)
        )
        needed = (block.replaced_but_for_trades if in_bulk else block.replaced_at)[start:end] >= end
        for slot in remembering:
            needed |= block.slot_column[start:end] == slot
        chosen: list[int] = (needed.nonzero()[0] + start).tolist()
        left_out: list[int] = []
        if remembering:
            self._next = self._play_sparing(chosen, end, remembering, left_out)
        else:
            self._next = self._play(chosen, end)
        if self._next < end:
            played = set(chosen[: chosen.index(self._next)]).difference(left_out)
            self._catch_up(start, played, in_bulk)
        if in_bulk:
            self._scheduler.now = max(self._scheduler.now, block.times[self._next - 1])
            for security, venues in self._venues.items():
                at, prints = block.prints(venues)
                if prints := prints[bisect_left(at, start) : bisect_left(at, self._next)]:
                    security.tape.report_trades(prints)

    def _play_sparing(
        self, chosen: list[int], end: int, remembering: _Remembering, left_out: list[int]
    ) -> int:
        """As `_play`, but a venue that remembers is asked of each quote that is replaced."""
        scheduler, handlers, block = self._scheduler, self._handlers, self._rows
        times, slots, a, b, c, d = block.times, block.slots, block.a, block.b, block.c, block.d
        replaced_at = block.replaced_at.data
        for at in chosen:
            time: Time = max(times[at], self._earliest)
            if time >= scheduler.quiet_until:
                return at
            slot, bid, bid_size, ask, ask_size = slots[at], a[at], b[at], c[at], d[at]
            replaced = slot in remembering and replaced_at[at] < end
            if replaced and remembering[slot].leaves_no_trace(bid, bid_size, ask, ask_size):
                left_out.append(at)
            else:
                scheduler.now = time
                handlers[slot](bid, bid_size, ask, ask_size)
        return end

    def _ranges(self, remembering: _Remembering) -> dict[int, PriceRange] | None:
        """The leeway of each slot that has limits. It adds the slots that remember."""
        ranges: dict[int, PriceRange] = {}
        for security, places in self._places.items():
            if is_untouched(security):
                for place, engine in places:
                    if not engine.recorded.forgetful:
                        remembering[place * rows.KINDS + rows.QUOTE] = engine.recorded
                continue
            found = leeways(security)
            if found is None:
                return None
            for place, engine in places:
                quotes, trades, forgets, thin = found[engine.venue_index]
                slot = place * rows.KINDS
                if quotes != ANY_PRICES:
                    ranges[slot + rows.QUOTE] = ranges[slot + rows.THIN_QUOTE] = quotes
                if not thin:
                    ranges[slot + rows.THIN_QUOTE] = NO_PRICES
                if trades != ANY_PRICES:
                    ranges[slot + rows.TRADE] = trades
                if not forgets:
                    remembering[slot + rows.QUOTE] = engine.recorded
        return ranges

    def _first_outside(self, ranges: dict[int, PriceRange], start: int, end: int) -> int:
        block = self._rows
        a, c, at = block.a, block.c, start
        for slot in block.slots[start:end]:
            if slot in ranges:
                low_bid, high_bid, low_ask, high_ask = ranges[slot]
                if not (low_bid <= a[at] <= high_bid and low_ask <= c[at] <= high_ask):
                    break
            at += 1
        return at

    def _catch_up(self, start: int, played: set[int], in_bulk: bool) -> None:
        """A row set a timer, say to compute bands. Play the quotes that stand at that time."""
        block, scheduler = self._rows, self._scheduler
        stop = bisect_left(block.times, scheduler.quiet_until, max(played) + 1, self._next)
        replaced_at = block.replaced_but_for_trades if in_bulk else block.replaced_at
        standing = np.flatnonzero(replaced_at[start:stop] >= stop) + start
        for at in sorted(set(standing.tolist()).difference(played)):
            scheduler.now = max(scheduler.now, block.times[at])
            self._play_one(at)
        self._next = stop
