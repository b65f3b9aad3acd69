from collections import namedtuple
from pathlib import Path

import pytest

from router.core.simulation import Simulation
from router.settings.tables import parse_toml
from router.settings.venue_set import extend, load_venue_set, read_venue_set
from router.sources.synthetic import OrderFlow, SyntheticMarket, SyntheticSettings, generate_orders
from venues.events import Notice, Traded
from venues.times import SECOND, parse_duration, parse_time

Print = namedtuple("Print", "time symbol venue qty price")


class Run:
    """A simulation over a synthetic market, which remembers its prints, matches and notices."""

    def __init__(
        self, venues="five", policy=None, seed=1, start="10:00", end=None, symbols=None, **settings
    ):
        if "=" in venues:
            venues = read_venue_set(extend(parse_toml(venues, "set"), "set", Path()), "set")
        self.seed = seed
        settings["venues"] = settings.pop("venues_of", {})
        self.source = SyntheticMarket(
            SyntheticSettings(**settings), seed=seed, symbols=symbols, end=end and parse_time(end)
        )
        self.simulation = Simulation(
            load_venue_set(venues),
            policy=policy,
            seed=seed,
            start=parse_time(start),
            source=self.source,
        )
        self.market, self.scheduler = self.simulation.market, self.simulation.scheduler
        self.submit = self.simulation.manager.submit
        self.trades, self.matches, self.notices, self.parents = [], [], [], []
        self.market.listeners.append(self._hear)
        self.market.security_listeners.append(self._watch)
        for security in self.market.securities.values():
            self._watch(security)

    def _watch(self, security):
        def note(venue_index, price, qty):
            venue = security.engines[venue_index].name
            self.trades.append(Print(self.scheduler.now, security.symbol, venue, qty, price))

        security.tape.trade_listeners.append(note)

    def _hear(self, event):
        if isinstance(event, Traded):
            self.matches.append(event)
        elif isinstance(event, Notice):
            self.notices.append(event)

    def tape(self, symbol="XYZ"):
        return self.market.security(symbol).tape

    def wait(self, duration):
        self.scheduler.run_until(self.scheduler.now + parse_duration(duration))

    def until(self, time):
        self.scheduler.run_until(parse_time(time))

    def sample(self, read, seconds):
        """What `read` gives once a second."""
        values = []
        for _ in range(seconds):
            self.wait("1s")
            values.append(read())
        return values

    def send_flow(self, seconds, symbol="XYZ", **flow):
        now = self.scheduler.now
        for timed in generate_orders(
            OrderFlow(**flow),
            seed=self.seed,
            instruments=[self.market.security(symbol).instrument],
            start=now,
            end=now + seconds * SECOND,
        ):
            self.scheduler.at(timed.time, self._send, timed.order)

    def _send(self, order):
        self.parents.append(self.submit(order))


@pytest.fixture
def run():
    return Run


@pytest.fixture
def still():
    """Settings under which nothing happens unless an order causes it."""
    rates = ("takers", "customers", "hidden", "midpoint", "requotes")
    return {
        "volatility": 0,
        "fade_rate": 0,
        "trade_ahead_rate": 0,
        **{f"{rate}_per_second": 0 for rate in rates},
    }
