"""A trial day: the baseline played with no engines, and read as a recording is."""

from collections.abc import Sequence

import numpy as np

from router.sources.profile import Quotes, Ticks, Trades
from router.sources.synthetic.activity import Clock
from router.sources.synthetic.baseline import Baseline, habits
from router.sources.synthetic.settings import SyntheticSettings
from router.sources.synthetic.takers import Take
from router.sources.synthetic.value import StockValue
from venues.instruments import Instrument
from venues.prices import BUY, SELL, Sign
from venues.scheduler import Scheduler
from venues.times import Time


def simulate(
    settings: SyntheticSettings, instrument: Instrument, start: Time, end: Time, name: str
) -> Ticks:
    """Its venues are those of `settings.venues`, in their order."""
    scheduler = Scheduler(start)
    recorder = _Recorder(Clock(settings, scheduler, name, instrument.hours, end), instrument)
    scheduler.run_until(end)
    quotes = np.array(recorder.quotes, np.int64).reshape(-1, len(Quotes._fields)).T
    trades = np.array(recorder.trades, np.int64).reshape(-1, len(Trades._fields)).T
    return Ticks(tuple(settings.venues), Quotes(*quotes), Trades(*trades), instrument.hours)


class _Recorder:
    def __init__(self, clock: Clock, instrument: Instrument) -> None:
        settings, self._scheduler = clock.settings, clock.scheduler
        self.quotes: list[int] = []
        self.trades: list[int] = []
        venues = [habits(settings, share, 1) for share in settings.venues.values()]
        value = StockValue(clock, settings.starting_price(instrument))
        self._baseline = baseline = Baseline(clock, instrument, value, venues, 0, self)
        self._bids, self._asks = baseline.makers[BUY], baseline.makers[SELL]
        self._price, self._midpoint = baseline.levels.price, 0
        self._shown = [(0, 0, 0, 0)] * len(venues)
        self.quoted(BUY, range(len(venues)))

    def quoted(self, sign: Sign, venues: Sequence[int]) -> None:
        bids, asks, price = self._bids, self._asks, self._price
        for venue in venues:
            bid, ask = price(BUY, bids.tops[venue]), price(SELL, asks.tops[venue])
            quote = (bid, bids.sizes[venue], ask, asks.sizes[venue])
            if quote != self._shown[venue]:
                self._shown[venue] = quote
                self.quotes += (self._scheduler.now, venue, *quote)

    def touch_moved(self, sign: Sign, advanced: bool, venues: Sequence[int]) -> None:
        self.quoted(sign, venues)

    def value_seen(self) -> None:
        """There is no order of ours to pick off."""

    def taking(self, take: Take, limit: int) -> None:
        self._read_midpoint()

    def _read_midpoint(self) -> None:
        self._midpoint = (self._baseline.best(BUY) + self._baseline.best(SELL)) // 2

    def traded(self, venue: int, sign: Sign, level: int | None, qty: int) -> None:
        price = self._midpoint if level is None else self._price(sign, level)
        self.trades += (self._scheduler.now, venue, price, qty)

    def crossed(self, venue: int, sign: Sign, qty: int) -> None:
        self._read_midpoint()
        self.traded(venue, sign, None, qty)
