"""A replayed day's model: its profiles put to work in the venues, and what a user is told of it."""

import datetime
import heapq
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, Final

import attrs

from router.sources.profile import Profile
from router.sources.recorded.survey import Survey
from router.words import counted, listed
from venues.prices import Money, Price, Sign
from venues.replay.behind import Level
from venues.replay.incoming import recorded_best
from venues.replay.model import VenueModel
from venues.replay.profile import STUB_DISTANCE, Chance, VenueProfile
from venues.security import Security
from venues.tape import side_of
from venues.times import Duration, format_duration


def attach_models(
    security: Security,
    profile: Profile,
    codes: Mapping[str, str],
    date: datetime.date,
    scale: float,
) -> None:
    """`codes` gives the exchange that each venue plays, by the venue's name."""
    for engine in security.engines:
        if not engine.rulebook.dark:
            code = codes.get(engine.name, engine.name)
            own = profile.venues.get(code) or _stand_in(profile)
            engine.recorded.model = VenueModel(
                engine, own, f"{date} {security.symbol} {code}", scale
            )


def _stand_in(profile: Profile) -> VenueProfile | None:
    """A venue that the data lacks has no size, but a new best price there is still answered."""
    if not profile.venues:
        return None
    busiest = min(profile.venues.values(), key=lambda venue: venue.hidden_life)
    return attrs.evolve(busiest, depth=(), inside=Chance(), reserve=Chance())


def _offers(security: Security, sign: Sign) -> Iterator[tuple[Price, Duration, int, int]]:
    """All levels had we done nothing, the best first: signed price, latency, venue index and size.

    A venue's levels are drawn only once its top has been reached.
    """
    engines, inside_bands = security.engines, security.tape.inside_bands
    heap, levels = [], dict[int, Iterator[Level]]()
    for engine in engines:
        price, size = side_of(engine.recorded.latest, -sign)
        if price and engine.recorded.model:
            heap.append((sign * price, engine.settings.latency, engine.venue_index, size))
    heapq.heapify(heap)
    while heap:
        signed, latency, index, size = best = heapq.heappop(heap)
        if size and inside_bands(sign * signed):
            yield best
        if index not in levels and (model := engines[index].recorded.model):
            levels[index] = islice(model.sides[-sign].levels(as_we_left_it=False), 1, None)
        if level := next(levels[index], None):
            heapq.heappush(heap, (sign * level[0], latency, index, level[1]))


def value_through_depth(security: Security, sign: Sign, qty: int, touch: Price) -> Money:
    """As a sweep would find it, with no luck: far venues fade, and no hidden size is met.

    Shares beyond all the depth are valued at its last price, or at `touch` if there is none.
    A quote that crosses the market is left out: it may be stale, and could be taken only once.
    """
    value, last, nearest = 0, None, 0
    near = recorded_best(security, sign) or touch
    for price, latency, index, size in _offers(security, sign):
        if price < sign * near:
            continue
        if price != last:
            last, nearest = price, latency
        elif model := security.engines[index].recorded.model:
            delay = model.fades_after(-sign, sign * price, cleared=True)
            if delay is not None and nearest + delay <= latency:
                continue
        part = min(size, qty)
        value, qty = value + part * price, qty - part
        if not qty:
            break
    return sign * (value + qty * (max(sign * touch, sign * near) if last is None else last))


def model_notes(survey: Survey, date: datetime.date, unmodelled: list[str]) -> Iterator[str]:
    for symbol, count in survey.stubs.items():
        yield (
            f"Left out {counted(count, 'stub quote')} in {symbol} on {date}: a price more than "
            f"{STUB_DISTANCE:.0%} from the market's is taken as none."
        )
    if unmodelled:
        yield (
            f"There is too little data on {date} to fit a model of {listed(unmodelled)}, so "
            "nothing is modelled: orders meet only the recorded size."
        )


#: In `summary.json`, for the things that a sentence takes several words to name.
_KEYS: Final = {
    "hidden size": "hidden_size",
    "the delay of fading": "fade_delay",
    "the decay of impact": "impact_decay",
}


def describe(profile: Profile) -> dict[str, Any]:
    """What each modelled thing rests on."""
    stamps = {"time_resolution": format_duration(profile.resolution)} if profile.venues else {}
    return stamps | {_KEYS.get(what, what): basis for what, basis in profile.basis.items()}


def model_limits(profiles: list[Profile], has_depth: bool) -> Iterator[str]:
    by_basis: dict[str, dict[str, None]] = {"fitted": {}, "assumed": {}, "not modelled": {}}
    for profile in profiles:
        for what, basis in profile.basis.items():
            if not (has_depth and what == "depth"):
                by_basis[basis][what] = None
    fitted, assumed, missing = map(list, by_basis.values())
    if not fitted:
        if not has_depth:
            yield "The data shows only each venue's best quote: there is no depth behind it."
        yield (
            "The data shows no hidden liquidity, so a policy that looks for it, such as "
            "midpoint_first, cannot be judged here."
        )
        yield "History does not react to our orders: nobody answers them or pulls a quote."
        return
    yield f"What the data does not show is modelled. Fitted to this day: {listed(fitted)}."
    if assumed:
        yield f"Assumed, as the data cannot show it: {listed(assumed)}."
    if missing:
        yield f"Not modelled, for want of trades or of other venues: {listed(missing)}."
    yield "Recorded prices do not move for our orders; their impact is estimated afterwards."
