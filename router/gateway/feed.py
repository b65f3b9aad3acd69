"""One symbol's market as it has reached the router: late, and corrected by our own reports.

Quotes wait in line until their feed latency has passed, and are applied when someone looks. A
quote costs a scheduler event only while an order is waiting for one.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Final, NamedTuple

import attrs
from sortedcontainers import SortedKeyList

from router.gateway.link import Link
from venues.events import Notice
from venues.phases import Phase
from venues.prices import BUY, SELL, UNBOUNDED, Price, Sign, within
from venues.scheduler import NEVER
from venues.security import Security
from venues.tape import NO_QUOTE, Quote, Tape, side_of
from venues.times import MINUTE, SECOND, Time

if TYPE_CHECKING:
    from router.core.parents import Parent

VOLUME_WINDOW: Final = 5 * MINUTE
_LONGEST_LINE: Final = 256


class _Taken(NamedTuple):
    """What a report says is gone from a quote, until the feed has caught up with it."""

    until: Time
    venue_index: int
    sign: Sign
    price: Price
    qty: int

    def out_of(self, quote: Quote) -> Quote:
        price, size = side_of(quote, -self.sign)
        if price and within(self.sign, price, self.price):
            size = max(0, size - self.qty) if price == self.price else 0
        left = (size and price, size)
        return quote[:2] + left if self.sign == BUY else left + quote[2:]


@attrs.frozen
class _PhaseNews:
    phase: Phase
    sent: Time


class Feed:
    def __init__(
        self,
        security: Security,
        links: Mapping[str, Link],
        home: str,
        wake: Callable[[Parent], None],
    ) -> None:
        self.security = security
        self.links = [links[engine.name] for engine in security.engines]
        #: The home venue's index; or the first, for an instrument that home does not trade.
        self.home = security.by_venue.get(home, security.engines[0]).venue_index
        self.phases = [engine.day.phase for engine in security.engines]
        self.trading = [phase.trades for phase in self.phases]
        self.halted = Phase.HALTED in self.phases
        self._halted_as_of = 0
        #: When the latest change of phase that has been seen took place.
        self.phase_changed = 0
        #: How many halts the listing market has been seen to declare.
        self.halts = 0
        self.notices: list[Notice] = []
        #: The quotes as the feed has brought them.
        self.received = list(security.tape.quotes)
        #: The same, less what our reports say is gone and the venues that are down.
        self.tape = Tape(len(self.links))
        self.quotes, self.best = self.tape.quotes, self.tape.best

        #: The open orders that the router works, and those of them that wait for a quote.
        self.parents: dict[Parent, None] = {}
        self._waiting: dict[Parent, None] = {}
        #: The remainders that rest at home, from the least aggressive to the most.
        self.resting: dict[Sign, SortedKeyList[Parent, tuple[int, int]]] = {
            sign: SortedKeyList(key=_rank) for sign in (BUY, SELL)
        }
        #: Shares on their way to take, by (venue, the taker's sign) and then by limit.
        self.taking: dict[tuple[int, Sign], dict[Price, int]] = {}

        self._scheduler, self._wake = security.market.scheduler, wake
        #: What is on its way, by venue index. A venue with nothing has no entry.
        self._lines: defaultdict[int, deque[tuple[Time, Quote | _PhaseNews]]] = defaultdict(deque)
        self._began = self._scheduler.now
        self._next_due = NEVER
        self._alarm_at = NEVER
        self._taken: list[_Taken] = []
        self._trades: list[deque[tuple[Time, int]]] = [deque() for _ in self.links]
        for venue_index in range(len(self.links)):
            self.show(venue_index)
        security.tape.quote_listeners.append(self._enqueue)
        security.tape.trade_listeners.append(self._on_trade)

    # From the market

    def _enqueue(self, venue_index: int, update: Quote | _PhaseNews) -> None:
        due = self._scheduler.now + self.links[venue_index].feed_latency
        line = self._lines[venue_index]
        line.append((due, update))
        if due < self._next_due:
            self._next_due = due
        if self._waiting:
            self._arm(due)
        elif not len(line) % _LONGEST_LINE:
            self.catch_up()

    def on_phase(self, venue_index: int, phase: Phase) -> None:
        self._enqueue(venue_index, _PhaseNews(phase, self._scheduler.now))
        due = max((entry[0] for entry in self._lines.get(venue_index, ())), default=0)
        self._scheduler.at(due, self.wake_all)

    def on_notice(self, notice: Notice) -> None:
        venue_index = self.security.by_venue[notice.venue].venue_index
        self._scheduler.after(self.links[venue_index].feed_latency, self._hear, notice)

    def _hear(self, notice: Notice) -> None:
        now = self._scheduler.now
        self.notices = [each for each in (*self.notices, notice) if each.until > now]
        self.wake_waiting()

    def _on_trade(self, venue_index: int, price: Price, qty: int) -> None:
        now, trades = self._scheduler.now, self._trades[venue_index]
        trades.append((now + self.links[venue_index].feed_latency, qty))
        while trades[0][0] < now - VOLUME_WINDOW:
            trades.popleft()

    def trading_rate(self, venue_index: int) -> float:
        now = self._scheduler.now
        since = max(self._began, now - VOLUME_WINDOW)
        volume = sum(qty for seen, qty in self._trades[venue_index] if since <= seen <= now)
        return volume * SECOND / max(now - since, SECOND)

    def catch_up(self) -> None:
        """Apply all that has arrived by now."""
        now = self._scheduler.now
        if self._taken:
            caught_up = [taken.venue_index for taken in self._taken if taken.until <= now]
            self._taken = [taken for taken in self._taken if taken.until > now]
            for venue_index in caught_up:
                self.show(venue_index)
        if self._next_due > now:
            return
        self._next_due = NEVER
        for venue_index, line in list(self._lines.items()):
            while line and line[0][0] <= now:
                update = line.popleft()[1]
                if isinstance(update, tuple):
                    self.received[venue_index] = update
                else:
                    self._see_phase(venue_index, update)
            self.show(venue_index)
            if not line:
                del self._lines[venue_index]
            elif line[0][0] < self._next_due:
                self._next_due = line[0][0]

    def _see_phase(self, venue_index: int, news: _PhaseNews) -> None:
        phase = news.phase
        self.phases[venue_index] = phase
        self.trading[venue_index] = phase.trades
        self.phase_changed = max(self.phase_changed, news.sent)
        if phase is Phase.CLOSED:
            self.halted = self.halted and Phase.HALTED in self.phases
        elif news.sent >= self._halted_as_of:
            # A halt is every venue's, so the freshest news of it counts, whichever feed brings it.
            self.halted, self._halted_as_of = phase is Phase.HALTED, news.sent
        if phase is Phase.HALTED and self.security.engines[venue_index] is self.security.listing:
            self.halts += 1

    @property
    def stopped(self) -> bool:
        """It is halted, or the halt is lifted and no venue has re-opened yet."""
        return self.halted or (True not in self.trading and Phase.REOPENING in self.phases)

    def show(self, venue_index: int) -> None:
        """Bring the venue's quote on our own tape up to date."""
        quote = self.received[venue_index] if self.links[venue_index].up else NO_QUOTE
        for taken in self._taken:
            if taken.venue_index == venue_index:
                quote = taken.out_of(quote)
        self.tape.publish(venue_index, quote)

    # From our own children

    def note_taken(self, venue_index: int, sign: Sign, price: Price, qty: int, when: Time) -> None:
        """A child took `qty` at `price`, and all that was better; so do not go for it again."""
        until = when + self.links[venue_index].feed_latency
        if until > self._scheduler.now:
            self._taken.append(_Taken(until, venue_index, sign, price, qty))
            self.show(venue_index)

    def note_taking(self, venue_index: int, sign: Sign, limit: Price | None, qty: int) -> None:
        """So many more shares, or fewer if negative, are on their way to take."""
        shares = self.taking.setdefault((venue_index, sign), {})
        price = sign * UNBOUNDED if limit is None else limit
        shares[price] = shares.get(price, 0) + qty
        if not shares[price]:
            del shares[price]
            if not shares:
                del self.taking[venue_index, sign]
        if qty < 0 and self._waiting:
            self._arm(self._scheduler.now)

    def being_taken(self, venue_index: int, sign: Sign, price: Price) -> int:
        """The shares on their way to take a quote at this price."""
        shares = self.taking.get((venue_index, sign))
        return sum(shares[limit] for limit in shares if within(sign, price, limit)) if shares else 0

    def lags(self, sign: Sign) -> bool:
        """Whether the feed has yet to show what our takes on this side have left."""
        return any(taken.sign == sign for taken in self._taken)

    def is_taking(self, sign: Sign) -> bool:
        return any(taker == sign for _, taker in self.taking)

    def note_rest(self, parent: Parent, price: Price) -> None:
        self.forget_rest(parent)
        parent.rests_at = price
        self.resting[parent.sign].add(parent)

    def forget_rest(self, parent: Parent) -> None:
        if parent.rests_at is not None:
            self.resting[parent.sign].remove(parent)
            parent.rests_at = None

    def elders(self, parent: Parent) -> list[Parent]:
        """The older remainders on its side that rest at home and reach the far touch, in order."""
        resting = self.resting[parent.sign]
        far = self.best(-parent.sign) if resting else None
        if far is None:
            return []
        marketable = resting.irange_key((parent.sign * far, 0))
        older = (other for other in marketable if other.number < parent.number)
        return sorted(older, key=lambda other: other.number)

    # Waking orders

    def watch_quotes(self, parent: Parent, watching: bool) -> None:
        watchers = self.security.tape.watchers
        if watching:
            self._waiting[parent] = None
            watchers.add(self)
            self._arm(self._next_due)
            for taken in self._taken:
                self._arm(taken.until)
        elif parent in self._waiting:
            del self._waiting[parent]
            if not self._waiting:
                watchers.discard(self)

    def _arm(self, time: Time) -> None:
        if time < self._alarm_at:
            self._alarm_at = time
            self._scheduler.at(time, self._ring, time)

    def _ring(self, time: Time) -> None:
        if time == self._alarm_at:
            self._alarm_at = NEVER
            self.wake_waiting()

    def wake_waiting(self) -> None:
        for parent in sorted(self._waiting, key=lambda parent: parent.number):
            self._wake(parent)

    def wake_all(self) -> None:
        for parent in self.parents:
            self._wake(parent)


def _rank(parent: Parent) -> tuple[int, int]:
    return parent.sign * (parent.rests_at or 0), parent.number
