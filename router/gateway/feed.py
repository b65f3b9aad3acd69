"""One symbol's market as it has reached the router: late, and corrected by our own reports.

Quotes wait in line until their feed latency has passed, and are applied when someone looks.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from typing import Final, TypeAlias

import attrs

from router.gateway.link import Link
from router.gateway.seen_depth import SeenDepth
from router.gateway.seen_trades import SeenTrades
from router.gateway.taking import Taken, left_by, total
from venues.events import Notice
from venues.phases import Phase
from venues.prices import UNBOUNDED, Price, Sign, within
from venues.scheduler import NEVER
from venues.security import Security
from venues.tape import NO_ODD_LOTS, NO_QUOTE, Levels, OddLots, Quote, Tape, odd_side, side_of
from venues.times import Time

_LONGEST_LINE: Final = 256


@attrs.define
class _PhaseNews:
    phase: Phase
    sent: Time


@attrs.define
class Calm:
    """The quotes that no waiting order would act on."""

    highest_bid: Price = UNBOUNDED
    lowest_ask: Price = -UNBOUNDED
    highest_odd_bid: Price = UNBOUNDED
    lowest_odd_ask: Price = -UNBOUNDED
    two_sided: bool = False

    def narrow(self, other: "Calm") -> None:
        self.highest_bid = min(self.highest_bid, other.highest_bid)
        self.lowest_ask = max(self.lowest_ask, other.lowest_ask)
        self.highest_odd_bid = min(self.highest_odd_bid, other.highest_odd_bid)
        self.lowest_odd_ask = max(self.lowest_odd_ask, other.lowest_odd_ask)
        self.two_sided = self.two_sided or other.two_sided

    def allows(self, bid: Price, ask: Price) -> bool:
        """An empty side is 0."""
        if bid > self.highest_bid or 0 < ask < self.lowest_ask:
            return False
        return not self.two_sided or (bid > 0 and ask > 0)

    def allows_odd_lots(self, odd_lots: OddLots) -> bool:
        bids, asks = odd_lots
        if bids and bids[0][0] > self.highest_odd_bid:
            return False
        return not asks or asks[0][0] >= self.lowest_odd_ask


#: When it arrives, what it says, and the odd lots that go with a quote.
_Update: TypeAlias = tuple[Time, Quote | _PhaseNews, OddLots]


class Feed:
    def __init__(self, security: Security, links: Mapping[str, Link], home: str) -> None:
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
        self.received_odd_lots = list(security.tape.odd_lots)
        self._bands = (security.tape.lower_band, security.tape.upper_band)
        #: When each venue's latest quote arrived.
        self.moved_at = [0] * len(self.links)
        self.trades = SeenTrades(security, self.links)
        self.depth: SeenDepth | None = None
        #: Those quotes, less what our reports say is gone, what is past a band, and venues down.
        self.tape = Tape(len(self.links))
        self.quotes, self.odd_lots, self.best = self.tape.quotes, self.tape.odd_lots, self.tape.best

        #: Shares on their way to take, by (venue, the taker's sign) and then by limit.
        self.taking: dict[tuple[int, Sign], dict[Price, int]] = {}

        self._scheduler = security.market.scheduler
        #: While an order waits for quotes: told when there will be something new to see.
        self._alert: Callable[[Time], None] | None = None
        #: While nothing on its way could matter to those who wait: the quotes that would not.
        self._calm: Calm | None = None
        #: What is on its way, by venue index. A venue with nothing has no entry.
        self._lines: defaultdict[int, deque[_Update]] = defaultdict(deque)
        self._next_due = NEVER
        self._taken: list[Taken] = []
        for venue_index in range(len(self.links)):
            self.show(venue_index)
        security.tape.quote_listeners.append(self._enqueue)
        security.tape.odd_lot_listeners.append(self._enqueue)

    # From the market

    def _enqueue(self, venue_index: int, update: Quote | _PhaseNews) -> None:
        due = self._scheduler.now + self.links[venue_index].feed_latency
        tape, calm = self.security.tape, self._calm
        update, odd_lots = tape.without_stub or update, tape.odd_lots[venue_index]
        if calm is not None and not (
            isinstance(update, tuple)
            and due < self._scheduler.quiet_until
            and calm.allows(update[0], update[2])
            and calm.allows_odd_lots(odd_lots)
        ):
            self._stir()
        line = self._lines[venue_index]
        line.append((due, update, odd_lots))
        if due < self._next_due:
            self._next_due = due
        if self._alert is not None and self._calm is None:
            self._alert(due)
        elif not len(line) % _LONGEST_LINE:
            self.catch_up()

    def on_phase(self, venue_index: int, phase: Phase) -> Time:
        """Returns when the news will have arrived."""
        self._enqueue(venue_index, _PhaseNews(phase, self._scheduler.now))
        return max((entry[0] for entry in self._lines.get(venue_index, ())), default=0)

    def hear(self, notice: Notice) -> None:
        now = self._scheduler.now
        self.notices = [each for each in (*self.notices, notice) if each.until > now]

    def subscribe_to_depth(self) -> None:
        if self.depth is None:
            self.trades.infer_sides()
            self.depth = SeenDepth(self.security, self.links)

    def watch(self, alert: Callable[[Time], None], calm: Calm | None = None) -> None:
        """While it is watched, a replay may skip only the quotes that are within `calm`."""
        self._alert, tape = alert, self.security.tape
        if calm is not None and not (self._lines or self._taken) and self.is_within(calm):
            self._calm = calm
            tape.watchers.discard(self)
            tape.watched_beyond = (calm.highest_bid, calm.lowest_ask, calm.two_sided)
            return
        self._calm = tape.watched_beyond = None
        tape.watchers.add(self)
        alert(self._next_due)
        for taken in self._taken:
            alert(taken.until)

    def unwatch(self) -> None:
        tape = self.security.tape
        self._alert = self._calm = tape.watched_beyond = None
        tape.watchers.discard(self)

    def is_within(self, calm: Calm) -> bool:
        tape = self.tape
        if not calm.allows(tape.bid, 0 if tape.ask == UNBOUNDED else tape.ask):
            return False
        if self.odd_lots.count(NO_ODD_LOTS) == len(self.odd_lots):
            return True
        return all(map(calm.allows_odd_lots, self.odd_lots))

    def _stir(self) -> None:
        """The calm is over: from here on each quote is told of."""
        if self._alert is not None:
            self.catch_up()
            self.watch(self._alert)

    def catch_up(self) -> None:
        """Apply all that has arrived by now."""
        now, tape = self._scheduler.now, self.security.tape
        if (tape.lower_band, tape.upper_band) != self._bands:
            self._bands = (tape.lower_band, tape.upper_band)
            for venue_index in range(len(self.links)):
                self.moved_at[venue_index] = now
                self.show(venue_index)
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
                due, update, odd_lots = line.popleft()
                if isinstance(update, tuple):
                    self.received[venue_index], self.moved_at[venue_index] = update, due
                    self.received_odd_lots[venue_index] = odd_lots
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
    def listing_phase(self) -> Phase | None:
        listing = self.security.listing
        return None if listing is None else self.phases[listing.venue_index]

    @property
    def stopped(self) -> bool:
        """It is halted, or the halt is lifted and no venue has re-opened yet."""
        return self.halted or (True not in self.trading and Phase.REOPENING in self.phases)

    def show(self, venue_index: int) -> None:
        """Bring the venue's quote on our own tape up to date."""
        quote, odd_lots = self.received[venue_index], self.received_odd_lots[venue_index]
        if not self.links[venue_index].up:
            quote, odd_lots = NO_QUOTE, NO_ODD_LOTS
        elif (tape := self.security.tape).upper_band is not None:
            quote, odd_lots = tape.executable(quote), tape.executable_odd_lots(odd_lots)
        for taken in self._taken:
            if taken.venue_index == venue_index:
                quote, odd_lots = taken.out_of(quote, odd_lots)
        self.odd_lots[venue_index] = odd_lots
        self.tape.publish(venue_index, quote)

    # From our own children

    def note_taken(self, venue_index: int, sign: Sign, price: Price, qty: int, when: Time) -> None:
        """A child took `qty` at `price`, and all that was better; so do not go for it again."""
        until = when + self.links[venue_index].feed_latency
        if until > self._scheduler.now:
            if self._calm is not None:
                self._stir()
            self._taken.append(Taken(until, venue_index, sign, price, qty))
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
        if qty < 0 and self._alert is not None:
            self._alert(self._scheduler.now)

    def left_to_take(self, venue_index: int, sign: Sign) -> Levels:
        """The venue's odd lots and its quote, less what is on its way to take them."""
        price, size = side_of(self.quotes[venue_index], -sign)
        levels = odd_side(self.odd_lots[venue_index], -sign)
        if (size := size - total(levels) if levels else size) > 0:
            levels += ((price, size),)
        taking = self.taking.get((venue_index, sign))
        return left_by(taking.items(), sign, levels) if taking else levels

    def swept(self, venue_index: int, sign: Sign, more: Iterable[tuple[Price, int]] = ()) -> int:
        """How much of the venue's quote is being taken, with `more` (limit, qty) children.

        A child that is priced short of the quote counts only for the odd lots that it can reach.
        """
        price = side_of(self.quotes[venue_index], -sign)[0]
        children = (*self.taking.get((venue_index, sign), {}).items(), *more)
        shares = sum([qty for limit, qty in children if within(sign, price, limit)])
        if odd_lots := odd_side(self.odd_lots[venue_index], -sign):
            short = [child for child in children if not within(sign, price, child[0])]
            shares += total(odd_lots) - total(left_by(short, sign, odd_lots))
        return shares

    def lags(self, sign: Sign) -> bool:
        """Whether the feed has yet to show what our takes on this side have left."""
        return any(taken.sign == sign for taken in self._taken)

    def is_taking(self, sign: Sign) -> bool:
        return any(taker == sign for _, taker in self.taking)
