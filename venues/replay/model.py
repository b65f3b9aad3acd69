"""How a replayed venue meets our orders, beyond what its recording shows. See docs/replay.md.

Cases, and quotes that a host feeds, have none of this. With no profile nothing is modelled: only
recorded levels stand behind the top, and what we take is back after `MEMORY`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Final

from venues.book import BookOrder
from venues.events import QuoteFaded, SizeSource
from venues.prices import BUY, SELL, Price, Sign, within
from venues.replay.behind import Behind, Taken
from venues.replay.draws import ANSWER, FADE, REFILL, SIZE, Draws
from venues.replay.hidden import Hidden
from venues.replay.incoming import Incoming, recorded_best
from venues.replay.profile import VenueProfile
from venues.tape import side_of
from venues.terms import OrderType
from venues.times import MINUTE, SECOND, Duration, Time

if TYPE_CHECKING:
    from venues.engine import Engine
    from venues.matching import Fill

#: Assumed: with nothing modelled, how long a quote stays short of what we took.
MEMORY: Final = 5 * MINUTE
#: Assumed: how long a price that we have shown stays old news.
_NEWS_LIFE: Final = 30 * SECOND


class VenueModel:
    def __init__(
        self, engine: Engine, profile: VenueProfile | None, name: str, scale: float
    ) -> None:
        """`name` fixes the draws, and `scale` multiplies the modelled sizes."""
        self._engine, self._profile, self._scale = engine, profile, scale
        self._draws = draws = Draws(name)
        self.sides = {sign: Behind(engine, sign, profile, draws, scale) for sign in (BUY, SELL)}
        self._hidden = {
            sign: Hidden(engine, sign, profile, draws, scale) for sign in self.sides if profile
        }
        #: Our orders that rest at a price that the market was already offering to beat, and the
        #: best price at which each may fill. That is 0 if there was no offer to go by.
        self.marketable: dict[BookOrder, Price] = {}
        #: By side, our last new best price here: when, and it and the recorded best, both signed.
        self._news: dict[Sign, tuple[Time, Price, Price]] = {}

    @property
    def _in_hours(self) -> bool:
        engine = self._engine
        opens, closes = engine.security.instrument.hours
        return engine.day.trading and opens <= engine.scheduler.now < closes

    # An order takes

    def reach(self, order: BookOrder, bound: Price | None, qty: int) -> list[BookOrder]:
        """Put in the book the size that this order could meet, for its match to be planned."""
        pieces = self.sides[-order.sign].reach(bound, qty)
        if self._hidden and self._in_hours and self._is_taker(order):
            pieces += self._hidden[-order.sign].reach()
        return pieces

    def _is_taker(self, order: BookOrder) -> bool:
        """Hidden size is fitted to takers. An order that comes to rest is answered instead."""
        if order.terms.immediate or order.terms.type is OrderType.MIDPOINT:
            return True
        far = self._engine.tape.best(-order.sign)
        return order.terms.type is None and far is not None and within(order.sign, far, order.limit)

    def took(self, sign: Sign, fills: Iterable[Fill]) -> None:
        """An order of ours has made these fills against the `sign` side."""
        shown: dict[Price, int] = {}
        for fill in fills:
            piece = fill.resting
            if piece.owner is None and piece.shown is not None:
                shown[piece.shown] = shown.get(piece.shown, 0) + fill.qty
            elif piece.owner is None and self._hidden:
                self._hidden[sign].took(piece, fill.qty)
        for price, qty in shown.items():
            self.note_missing(sign, price, qty)
        if shown:
            self.sides[sign].show()
            self._alarm_other_venues(sign, price)

    # Taken size comes back

    def note_missing(self, sign: Sign, price: Price, qty: int) -> None:
        scheduler, taken, wait = self._engine.scheduler, Taken(price, qty), MEMORY
        if self._profile is not None:
            keys = (REFILL, scheduler.now // SECOND, sign * price)
            wait = self._draws.pick(self._profile.refill, *keys)
        self.sides[sign].note(taken)
        taken.refill = scheduler.after(wait, self._refill, sign, taken, wait)

    def _refill(self, sign: Sign, taken: Taken, wait: Duration) -> None:
        engine, side = self._engine, self.sides[sign]
        if not self._may_return(sign, taken.price):
            taken.refill = engine.scheduler.after(
                max(wait, SECOND), self._refill, sign, taken, wait
            )
            return
        side.taken.remove(taken)
        side.hide()
        source = SizeSource.RECORDED if self._profile is None else SizeSource.MODELLED
        engine.recorded.give_back(sign, taken.price, taken.qty, source)
        side.show()
        engine.finish()

    def _may_return(self, sign: Sign, price: Price) -> bool:
        """It locks no away quote, and meets an order of ours only where it can trade with it."""
        engine, tape = self._engine, self._engine.tape
        contra = tape.away(engine.venue_index, -sign)
        if engine.security.halted or (contra and within(sign, contra, price)):
            return False
        if not engine.sides[-sign].meets(price):
            return True
        passes_none = within(-sign, price, tape.away(engine.venue_index, sign))
        return self._profile is not None and engine.day.trading and passes_none

    # Other venues fade

    def _alarm_other_venues(self, sign: Sign, price: Price) -> None:
        engine = self._engine
        cleared = engine.sides[sign].best_shown() != price
        for venue_index in engine.tape.venues_at(sign, price):
            model = engine.security.engines[venue_index].recorded.model
            if model is not None and model is not self:
                if (delay := model.fades_after(sign, price, cleared)) is not None:
                    engine.scheduler.after(delay, model._fade, sign, price)

    def fades_after(self, sign: Sign, price: Price, cleared: bool) -> Duration | None:
        """How soon this venue would leave a price that was taken elsewhere now, if at all.

        The takes of one second share a draw, so that splitting an order changes nothing.
        """
        profile, now = self._profile, self._engine.scheduler.now
        if profile is None or not self._in_hours:
            return None
        keys = (FADE, now // SECOND, sign * price)
        if self._draws.uniform(*keys) >= profile.fade[cleared] * profile.fade_rhythm.at(now):
            return None
        return self._draws.pick(profile.fade_delays, SIZE, *keys)

    def _fade(self, sign: Sign, price: Price) -> None:
        engine = self._engine
        if not engine.day.trading or side_of(engine.top(), sign)[0] != price:
            return
        if engine.recorded.outside_book:
            engine.recorded.enter_book()
        qty = 0
        for piece in engine.sides[sign].orders(price):
            if piece.owner is None and piece.shown == price:
                qty += piece.open
                engine.shrink(piece, piece.open)
        if qty:
            self.note_missing(sign, price, qty)
            self.sides[sign].show()
            where = (engine.scheduler.now, engine.security.symbol, engine.name)
            engine.security.market.announce(
                QuoteFaded(*where, "buy" if sign == BUY else "sell", qty, price)
            )
        engine.finish()

    # An order rests

    def rested(self, order: BookOrder) -> None:
        """An order of ours is still open after its arrival, or after a change of its price."""
        security, sign = self._engine.security, order.sign
        near, far = recorded_best(security, sign), recorded_best(security, -sign)
        self.marketable.pop(order, None)
        if order.terms.type is None and (far is None or within(sign, far, order.limit)):
            self._note_marketable(order, far)
        profile, price, now = self._profile, order.shown, self._engine.scheduler.now
        if profile is None or not (price and near and far and self._in_hours):
            return
        chance = profile.answers[sign * 2 * price >= sign * (near + far)]
        keys = (ANSWER, now // SECOND, sign * price)
        if sign * price <= sign * near or not chance.sizes or self._is_old_news(sign, price, near):
            return
        self._news[sign] = now, sign * price, sign * near
        if self._draws.uniform(*keys) < chance.rate:
            size = self._draws.pick(chance.sizes, SIZE, *keys)
            size = self._draws.scaled(size, self._scale, security.instrument.lot, *keys)
            delay = self._draws.pick(profile.answer_delays, REFILL, *keys)
            self._engine.scheduler.after(delay, self._answer, sign, price, size)

    def _is_old_news(self, sign: Sign, price: Price, near: Price) -> bool:
        """Posting a price again, or on more venues, draws no more takers than leaving it there."""
        for engine in self._engine.security.engines:
            model = engine.recorded.model
            if model is not None and sign in model._news:
                time, shown, best = model._news[sign]
                no_better = sign * price == shown or (sign * price < shown and sign * near >= best)
                if no_better and engine.scheduler.now - time < _NEWS_LIFE:
                    return True
        return False

    def _note_marketable(self, order: BookOrder, touch: Price | None) -> None:
        """It is no better placed than the furthest price that we have had to pay."""
        sign = order.sign
        models = [engine.recorded.model for engine in self._engine.security.engines]
        paid = [each.price for model in models if model for each in model.sides[-sign].taken]
        furthest = max([*paid, touch] if touch else paid, key=lambda at: sign * at, default=0)
        if len(self.marketable) > 2 * len(self._engine.orders):
            self.marketable = {each: at for each, at in self.marketable.items() if each.open}
        self.marketable[order] = furthest

    def _answer(self, sign: Sign, price: Price, size: int) -> None:
        """Once the recording shows this price too, its own trades are the answer."""
        engine = self._engine
        near = recorded_best(engine.security, sign)
        alone = near is None or sign * price > sign * near
        best = engine.sides[sign].best_shown() == price
        if alone and best and engine.day.trading:
            answer = engine.recorded.order(-sign, size, price)
            answer.source = SizeSource.MODELLED
            Incoming(engine, answer, price).execute()
            engine.finish()
