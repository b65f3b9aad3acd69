import os
from pathlib import Path

import pytest

from router.sources.recorded import RecordingOptions, open_recording
from venues.events import Filled
from venues.instruments import Instrument
from venues.market import Market
from venues.prices import BUY, SELL, format_dollars, to_units
from venues.scheduler import Scheduler
from venues.settings import VenueSettings
from venues.tape import NO_QUOTE
from venues.terms import Terms
from venues.times import DAY, format_time, parse_time


class Session:
    """A replay in a market of generic venues, named as the exchanges usually are."""

    def __init__(self, recording, day=None, feed_latency=0, **instrument):
        self.replay = recording.replay(day or recording.days[0])
        self.scheduler = Scheduler(min(self.replay.start, parse_time("09:59")))
        venues = [
            VenueSettings(name=name, taq_code=code, hours=(0, DAY), feed_latency=feed_latency)
            for code, name in self.replay.exchanges.items()
        ]
        self.market = Market(venues, {"*": Instrument(symbol="*", **instrument)}, self.scheduler)
        self.replay.attach(self.market)
        self.security = self.market.security(self.replay.symbols[0])
        self.tape = self.security.tape
        self.events = []

    def until(self, time):
        self.scheduler.run_until(parse_time(time))
        return self

    def buy(self, venue, qty, limit, id="a", **terms):
        self._submit(venue, BUY, qty, limit, id, terms)

    def sell(self, venue, qty, limit, id="a", **terms):
        self._submit(venue, SELL, qty, limit, id, terms)

    def _submit(self, venue, sign, qty, limit, id, terms):
        engine = self.security.by_venue[venue]
        engine.submit(self.events.append, id, sign, qty, to_units(limit), Terms(**terms))

    @property
    def fills(self):
        fills = (event for event in self.events if isinstance(event, Filled))
        return [f"{fill.qty} at {format_dollars(fill.price)}" for fill in fills]

    def top(self, venue):
        return _spell(self.security.by_venue[venue].top())

    def story(self):
        """Play the day, and tell every quote and trade that reached the tape."""
        lines = []

        def tell(venue_index, text):
            time = format_time(self.scheduler.now).rstrip("0").rstrip(".")
            lines.append(f"{time} {self.security.engines[venue_index].name} {text}")

        tops = {}

        def on_quote(venue_index, quote):
            tops[venue_index] = self.tape.top(venue_index)
            tell(venue_index, _spell(tops[venue_index]))

        def on_odd_lots(venue_index, quote):
            if self.tape.top(venue_index) != tops.get(venue_index):
                on_quote(venue_index, quote)

        def on_trade(venue_index, price, qty):
            tell(venue_index, f"trades {qty} at {format_dollars(price)}")

        self.tape.watchers.add(self)
        self.tape.quote_listeners.append(on_quote)
        self.tape.odd_lot_listeners.append(on_odd_lots)
        self.tape.trade_listeners.append(on_trade)
        self.scheduler.run_until(self.replay.end)
        return lines


def _spell(quote):
    if quote == NO_QUOTE:
        return "empty"
    sides = (quote[:2], quote[2:])
    return " / ".join(
        f"{size} x {format_dollars(price)}" if price else "-" for price, size in sides
    )


@pytest.fixture
def session():
    return Session


@pytest.fixture
def record(tmp_path):
    """Open a recording of files given as text, bytes or paths."""

    def write(name, content):
        if content is None or isinstance(content, Path):
            return content
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def record(quotes, trades=None, *, name="quotes.csv", symbols=None, status=None, **options):
        return open_recording(
            write(name, quotes),
            write("trades.csv", trades),
            status=write("status.csv", status),
            symbols=symbols,
            options=RecordingOptions(**options),
        )

    return record


@pytest.fixture
def data():
    folder = os.environ.get("SOR_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SOR_DATA does not name a folder of real market data")
    return Path(folder)
