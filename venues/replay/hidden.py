"""Modelled hidden size on one side of a venue: inside the NBBO, and behind what the top shows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from venues.book import BookOrder
from venues.events import SizeSource
from venues.prices import Price, Sign, within
from venues.replay.draws import INSIDE, RESERVE, SIZE, Draws
from venues.replay.profile import VenueProfile
from venues.tape import side_of
from venues.terms import Capacity, Terms

if TYPE_CHECKING:
    from venues.engine import Engine

_HIDDEN: Final = Terms(capacity=Capacity.PROFESSIONAL, display=0)


class Hidden:
    def __init__(
        self, engine: Engine, sign: Sign, profile: VenueProfile, draws: Draws, scale: float
    ) -> None:
        self._engine, self._sign = engine, sign
        self._profile, self._draws, self._scale = profile, draws, scale
        self._tier = engine.rulebook.priority.tier(_HIDDEN)
        self._epoch = -1
        #: By kind: what is left of this epoch's draw.
        self._left: dict[int, int] = {}
        self._kinds: dict[BookOrder, int] = {}

    def reach(self) -> list[BookOrder]:
        """Put in the book what is there now. The caller takes it out again."""
        engine, sign = self._engine, self._sign
        if engine.scheduler.now // self._profile.hidden_life != self._epoch:
            self._draw()
        self._kinds = {}
        top, contra = side_of(engine.recorded.latest, sign)[0], engine.tape.best(-sign)
        for kind, size in self._left.items():
            price = size and (top if kind == RESERVE else self._inside())
            if price and not (contra and within(sign, contra, price)):
                piece = engine.recorded.order(sign, size, price)
                piece.terms, piece.tier, piece.source = _HIDDEN, self._tier, SizeSource.MODELLED
                engine.sides[sign].add(piece, price)
                self._kinds[piece] = kind
        return list(self._kinds)

    def took(self, piece: BookOrder, qty: int) -> None:
        if piece in self._kinds:
            self._left[self._kinds[piece]] -= qty

    def _draw(self) -> None:
        profile, draws, engine = self._profile, self._draws, self._engine
        self._epoch = engine.scheduler.now // profile.hidden_life
        self._left = {}
        busy = profile.inside_rhythm.at(self._epoch * profile.hidden_life)
        for kind, chance, factor in ((INSIDE, profile.inside, busy), (RESERVE, profile.reserve, 1)):
            keys = (kind, self._epoch, self._sign)
            if chance.sizes and draws.uniform(*keys) < chance.rate * factor:
                size = draws.pick(chance.sizes, SIZE, *keys)
                lot = engine.security.instrument.lot
                self._left[kind] = draws.scaled(size, self._scale, lot, *keys)

    def _inside(self) -> Price:
        """On a tick, or exactly at the midpoint (SEC Rule 612). 0 if there is no such price."""
        engine, sign = self._engine, self._sign
        touch, midpoint = engine.tape.best(sign), engine.tape.midpoint()
        if touch is None or midpoint is None:
            return 0
        share = self._draws.pick(self._profile.improvement, self._epoch, sign)
        price = engine.ticks.round_back(sign, touch + round(share * (midpoint - touch)))
        if share < 1 and price != touch:
            return price
        allowed = engine.security.instrument.kind == "equity" or engine.ticks.allows(midpoint)
        return midpoint if allowed else 0
