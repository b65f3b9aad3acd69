"""All the traders in one symbol, led by its value."""

from typing import Final

from router.sources.synthetic.answering import Answering
from router.sources.synthetic.auctions import AuctionInterest
from router.sources.synthetic.makers import Makers
from router.sources.synthetic.symbol_market import Floor
from router.sources.synthetic.takers import Takers
from router.sources.synthetic.value import Premium, Walk
from venues.events import MarketEvent, Notice, PhaseChanged
from venues.phases import Phase
from venues.prices import BUY, DOLLAR, SELL, Price, Sign, tighter
from venues.rules.posting import BAND_RULE
from venues.times import MINUTE

#: Makers keep this many hundredths of a tick clear of the value, so that the spread is a tick
#: wider three times in ten.
_EDGE: Final = 15
_SETTLING: Final = MINUTE
_OPTION_SPREAD: Final = 2


class Crowd:
    def __init__(self, floor: Floor, walk: Walk, premium: Premium | None) -> None:
        self._floor, self.walk = floor, walk
        self._worth = premium or walk
        usual = _OPTION_SPREAD if premium else max(1, walk.value // (100 * DOLLAR))
        self._spread = floor.settings.spread or usual
        self._opened_at = floor.hours[0]
        self._halted = False
        #: Where the makers last stood outside a halt.
        self._last_touch: dict[Sign, Price] = {}

        self._makers, self._takers = Makers(floor), Takers(floor)
        self._answering, self._auctions = Answering(floor), AuctionInterest(floor)
        floor.touch = self._touch()
        for sign in (BUY, SELL):
            self._makers.stand_at(sign, self._makers.prices(sign))
        self._remember_touch()
        walk.listeners.append(self._follow_value)

    def far_touch(self, sign: Sign) -> Price | None:
        floor = self._floor
        present = None if floor.security.halted else floor.touch[-sign]
        touch = present or self._last_touch.get(-sign)
        return touch and tighter(-sign, touch, floor.tape.band(-sign))

    def _touch(self) -> dict[Sign, Price]:
        ticks, value = self._floor.ticks, self._worth.value
        half = ticks.size_at(value) * (50 * (self._spread + self._caution() - 1) + _EDGE) // 100
        return {
            BUY: ticks.round_back(BUY, max(0, value - half)),
            SELL: ticks.round_back(SELL, value + half),
        }

    def _caution(self) -> int:
        """The ticks that makers add to the spread while the price is in doubt."""
        now, most = self._floor.scheduler.now, self._floor.settings.opening_spread
        if self._halted or not self._floor.hours[0] <= now < self._floor.hours[1]:
            return most
        return max(0, most - most * (now - self._opened_at) // _SETTLING)

    def _remember_touch(self) -> None:
        if not self._floor.security.halted:
            self._last_touch |= {sign: price for sign, price in self._floor.touch.items() if price}

    def _follow_value(self) -> None:
        """Makers leave first, so that arbitrageurs find only those who were slower."""
        floor, makers = self._floor, self._makers
        old, new = floor.touch, self._touch()
        floor.touch = new
        moved = {sign: makers.prices(sign) for sign in (BUY, SELL) if new[sign] != old[sign]}
        for sign, prices in moved.items():
            makers.leave_all_but(sign, prices)
        if not self._halted:
            for sign in (BUY, SELL):
                advanced = sign * new[sign] > sign * old[sign]
                limit = new[sign] if advanced else floor.ticks.step(new[sign], -sign)
                self._takers.pick_off(sign, limit)
        for sign, prices in moved.items():
            makers.stand_at(sign, prices)
        if moved and self._halted:
            self._auctions.follow_halt()
        self._remember_touch()

    def hear(self, event: MarketEvent) -> None:
        """It is called in the middle of a match, so it only schedules."""
        if isinstance(event, Notice):
            self._answering.on_notice(event)
        elif isinstance(event, PhaseChanged):
            self._floor.after(0, self._on_phase, event)

    def _on_phase(self, event: PhaseChanged) -> None:
        floor = self._floor
        if floor.security.halted != self._halted:
            self._halted = floor.security.halted
            if self._halted:
                self._on_halt(event.rule)
            else:
                self._opened_at = max(floor.scheduler.now, floor.hours[0])
                self._remember_touch()
        engine = floor.security.by_venue[event.venue]
        if event.phase in (Phase.REGULAR, Phase.PRE_MARKET, Phase.POST_MARKET):
            self._auctions.on_open(engine)
        if not engine.rulebook.dark:
            self._makers.restore(engine)

    def _on_halt(self, rule: str | None) -> None:
        """News moves the value. A pause has none, and an option has only its stock's."""
        self._auctions.on_halt()
        if rule != BAND_RULE and self._floor.security.underlying is None:
            self.walk.gap()
        else:
            self._follow_value()
        self._auctions.follow_halt()
