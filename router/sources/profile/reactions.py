"""What others do next: fading after a take, answering a new best price, and moving the price."""

import math
from collections.abc import Sequence
from typing import Final

import attrs
import numpy as np

from router.sources.profile.samples import FEWEST, quantiles, rates, rhythm, size_quantiles
from router.sources.profile.ticks import Column, Ticks
from venues.prices import BUY, SELL, Price
from venues.replay.profile import Chance, Rhythm, VenueProfile
from venues.times import SECOND, Duration, Time

#: A trade this soon after a new best price is its answer.
ANSWER_WINDOW: Final = SECOND
#: The trading that goes on anyway is measured this long afterwards.
_CONTROL_LAG: Final = 30 * SECOND
_IMPACT_SPAN: Final = 10 * SECOND


def fade(ticks: Ticks) -> tuple[list[tuple[float, float]], Rhythm, Column]:
    """By venue, how often it left the best price, untraded, just after a take there elsewhere.

    The two rates are for takes that left some of the quote, and that cleared it. The rhythm
    and the delays of all the fades come with them.
    """
    takes, slack = ticks.takes, ticks.slack
    at_best = (takes.at_top > 0) & (takes.top == np.where(takes.sign == BUY, -takes.ask, takes.bid))
    # By whether it cleared the quote, and then by venue.
    faded, trials = np.zeros((2, 2, len(ticks.venues)), np.int64)
    delays, times, outcomes = [], [], []
    for (venue, sign), side in ticks.sides.items():
        chosen = np.flatnonzero(at_best & (takes.sign == -sign) & (takes.venue != venue))
        chosen = chosen[side.price[side.before(takes.time[chosen])] == takes.top[chosen]]
        time = takes.time[chosen]
        chosen = chosen[~ticks.taken(venue, sign, time - slack, time + slack)]
        time, cleared = takes.time[chosen], takes.at_top[chosen] >= takes.shown[chosen]
        gone = side.price[side.before(time + slack + 1)] < takes.top[chosen]
        trials[:, venue] += np.bincount(cleared, minlength=2)
        faded[:, venue] += np.bincount(cleared[gone], minlength=2)
        times.append(time)
        outcomes.append(gone)
        falls = side.time[1:][side.price[1:] < side.price[:-1]]
        delays.append(falls[np.searchsorted(falls, time[gone])] - time[gone])
    partly, wholly = (rates(faded[n].tolist(), trials[n].tolist()) for n in (0, 1))
    by_time = rhythm(np.concatenate(times), np.concatenate(outcomes))
    return list(zip(partly, wholly, strict=True)), by_time, np.concatenate(delays)


def answers(ticks: Ticks) -> tuple[list[tuple[Chance, Chance]], tuple[Duration, ...]]:
    """By venue, how often a new best price there was taken, beyond the takes that come anyway.

    A replay plays those already. The two chances are for a price short of the midpoint, and one
    that reaches it. The delays of all the answers come with them.
    """
    quotes, takes = ticks.quotes, ticks.takes
    bid, ask = ticks.best_bid, ticks.best_ask
    sound = ticks.in_hours(quotes.time) & (bid[:-1] > 0) & (ask[1:] > bid[1:])
    sound &= ask[:-1] > bid[:-1]
    extra, trials = np.zeros((2, 2, len(ticks.venues)), np.int64)
    delays, sizes = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for sign, best in ((BUY, bid), (SELL, -ask)):
        improved = np.flatnonzero(sound & (best[1:] > best[:-1]))
        for venue in range(len(ticks.venues)):
            rows = improved[quotes.venue[improved] == venue]
            time, price = quotes.time[rows], best[rows + 1]
            bold = 2 * (price - best[rows]) >= ask[rows] - bid[rows]
            trials[:, venue] += np.bincount(bold, minlength=2)
            met = np.flatnonzero((takes.venue == venue) & (takes.sign == -sign))
            if not len(met):
                continue
            following = met[np.searchsorted(takes.time[met], time, "right").clip(max=len(met) - 1)]
            wait = takes.time[following] - time
            hit = (wait > 0) & (wait <= ANSWER_WINDOW) & (takes.top[following] == price)
            later = time + _CONTROL_LAG
            anyway = ticks.taken(venue, sign, later, later + ANSWER_WINDOW)
            extra[:, venue] += np.bincount(bold[hit], minlength=2)
            extra[:, venue] -= np.bincount(bold[anyway], minlength=2)
            delays.append(wait[hit])
            sizes.append(takes.size[following[hit]])
    amounts = size_quantiles(np.concatenate(sizes))
    short, reaching = (
        [Chance(rate, amounts) for rate in rates(extra[n].tolist(), trials[n].tolist())]
        for n in (0, 1)
    )
    return list(zip(short, reaching, strict=True)), quantiles(np.concatenate(delays))


@attrs.frozen
class Impact:
    """A move that is linear in small sizes, goes as the root of large ones, and fades."""

    #: The move for each share of a small trade.
    per_share: float = 0.0
    #: The usual net volume of ten seconds, from which the root takes over.
    usual_qty: float = 1.0
    rhythm: Rhythm = attrs.Factory(Rhythm)
    #: The time constant with which taken size comes back.
    refill_time: Duration = _IMPACT_SPAN

    def of(self, qty: float) -> float:
        """The day's average move for a net volume."""
        return self.per_share * qty / math.sqrt(1 + qty / self.usual_qty)

    def beyond_the_book(self, fills: Sequence[tuple[Time, int]], time: Time) -> Price:
        """Shares still missing from the book are paid for there, so each counts as it refills.

        That they then decay as the root of time is assumed. They are summed before the root of
        size is taken, so that how they were cut into fills changes nothing.
        """
        if not self.per_share:
            return 0
        flow = 0.0
        for then, qty in fills:
            age = max(0, time - then)
            flow -= qty * math.expm1(-age / self.refill_time) / math.sqrt(1 + age / _IMPACT_SPAN)
        return round(self.rhythm.at(time) * self.of(flow))


def refill_time(venues: Sequence[VenueProfile]) -> Duration:
    """The time constant that brings back as much in a second as the venues do, by their takers."""
    back = [np.mean(np.array(venue.refill) <= SECOND) for venue in venues]
    share = float(np.average(back, weights=[1 / venue.hidden_life for venue in venues]))
    return round(SECOND / max(-math.log1p(-min(share, 0.99)), SECOND / _IMPACT_SPAN))


def impact(ticks: Ticks) -> Impact:
    """The midpoint's move in each ten seconds, regressed on the takers' net volume in them."""
    takes = ticks.takes
    spans, span = np.unique(takes.time // _IMPACT_SPAN, return_inverse=True)
    flow = np.bincount(span, takes.sign * takes.size, len(spans))
    (bid, ask), (last_bid, last_ask) = (
        ticks.nbbo_before((spans + n) * _IMPACT_SPAN) for n in (0, 1)
    )
    sound = (flow != 0) & (bid > 0) & (ask >= bid) & (last_bid > 0) & (last_ask >= last_bid)
    if sound.sum() < FEWEST:
        return Impact()
    flow, move = flow[sound], (last_bid + last_ask - bid - ask)[sound] / 2
    usual = float(np.abs(flow).mean())
    push = flow / np.sqrt(1 + np.abs(flow) / usual)
    by_time = rhythm(spans[sound] * _IMPACT_SPAN, push * move, push * push)
    return Impact(max(0.0, float(push @ move / (push @ push))), usual, by_time)
