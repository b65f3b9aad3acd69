"""A study's synthetic market with its venues, for a host that sends its own orders."""

from typing import NamedTuple

from router.errors import suggest
from router.settings import tables
from router.settings.study_file import open_study, study_venue_set
from router.settings.tables import Table
from router.settings.venue_set import DEFAULT_SET, VenueSet
from router.sources.synthetic.settings import SyntheticSettings, read_synthetic


class StudyMarket(NamedTuple):
    settings: SyntheticSettings
    venue_set: VenueSet
    symbols: tuple[str, ...]


def load_market(source: str, venues: str = DEFAULT_SET) -> StudyMarket:
    """Any set but the default goes in place of the one that the study extends."""
    document, folder = open_study(source)
    top = Table(document, source)
    table = top.child("market", document.get("market", {}))
    if {"quotes", "trades"} & set(map(str.lower, table.data)):
        table.fail("is recorded; give its files as a recording, or fit them with sor fit")
    venue_set = study_venue_set(top, folder, None if venues == DEFAULT_SET else venues, {})
    settings, named = read_synthetic(table), document.get("symbols", [])
    if venues == DEFAULT_SET:
        check_venues(settings, venue_set, table)
    listed = [named] if isinstance(named, str) else named
    return StudyMarket(
        settings, venue_set, top.convert("symbols", listed, tables.list_of(tables.symbol))
    )


def check_venues(settings: SyntheticSettings, venue_set: VenueSet, market: Table) -> None:
    """A misspelt name would leave its venue empty."""
    for name in settings.venues:
        if name.upper() not in map(str.upper, venue_set.venues):
            fix = suggest(name, venue_set.venues)
            market.fail(f"the study has no such venue; {fix}", f"venues.{name}")
