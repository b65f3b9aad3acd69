"""Matching a trial day's facts to the real day's.

Each setting answers to the one fact that it bears on most, and a round moves it by what that
fact lacks. Later rounds are longer and move less, so that the trials' noise averages out.
"""

import math
from statistics import NormalDist
from typing import Any, Final

import numpy as np

from router.sources.fitting.estimates import clamp
from router.sources.profile.facts import HORIZON, Facts
from router.sources.profile.ticks import Column
from router.sources.synthetic.activity import scaled
from router.sources.synthetic.settings import (
    MAX_LOTS,
    MAX_PER_SECOND,
    MAX_SPREAD,
    SyntheticSettings,
    VenueShare,
)
from venues.times import HOUR, MILLISECOND, MINUTE, SECOND

#: Each round's part of a full trial's length, and how much of what is lacking it makes up.
ROUNDS: Final = (
    (0.2, 1),
    (0.2, 0.8),
    (0.3, 0.7),
    (0.5, 0.6),
    (1, 0.6),
    (1, 0.4),
    (1, 0.3),
    (1, 0.25),
)
#: However coarse the stamps, no more takers than this are taken to hide in one take.
_MOST_MERGED: Final = 4
_BOUNDS: Final = {
    "volatility": (0, 1),
    "flow_share": (0.01, 0.97),
    "steps_per_second": (0.05, 1.5),
    "burstiness": (0, 12),
    "clustering": (0, 0.7),
    "spread_changes_per_second": (0.005, 3),
    "requotes_per_second": (0.05, MAX_PER_SECOND),
    "refill_delay": (MILLISECOND, 10 * SECOND),
    "fade_rate": (0, 1),
    "takers_per_second": (0.001, MAX_PER_SECOND),
    "take_size": (0.01, MAX_LOTS),
    "take_variation": (0.2, 4),
    "impact_exponent": (-2, 1),
    "late_impact": (-1, 0.7),
    "repeat_rate": (0, 0.9),
    "sweep_rate": (0.02, 1),
    "hidden_per_second": (0.001, 3),
    "midpoint_per_second": (0.001, 20),
}


def _ratio(real: float, trial: float, most: float = 2) -> float:
    if math.isnan(real + trial):
        return math.nan
    return clamp((max(real, 0) + 1e-9) / (max(trial, 0) + 1e-9), 1 / most, most)


def _growth(facts: Facts, trusted: float) -> float:
    """The logarithm of what a minute's returns say of volatility, over what a second's do."""
    fast, slow = facts.volatility(SECOND), facts.volatility(MINUTE)
    return trusted * math.log(slow / fast) if fast > 0 and slow > 0 else 0.0


def _trusted(real: Facts) -> float:
    """A short recording has too few minutes to be taken at its word. A trial has enough."""
    return min(1, real.seconds * SECOND / (4 * HOUR))


def volatility(facts: Facts, trusted: float = 1) -> float:
    """Between what a second's returns say and what a minute's do."""
    return facts.volatility(SECOND) * math.exp(_growth(facts, trusted) / 2)


class Spreads:
    """Finds the median and variation that give a mean spread and a time at one tick."""

    def __init__(self, real: Facts, settings: SyntheticSettings, hours: tuple[int, int]) -> None:
        self._real = self._aim = self._of(real)
        curve, (opens, closes) = np.array(scaled(settings.spread_curve)), hours
        times = np.linspace(real.start, real.end - 1, 12)
        multiples = curve[((times - opens) * len(curve) // (closes - opens)).astype(int)]
        draws = np.array([NormalDist().inv_cdf((n + 0.5) / 48) for n in range(48)])
        self._medians = max(1, real.spread) * np.geomspace(0.3, 1.3, 100) / multiples.mean()
        self._variations = np.arange(0.05, 1.25, 0.05)
        shapes = np.exp(self._variations[:, None] * draws)[:, :, None] * multiples
        ticks = (self._medians[:, None, None] * shapes.reshape(len(shapes), -1)).round().clip(1)
        self._table = np.stack((ticks.mean(2), (ticks == 1).mean(2), ticks.std(2)), 2)
        # What counts as the same miss in each. The deviation only settles what the others leave.
        self._units = np.array((0.02 * max(1, real.spread), 0.02, 0.3 * max(1, real.spread)))

    @staticmethod
    def _of(facts: Facts) -> Column:
        return np.array((facts.spread, facts.at_one_tick, facts.spreads.std()))

    def settings(self) -> dict[str, Any]:
        misses = (((self._table - self._aim) / self._units) ** 2).sum(2)
        median, variation = np.unravel_index(misses.argmin(), misses.shape)
        return {
            "median_spread": clamp(float(self._medians[median]), 0.1, MAX_SPREAD),
            "spread_variation": float(self._variations[variation]),
        }

    def learn(self, trial: Facts, gain: float) -> None:
        """Takes leave the NBBO wider than makers would have it, so they aim narrower."""
        self._aim = self._aim + gain * np.nan_to_num(self._real - self._of(trial))


def with_venues(
    settings: SyntheticSettings,
    join: Column,
    size: Column,
    takers: Column,
    midpoint: Column,
    gaps: list[float],
) -> dict[str, Any]:
    """From each venue's own numbers to the market's, and the venues' multiples of them."""
    join, size = join.clip(0.001, 1), size.clip(1, MAX_LOTS)
    join_rate, quote_size = float(join.mean()), float(np.average(size, weights=join))
    takers = (takers / np.average(takers, weights=join)).clip(0.01, 100)
    columns = zip(join / join_rate, size / quote_size, gaps, takers, midpoint, strict=True)
    shares = [
        VenueShare(join=j, size=min(s, 1000), gap=g, takers=t, midpoint=m)
        for j, s, g, t, m in (map(float, row) for row in columns)
    ]
    venues = dict(zip(settings.venues, shares, strict=True))
    return {"join_rate": join_rate, "quote_size": quote_size, "venues": venues}


def _venues(settings: SyntheticSettings, real: Facts, trial: Facts, gain: float) -> dict[str, Any]:
    shares = list(settings.venues.values())
    join, size, takers, midpoint = np.array(
        [(each.join, each.size, each.takers, each.midpoint) for each in shares]
    ).T

    def lack(wanted: Column, found: Column, floor: float) -> Column:
        return np.asarray(((wanted + floor) / (found + floor)).clip(0.4, 2.5) ** gain)

    join = join * settings.join_rate * lack(real.at_best[0], trial.at_best[0], 0.005)
    sizes = np.where(trial.at_best[1] > 0, lack(real.at_best[1], trial.at_best[1], 1), 1)
    if real.has_trades and trial.has_trades:
        takers = takers * lack(real.volume_by_venue, trial.volume_by_venue, 0.002) ** 1.5
    gaps = [each.gap for each in shares]
    return with_venues(settings, join, size * settings.quote_size * sizes, takers, midpoint, gaps)


def next_round(
    settings: SyntheticSettings, real: Facts, trial: Facts, unplayed_quotes: float, gain: float
) -> dict[str, Any]:
    """The settings that the facts bear on, each nearer to its mark. The others are left out."""
    moves = _ratio(volatility(real, _trusted(real)), volatility(trial))
    takes = _ratio(real.takes_per_second, trial.takes_per_second, 1.5)
    response = _ratio(real.response(), trial.response())
    all_flow = settings.flow_share >= _BOUNDS["flow_share"][1]
    times = {
        # Where flow already makes all of the variance, the two facts share what is lacking.
        "volatility": moves * (response / moves) ** 0.3 if all_flow and response > moves else moves,
        # A take's impact goes as the volatility, and the root of its share in it.
        "flow_share": clamp((response / moves) ** 2 * takes, 0.5, 2),
        "steps_per_second": _ratio(trial.kurtosis + 1, real.kurtosis + 1),
        "spread_changes_per_second": _ratio(real.spread_changes, trial.spread_changes),
        "refill_delay": _ratio(trial.comes_back + 0.02, real.comes_back + 0.02),
        "takers_per_second": takes,
        "take_size": _ratio(real.shares_per_second, trial.shares_per_second) / takes,
        "take_variation": _ratio(real.take_variation, trial.take_variation, 1.3),
        "hidden_per_second": _ratio(real.beyond_shown, trial.beyond_shown, 3),
        "midpoint_per_second": _ratio(real.inside, trial.inside, 3),
    }
    takes_in_horizon = trial.takes_per_second * HORIZON / SECOND
    plus = {
        "burstiness": HORIZON / SECOND * (real.burstiness - trial.burstiness) / takes_in_horizon,
        "clustering": clamp(2 * (real.clustering - trial.clustering), -0.2, 0.2),
        "requotes_per_second": (real.quotes_per_second - trial.quotes_per_second - unplayed_quotes)
        / max(0.3, requotes_that_show(settings)),
        "fade_rate": real.fade - trial.fade,
        "impact_exponent": _exponent_lacking(real, trial),
        "late_impact": _lateness_lacking(real, trial),
        "repeat_rate": real.sign_memory() - trial.sign_memory(),
        "sweep_rate": real.on_several_venues - trial.on_several_venues
        if len(settings.venues) > 1
        else math.nan,
    }
    if not settings.burstiness and trial.burstiness > 1.3 * real.burstiness:
        plus["clustering"] = -0.1
    if real.grain >= SECOND:
        # Such stamps cannot tell a fade from a move. Nor do they show bursts: more of those
        # would only merge takes, and call for more takers.
        del plus["fade_rate"], plus["burstiness"]
    if settings.takers_per_second > _MOST_MERGED * real.takes_per_second:
        times["takers_per_second"] = min(takes, 1)
        times["take_size"] *= max(takes, 1)
    if not real.has_trades:
        del times["take_variation"]
    values = {key: getattr(settings, key) * by**gain for key, by in times.items()}
    values |= {key: getattr(settings, key) + by * gain for key, by in plus.items()}
    found: dict[str, Any] = {
        key: clamp(value, *_BOUNDS[key]) for key, value in values.items() if not math.isnan(value)
    }
    if "refill_delay" in found:
        found["refill_delay"] = round(found["refill_delay"])
    return found | _venues(settings, real, trial, gain)


def _exponent_lacking(real: Facts, trial: Facts) -> float:
    """A markout is the half spread less the response, with each take counted by its size."""
    if not (real.response() > 0 and trial.response() > 0):
        return math.nan
    half_spread = trial.markout(None)
    wanted = (half_spread - real.markout()) / real.response()
    return clamp(wanted - (half_spread - trial.markout()) / trial.response(), -0.5, 0.5)


def _lateness_lacking(real: Facts, trial: Facts) -> float:
    """Impact that comes late is in a minute's returns, and not yet in a second's."""
    lacking = _growth(real, _trusted(real)) - _growth(trial, 1)
    return clamp(lacking, -0.3, 0.3) if real.has_trades else math.nan


def requotes_that_show(settings: SyntheticSettings) -> float:
    """A maker who shows one lot has nothing to cancel, so some requotes change nothing."""
    shares = settings.venues.values()
    sizes = [max(1, settings.quote_size * each.size) for each in shares]
    weights = [min(1, settings.join_rate * each.join) + 0.05 for each in shares]
    return float(np.average([1 - 1 / size for size in sizes], weights=weights))
