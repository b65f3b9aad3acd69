"""One symbol's recent trades, as late as each venue's feed brings them."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Final

from policies.views import TradeView
from router.gateway.link import Link
from venues.prices import UNBOUNDED, Price
from venues.security import Security
from venues.tape import Prints
from venues.times import MINUTE, SECOND, Duration, Time

WINDOW: Final = 5 * MINUTE
_LONGEST_BATCH: Final = 256


class SeenTrades:
    def __init__(self, security: Security, links: Sequence[Link]) -> None:
        self._security, self._links, self._scheduler = security, links, security.market.scheduler
        self._began = self._scheduler.now
        #: By venue: (when it is seen, when it was, size, price, sign, size outside an auction).
        self._lines: list[deque[tuple[Time, Time, int, Price, int, int]]] = [deque() for _ in links]
        #: Trades that are not in those lines yet, with each venue's latency at the time.
        self._unread: deque[tuple[Prints, list[Duration]]] = deque()
        self._volume = 0
        self._last_price = self._last_tick = 0
        self.infers_sides = False
        self._alert: Callable[[Time], None] | None = None
        security.tape.trade_listeners.append(self._on_trade)
        security.tape.bulk_listeners.append(self._on_trades)

    def infer_sides(self) -> None:
        """That takes the quotes that stood at each trade, so a replay may skip none."""
        self.infers_sides = True
        self._security.tape.watchers.add(self)

    def alert_next(self, alert: Callable[[Time], None]) -> None:
        """Tell it, once, when the next trade will be seen."""
        self._read()
        now, unseen = self._scheduler.now, []
        for line in self._lines:
            unseen += [each[0] for each in takewhile(lambda each: each[0] > now, reversed(line))]
        if unseen:
            alert(min(unseen))
        self._alert, self._security.tape.trade_awaited = alert, True

    def _on_trade(self, venue_index: int, price: Price, qty: int) -> None:
        now, line = self._scheduler.now, self._lines[venue_index]
        continuous = qty if self._security.engines[venue_index].day.trading else 0
        if self._unread:
            if continuous and self._alert is None and not self.infers_sides:
                prints, latencies = self._unread[-1]
                same = latencies[venue_index] == self._links[venue_index].feed_latency
                if same and len(prints) < _LONGEST_BATCH:
                    prints.append((now, venue_index, price, qty))
                else:
                    self._on_trades([(now, venue_index, price, qty)])
                return
            self._read()
        sign = self._side(price) if continuous and self.infers_sides else 0
        self._volume += continuous
        seen = now + self._links[venue_index].feed_latency
        if line and line[-1][0] > seen:
            seen = line[-1][0]
        line.append((seen, now, qty, price, sign, continuous))
        if self._alert is not None:
            alert, self._alert = self._alert, None
            self._security.tape.trade_awaited = False
            alert(seen)
        while line[0][0] < now - WINDOW:
            line.popleft()

    def _on_trades(self, prints: Prints) -> None:
        """Only while no side is inferred, and no trade awaited. Most are never looked at."""
        unread, oldest = self._unread, prints[-1][0] - WINDOW
        unread.append((prints.copy(), [link.feed_latency for link in self._links]))
        while unread[0][0][-1][0] + max(unread[0][1]) < oldest:
            self._volume += sum([qty for _, _, _, qty in unread.popleft()[0]])

    def _read(self) -> None:
        lines, oldest = self._lines, self._scheduler.now - WINDOW
        while self._unread:
            prints, latencies = self._unread.popleft()
            for time, venue_index, price, qty in prints:
                line, seen = lines[venue_index], time + latencies[venue_index]
                if line and line[-1][0] > seen:
                    seen = line[-1][0]
                line.append((seen, time, qty, price, 0, qty))
                self._volume += qty
                while len(line) > 1 and line[0][0] < oldest:
                    line.popleft()

    def last_seen_at(self, venue_index: int) -> Time:
        """When the venue's latest trade reaches the router."""
        self._read()
        return self._lines[venue_index][-1][0]

    def _side(self, price: Price) -> int:
        """Lee and Ready's rule: by the midpoint, or at the midpoint by the last change of price."""
        if self._last_price and price != self._last_price:
            self._last_tick = 1 if price > self._last_price else -1
        self._last_price, tape = price, self._security.tape
        if tape.bid and tape.ask != UNBOUNDED:
            above = 2 * price - tape.bid - tape.ask
        else:
            above = (price >= tape.ask) - (price <= tape.bid)
        return self._last_tick if not above else 1 if above > 0 else -1

    @property
    def volume(self) -> int:
        self._read()
        now, volume = self._scheduler.now, self._volume
        for line in self._lines:
            for trade in reversed(line):
                if trade[0] <= now:
                    break
                volume -= trade[5]
        return volume

    def rate(self, venue_index: int) -> float:
        """Shares a second."""
        self._read()
        now = self._scheduler.now
        since = max(self._began, now - WINDOW)
        volume = sum([trade[2] for trade in self._lines[venue_index] if since <= trade[0] <= now])
        return volume * SECOND / max(now - since, SECOND)

    def on_venue(self, venue_index: int, since: Time) -> list[TradeView]:
        """Those seen by now that took place after `since`, the newest first."""
        self._read()
        now, venue, trades = self._scheduler.now, self._links[venue_index].name, []
        for seen, time, qty, price, sign, _ in reversed(self._lines[venue_index]):
            if time <= since:
                break
            if seen <= now:
                trades.append(TradeView(time, venue, qty, price, sign))
        return trades

    def recent(self, within: Duration) -> list[TradeView]:
        since = self._scheduler.now - within
        venues = (self.on_venue(index, since)[::-1] for index in range(len(self._links)))
        return sorted((trade for trades in venues for trade in trades), key=lambda each: each.time)
