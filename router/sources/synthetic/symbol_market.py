"""One symbol's baseline, played into the venues' real books, where it meets our orders.

Our fills shift every price of the baseline by whole ticks, and leave gaps until makers refill
them. Nothing here changes the baseline, which is why two policies meet the same market.
"""

import math
from collections.abc import Callable, Sequence
from typing import Final

from router.errors import InputError
from router.sources.synthetic.activity import Clock
from router.sources.synthetic.baseline import REACTION, Baseline, habits
from router.sources.synthetic.draws import Dice
from router.sources.synthetic.impact import OwnImpact
from router.sources.synthetic.makers import VenueHabits
from router.sources.synthetic.settings import VenueShare, units_in_a_lot
from router.sources.synthetic.takers import MOST_PASSES, Take, first_part
from router.sources.synthetic.value import Premium, StockValue, impact_of_a_take, takers_rate
from router.sources.synthetic.venue_book import VenueBook
from venues.engine import Engine
from venues.events import Filled, OrderEvent, Owner, SizeSource
from venues.prices import BUY, SELL, Price, Sign, within
from venues.security import Security
from venues.tape import Quote
from venues.terms import Capacity, OrderType, Terms, TimeInForce
from venues.times import MILLISECOND, MINUTE, SECOND, Duration, Time

MAKERS_IOC: Final = Terms(tif=TimeInForce.IOC, capacity=Capacity.MARKET_MAKER)
_TAKE: Final = Terms(tif=TimeInForce.IOC)
_TAKE_AT_MIDPOINT: Final = Terms(type=OrderType.MIDPOINT, tif=TimeInForce.IOC)
#: The other traders' order ids begin with it, and none of the router's does.
ID_MARK: Final = "~"
#: The most that arbitrageurs take at one step, in makers' quote sizes.
ARBITRAGE_SIZES: Final = 10
#: A part of a tick of impact shows as a whole tick for that part of each such period.
_ROUNDING_PERIOD: Final = 2 * MINUTE


def ignore(event: OrderEvent) -> None:
    """The owner of an order whose fate changes nothing."""


def withdraw(engine: Engine, order_id: str) -> None:
    if order_id in engine.orders:
        engine.cancel(ignore, order_id)


class SymbolMarket:
    def __init__(self, security: Security, clock: Clock, value: StockValue | Premium) -> None:
        self.security, self.clock, self.settings = security, clock, clock.settings
        self.tape, self.scheduler = security.tape, clock.scheduler
        instrument = security.instrument
        self.ticks, self._lot = instrument.ticks, instrument.lot
        self._lots_in_a_size = units_in_a_lot(instrument) // self._lot
        self._sent = self._wanted = 0
        #: Whether one of the baseline's own takes is in the books. It knows what those use up.
        self.routing_take = self._routed = False
        #: The ticks by which our impact has moved each side. They differ only while it moves.
        self._shift = {BUY: 0, SELL: 0}
        self.on_move_in_halt: Callable[[], None] = lambda: None
        self._has_traded = self._will_look = False
        self._phase = self.dice("rounding").roll(0)
        self._refills, self._fades = self.dice("refills"), self.dice("fades")

        shares = self._shares()
        #: The venues on which others quote.
        self.engines = list(shares)
        dark = [each for each in security.engines if each.rulebook.dark]
        venues = [
            self._habits(engine, share, round(value.price())) for engine, share in shares.items()
        ]
        self.baseline = Baseline(clock, instrument, value, venues, len(dark), self)
        self._price = self.baseline.levels.price
        self._bids, self._asks = self.baseline.makers[BUY], self.baseline.makers[SELL]
        self._impact = self._own_impact() if isinstance(value, StockValue) else None
        self.books = [VenueBook(self, engine, at) for at, engine in enumerate(self.engines + dark)]
        self.show_all()

    def _shares(self) -> dict[Engine, VenueShare]:
        lit = [each for each in self.security.engines if not each.rulebook.dark]
        named = {name.upper(): share for name, share in self.settings.venues.items()}
        if not named:
            return {each: self._usual_share(each) for each in lit}
        shares = {each: named[each.name.upper()] for each in lit if each.name.upper() in named}
        if not shares:
            raise InputError(
                f"market.venues names none of the venues that trade {self.security.symbol} "
                f"({', '.join(each.name for each in lit)}); use the study's own venues"
            )
        return shares

    def _usual_share(self, engine: Engine) -> VenueShare:
        """Where makers pay to add, they show half as much."""
        price = self.settings.starting_price(self.security.instrument)
        pays = engine.tariff.unit_fees(Capacity.MARKET_MAKER, price).add > 0
        pegs = OrderType.MIDPOINT in engine.rulebook.types
        return VenueShare(size=0.5 if pays else 1, midpoint=pegs)

    def _habits(self, engine: Engine, share: VenueShare, price: Price) -> VenueHabits:
        fee = engine.tariff.unit_fees(Capacity.CUSTOMER, price).remove
        return habits(self.settings, share, self._lots_in_a_size)._replace(take_fee=fee)

    def _own_impact(self) -> OwnImpact:
        settings, venues, price = self.settings, self.baseline.venues, self.baseline.value.price()
        tick, lot = self.ticks.size_at(round(price)) / price, self._lot
        touch = sum(each.size * max(each.join_rate, 1 / len(venues)) for each in venues)
        behind = sum(each.size / each.gap for each in venues)
        sizes = [touch, *(behind * n**settings.depth_growth for n in range(1, settings.depth))]
        half = self.baseline.median_spread / 2
        book = [(size * lot, (half + n) * tick) for n, size in enumerate(sizes)]
        take = settings.take_size * lot
        per_share, volume = impact_of_a_take(settings) / take, takers_rate(settings) * take
        return OwnImpact(per_share, settings.volatility, volume, book)

    # What the other traders share

    def dice(self, purpose: str) -> Dice:
        return Dice(f"{self.clock.name} {purpose}")

    def qty(self, size: float) -> int:
        """A size from the settings in shares or contracts: whole lots, and at least one."""
        return max(1, round(size * self._lots_in_a_size)) * self._lot

    def random_qty(self, mean: float, draw: float) -> int:
        return self.qty(-mean * math.log(1 - draw))

    def next_id(self) -> str:
        self._sent += 1
        return f"{ID_MARK}{self._sent}"

    def send(
        self,
        engine: Engine,
        sign: Sign,
        qty: int,
        limit: Price | None,
        terms: Terms,
        owner: Owner = ignore,
    ) -> str:
        order_id = self.next_id()
        engine.submit(owner, order_id, sign, qty, limit, terms, SizeSource.SYNTHETIC)
        return order_id

    def price(self, sign: Sign, level: int) -> Price:
        """Where a level of the baseline stands now."""
        return self._price(sign, level + sign * self._shift[sign])

    def touch(self, sign: Sign) -> Price:
        """The best price that makers will bid or offer. A bid of 0 is none."""
        return self.price(sign, self.baseline.makers[sign].touch)

    @property
    def has_closed(self) -> bool:
        """Makers do not come back after the close if the market ends there."""
        return self.scheduler.now >= max(self.clock.end, self.security.instrument.closes)

    def top(self, venue: int) -> Quote:
        bids, asks, shift = self._bids, self._asks, self._shift
        bid = self._price(BUY, bids.tops[venue] + shift[BUY])
        ask = self._price(SELL, asks.tops[venue] - shift[SELL])
        return bid, bid and bids.sizes[venue], ask, asks.sizes[venue]

    def show_all(self) -> None:
        for sign in (BUY, SELL):
            self.quoted(sign, range(len(self.books)))

    # The baseline's events

    def quoted(self, sign: Sign, venues: Sequence[int]) -> None:
        books = self.books
        if self._routed:
            # The take may have gone to other venues than it would have without us.
            self._routed = False
            venues = [at for at, book in enumerate(books) if book.in_book or at in venues]
        for venue in venues:
            books[venue].show(sign)
        if self.tape.followers:
            self.tape.settle()

    def touch_moved(self, sign: Sign, advanced: bool, venues: Sequence[int]) -> None:
        in_book = [at for at, book in enumerate(self.books) if book.in_book]
        if in_book and advanced:
            self._pick_off(sign, self.touch(sign))
        self.quoted(sign, [*venues, *(at for at in in_book if at not in venues)])
        if self.baseline.halted:
            self.scheduler.after(0, self.on_move_in_halt)

    def value_seen(self) -> None:
        if self._has_traded:
            self._follow_impact()
        if any(engine.orders for engine in self.engines):
            for sign in (BUY, SELL):
                self._pick_off(sign, self.price(sign, self.baseline.makers[sign].touch - 1))

    def _pick_off(self, sign: Sign, limit: Price) -> None:
        """Arbitrageurs of this side take what the value has left behind, the best price first."""
        engines = self.security.engines
        stale = [each for each in engines if each.orders and each.sides[-sign].meets(limit)]
        if not (stale and limit) or self.security.halted:
            return
        stale.sort(key=lambda engine: sign * (engine.sides[-sign].best_shown() or limit))
        self._wanted = self.qty(ARBITRAGE_SIZES * self.settings.quote_size)
        if self._impact is not None:
            # They stop where their trades will have brought the price back.
            stalest = stale[0].sides[-sign].best_shown() or limit
            move = (abs(limit - stalest) + self.ticks.size_at(limit)) / limit
            lots = min(self._wanted, self._impact.shares_to_move(move)) / self._lot
            self._wanted = math.ceil(lots) * self._lot
        for engine in stale:
            if self._wanted and not engine.rulebook.dark:
                self.send(engine, sign, self._wanted, limit, MAKERS_IOC, self._count_fill)

    def _count_fill(self, event: OrderEvent) -> None:
        if type(event) is Filled:
            self._wanted -= event.qty

    def taking(self, take: Take, limit: int) -> None:
        """Where anything differs from the baseline, the take is routed through the real books."""
        sign, tape = -take.sign, self.tape
        price = self.price(sign, limit) or self.ticks.low
        best = tape.best(sign)
        plain = best == self.price(sign, max(self.baseline.makers[sign].tops))
        if tape.upper_band is not None:
            plain = plain and tape.inside_bands(price) and tape.inside_bands(best or 0)
        if plain and not any(book.differs(sign) for book in self.books):
            return
        self._routed = self.routing_take = True
        self._route(take, price)
        self.routing_take = False

    def _route(self, take: Take, limit: Price) -> None:
        engines = [self.engines[venue] for venue in take.venues]
        engines += [each for each in self.security.engines if each not in engines and each.orders]
        tape, sign, first = self.tape, take.sign, True
        self._wanted = take.qty
        for _ in range(MOST_PASSES if take.sweeps else 1):
            price = tape.best(-sign)
            if price is None or not self._wanted or not within(sign, price, limit):
                return
            quoting = tape.venues_at(-sign, price)
            at_best = [each for each in engines if each.venue_index in quoting]
            for engine in at_best if take.sweeps else at_best[:1]:
                if self._wanted:
                    qty = first_part(take, len(at_best), self._lot) if first else self._wanted
                    self.send(engine, sign, qty, price, _TAKE, self._count_fill)
                    first = False

    def traded(self, venue: int, sign: Sign, level: int | None, qty: int) -> None:
        price = self.tape.midpoint() if level is None else self.price(sign, level)
        if price and not self._routed and self.tape.inside_bands(price):
            self.tape.report_trade(self.engines[venue].venue_index, price, qty)

    def crossed(self, venue: int, sign: Sign, qty: int) -> None:
        engine, price = self.books[venue].engine, self.tape.midpoint()
        if not (price and engine.day.trading and self.tape.inside_bands(price)):
            return
        if self.books[venue].differs(-sign) and OrderType.MIDPOINT in engine.rulebook.types:
            self.routing_take = True
            self.send(engine, sign, qty, None, _TAKE_AT_MIDPOINT)
            self.routing_take = False
        else:
            self.tape.report_trade(engine.venue_index, price, qty)

    # What our trades do

    def add_flow(self, signed_qty: int) -> None:
        """It may be called in the middle of a match, so makers look a moment later."""
        if self._impact is not None:
            self._impact.add(self.scheduler.now, signed_qty)
            self._has_traded = True
            if not self._will_look:
                self._will_look = True
                self.clock.after(REACTION, self._follow_impact)

    def _follow_impact(self) -> None:
        assert self._impact is not None
        self._will_look = False
        now, count = self.scheduler.now, self.baseline.levels.count
        bid = self._bids.touch
        price = self._price(SELL, self._asks.touch)
        ticks = count(price * math.exp(self._impact.at(now))) - count(price)
        rounding = abs(2 * ((now / _ROUNDING_PERIOD + self._phase) % 1) - 1)
        shift = max(math.floor(ticks + min(rounding, 0.999)), -bid)
        if shift != self._shift[BUY]:
            for sign in (SELL, BUY) if shift > self._shift[BUY] else (BUY, SELL):
                advanced = sign * shift > sign * self._shift[sign]
                self._shift[sign] = shift
                self.touch_moved(sign, advanced, range(len(self.engines)))

    def impact_of(self, fills: Sequence[tuple[Time, int]], time: Time) -> Price:
        """Makers price a fill in at their next look, which is `REACTION` later at most."""
        if self._impact is None:
            return 0
        seen = [(time - then, qty * min(1, (time - then) / REACTION)) for then, qty in fills]
        return round(self.baseline.value.price() * self._impact.alone(seen))

    def displacement(self) -> Price:
        touch = self._asks.touch
        return self.price(SELL, touch) - self._price(SELL, touch)

    def refill_delay(self, venue: int, sign: Sign, price: Price) -> Duration:
        draw = self._refills.roll(self.scheduler.now // SECOND, price - self.touch(sign), venue)
        return MILLISECOND + int(2 * draw * self.settings.refill_delay)

    def on_cleared(self, book: VenueBook, sign: Sign, price: Price) -> None:
        if self.settings.fade_rate:
            self.clock.after(self.settings.fade_delay, self._fade, book, sign, price)

    def fades(self, venue: int, from_touch: Price) -> bool:
        """Whether its makers leave a price cleared elsewhere. The same ones mind for a second."""
        second = self.scheduler.now // SECOND
        return self._fades.roll(second, from_touch, venue) < self.settings.fade_rate

    def _fade(self, cleared: VenueBook, sign: Sign, price: Price) -> None:
        from_touch = price - self.touch(sign)
        for venue, book in enumerate(self.books):
            if book is not cleared and self.fades(venue, from_touch):
                book.pull(sign, price)
        self.tape.settle()
