"""A symbol's profile: each estimate where the data bears it, and an assumption where it cannot."""

from typing import Final, Literal, TypeAlias

import attrs

from router.sources.profile import book, reactions
from router.sources.profile.samples import FEWEST, quantiles, rhythm, size_quantiles
from router.sources.profile.ticks import Ticks
from venues.replay.profile import Chance, VenueProfile
from venues.times import MICROSECOND, MILLISECOND, Duration

Basis: TypeAlias = Literal["fitted", "assumed", "not modelled"]

#: Coarser stamps cannot time one venue's reaction to another.
_TIMES_A_FADE: Final = 10 * MICROSECOND
#: Coarser stamps cannot say which quote a trade met.
_ORDERS_EVENTS: Final = 100 * MILLISECOND
# The assumptions that stand in then.
_FADE_DELAYS: Final = tuple(range(50 * MICROSECOND, 501 * MICROSECOND, 50 * MICROSECOND))
_FADE: Final = (0.1, 0.4)
_HIDDEN_RATE: Final = 0.1
_ANSWER_RATE: Final = 0.05
_ANSWER_DELAYS: Final = (MILLISECOND, 10 * MILLISECOND, 100 * MILLISECOND)


@attrs.frozen(kw_only=True)
class Profile:
    #: By exchange code. Empty if the data is too little to model anything.
    venues: dict[str, VenueProfile] = attrs.Factory(dict)
    impact: reactions.Impact = attrs.Factory(reactions.Impact)
    #: What the time stamps are good to.
    resolution: Duration = 1
    #: What each modelled thing rests on.
    basis: dict[str, Basis] = attrs.Factory(dict)


def estimate(ticks: Ticks) -> Profile:
    depth = [book.depth(ticks, venue) for venue in range(len(ticks.venues))]
    if not any(depth):
        return Profile()
    venues = [
        VenueProfile(depth=periods, refill=refill, hidden_life=book.hidden_life(ticks, venue))
        for venue, (periods, refill) in enumerate(zip(depth, book.refill(ticks), strict=True))
    ]
    from_trades: Basis = "not modelled"
    fade_delay: Basis = "assumed"
    if len(ticks.takes.time) >= FEWEST and ticks.resolution > _ORDERS_EVENTS:
        venues, from_trades = _with_assumptions(ticks, venues), "assumed"
    elif len(ticks.takes.time) >= FEWEST:
        venues, from_trades = _with_trades(ticks, venues), "fitted"
        fade_delay = "assumed" if venues[0].fade_delays is _FADE_DELAYS else "fitted"
    fades = len(venues) > 1 and any(any(venue.fade) for venue in venues)
    impact = attrs.evolve(reactions.impact(ticks), refill_time=reactions.refill_time(venues))
    return Profile(
        venues=dict(zip(ticks.venues, venues, strict=True)),
        impact=impact,
        resolution=ticks.resolution,
        basis={
            "depth": "fitted",
            "refill": "fitted",
            "hidden size": from_trades,
            "fading": from_trades if fades else "not modelled",
            "the delay of fading": fade_delay if fades else "not modelled",
            "answers": from_trades,
            "impact": "fitted" if impact.per_share else "not modelled",
            "the decay of impact": "assumed" if impact.per_share else "not modelled",
        },
    )


def _with_trades(ticks: Ticks, venues: list[VenueProfile]) -> list[VenueProfile]:
    inside, improvement, reserve = book.inside(ticks), book.improvement(ticks), book.reserve(ticks)
    inside_rhythm = rhythm(ticks.takes.time, ticks.takes.inside > 0)
    fade, fade_rhythm, delays = reactions.fade(ticks)
    timed = ticks.resolution <= _TIMES_A_FADE and len(delays) >= FEWEST
    answers, answer_delays = reactions.answers(ticks)
    return [
        attrs.evolve(
            venue,
            inside=inside[at],
            inside_rhythm=inside_rhythm,
            improvement=improvement[at],
            reserve=reserve[at],
            fade=fade[at],
            fade_rhythm=fade_rhythm,
            fade_delays=quantiles(delays.clip(_TIMES_A_FADE)) if timed else _FADE_DELAYS,
            answers=answers[at],
            answer_delays=answer_delays,
        )
        for at, venue in enumerate(venues)
    ]


def _with_assumptions(ticks: Ticks, venues: list[VenueProfile]) -> list[VenueProfile]:
    sizes = size_quantiles(ticks.trades.size)
    hidden, answer = Chance(_HIDDEN_RATE, sizes), Chance(_ANSWER_RATE, sizes)
    return [
        attrs.evolve(
            venue,
            inside=hidden,
            improvement=(0.5, 1.0),
            reserve=hidden,
            fade=_FADE,
            fade_delays=_FADE_DELAYS,
            answers=(answer, answer),
            answer_delays=_ANSWER_DELAYS,
        )
        for venue in venues
    ]
