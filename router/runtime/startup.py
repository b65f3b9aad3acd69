"""From a host's arguments to a run that is ready for its first order."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Final, NamedTuple, TextIO, TypeAlias

from router.core.journal_lines import Writable
from router.core.simulation import DEFAULT_START, Simulation, Source
from router.errors import InputError, suggest
from router.order import whole_number
from router.runtime.hub import Hub
from router.runtime.names import find_symbol
from router.settings.policy_choice import PolicyLike, choose_policy
from router.settings.venue_set import DEFAULT_SET, VenueSet, load_venue_set, shipped_studies
from router.sources.recorded import Recording
from router.sources.synthetic import SyntheticMarket, SyntheticSettings
from router.sources.synthetic.lots import with_lots
from router.sources.synthetic.study_market import load_market
from router.timing import When, read_time
from venues.market import ANY_SYMBOL
from venues.times import DAY, MINUTE, Time, format_time

if TYPE_CHECKING:
    import datetime

    from router.sources.recorded.replay import Replay

Venues: TypeAlias = str | Path | VenueSet
MarketLike: TypeAlias = "str | os.PathLike[str] | SyntheticSettings | Recording | Replay"
JournalLike: TypeAlias = str | os.PathLike[str] | Writable

_LARGEST_SEED: Final = 2**63 - 1


class _Day(NamedTuple):
    venue_set: VenueSet
    source: Source | None
    date: datetime.date | None = None
    #: A replay's first row.
    first: Time | None = None
    #: A study's own.
    symbols: tuple[str, ...] = ()


def open_hub(
    venues: Venues,
    *,
    policy: PolicyLike | None,
    seed: int,
    market: MarketLike,
    symbols: Iterable[str] | None,
    start: When | None,
    end: When | None,
    journal: JournalLike | None,
) -> Hub:
    seed = whole_number("seed", seed, 0, _LARGEST_SEED)
    day = _choose_day(market, venues, seed)
    choice = choose_policy(policy, day.venue_set)
    usual = DEFAULT_START if day.first is None else day.first
    begins = usual if start is None else int(read_time("start", start))
    ends = DAY if end is None else int(read_time("end", end))
    if ends <= begins:
        raise InputError(f"end: must be after the start, which is {format_time(begins)}")
    held = _HeldJournal()
    simulation = Simulation(
        day.venue_set,
        policy=choice,
        seed=seed,
        start=begins if day.first is None else min(begins, day.first),
        date=day.date,
        source=day.source,
        journal=None if journal is None else held,
    )
    for symbol in _first_symbols(symbols, day):
        simulation.market.security(find_symbol(simulation.market, symbol))
    simulation.scheduler.run_until(begins)
    own_file = None
    if isinstance(journal, str | os.PathLike):
        journal = own_file = _create(Path(journal))
    if journal is not None:
        held.release(journal)
    hub = Hub(day.venue_set, simulation.market, simulation, ends, own_file)
    if day.first is not None:
        hub.stride = MINUTE
    return hub


def read_venue_set(venues: Venues) -> VenueSet:
    if not isinstance(venues, str | Path | VenueSet):
        raise InputError(f'venues: {venues!r:.60} is neither a name, like "five", nor a TOML file')
    return load_venue_set(venues)


def _choose_day(market: MarketLike, venues: Venues, seed: int) -> _Day:
    venue_set = read_venue_set(venues)
    if isinstance(market, os.PathLike) or (isinstance(market, str) and _names_a_study(market)):
        study = load_market(os.fspath(market), DEFAULT_SET if venues is venue_set else str(venues))
        # A set that is given as an object is taken as it is.
        day = _choose_day(
            study.settings, venue_set if venues is venue_set else study.venue_set, seed
        )
        return day._replace(symbols=study.symbols)
    if isinstance(market, SyntheticSettings):
        venue_set = with_lots(venue_set, market, venue_set.usual_date)
        return _Day(venue_set, SyntheticMarket(market, seed=seed))
    if isinstance(market, str):
        if market not in ("synthetic", "empty"):
            fix = suggest(market, ("synthetic", "empty", *shipped_studies()))
            raise InputError(
                f"market: {market!r} is unknown; {fix} (or pass a study's file, or a recording)"
            )
        return _Day(venue_set, SyntheticMarket(seed=seed) if market == "synthetic" else None)
    if isinstance(market, Recording):
        if len(market.days) != 1:
            count = len(market.days)
            raise InputError(f"market: the recording has {count} days; pass recording.replay(day)")
        market = market.replay(market.days[0])
    if not hasattr(market, "attach"):
        fix = 'use "synthetic", "empty", a study or open_recording(...)'
        raise InputError(f"market: {market!r:.60} is not a market; {fix}")
    return _Day(market.venue_set(venue_set), market, market.date, market.start)


def _names_a_study(market: str) -> bool:
    return market not in ("synthetic", "empty") and (
        market.strip().lower() in shipped_studies()
        or bool(Path(market).suffix)
        or os.path.isfile(market)
    )


def _first_symbols(symbols: Iterable[str] | None, day: _Day) -> Iterable[str]:
    if symbols is not None:
        return (
            [symbols] if isinstance(symbols, str) or not isinstance(symbols, Iterable) else symbols
        )
    listed = [name for name in day.venue_set.instruments if name != ANY_SYMBOL]
    return day.symbols or (listed if day.first is None else ())


def _create(path: Path) -> TextIO:
    try:
        return path.open("w", encoding="utf-8", newline="")
    except OSError as error:
        fix = "name a file in a folder that you can write to"
        raise InputError(f"journal: cannot write {path}: {error.strerror}; {fix}") from None


class _HeldJournal:
    """Keeps the first lines back, so that a mistake in the arguments leaves an old file whole."""

    def __init__(self) -> None:
        self._held: list[str] = []
        self._out: Writable | None = None

    def write(self, text: str) -> None:
        if self._out is None:
            self._held.append(text)
        else:
            self._out.write(text)

    def release(self, out: Writable) -> None:
        if not hasattr(out, "write") or isinstance(out, io.BufferedIOBase | io.RawIOBase):
            raise InputError(f"journal: {out!r:.60} is neither a path nor an open text file")
        self._out = out
        out.write("".join(self._held))
        self._held.clear()
