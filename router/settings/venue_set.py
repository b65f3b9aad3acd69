"""A venue set: the router's settings, the instruments and the venues, from TOML."""

import datetime
import difflib
from collections.abc import Mapping
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, Final, Literal

import attrs

from router.errors import InputError, suggest
from router.settings import provenance, tables
from router.settings.tables import Nested, Table
from router.settings.venue_tables import (
    ENGINE_KEYS,
    calendar_date,
    protection,
    read_instrument,
    read_venue,
    regular_hours,
    rule_timer,
)
from venues.hours import Hours, hours_on
from venues.instruments import Instrument
from venues.market import ANY_SYMBOL, RULEBOOKS, Market
from venues.scheduler import Scheduler
from venues.settings import VenueSettings
from venues.times import HOUR, MINUTE, Duration, Time

DEFAULT_SET: Final = "five"
#: An ordinary Wednesday under the 2014 rules.
DEFAULT_DATE: Final = datetime.date(2014, 10, 1)
#: The top-level keys of a venue set, which a study or a case file may carry too.
SET_KEYS: Final = (
    "extends",
    "description",
    "as_of",
    "hours",
    "router",
    "policies",
    "instruments",
    "venues",
)
_MAX_EXTENDS: Final = 16


@attrs.frozen(kw_only=True)
class RouterSettings:
    home: str
    policy: str = "timer"
    #: For any policy that has such a parameter; None leaves the policy's own.
    route_timer: Duration | None = None
    protection: int | Literal["off"] = 1
    #: From this time, an order that asked for the closing auction goes there.
    close_from: Time = 15 * HOUR + 55 * MINUTE


@attrs.frozen(kw_only=True)
class VenueSet:
    name: str
    description: str = ""
    router: RouterSettings
    instruments: dict[str, Instrument]
    venues: dict[str, VenueSettings]
    #: Parameters by policy name, as they were written.
    policies: dict[str, dict[str, Any]] = attrs.field(factory=dict)
    #: The folder that a policy file named in the set is looked for in.
    folder: Path = Path()
    #: The day's regular hours. None leaves them to the calendar.
    hours: Hours | None = None
    #: The day whose fees it has.
    as_of: datetime.date | None = None
    #: By venue and then by number: where it comes from, or that it is assumed.
    sources: dict[str, dict[str, str]] = attrs.field(factory=dict)

    @property
    def usual_date(self) -> datetime.date:
        """The date of a run whose data and orders have none."""
        return self.as_of or DEFAULT_DATE

    def hours_on(self, date: datetime.date) -> Hours:
        return self.hours or hours_on(date)

    def open_market(self, scheduler: Scheduler, date: datetime.date) -> Market:
        instruments = {symbol: each.on(date) for symbol, each in self.instruments.items()}
        return Market(list(self.venues.values()), instruments, scheduler, self.hours_on(date))


def shipped_sets() -> dict[str, str]:
    return _texts(resources.files("router.presets"))


def shipped_studies() -> dict[str, str]:
    return _texts(resources.files("router.presets") / "studies")


def _texts(folder: Traversable) -> dict[str, str]:
    """The text of each TOML file, by name."""
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in sorted(folder.iterdir(), key=lambda file: file.name)
        if file.name.endswith(".toml")
    }


def load_venue_set(source: str | Path | VenueSet = DEFAULT_SET) -> VenueSet:
    """A shipped set by its name, or a TOML file."""
    if isinstance(source, VenueSet):
        return source
    document, folder = load_document(source, Path())
    return read_venue_set(document, str(source), folder)


def load_document(source: str | Path, folder: Path, depth: int = 0) -> tuple[dict[str, Any], Path]:
    """A set's TOML, merged over what it extends, and the folder that it is in."""
    shipped = shipped_sets()
    name = source.strip().lower() if isinstance(source, str) else None
    if name is not None and name in shipped:
        document = tables.parse_toml(shipped[name], name)
    elif name is not None and not Path(name).suffix and not (folder / source).exists():
        fix = suggest(name, shipped)
        raise InputError(f"{source!r} is neither a shipped venue set nor a file; {fix}")
    else:
        document, folder = tables.load_toml(folder / source), (folder / source).parent
    return extend(document, str(source), folder, depth), folder


def extend(
    document: Mapping[str, Any], source: str, folder: Path, depth: int = 0
) -> dict[str, Any]:
    """The document merged over the set that its `extends` names."""
    changes = dict(document)
    if "extends" not in changes:
        return changes
    table = Table(changes, source)
    if depth > _MAX_EXTENDS:
        table.fail("the sets extend each other in a circle; remove one", "extends")
    base_name = table.convert("extends", changes.pop("extends"), tables.text)
    try:
        base, _ = load_document(base_name, folder, depth + 1)
    except InputError as error:
        if depth:
            raise
        table.fail(str(error), "extends")
    base.pop("description", None)
    return merge_sets(base, changes)


def merge_sets(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A venue that is given another engine leaves the keys of its old one behind."""
    merged = tables.merge(base, changes)
    old, new = base.get("venues"), merged.get("venues")
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        merged["venues"] = {name: _without_old_keys(old.get(name), new[name]) for name in new}
        changed = changes.get("venues")
        by_name = {name.strip().lower(): changed[name] for name in changed} if changed else {}
        for name, venue in merged["venues"].items():
            if isinstance(old.get(name), Mapping):
                change = by_name.get(name.strip().lower())
                merged["venues"][name] = provenance.after_change(old[name], change, venue)
    return merged


def _without_old_keys(old: object, new: object) -> object:
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    engine, now = (str(each.get("engine")).strip().lower() for each in (old, new))
    stale = ENGINE_KEYS.get(engine, ()) if engine != now else ()
    return {key: new[key] for key in new if key not in stale or new[key] != old.get(key)}


def read_venue_set(document: Mapping[str, Any], source: str, folder: Path = Path()) -> VenueSet:
    """Check a document whose `extends` has been merged in."""
    top = Table(document, source)
    whole = Nested(lambda table: table)
    parts = top.read(
        extends=tables.text,
        description=str,
        as_of=calendar_date,
        hours=regular_hours,
        router=whole,
        policies=whole,
        instruments=whole,
        venues=whole,
    )
    venues = _read_venues(parts.get("venues") or top.child("venues", {}))
    instruments = _read_instruments(parts.get("instruments"), venues)
    router = (parts.get("router") or top.child("router", {})).read(
        home=tables.one_of(list(venues)),
        policy=tables.text,
        route_timer=rule_timer,
        protection=protection,
        close_from=tables.time_of_day,
    )
    lit = [name for name, venue in venues.items() if not RULEBOOKS[venue.engine].dark]
    if router.setdefault("home", lit[0]) not in lit:
        top.fail("a dark venue takes no limit orders to rest; name another", "router.home")
    policies = parts["policies"].children() if "policies" in parts else ()
    return VenueSet(
        name=Path(source).stem,
        description=parts.get("description", ""),
        router=RouterSettings(**router),
        instruments=instruments,
        venues=venues,
        policies={name: dict(table.data) for name, table in policies},
        folder=folder,
        hours=parts.get("hours"),
        as_of=parts.get("as_of"),
        sources={name: provenance.read_sources(each) for name, each in parts["venues"].children()},
    )


def _read_venues(table: Table) -> dict[str, VenueSettings]:
    children = dict(table.children())
    whole = [name for name, child in children.items() if "engine" in map(str.lower, child.data)]
    for name in children:
        if name not in whole and (near := difflib.get_close_matches(name.upper(), whole, n=1)):
            table.fail(f"did you mean {near[0]!r}? A new venue needs an engine", name)
    venues = {name: read_venue(name, child) for name, child in children.items()}
    if not venues:
        table.fail('there are none; add [venues.NAME] with an engine, or extends = "five"')
    if all(RULEBOOKS[venue.engine].dark for venue in venues.values()):
        table.fail("dark venues take their prices from the others; add one that quotes")
    names: set[str] = set()
    codes: dict[str, str] = {}
    for name, venue in venues.items():
        if name.lower() in names or name.upper() == "NBBO":
            table.fail("that name is taken; choose another", name)
        if venue.taq_code is not None and codes.setdefault(venue.taq_code, name) != name:
            table.fail(f"{codes[venue.taq_code]} has that code too; change one", f"{name}.taq_code")
        names.add(name.lower())
    return venues


def _read_instruments(
    table: Table | None, venues: dict[str, VenueSettings]
) -> dict[str, Instrument]:
    if table is None:
        return {ANY_SYMBOL: Instrument(symbol=ANY_SYMBOL)}
    instruments: dict[str, Instrument] = {}
    for name, child in table.children():
        if name.upper() in instruments:
            table.fail("is given twice, in different letter case; keep one", name)
        instruments[name.upper()] = read_instrument(name.upper(), child, venues)
    if not instruments:
        table.fail('there are none; add [instruments.XYZ], or [instruments."*"] for any symbol')
    for symbol, instrument in instruments.items():
        listing, underlying = instrument.listing, instrument.underlying
        if listing is not None and not RULEBOOKS[venues[listing].engine].lists:
            problem = f"{listing} runs no auctions; name a venue whose engine is generic or bats"
            table.fail(problem, f"{symbol}.listing")
        if listing is not None and listing not in (instrument.venues or venues):
            table.fail(f"add the listing market {listing} to it", f"{symbol}.venues")
        stocks = [name for name, other in instruments.items() if other.kind == "equity"]
        if underlying is not None and instrument.kind != "option":
            table.fail('only an option has one; add kind = "option"', f"{symbol}.underlying")
        if underlying is not None and underlying not in stocks:
            if underlying in instruments or ANY_SYMBOL not in stocks:
                problem = f"no such stock; add [instruments.{underlying}], or name one that is here"
                table.fail(problem, f"{symbol}.underlying")
    return instruments
