"""All that decides what a recording holds, so that another process can read it again."""

from pathlib import Path
from typing import NamedTuple

from router.settings.venue_set import VenueSet
from router.sources.recorded.options import RecordingOptions


class Part(NamedTuple):
    """Some days of a recording that has been read once."""

    days: tuple[int, ...]
    #: The numbers of the files that have rows on them.
    files: frozenset[int]
    #: In the order that they were numbered.
    symbols: tuple[str, ...]
    exchanges: tuple[str, ...]


class Request(NamedTuple):
    #: Files, folders and patterns.
    quotes: tuple[Path, ...]
    trades: tuple[Path, ...]
    status: tuple[Path, ...]
    symbols: tuple[str, ...] | None
    options: RecordingOptions
    #: The round lots that a venue set states, by symbol.
    lots: tuple[tuple[str, int], ...] = ()
    #: Whether `ABC-A` and `ABC.A` are known to be two securities.
    exact: bool = False
    part: Part | None = None


def round_lots(venue_set: VenueSet) -> tuple[tuple[str, int], ...]:
    instruments = venue_set.instruments.items()
    return tuple((name, each.lot) for name, each in instruments if each.kind == "equity")
