"""From a study to its runs: for each day, the venues, the hours and the orders."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Final

import attrs

from router.core.simulation import DEFAULT_START
from router.errors import InputError, suggest
from router.faults import Fault
from router.inputs.order_file import TimedOrder
from router.settings.venue_set import VenueSet
from router.sources.synthetic import OrderFlow, SyntheticSettings
from router.sources.synthetic.lots import with_lots
from router.study.events import Event
from router.study.fee_notes import assumed_fees, stale_fees
from router.study.inputs import Inputs
from router.study.policy_source import PolicySource
from router.study.study import Study
from venues.hours import REGULAR_HOURS, Hours
from venues.instruments import Instrument
from venues.market import ANY_SYMBOL
from venues.terms import Auction
from venues.times import DAY, MINUTE, SECOND, Time, format_time

if TYPE_CHECKING:
    from router.sources.recorded.replay import Replay

#: How long generated orders keep coming, if the study does not say.
USUAL_SPAN: Final = 5 * MINUTE
#: With no `end`, the last order has this long to finish.
WIND_DOWN: Final = MINUTE
#: Generated orders stop this long before a stated `end`.
_LAST_CALL: Final = 15 * SECOND
#: The shipped policies that never choose to rest.
_TAKERS: Final = ("sweep", "rooc", "spray", "cycle", "cheapest", "synchronized", "midpoint_first")


@attrs.frozen(kw_only=True)
class Session:
    """One day of a study: all that its policies and seeds have in common."""

    date: datetime.date
    start: Time
    end: Time
    #: How long a schedule may keep it going. A recording or a stated end allows no more.
    latest: Time
    venue_set: VenueSet
    symbols: tuple[str, ...]
    #: None on a recorded day.
    synthetic: SyntheticSettings | None
    #: With its start and end set. None if the orders are from a file.
    flow: OrderFlow | None
    events: tuple[Event, ...]
    faults: tuple[Fault, ...]
    notes: tuple[str, ...] = ()

    def instrument(self, symbol: str) -> Instrument:
        instruments = self.venue_set.instruments
        listed = instruments.get(symbol) or attrs.evolve(instruments[ANY_SYMBOL], symbol=symbol)
        return listed.keeping(self.venue_set.hours_on(self.date))


@attrs.frozen
class Run:
    session: Session
    policy: PolicySource
    seed: int


def plan_sessions(study: Study, inputs: Inputs) -> list[Session]:
    sessions = []
    for date, orders in inputs.days.items():
        if inputs.recording is None:
            session = _synthetic(study, inputs.symbols, date, orders)
        else:
            session = _recorded(study, inputs.recording.replay(date), orders)
        _check_schedule(study, session)
        instruments = [session.instrument(symbol) for symbol in session.symbols]
        fees = assumed_fees(study.venue_set, session.venue_set, instruments)
        notes = (*_calendar_notes(session), *fees)
        sessions.append(attrs.evolve(session, notes=(*session.notes, *notes)))
    return sessions


def _calendar_notes(session: Session) -> Iterator[str]:
    hours = session.venue_set.hours_on(session.date)
    if session.venue_set.hours is None and hours != REGULAR_HOURS:
        yield f"{session.date} is a half day: the market closes at {_clock(hours[1])[:5]}."


def _hours(venue_set: VenueSet, date: datetime.date, symbols: tuple[str, ...]) -> Hours:
    """From the first of the symbols' opens to the last of their closes."""
    day, instruments = venue_set.hours_on(date), venue_set.instruments
    listed = [(instruments.get(each) or instruments[ANY_SYMBOL]).keeping(day) for each in symbols]
    return min(each.opens for each in listed), max(each.closes for each in listed)


def _clock(time: Time) -> str:
    return format_time(time)[:8]


def _synthetic(
    study: Study, symbols: tuple[str, ...], date: datetime.date, orders: list[TimedOrder] | None
) -> Session:
    settings, instruments, flow = study.market, study.venue_set.instruments, None
    assert isinstance(settings, SyntheticSettings)
    listed = tuple(each for each in symbols if each in instruments or ANY_SYMBOL in instruments)
    # Among other orders, one for an unknown symbol is simply rejected.
    if not listed or (orders is None and listed != symbols):
        unknown = next(symbol for symbol in symbols if symbol not in listed)
        fix = suggest(unknown, instruments)
        raise InputError(f"venue set {study.venue_set.name} has no instrument {unknown!r}; {fix}")
    hours = _hours(study.venue_set, date, listed)
    if orders is None:
        flow = _synthetic_flow(study, hours)
        first, last, lead = flow.start or 0, flow.end or 0, 0
    else:
        settings = settings.near(timed.order for timed in orders)
        first, last, lead = orders[0].time, orders[-1].time, MINUTE
    scheduled = [event.at for event in study.events] + [fault.at or 0 for fault in study.faults]
    earliest = min([first - lead, *(time - SECOND for time in scheduled)])
    return Session(
        date=date,
        start=max(0, earliest) if study.start is None else study.start,
        end=_usual_end(study, hours, last, orders) if study.end is None else study.end,
        latest=_first_given(study.end, DAY),
        venue_set=with_lots(study.venue_set, settings, date),
        symbols=listed,
        synthetic=settings,
        flow=flow,
        events=study.events,
        faults=study.faults,
    )


def _synthetic_flow(study: Study, hours: Hours) -> OrderFlow:
    flow = study.orders
    assert isinstance(flow, OrderFlow)
    ends = study.end if flow.end is None else flow.end
    usual = DEFAULT_START if hours[0] <= DEFAULT_START <= hours[1] - USUAL_SPAN else hours[0]
    first = usual if ends is None or ends > usual else max(0, ends - USUAL_SPAN)
    first = _first_given(flow.start, study.start, first)
    return _timed_flow(study, first, min(first + USUAL_SPAN, DAY))


def _timed_flow(study: Study, first: Time, last: Time) -> OrderFlow:
    """The flow with its start and end: its own, else the study's, else `first` and `last`."""
    flow = study.orders
    assert isinstance(flow, OrderFlow)
    first = max(_first_given(flow.start, study.start, first), study.start or 0)
    if study.end is not None:
        last = study.end - min(_LAST_CALL, (study.end - first) // 10)
    last = min(_first_given(flow.end, last), _first_given(study.end, DAY))
    if last < first:
        raise InputError(
            f"{study.source}: the orders would start at {_clock(first)} and end at {_clock(last)}; "
            "move start or end"
        )
    return attrs.evolve(flow, start=first, end=last)


def _first_given(*times: Time | None) -> Time:
    return next(time for time in times if time is not None)


def _usual_end(
    study: Study, hours: Hours, last_order: Time, orders: list[TimedOrder] | None
) -> Time:
    """Shortly after the last order and event; later only for a close or an expiry that is due."""
    end = max([last_order, hours[0], *(event.over for event in study.events)]) + WIND_DOWN
    if isinstance(study.orders, OrderFlow):
        asked = Auction.CLOSE in study.orders.auctions or study.orders.tif == "cls"
    else:
        given = [timed.order for timed in orders or ()]
        asked = any(Auction.CLOSE in order.auctions or order.tif == "cls" for order in given)
        end = max([end, *(order.expire + SECOND for order in given if order.expire is not None)])
    if asked or any(policy.joins_close for policy in study.policies):
        end = max(end, hours[1])
    return min(end, DAY)


def _recorded(study: Study, replay: "Replay", orders: list[TimedOrder] | None) -> Session:
    flow, notes = None, [*_listing_notes(study.venue_set, replay), *replay.notes(study.venue_set)]
    venue_set = replay.venue_set(study.venue_set)
    if orders is None:
        opens, closes = _hours(venue_set, replay.date, replay.symbols)
        first, last = max(replay.start, opens), min(replay.end, closes)
        if first >= last:
            first, last = replay.start, replay.end
        flow = _timed_flow(study, first, last - min(WIND_DOWN, (last - first) // 10))
        first, last = flow.start or 0, flow.end or 0
    else:
        _check_symbols(study, replay, orders)
        first, last = orders[0].time, orders[-1].time
    if first < replay.start or last > replay.end + WIND_DOWN:
        notes.append(
            f"The market data of {replay.date} runs from {_clock(replay.start)} to "
            f"{_clock(replay.end)}, and the orders from {_clock(first)} to {_clock(last)}. Before "
            "the data there are no quotes, and after it the last ones stand."
        )
    kinds = {instrument.kind for instrument in study.venue_set.instruments.values()}
    if replay.option_symbols and "option" not in kinds:
        notes.append(
            f"The data holds options, and venue set {study.venue_set.name} is for stocks, so its "
            "fees for a share are charged for a contract. Try --venues options-2014."
        )
    else:
        notes += stale_fees(study.venue_set, replay.date, bool(replay.option_symbols))
    wants_auction = any(timed.order.auctions for timed in orders or ()) or (flow and flow.auctions)
    if wants_auction and not replay.has_auction_prints:
        notes.append(f"The data of {replay.date} has no auction prints; --trades brings them.")
    if not replay.has_trades and _may_rest(study, orders):
        notes.append(
            f"The data of {replay.date} has no trades, so a resting order fills only when a quote "
            "crosses it, and passive policies look worse than they are. Give --trades."
        )
    end = _first_given(study.end, min(max(replay.end, last + WIND_DOWN), DAY))
    return Session(
        date=replay.date,
        # The books are built from the first row, whenever the orders begin.
        start=min(replay.start, first),
        end=end,
        latest=end,
        venue_set=venue_set,
        symbols=replay.symbols,
        synthetic=None,
        flow=flow,
        events=study.events,
        faults=study.faults,
        notes=tuple(notes),
    )


def _may_rest(study: Study, orders: list[TimedOrder] | None) -> bool:
    if any(policy.name.lower() not in _TAKERS for policy in study.policies):
        return True
    if isinstance(study.orders, OrderFlow):
        return study.orders.limit_ticks is not None
    return any(timed.order.limit is not None for timed in orders or ())


def _check_symbols(study: Study, replay: "Replay", orders: list[TimedOrder]) -> None:
    assert isinstance(study.orders, Path)
    for timed in orders:
        if timed.order.symbol not in replay.symbols:
            raise InputError(
                f"{study.orders}, line {timed.line}: the market data has nothing for "
                f"{timed.order.symbol} on {replay.date}; remove the order, or add that day's data"
            )


def _listing_notes(base: VenueSet, replay: "Replay") -> Iterator[str]:
    """Say so when the auction prints are not on the listing market that the set names."""
    for symbol in replay.symbols:
        stated = base.instruments.get(symbol) or base.instruments.get(ANY_SYMBOL)
        if stated is None or stated.listing is None:
            continue
        unnamed = attrs.evolve(base, instruments={ANY_SYMBOL: stated})
        printing = replay.venue_set(unnamed).instruments[symbol].listing
        if printing in (None, stated.listing):
            continue
        found = f"The auctions of {symbol} print on {printing}, not on {stated.listing}"
        if symbol in base.instruments:
            yield f"{found}, which the set names for it; change instruments.{symbol}.listing."
        else:
            yield f"{found}, so {printing} is taken as its listing market."


def _check_schedule(study: Study, session: Session) -> None:
    underlyings = (session.instrument(symbol).underlying for symbol in session.symbols)
    symbols = (*session.symbols, *filter(None, underlyings))
    scheduled: dict[str, tuple[Event | Fault, ...]] = {
        "events": session.events,
        "faults": session.faults,
    }
    for key, items in scheduled.items():
        for number, item in enumerate(items, 1):
            place = f"{study.source}: {key}[{number}]"
            if item.at is not None and not session.start <= item.at <= session.end:
                span = f"{_clock(session.start)} to {_clock(session.end)}"
                raise InputError(f"{place}: {_clock(item.at)} is outside the run, {span}; move it")
            if isinstance(item, Event) and item.symbol and item.symbol not in symbols:
                fix = suggest(item.symbol, symbols)
                raise InputError(f"{place}: the run does not trade {item.symbol!r}; {fix}")
