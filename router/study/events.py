"""What a study makes happen at set times: halts, bands and forced openings."""

from collections.abc import Collection, Sequence
from typing import Final

import attrs

from router.settings import tables
from router.settings.tables import Table
from venues.market import Market
from venues.prices import Price
from venues.times import Duration, Time

_KINDS: Final = ("halt", "resume", "bands", "force_open")


@attrs.frozen(kw_only=True)
class Event:
    at: Time
    kind: str
    #: None is every symbol of the run.
    symbol: str | None = None
    duration: Duration | None = None
    bands: tuple[Price | None, Price | None] = (None, None)
    venue: str | None = None

    @property
    def over(self) -> Time:
        return self.at + (self.duration or 0)

    def happen(self, market: Market, symbols: Sequence[str]) -> None:
        for symbol in (self.symbol,) if self.symbol else symbols:
            security = market.security(symbol)
            if self.kind == "halt":
                security.halt(duration=self.duration)
            elif self.kind == "resume":
                security.resume()
            elif self.kind == "bands":
                security.set_bands(*self.bands)
            elif self.venue in security.by_venue:
                security.force_open(self.venue)


def _symbol_or_all(value: object) -> str | None:
    return None if value is True else tables.symbol(value)


def _bands(value: object) -> object:
    pair = tables.rising_pair(tables.price, "[9.50, 10.50], or false for none")
    return (None, None) if value is False else pair(value)


def read_event(table: Table, venues: Collection[str]) -> Event:
    values = table.read(
        at=tables.time_of_day,
        halt=_symbol_or_all,
        resume=_symbol_or_all,
        bands=_bands,
        force_open=tables.one_of(list(venues)),
        duration=tables.duration,
        symbol=tables.symbol,
    )
    kinds = [kind for kind in _KINDS if kind in values]
    if "at" not in values or len(kinds) != 1:
        table.fail(f'needs at = "10:00:00" and exactly one of: {", ".join(_KINDS)}')
    if "duration" in values and kinds != ["halt"]:
        table.fail("only a halt has one; remove it", "duration")
    return Event(
        at=values["at"],
        kind=kinds[0],
        symbol=values.get("halt") or values.get("resume") or values.get("symbol"),
        duration=values.get("duration"),
        bands=values.get("bands", (None, None)),
        venue=values.get("force_open"),
    )
