"""One symbol's recorded day, fitted: direct estimates first, and then rounds of trial days."""

import datetime
import math
from collections.abc import Callable
from typing import Any, Final

import attrs
import numpy as np

from router.errors import InputError
from router.settings.venue_set import VenueSet
from router.sources.fitting import estimates, rounds
from router.sources.fitting.estimates import clamp
from router.sources.fitting.trial import simulate
from router.sources.profile import Quotes, Ticks, Trades
from router.sources.profile.facts import FINEST_GRAIN, Facts
from router.sources.recorded.replay import Replay
from router.sources.recorded.venue_mapping import match_venues
from router.sources.synthetic.impact import SECONDS_A_DAY
from router.sources.synthetic.settings import (
    MAX_LOTS,
    MAX_PER_SECOND,
    SyntheticSettings,
    VenueShare,
)
from venues.instruments import Instrument
from venues.market import RULEBOOKS
from venues.prices import BUY, to_dollars
from venues.times import HOUR, MINUTE, SECOND, Time

_SHORTEST: Final = 5 * MINUTE
_FEWEST_QUOTES: Final = 100
#: A full trial has about this many takes, unless it would have more than so many quotes.
_TRIAL_TAKES: Final = 6_000
_TRIAL_QUOTES: Final = 200_000
#: Beyond so many a second for each venue, requotes only add to the count, so trials skip them.
_REQUOTES_PLAYED: Final = 2
#: What no recording of quotes and trades shows, and a default would not suit.
_ASSUMED: Final = {
    "depth": 10,
    "depth_growth": 0.25,
    "fee_minded_rate": 0,
    "customers_per_second": 0,
}
_AUCTION_PART: Final = 0.03


@attrs.frozen(kw_only=True)
class Fit:
    symbol: str
    date: datetime.date
    #: The set that it started from, and the same with the day's exchanges.
    base: VenueSet
    venue_set: VenueSet
    instrument: Instrument
    settings: SyntheticSettings
    #: The keys of `settings` that come from the data.
    fitted: frozenset[str]
    real: Facts
    #: From a day that no round has seen.
    simulated: Facts


def fit_day(
    replay: Replay, symbol: str, base: VenueSet, progress: Callable[[float], None] = lambda _: None
) -> Fit:
    venue_set = replay.venue_set(base)
    instrument = venue_set.instruments[symbol]
    if instrument.kind != "equity":
        raise InputError(
            f"{symbol} is an option, and only a stock can be fitted; give its stock's data"
        )
    ticks, first, last = _regular_hours(replay, symbol)
    grain = max(FINEST_GRAIN, ticks.resolution)
    price = int(
        np.median(ticks.best_ask[1:][ticks.in_hours(ticks.quotes.time) & (ticks.best_ask[1:] > 0)])
    )
    tick = instrument.ticks.size_at(price)
    whole = Facts(ticks, first, last, tick, grain)
    real = whole.between(*_settled(first, last, ticks.hours))
    if not (real.spread > 0 and rounds.volatility(real) > 0):
        raise InputError(
            f"the quotes of {symbol} never move, or are never two-sided; give a longer recording"
        )
    names = match_venues(ticks.venues, venue_set.venues.values())
    settings = SyntheticSettings(venues={names[code]: VenueShare() for code in ticks.venues})
    instrument = attrs.evolve(instrument, hours=ticks.hours)

    periods = estimates.by_period(whole, ticks.hours)
    found: dict[str, Any] = estimates.curves(periods) | _first_estimates(
        replay, symbol, ticks, real, settings, instrument.lot
    )
    found["price"] = to_dollars(instrument.ticks.round_back(BUY, price))
    if first < ticks.hours[0] + 10 * SECOND and periods[0] is not None:
        found["opening_spread"] = estimates.opening_spread(whole, periods[0])
    settings = attrs.evolve(settings, **_assumptions(real, instrument.lot) | found)
    fitted, trials = set(found), _Trials(real, instrument)
    spreads = rounds.Spreads(real, settings, ticks.hours)
    settings = attrs.evolve(settings, **spreads.settings())
    for number, (length, gain) in enumerate(rounds.ROUNDS):
        progress(
            sum(each[0] for each in rounds.ROUNDS[:number])
            / (1 + sum(each[0] for each in rounds.ROUNDS))
        )
        played = min(settings.requotes_per_second, _REQUOTES_PLAYED * len(settings.venues))
        unplayed = (settings.requotes_per_second - played) * rounds.requotes_that_show(settings)
        trial = trials.play(
            attrs.evolve(settings, requotes_per_second=played), length, f"round {number}"
        )
        spreads.learn(trial, gain)
        found = rounds.next_round(settings, real, trial, unplayed, gain) | spreads.settings()
        settings = attrs.evolve(settings, **found)
        fitted |= set(found)
    return Fit(
        symbol=symbol,
        date=replay.date,
        base=base,
        venue_set=venue_set,
        instrument=_with_listing(instrument, venue_set, settings, real),
        settings=attrs.evolve(settings, fitted_to=f"{symbol} on {replay.date}"),
        fitted=frozenset(fitted),
        real=real,
        simulated=trials.like_the_real_day(settings),
    )


def _regular_hours(replay: Replay, symbol: str) -> tuple[Ticks, Time, Time]:
    """The ticks of the venues that quote then, and when its two-sided quotes begin and end."""
    ticks = replay.ticks(symbol)
    if ticks is not None:
        quotes = ticks.quotes
        sound = ticks.in_hours(quotes.time) & (ticks.best_bid[1:] > 0) & (ticks.best_ask[1:] > 0)
        times = quotes.time[sound]
    if ticks is None or len(times) < _FEWEST_QUOTES or times[-1] - times[0] < _SHORTEST:
        raise InputError(
            f"there is too little of {symbol} on {replay.date} to fit; give at least "
            f"{_SHORTEST // MINUTE} minutes and {_FEWEST_QUOTES} quotes of regular hours"
        )
    quoting = np.unique(quotes.venue[sound & (quotes.bid_size + quotes.ask_size > 0)])
    if len(quoting) < len(ticks.venues):

        def kept(table: Quotes | Trades) -> list[Any]:
            rows = np.isin(table.venue, quoting)
            time, venue, *rest = (column[rows] for column in table)
            return [time, np.searchsorted(quoting, venue), *rest]

        codes = tuple(ticks.venues[venue] for venue in quoting)
        ticks = Ticks(codes, Quotes(*kept(quotes)), Trades(*kept(ticks.trades)), ticks.hours)
    return ticks, int(times[0]) // SECOND * SECOND, int(times[-1]) // SECOND * SECOND + SECOND


def _settled(first: Time, last: Time, hours: tuple[Time, Time]) -> tuple[Time, Time]:
    """The open and the close are unlike the rest, and the day's curves carry them."""
    span = last - first
    start = max(first, hours[0] + min(30 * MINUTE, span // 12))
    end = min(last, hours[1] - min(5 * MINUTE, span // 60))
    return start // SECOND * SECOND, end // SECOND * SECOND


def _assumptions(real: Facts, lot: int) -> dict[str, Any]:
    """Without trades, takers are taken to be as large, against the quotes, as the default's."""
    usual = SyntheticSettings()
    take_size = clamp(real.size_at_best / lot / 2, 0.01, MAX_LOTS)
    volume = (
        real.shares_per_second / lot if real.has_trades else take_size * usual.takers_per_second
    )
    return _ASSUMED | {
        "take_size": take_size,
        "auction_size": round(clamp(_AUCTION_PART * volume * SECONDS_A_DAY, 1, MAX_LOTS)),
        **{f"{each}_curve": (1,) for each in ("volume", "volatility", "spread")},
    }


def _first_estimates(
    replay: Replay, symbol: str, ticks: Ticks, real: Facts, settings: SyntheticSettings, lot: int
) -> dict[str, Any]:
    profile, (present, shown) = replay.profile(symbol), real.at_best
    gaps = [estimates.gap(profile.venues.get(code), real) for code in ticks.venues]
    volume = real.volume_by_venue if real.has_trades else present
    inside = real.inside_by_venue if real.inside > 0 else present / present.sum()
    found = rounds.with_venues(
        settings, present, shown / lot, (volume + 0.001) / (present + 0.01), inside, gaps
    )
    found |= estimates.reactions(
        profile, dict(zip(ticks.venues, volume.tolist(), strict=True)), lot
    )
    found["volatility"] = min(rounds.volatility(real), 1)
    found["requotes_per_second"] = min(real.quotes_per_second / 2, MAX_PER_SECOND)
    if real.has_trades:
        found["takers_per_second"] = min(real.takes_per_second, MAX_PER_SECOND)
        found["take_size"] = clamp(
            real.shares_per_second / real.takes_per_second / lot, 0.01, MAX_LOTS
        )
        found["take_variation"] = clamp(real.take_variation, 0.2, 4)
    return found


def _with_listing(
    instrument: Instrument, venue_set: VenueSet, settings: SyntheticSettings, real: Facts
) -> Instrument:
    """A listing market that the data lacks gives way to the busiest that could be one."""
    if instrument.listing is None or instrument.listing in settings.venues:
        return instrument
    by_presence = sorted(zip(real.at_best[0].tolist(), settings.venues, strict=True), reverse=True)
    able = (name for _, name in by_presence if RULEBOOKS[venue_set.venues[name].engine].lists)
    return attrs.evolve(instrument, listing=next(able, None))


class _Trials:
    """A trial covers the real day's part of the curves, stretched or squeezed to its own length."""

    def __init__(self, real: Facts, instrument: Instrument) -> None:
        self._real, self._instrument = real, instrument
        self._takes = real.takes_per_second if real.has_trades else 1.0

    def _seconds(self, quotes_per_second: float) -> float:
        wanted = clamp(_TRIAL_TAKES / self._takes, 2 * HOUR / SECOND, 2 * SECONDS_A_DAY)
        return max(min(wanted, _TRIAL_QUOTES / quotes_per_second), 1800)

    def play(self, settings: SyntheticSettings, length: float, name: str) -> Facts:
        quotes = settings.requotes_per_second + self._takes * (3 + len(settings.venues))
        return self._facts(settings, max(length * self._seconds(quotes), 900), name)

    def like_the_real_day(self, settings: SyntheticSettings) -> Facts:
        real = self._real
        return self._facts(
            settings,
            min(real.seconds, max(2 * _TRIAL_QUOTES / real.quotes_per_second, 900)),
            "check",
        )

    def _facts(self, settings: SyntheticSettings, seconds: float, name: str) -> Facts:
        real, (opens, closes) = self._real, self._instrument.hours
        stretch = seconds / real.seconds
        start = math.ceil((real.start - opens) * stretch / SECOND) * SECOND
        end = start + int(seconds) * SECOND
        instrument = attrs.evolve(
            self._instrument, hours=(0, max(end, int((closes - opens) * stretch)))
        )
        ticks = simulate(attrs.evolve(settings, opening_spread=0), instrument, start, end, name)
        return Facts(ticks, start + SECOND, end, real.tick, real.grain)
