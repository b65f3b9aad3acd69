"""The market without us: one symbol's value, quotes and trades, from the seed alone.

It knows no engine. `symbol_market.py` plays it into the books, and `sor fit` plays it alone.
"""

import math
import random
from collections.abc import Sequence
from itertools import accumulate
from typing import Final, NamedTuple, Protocol

from router.sources.synthetic.activity import Clock
from router.sources.synthetic.makers import Levels, Makers, VenueHabits
from router.sources.synthetic.settings import SyntheticSettings, VenueShare, units_in_a_lot
from router.sources.synthetic.takers import MOST_PASSES, Take, Takers, first_part
from router.sources.synthetic.value import Premium, StockValue
from venues.instruments import Instrument
from venues.prices import BUY, DOLLAR, SELL, Price, Sign
from venues.times import MILLISECOND, MINUTE, SECOND

#: The mean time that makers take to price a trade in.
REACTION: Final = 250 * MILLISECOND
#: How long a hidden, a midpoint or a customer's order stays.
PATIENCE: Final = 6 * SECOND
#: Makers stay put until the value is this many ticks from their midpoint, so it does not flicker.
_STICKINESS: Final = 0.9
#: Unless it is set, the median spread is this much over the narrowest.
_OVER_NARROWEST: Final = 0.3
_SPREAD_MEMORY: Final = 0.7
_OPTION_SPREAD: Final = 2
_SETTLING: Final = MINUTE


class Hidden(NamedTuple):
    #: Another for each order.
    number: int
    sign: Sign
    qty: int
    #: None for a midpoint order.
    level: int | None


class Watcher(Protocol):
    """A venue is its place in the baseline's list, and a side is its makers'."""

    def quoted(self, sign: Sign, venues: Sequence[int]) -> None:
        """Those venues' size on that side has changed, shown or hidden."""

    def touch_moved(self, sign: Sign, advanced: bool, venues: Sequence[int]) -> None:
        """So has the makers' touch, and with it those venues' tops."""

    def value_seen(self) -> None:
        """Makers have looked at the value."""

    def taking(self, take: Take, limit: int) -> None:
        """A take is about to trade, as far as that level."""

    def traded(self, venue: int, sign: Sign, level: int | None, qty: int) -> None:
        """A trade of the take, at that level or else at the midpoint."""

    def crossed(self, venue: int, sign: Sign, qty: int) -> None:
        """A midpoint order of this side has met another."""


def habits(settings: SyntheticSettings, share: VenueShare, lots_in_a_size: int) -> VenueHabits:
    join_rate = min(1, settings.join_rate * share.join)
    size = max(1, settings.quote_size * share.size * lots_in_a_size)
    return VenueHabits(join_rate, size, share.gap, share.takers, share.midpoint)


class Baseline:
    def __init__(
        self,
        clock: Clock,
        instrument: Instrument,
        value: StockValue | Premium,
        venues: Sequence[VenueHabits],
        dark_venues: int,
        watcher: Watcher,
    ) -> None:
        """Dark venues are numbered after the others."""
        settings = self._settings = clock.settings
        self._clock, self._watcher, self.value, self.venues = clock, watcher, value, venues
        self.levels, self._lot = Levels(instrument.ticks), instrument.lot
        self.makers = {
            sign: Makers(clock, venues, sign, self._lot, watcher.quoted) for sign in (BUY, SELL)
        }
        self._takers = Takers(clock, venues, self._lot, units_in_a_lot(instrument))
        #: By venue and side; a venue's one midpoint order is under side 0.
        self.hidden: dict[tuple[int, Sign], Hidden] = {}
        self._hidden_orders = 0
        self.halted, self._opened_at = False, instrument.opens

        by_price = max(1, int(value.price()) // (100 * DOLLAR))
        usual = _OPTION_SPREAD if instrument.kind == "option" else by_price
        self._narrowest = settings.spread or (1 if settings.median_spread else usual)
        self._median = settings.median_spread or 1 + _OVER_NARROWEST
        self._added = 0 if settings.median_spread else self._narrowest - 1
        self.median_spread = max(self._narrowest, self._median + self._added)
        self._width, self._width_draw = float(math.ceil(self._median)), 0.0
        for sign, touch in self._touch(self.levels.count(value.price()), self._spread()).items():
            self.makers[sign].move(touch)

        self._reactions = clock.stream("reactions")
        self._busiest = list(accumulate(each.join_rate + 0.05 for each in venues))
        self._midpoints = list(accumulate(each.midpoint for each in venues))
        clock.repeat("news", settings.steps_per_second, self._step)
        clock.repeat("takers", settings.takers_per_second, self._take)
        clock.repeat("requotes", settings.requotes_per_second, self._requote)
        if settings.volatility:
            clock.repeat("spreads", settings.spread_changes_per_second, self._change_spread)
        if instrument.kind == "equity":
            clock.repeat("hidden", settings.hidden_per_second, self._rest_hidden)
            if self._midpoints[-1]:
                clock.repeat("midpoint", settings.midpoint_per_second, self._send_midpoint)
            self._dark = range(len(venues), len(venues) + dark_venues)
            clock.repeat("dark", settings.midpoint_per_second * dark_venues, self._send_dark)

    def best(self, sign: Sign) -> Price:
        return self.levels.price(sign, max(self.makers[sign].tops))

    # The touch

    def _step(self, stream: random.Random) -> None:
        self.value.step(stream.gauss())
        self.follow_value()

    def _change_spread(self, stream: random.Random) -> None:
        fresh = math.sqrt(1 - _SPREAD_MEMORY**2) * stream.gauss()
        self._width_draw = _SPREAD_MEMORY * self._width_draw + fresh
        self._width = self._median * math.exp(self._settings.spread_variation * self._width_draw)
        self.follow_value()

    def _spread(self) -> int:
        """In ticks. Makers add some while the price is in doubt."""
        day, now, most = self._clock.day, self._clock.scheduler.now, self._settings.opening_spread
        spread = max(self._narrowest, round(self._width * day.at(day.spread, now)) + self._added)
        if self.halted or not day.hours[0] <= now < day.hours[1]:
            return spread + most
        return spread + max(0, most - most * (now - self._opened_at) // _SETTLING)

    def _touch(self, value: float, spread: int) -> dict[Sign, int]:
        bid = max(0, round(value - spread / 2))
        return {BUY: bid, SELL: -(bid + spread)}

    def follow_value(self) -> None:
        """The side that retreats goes first, so that the market is never crossed."""
        bid, ask = self.makers[BUY].touch, -self.makers[SELL].touch
        value, spread = self.levels.count(self.value.price()), self._spread()
        if spread != ask - bid or abs(value - (bid + ask) / 2) > _STICKINESS:
            touch = self._touch(value, spread)
            for sign in (SELL, BUY) if touch[BUY] > bid else (BUY, SELL):
                makers = self.makers[sign]
                if touch[sign] != makers.touch:
                    advanced = touch[sign] > makers.touch
                    left = [key for key in self.hidden if key[1] == sign]
                    for key in left:
                        del self.hidden[key]
                    self._watcher.touch_moved(sign, advanced, makers.move(touch[sign]))
        self._watcher.value_seen()

    def halt(self, with_news: bool) -> None:
        self.halted = True
        if with_news:
            self.value.gap()
        self.follow_value()

    def resume(self) -> None:
        self.halted = False
        self._opened_at = max(self._clock.scheduler.now, self._clock.day.hours[0])

    def _requote(self, stream: random.Random) -> None:
        venue = stream.choices(range(len(self.venues)), cum_weights=self._busiest)[0]
        makers = self.makers[BUY if stream.random() < 0.5 else SELL]
        makers.requote(venue, stream.random(), stream.random())

    # Takes

    def push(self, takes: float) -> None:
        self.value.push(takes)
        self._clock.after(int(self._reactions.uniform(0.25, 1.75) * REACTION), self.follow_value)

    def _take(self, stream: random.Random) -> None:
        take = self._takers.draw(stream)
        sign, wanted = -take.sign, take.qty
        makers = self.makers[sign]
        best = max(makers.tops)
        if self.halted or (sign == BUY and best <= 0):
            return
        limit = best - math.ceil(self.median_spread) * take.sweeps
        limit = max(limit, 1) if sign == BUY else limit
        self._watcher.taking(take, limit)
        met: dict[int, None] = {}
        for _ in range(MOST_PASSES if take.sweeps else 1):
            level = max(makers.tops)
            if not wanted or level < limit:
                break
            venues = [venue for venue in take.venues if makers.tops[venue] == level]
            for venue in venues if take.sweeps else venues[:1]:
                qty = wanted if met else first_part(take, len(venues), self._lot)
                met[venue] = None
                wanted -= self._take_from(venue, sign, level, qty)
                if not wanted:
                    break
        self._watcher.quoted(sign, list(met))
        if self._settings.fade_rate and any(makers.tops[venue] < best for venue in met):
            self._clock.after(self._settings.fade_delay, makers.fade, best)
        self.push(take.push)

    def _take_from(self, venue: int, sign: Sign, level: int, qty: int) -> int:
        """The midpoint order goes first, then what is shown, then what is hidden."""
        makers, inside = self.makers[sign], self._use_hidden((venue, 0), sign, None, qty)
        if inside:
            self._watcher.traded(venue, sign, None, inside)
        shown = min(qty - inside, makers.sizes[venue])
        if not shown:
            return inside
        makers.take(venue, shown)
        at_level = shown + self._use_hidden((venue, sign), sign, level, qty - inside - shown)
        self._watcher.traded(venue, sign, level, at_level)
        return inside + at_level

    # Hidden and midpoint orders

    def _use_hidden(self, key: tuple[int, Sign], sign: Sign, level: int | None, qty: int) -> int:
        order = self.hidden.get(key)
        if order is None or order.sign != sign or order.level != level:
            return 0
        if qty < order.qty:
            self.hidden[key] = order._replace(qty=order.qty - qty)
        else:
            del self.hidden[key]
        return min(qty, order.qty)

    def _draw_order(self, stream: random.Random, lots: float) -> tuple[Sign, int]:
        sign = BUY if stream.random() < 0.5 else SELL
        return sign, max(1, round(stream.expovariate(1) * lots)) * self._lot

    def _rest_hidden(self, stream: random.Random) -> None:
        venue = stream.choices(range(len(self.venues)), cum_weights=self._busiest)[0]
        sign, qty = self._draw_order(stream, self._hidden_lots)
        self._rest((venue, sign), sign, qty, self.makers[sign].touch)

    def _send_midpoint(self, stream: random.Random) -> None:
        self._cross(stream.choices(range(len(self.venues)), cum_weights=self._midpoints)[0], stream)

    def _send_dark(self, stream: random.Random) -> None:
        self._cross(stream.choice(self._dark), stream)

    def _cross(self, venue: int, stream: random.Random) -> None:
        sign, qty = self._draw_order(stream, self._hidden_lots)
        if self.halted:
            return
        if crossed := self._use_hidden((venue, 0), -sign, None, qty):
            self._watcher.crossed(venue, sign, crossed)
        if crossed < qty:
            self._rest((venue, 0), sign, qty - crossed, None)
        else:
            self._watcher.quoted(sign, (venue,))

    @property
    def _hidden_lots(self) -> float:
        """A quote's size; but where queues are long, no more than a few takes'."""
        return min(self._settings.quote_size, 1.5 * self._settings.take_size)

    def _rest(self, key: tuple[int, Sign], sign: Sign, qty: int, level: int | None) -> None:
        self._hidden_orders += 1
        self.hidden[key] = Hidden(self._hidden_orders, sign, qty, level)
        self._clock.after(PATIENCE, self._expire, key, self._hidden_orders)
        self._watcher.quoted(sign, key[:1])

    def _expire(self, key: tuple[int, Sign], number: int) -> None:
        order = self.hidden.get(key)
        if order is not None and order.number == number:
            del self.hidden[key]
            self._watcher.quoted(order.sign, key[:1])
