"""What can be read straight from a day. The rounds of matching start from here."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, Final

import numpy as np

from router.sources.profile import Profile
from router.sources.profile.facts import HORIZON, Facts
from router.sources.profile.ticks import Column
from router.sources.synthetic.settings import MAX_GAP, MAX_LOTS, MAX_SPREAD, Curve
from venues.hours import Hours
from venues.replay.profile import VenueProfile
from venues.times import MILLISECOND, MINUTE, SECOND

_PERIOD: Final = 30 * MINUTE
#: With fewer half hours than this, a day shows no shape.
_FEWEST_PERIODS: Final = 3
_LEAST_OF_A_PERIOD: Final = 5 * MINUTE


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def by_period(whole: Facts, hours: Hours) -> list[Facts | None]:
    """The facts of each half hour of the regular hours, if the data covers enough of it."""
    opens, closes = hours
    edges = np.linspace(
        opens, closes, max(1, round((closes - opens) / _PERIOD)) + 1, dtype=np.int64
    )
    spans = [
        (max(start, whole.start), min(end, whole.end)) for start, end in pairwise(edges.tolist())
    ]
    return [
        whole.between(*span) if span[1] - span[0] >= _LEAST_OF_A_PERIOD else None for span in spans
    ]


def curves(periods: list[Facts | None]) -> dict[str, Curve]:
    """A half hour that shows nothing is taken to be like the nearest that does."""
    rows = [
        (each.takes_per_second, each.quotes_per_second, each.volatility(HORIZON), each.spread)
        if each
        else (math.nan,) * 4
        for each in periods
    ]
    takes, quotes, volatility, spread = np.array(rows).T
    volume = takes if (takes > 0).sum() >= (quotes > 0).sum() * 0.75 else quotes
    found = {}
    for name, values in (("volume", volume), ("volatility", volatility), ("spread", spread)):
        known = np.flatnonzero(values > 0)
        if len(known) >= _FEWEST_PERIODS:
            values = values[known[np.abs(np.arange(len(values))[:, None] - known).argmin(1)]]
            found[f"{name}_curve"] = tuple(
                (values / values.mean()).clip(0.05, 20).round(2).tolist()
            )
    return found


def opening_spread(whole: Facts, first_period: Facts) -> int:
    """Makers take it back evenly over a minute, so the mean excess is half of it."""
    excess = (
        whole.between(first_period.start, first_period.start + MINUTE).spread - first_period.spread
    )
    return round(clamp(2 * excess, 0, MAX_SPREAD)) if excess > 0 else 0


def gap(profile: VenueProfile | None, real: Facts) -> float:
    """The mean of the geometric gaps that fall within a spread as often as the venue's do.

    Their plain mean would be that of the few quotes that stand far away.
    """
    periods = [each for each in (profile.depth if profile else ()) if each.gaps]
    inside = [each for each in periods if real.start <= each.start < real.end] or periods[:1]
    if not inside:
        return MAX_GAP
    near = max(1, round(real.spread))
    share = np.mean([np.array(each.gaps) <= near * real.tick for each in inside])
    return 1 / max(1 - float(1 - share) ** (1 / near), 1 / MAX_GAP)


def reactions(profile: Profile, weights: Mapping[str, float], lot: int) -> dict[str, Any]:
    """What the replay's estimator has fitted, over all venues by their volume."""
    venues = [profile.venues[code] for code in weights if code in profile.venues]
    shares: Column = np.array([weights[code] + 1e-9 for code in weights if code in profile.venues])
    found: dict[str, Any] = {}
    if profile.basis.get("the delay of fading") == "fitted":
        found["fade_delay"] = int(np.median(venues[0].fade_delays))
    if profile.basis.get("answers") == "fitted":
        # An exposed order has come all the way across the spread.
        answers = [each.answers[1] for each in venues]
        found["answer_rate"] = clamp(
            float(np.average([each.rate for each in answers], weights=shares)), 0, 1
        )
        if answers[0].sizes and venues[0].answer_delays:
            found["answer_size"] = clamp(float(np.mean(answers[0].sizes)) / lot, 0.1, MAX_LOTS)
            delay = int(np.median(venues[0].answer_delays))
            found["answer_delay"] = int(clamp(delay, MILLISECOND, SECOND))
    return found
