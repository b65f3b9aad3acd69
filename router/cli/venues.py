"""`sor venues`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from router.cli.terminal import say, wrap
from router.errors import InputError
from router.words import table

if TYPE_CHECKING:
    import datetime

    from router.settings.venue_set import VenueSet
    from venues.instruments import Instrument


def venues(
    source: Annotated[
        str, typer.Argument(metavar="SET", help="A shipped set's name, or a TOML file.")
    ] = "five",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a whole copy of the set, to edit.")
    ] = None,
) -> None:
    """Show a venue set, or write a copy to edit."""
    from router.settings.policy_choice import choose_policy
    from router.settings.venue_set import load_venue_set, shipped_sets

    venue_set = load_venue_set(source)
    policy = choose_policy(None, venue_set)
    if out is not None:
        _write_copy(source, out)
        say(f"Wrote {out}. Edit it, then: sor run --venues {out}")
        return
    say(wrap(": ".join(filter(None, (venue_set.name, venue_set.description)))), "")
    say(_venue_table(venue_set), "Fees are a customer's, in dollars; a rebate is negative.")
    say(*(wrap(line, "  ") for line in _describe_sources(venue_set)), "")
    say(wrap(_describe_router(venue_set, policy.name), "  "))
    for instrument in venue_set.instruments.values():
        say(wrap(_describe_instrument(instrument, venue_set.usual_date), "  "))
    if venue_set.hours is not None:
        say(f"Regular hours: {_span(venue_set.hours)}")
    if venue_set.as_of is not None:
        say(f"Fees and lots as of {venue_set.as_of}")
    say("", f"Shipped sets: {', '.join(shipped_sets())}.")
    say("Add --out FILE to write a copy to edit.")


def _venue_table(venue_set: VenueSet) -> str:
    from router.settings.provenance import ASSUMED
    from venues.prices import DOLLAR, format_dollars
    from venues.terms import Capacity
    from venues.times import format_duration

    rows = [["Venue", "Engine", "TAQ", "Hours", "Latency ", "Feed ", "Add ", "Remove "]]
    for name, venue in venue_set.venues.items():
        instruments = list(venue_set.instruments.values())
        traded = [each for each in instruments if name in (each.venues or (name,))] or instruments
        latencies = (venue.latency, venue.report_latency)
        cells = {
            "hours": _span(venue.hours),
            "latency": "/".join(format_duration(each) for each in latencies if each is not None),
            "feed_latency": format_duration(venue.feed_latency),
        }
        for kind in ("add", "remove"):
            rate = venue.fees.rate(kind, kind, traded[0], Capacity.CUSTOMER, DOLLAR)
            percent = f"{format_dollars(100 * rate.of_value)}%"
            cells[kind] = percent if rate.of_value else format_dollars(rate.per_unit)
        sources = venue_set.sources.get(name, {})
        usual = ASSUMED if sources else None
        marked = (text + "* "[sources.get(key, usual) != ASSUMED] for key, text in cells.items())
        rows.append([name, venue.engine, venue.taq_code or "-", *marked])
    return table(rows, left=4)


def _describe_sources(venue_set: VenueSet) -> Iterator[str]:
    from router.settings.provenance import ASSUMED

    if any(venue.report_latency is not None for venue in venue_set.venues.values()):
        yield "Of two latencies, the first is to the venue and the second is back."
    if any(venue_set.sources.values()):
        yield "* Assumed, as is every other number that is not named here:"
    for name, sources in venue_set.sources.items():
        for source in dict.fromkeys(each for each in sources.values() if each != ASSUMED):
            numbers = ", ".join(key for key in sources if sources[key] == source)
            yield f"{name} {numbers}: {source}"


def _describe_router(venue_set: VenueSet, policy: str) -> str:
    from venues.times import format_duration

    router = venue_set.router
    ticks = {"off": "", 1: " tick"}.get(router.protection, " ticks")
    parts = [f"home {router.home}", f"policy {policy}", f"protection {router.protection}{ticks}"]
    if router.route_timer is not None:
        parts.append(f"route timer {format_duration(router.route_timer)}")
    return f"Router: {', '.join(parts)}"


def _describe_instrument(instrument: Instrument, date: datetime.date) -> str:
    from venues.hours import REGULAR_HOURS
    from venues.market import ANY_SYMBOL
    from venues.prices import DOLLAR, TICK_TABLES

    by_price = instrument.on(date, 1_000 * DOLLAR).lot != instrument.on(date, DOLLAR).lot
    parts = [instrument.kind, "lot by price" if by_price else f"lot {instrument.on(date).lot}"]
    if instrument.ticks == TICK_TABLES["half_penny"]:
        parts.append("half-penny ticks")
    if instrument.hours != REGULAR_HOURS:
        parts.append(f"trades {_span(instrument.hours)}")
    if instrument.multiplier != 1:
        parts.append(f"multiplier {instrument.multiplier}")
    if instrument.underlying:
        parts.append(f"underlying {instrument.underlying}")
    if instrument.listing:
        parts.append(f"listed on {instrument.listing}")
    if instrument.venues:
        parts.append(f"traded on {' '.join(instrument.venues)}")
    name = "Any symbol" if instrument.symbol == ANY_SYMBOL else instrument.symbol
    return f"{name}: {', '.join(parts)}"


def _span(hours: tuple[int, int]) -> str:
    from venues.times import format_time

    return "-".join(format_time(time)[:5] for time in hours)


def _write_copy(source: str, out: Path) -> None:
    """With what the set extends merged in, so that every number is there to change."""
    import tomli_w

    from router.settings.venue_set import load_document

    document, _ = load_document(source, Path())
    text = tomli_w.dumps(document)
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{out} is already there; remove it, or choose another name") from None
    except FileNotFoundError:
        raise InputError(f"{out}: there is no folder {out.parent}; make it first") from None
