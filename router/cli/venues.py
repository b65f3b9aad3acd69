"""`sor venues`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from router.cli.terminal import say, table, wrap
from router.errors import InputError

if TYPE_CHECKING:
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
    say(_venue_table(venue_set), "Fees are a customer's, in dollars; a rebate is negative.", "")
    say(wrap(_describe_router(venue_set, policy.name), "  "))
    say(*(wrap(_describe_instrument(each), "  ") for each in venue_set.instruments.values()))
    say("", f"Shipped sets: {', '.join(shipped_sets())}.")
    say("Add --out FILE to write a copy to edit.")


def _venue_table(venue_set: VenueSet) -> str:
    from venues.prices import DOLLAR, format_dollars
    from venues.terms import Capacity
    from venues.times import format_duration, format_time

    rows = [["Venue", "Engine", "TAQ", "Hours", "Latency", "Feed", "Add", "Remove"]]
    for name, venue in venue_set.venues.items():
        instruments = list(venue_set.instruments.values())
        traded = [each for each in instruments if name in (each.venues or (name,))] or instruments
        hours = "-".join(format_time(time)[:5] for time in venue.hours)
        row = [name, venue.engine, venue.taq_code or "-", hours]
        row += map(format_duration, (venue.latency, venue.feed_latency))
        for kind in ("add", "remove"):
            rate = venue.fees.rate(kind, kind, traded[0], Capacity.CUSTOMER, DOLLAR)
            percent = f"{format_dollars(100 * rate.of_value)}%"
            row.append(percent if rate.of_value else format_dollars(rate.per_unit))
        rows.append(row)
    return table(rows, left=4)


def _describe_router(venue_set: VenueSet, policy: str) -> str:
    from venues.times import format_duration

    router = venue_set.router
    ticks = {"off": "", 1: " tick"}.get(router.protection, " ticks")
    parts = [f"home {router.home}", f"policy {policy}", f"protection {router.protection}{ticks}"]
    if router.route_timer is not None:
        parts.append(f"route timer {format_duration(router.route_timer)}")
    return f"Router: {', '.join(parts)}"


def _describe_instrument(instrument: Instrument) -> str:
    from venues.market import ANY_SYMBOL

    parts = [instrument.kind, f"lot {instrument.lot}"]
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
