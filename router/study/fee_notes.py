"""What a run says of its fees: which were assumed, and whether they suit the day of the data."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from typing import Final

from router.settings.provenance import ASSUMED
from router.settings.venue_set import VenueSet, load_venue_set
from router.settings.venue_tables import RATES
from router.words import listed
from venues.fees import FREE
from venues.instruments import Instrument
from venues.prices import format_dollars

_YEAR: Final = 365.25
_STALE_YEARS: Final = 2
_DATED_SETS: Final = ("equities-2014", "equities-2026", "options-2014")


def assumed_fees(
    base: VenueSet, played: VenueSet, instruments: Sequence[Instrument]
) -> Iterator[str]:
    """`played` is the set with the exchanges that a recording added to it."""
    trading = {name for each in instruments for name in each.venues or played.venues}
    names = []
    for name in base.venues:
        sources = base.sources.get(name, {})
        rates = [rate for rate in ("add", "remove") if sources.get(rate) == ASSUMED]
        if rates and name in trading:
            names.append(f"{name} (to {rates[0]})" if len(rates) == 1 else name)
    if names:
        yield f"Fees are assumed on {listed(names)}. `sor venues` gives every rate's source."
    added = [name for name in played.venues if name not in base.venues]
    for kind in sorted({each.kind for each in instruments}) if added else ():
        rates = [_rates(played, name, kind == "option") for name in added]
        yield (
            f"Exchanges outside venue set {base.name} charge these fees to add/remove "
            f"{'a contract' if kind == 'option' else 'a share'}, assumed unless a source is "
            f"named: {', '.join(rates)}. A [venues.NAME] table sets your own."
        )


def assumed_rates(venue_sets: Iterable[VenueSet]) -> dict[str, list[str]]:
    """By venue, the names of the rates that any of these sets assumes."""
    assumed: dict[str, dict[str, None]] = {}
    for venue_set in venue_sets:
        for venue, sources in venue_set.sources.items():
            for name, source in sources.items():
                if source == ASSUMED and name.rpartition(".")[2] in RATES:
                    assumed.setdefault(venue, {})[name] = None
    return {venue: list(names) for venue, names in assumed.items()}


def _rates(venue_set: VenueSet, name: str, option: bool) -> str:
    fees = venue_set.venues[name].fees
    fees = fees.option or fees if option else fees
    add, remove = (format_dollars((rate or FREE).per_unit) for rate in (fees.add, fees.remove))
    source = venue_set.sources[name]["option.remove" if option else "remove"]
    return f"{name} {add}/{remove}" + ("" if source == ASSUMED else f" ({source})")


def stale_fees(venue_set: VenueSet, date: datetime.date, options: bool) -> Iterator[str]:
    as_of = venue_set.as_of
    if as_of is None or _years(as_of, date) < _STALE_YEARS:
        return
    shipped = [load_venue_set(name) for name in _DATED_SETS if ("options" in name) == options]
    nearest = min(shipped, key=lambda each: _years(each.as_of or as_of, date))
    if _years(nearest.as_of or as_of, date) < _years(as_of, date):
        advice = f"{nearest.name} is nearer: try --venues {nearest.name}"
    else:
        advice = f"No shipped set is nearer than {nearest.name}; `sor venues --out` copies one"
    yield (
        f"The data is of {date.year}, and the fees of venue set {venue_set.name} are of "
        f"{as_of.year}. {advice}."
    )


def _years(first: datetime.date, second: datetime.date) -> float:
    return abs((first - second).days) / _YEAR
