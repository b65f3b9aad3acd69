"""Limit Up-Limit Down: computing the bands, and the pause that a lasting limit state brings."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Final

from venues.hours import Hours
from venues.prices import BUY, CENT, DOLLAR, SELL, Price, within
from venues.rules.posting import BAND_RULE
from venues.scheduler import Timer
from venues.times import MINUTE, SECOND, Time

if TYPE_CHECKING:
    from venues.engine import Engine
    from venues.security import Security

LIMIT_STATE: Final = 15 * SECOND
PAUSE: Final = 5 * MINUTE
#: A pause that begins this near the close is not lifted, and ends in the closing auction.
LAST_MINUTES: Final = 10 * MINUTE
WINDOW: Final = 5 * MINUTE
REVIEW: Final = 30 * SECOND
#: For this long after the open, and before the close, the bands are twice as wide.
WIDE_AFTER_OPEN: Final = 15 * MINUTE
WIDE_BEFORE_CLOSE: Final = 25 * MINUTE


def bands_around(reference: Price, percent: int, time: Time, hours: Hours) -> tuple[Price, Price]:
    """The lower and upper band, each to the nearest cent."""
    if reference > 3 * DOLLAR:
        width = reference * percent // 100
    elif reference >= 75 * CENT:
        width = reference * 20 // 100
    else:
        width = min(15 * CENT, reference * 75 // 100)
    if not hours[0] + WIDE_AFTER_OPEN <= time < hours[1] - WIDE_BEFORE_CLOSE:
        width *= 2
    unit = CENT if reference >= DOLLAR else CENT // 100
    lower, upper = ((reference + side * width + unit // 2) // unit * unit for side in (-1, 1))
    return max(lower, unit), upper if upper < DOLLAR else upper // CENT * CENT


def wake_for_new_bands(engine: Engine, old_lower: Price | None, old_upper: Price | None) -> None:
    """Look again at the orders that are now beyond a band, or that an old one kept from trading."""
    for order in engine.orders.values():
        sign, ranked = order.sign, order.ranked
        if order.key is None or ranked is None:
            continue
        price = order.discretion or ranked
        was_inside = within(BUY, ranked, old_upper) and within(SELL, ranked, old_lower)
        if not within(sign, price, engine.tape.band(sign)):
            engine.watchlist.wake(order, retreats=True)
        elif not was_inside and engine.sides[-sign].meets(price):
            engine.watchlist.wake(order)


class ComputedBands:
    """Bands around the mean price of the last five minutes' trades.

    The listing market's opening or re-opening price is the first reference; if it has not traded
    in five minutes, the mean is. The mean is then read every 30 seconds, except in a limit state,
    and replaces the reference once it is 1% away.
    """

    def __init__(self, security: Security, percent: int) -> None:
        self._security, self._percent = security, percent
        self._hours = security.instrument.hours
        self._scheduler = security.market.scheduler
        self._trades: deque[tuple[Time, Price]] = deque()
        self._reference = 0
        #: Until then only the listing market's trade can be the first reference.
        self._listing_until = self._hours[0] + WINDOW
        self._review_timer: Timer | None = None
        security.tape.trade_listeners.append(self._on_trade)

    def _on_trade(self, venue_index: int, price: Price, qty: int) -> None:
        """An odd lot moves no reference price (Nasdaq Technical Update 2013-33)."""
        if qty < self._security.instrument.lot:
            return
        now = self._scheduler.now
        if self._hours[0] <= now < self._hours[1] and not self._security.halted:
            self._trades.append((now, price))
            if not self._reference:
                self._look_for_reference(venue_index, price)

    def _look_for_reference(self, venue_index: int, price: Price) -> None:
        now, listing = self._scheduler.now, self._security.listing
        if listing is None or listing.venue_index == venue_index:
            # Once the match is over, it is known whether this trade opened the stock.
            self._scheduler.at(now, self._take_opening_price, price)
        if self._review_timer is None:
            self._review_timer = self._scheduler.at(max(now, self._listing_until), self._review)

    def _take_opening_price(self, price: Price) -> None:
        now, trades = self._scheduler.now, self._trades
        if trades and not self._reference and self._security.is_open:
            while trades and trades[0][0] < now:
                trades.popleft()
            self._scheduler.cancel(self._review_timer)
            self._reference = price
            self._publish()

    def _review(self) -> None:
        now, trades = self._scheduler.now, self._trades
        while trades and trades[0][0] < now - WINDOW:
            trades.popleft()
        if trades and not self._security.tape.in_limit_state:
            mean = sum(price for _, price in trades) // len(trades)
            if 100 * abs(mean - self._reference) >= self._reference:
                self._reference = mean
        self._publish()

    def _publish(self) -> None:
        now, security = self._scheduler.now, self._security
        self._review_timer = self._scheduler.at(now - now % REVIEW + REVIEW, self._review)
        if self._reference and not security.tape.in_limit_state:
            security.set_bands(*bands_around(self._reference, self._percent, now, self._hours))

    def await_opening(self) -> None:
        """A halt is lifted."""
        self._listing_until = max(self._scheduler.now, self._hours[0]) + WINDOW

    def reset(self) -> None:
        self._scheduler.cancel(self._review_timer)
        self._review_timer, self._reference = None, 0
        self._trades.clear()
        self._security.set_bands(None, None)


class LimitStates:
    """Fifteen seconds with the NBBO at a band pause trading for five minutes."""

    def __init__(self, security: Security) -> None:
        self._security = security
        self._scheduler = security.market.scheduler
        self._timer: Timer | None = None

    def withdraw_stale(self) -> None:
        """It has no orders."""

    def follow(self) -> None:
        security, now = self._security, self._scheduler.now
        if security.tape.in_limit_state and not security.halted:
            opens, closes = security.instrument.hours
            if self._timer is None and opens <= now < closes - LIMIT_STATE:
                self._timer = self._scheduler.after(LIMIT_STATE, self._pause)
        elif self._timer is not None:
            self._scheduler.cancel(self._timer)
            self._timer = None
        if security.tape.upper_band is None:
            security.tape.followers.pop(self, None)

    def _pause(self) -> None:
        self._timer = None
        late = self._scheduler.now >= self._security.instrument.closes - LAST_MINUTES
        self._security.halt(BAND_RULE, duration=None if late else PAUSE)
