"""The hostile part of a run, as the steps of a case. It never looks at what the market does."""

from collections.abc import Callable, Sequence
from functools import partial
from random import Random
from typing import Any, Final

from router import faults
from router.cases.steps import Step
from router.settings.venue_set import VenueSet
from router.stress.orders import FEATURES, draw_fields
from router.stress.venue_sets import PRICES
from venues.instruments import Instrument
from venues.market import ANY_SYMBOL, rulebook_of
from venues.prices import BUY, SELL, Price, to_units
from venues.times import DAY, MICROSECOND, MILLISECOND, SECOND, Time

_WAITS: Final = (
    *(50 * MICROSECOND, 400 * MICROSECOND, MILLISECOND, 3 * MILLISECOND, 50 * MILLISECOND),
    *(50 * MILLISECOND, 200 * MILLISECOND, 200 * MILLISECOND, SECOND),
)
_LONG_WAITS: Final = (3 * SECOND, 16 * SECOND, 301 * SECOND, 900 * SECOND)
FAULTS: Final[dict[str, Callable[..., faults.Fault]]] = {
    "down": faults.VenueDown,
    "down_and_cancels": partial(faults.VenueDown, cancel_on_disconnect=True),
    "slow": partial(faults.SlowVenue, delay="20ms"),
    "jitter": partial(faults.Jitter, delay="5ms"),
    "stale_feed": partial(faults.StaleFeed, delay="100ms"),
    "refused_orders": faults.RefusedOrders,
    "duplicated_reports": faults.DuplicatedReports,
}
_MOST_SYMBOLS: Final = 3


def step(verb: str, subject: object, **values: Any) -> Step:
    return Step(verb, {verb: subject, **values})


class Listing:
    """One symbol, and the price that its orders and quotes gather around."""

    def __init__(self, random: Random, symbol: str, instrument: Instrument, venue_set: VenueSet):
        self.symbol = symbol
        self.instrument = instrument.keeping(venue_set.hours_on(venue_set.usual_date))
        self.venues = list(instrument.venues or venue_set.venues)
        self.lit = [name for name in self.venues if not rulebook_of(venue_set.venues[name]).dark]
        price = to_units(random.choice(PRICES[instrument.kind]))
        if instrument.previous_close is not None:
            # Near the fall that starts the short-sale price test.
            price = instrument.previous_close * 9 // 10
        self.price = instrument.ticks.round_back(SELL, price)

    def near(self, ticks: int) -> Price:
        table = self.instrument.ticks
        return max(table.low, table.step(self.price, ticks))


class Script:
    def __init__(
        self, random: Random, venue_set: VenueSet, start: Time, policies: Sequence[str]
    ) -> None:
        """With `policies`, some routed orders name one of their own."""
        self._random, self._venues, self._now = random, venue_set.venues, start
        self._policies = policies
        instruments = {
            "XYZ" if symbol == ANY_SYMBOL else symbol: instrument
            for symbol, instrument in sorted(venue_set.instruments.items())
        }
        self.listings = [
            Listing(random, symbol, instruments[symbol], venue_set)
            for symbol in random.sample(list(instruments), min(len(instruments), _MOST_SYMBOLS))
        ]
        self._odds = {name: random.choice((0, 0, 0.1, 0.1, 0.4)) for name in FEATURES}
        self._routed = random.choice((0.1, 0.4, 0.4, 0.8))
        self._odd_lots = random.choice((0, 0.1, 0.5))
        self._width = random.choice((2, 3, 3, 6))
        self._orders: list[tuple[str, Listing]] = []
        self._halted: list[str] = []
        self._steps: list[Step] = []

    def write(self, length: int) -> tuple[Step, ...]:
        random = self._random
        weights: dict[Callable[[Listing], None], float] = {
            self._order: 30,
            self._wait: 15,
            self._cancel: random.choice((1, 5)),
            self._replace: random.choice((0, 3, 8)),
            self._quote: random.choice((0, 8, 25, 25)),
            self._fade: random.choice((0, 2)),
            self._print: random.choice((0, 5)),
            self._move: random.choice((1, 4)),
            self._halt: random.choice((0, 0, 1.5)),
            self._bands: random.choice((0, 0, 2)),
            self._fault: random.choice((0, 0, 4)),
            self._force_open: 0.2,
        }
        if weights[self._quote]:
            for listing in self.listings:
                self._fade(listing)
        for write in random.choices(list(weights), list(weights.values()), k=length):
            write(random.choice(self.listings))
        return tuple(self._steps)

    def _add(self, verb: str, subject: object, **values: Any) -> None:
        self._steps.append(step(verb, subject, **values))

    def _size(self, listing: Listing) -> int:
        random = self._random
        if random.random() < self._odd_lots:
            return random.randint(1, listing.instrument.lot)
        if random.random() < 0.15:
            return random.randint(1, 5 * listing.instrument.lot)
        return listing.instrument.lot * random.choice((1, 1, 2, 3, 5, 10))

    def _price(self, listing: Listing) -> Price:
        return listing.near(self._random.randint(-self._width, self._width))

    # Ours

    def _order(self, listing: Listing) -> None:
        random, qty = self._random, self._size(listing)
        sign = random.choice((BUY, SELL))
        side = "buy" if sign == BUY else "sell"
        if sign == SELL and self._wants("short"):
            side = random.choice(("short", "short", "short_exempt"))
        venue = None if random.random() < self._routed else random.choice(listing.venues)
        rulebook = None if venue is None else rulebook_of(self._venues[venue])
        fields = draw_fields(random, self._odds, qty, rulebook)
        if venue is not None:
            fields["venue"] = venue
        elif self._policies and random.random() < 0.5:
            fields["policy"] = random.choice(self._policies)
        ticks = random.randint(-self._width, self._width) + sign * (venue is None)
        if not (self._wants("market") or ("type" in fields and random.random() < 0.4)):
            fields["limit"] = listing.near(ticks + sign * 12 * (random.random() < 0.08))
        if "discretion" in fields:
            fields["discretion"] = listing.near(ticks + sign * random.randint(0, 3))
        if fields.get("tif") == "gtd":
            fields["expire"] = self._expiry(listing)
        if self._wants("stop") and random.random() < 0.7:
            fields["stop"] = self._price(listing)
        if fields.get("type", "").startswith("peg_") and random.random() < 0.5:
            fields["peg_offset"] = listing.near(random.randint(-3, 3)) - listing.price
        if fields.get("tif") in ("opg", "cls") and venue and random.random() < 0.8:
            fields["venue"] = listing.instrument.listing or venue
        name = f"o{len(self._orders) + 1}"
        self._orders.append((name, listing))
        self._add(side, qty, id=name, symbol=listing.symbol, **fields)

    def _expiry(self, listing: Listing) -> Time:
        """Mostly while its children are on their way, or on a bell."""
        random = self._random
        times = [self._now + random.choice(waits) for waits in (*[_WAITS] * 6, _LONG_WAITS)]
        return min(DAY, random.choice([*times, *listing.instrument.hours]))

    def _wants(self, feature: str) -> bool:
        return self._random.random() < self._odds[feature]

    def _cancel(self, _: Listing) -> None:
        if self._orders:
            self._add("cancel", self._random.choice(self._orders[-6:])[0])

    def _replace(self, _: Listing) -> None:
        if self._orders:
            name, listing = self._random.choice(self._orders[-6:])
            qty, limit = {"qty": self._size(listing)}, {"limit": self._price(listing)}
            changes: dict[str, Any] = self._random.choice((qty, limit, qty | limit))
            if self._random.random() < 0.35:
                changes = self._other_change(listing) | self._random.choice(({}, {}, changes))
            self._add("replace", name, **changes)

    def _other_change(self, listing: Listing) -> dict[str, Any]:
        random, price = self._random, self._price(listing)
        display = {
            "display": random.choice((0, "all", listing.instrument.lot, self._size(listing)))
        }
        changes: tuple[dict[str, Any], ...] = (
            {"limit": "market"},
            {"stop": price},
            {"discretion": price},
            display,
            display,
        )
        return random.choice(changes)

    # Everyone else's

    def _quote(self, listing: Listing, venue: str | None = None) -> None:
        """Venues disagree by a tick or two, so the NBBO is often locked or crossed."""
        random = self._random
        bid = random.choice((-3, -2, -2, -1, -1, -1, -1, 0, 1))
        ask = bid + random.choice((1, 2, 2, 3, 4)) - (random.random() < 0.01)
        sides: dict[str, int] = {}
        for name, ticks in (("bid", bid), ("ask", ask)):
            if random.random() < 0.9:
                sides |= {name: listing.near(ticks), f"{name}_size": self._size(listing)}
        self._add("quote", venue or random.choice(listing.lit), symbol=listing.symbol, **sides)

    def _fade(self, listing: Listing) -> None:
        """Every venue moves at once, or empties, while children are on their way."""
        empties = self._random.random() < 0.15
        self._move(listing)
        for venue in listing.lit:
            if empties:
                self._add("quote", venue, symbol=listing.symbol)
            else:
                self._quote(listing, venue)

    def _move(self, listing: Listing) -> None:
        listing.price = listing.near(self._random.choice((-3, -1, -1, 1, 1, 3)))

    def _print(self, listing: Listing) -> None:
        random, venue = self._random, self._random.choice(listing.lit)
        values = {"symbol": listing.symbol, "price": self._price(listing)}
        if venue == listing.instrument.listing and random.random() < 0.4:
            values["auction"] = "close" if self._now >= listing.instrument.closes else "open"
        self._add("print", venue, qty=self._size(listing), **values)

    def _wait(self, listing: Listing) -> None:
        random = self._random
        wait = random.choice(_LONG_WAITS if random.random() < 0.03 else _WAITS)
        for bell in listing.instrument.hours:
            if 0 < bell - self._now < 400 * SECOND and random.random() < 0.1:
                wait = max(0, bell - self._now - random.choice((0, *_WAITS[:5])))
        self._now += wait
        self._add("wait", wait)

    def _halt(self, listing: Listing) -> None:
        if self._halted:
            self._add("resume", self._halted.pop())
        else:
            self._halted.append(listing.symbol)
            self._add("halt", listing.symbol)

    def _bands(self, listing: Listing) -> None:
        random = self._random
        lower = random.randint(-5, 1)
        bands = (listing.near(lower), listing.near(lower + random.randint(1, 7)))
        usable = bands[0] < bands[1] and random.random() < 0.8
        self._add("bands", bands if usable else None, symbol=listing.symbol)

    def _force_open(self, listing: Listing) -> None:
        self._add("force_open", self._random.choice(listing.venues), symbol=listing.symbol)

    def _fault(self, listing: Listing) -> None:
        random = self._random
        self._add(
            "fault",
            random.choice(list(FAULTS)),
            venue=random.choice(listing.venues),
            lasts=random.choice((*_WAITS[2:], 3 * SECOND)),
        )
