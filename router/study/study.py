"""A study: the venue set, market, orders, policies and seeds of one question, from TOML."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, Final

import attrs

from router.errors import InputError, suggest
from router.faults import Fault
from router.limits import MAX_SEEDS
from router.settings import tables
from router.settings.policy_choice import check_policy_tables
from router.settings.study_file import open_study, study_venue_set
from router.settings.tables import Nested, Table
from router.settings.venue_set import (
    VenueSet,
    merge_sets,
)
from router.settings.venue_tables import calendar_date, regular_hours
from router.sources.synthetic import OrderFlow, SyntheticSettings, read_order_flow
from router.sources.synthetic.study_market import check_venues
from router.study import grid
from router.study.documents import as_toml
from router.study.events import Event, read_event
from router.study.faults import read_fault
from router.study.flags import MAX_SEED, Flags
from router.study.market_table import RecordedFiles, read_market, read_path
from router.study.policy_objects import PackedPolicy
from router.study.policy_source import PolicySource, find_source
from venues.times import Time

_MAX_PENALTY: Final = 1_000


@attrs.frozen(kw_only=True)
class Study:
    name: str
    #: Where a mistake in it is laid.
    source: str
    description: str
    venue_set: VenueSet
    market: SyntheticSettings | RecordedFiles
    orders: OrderFlow | Path
    policies: tuple[PolicySource, ...]
    symbols: tuple[str, ...]
    start: Time | None
    end: Time | None
    seed: int
    seeds: int | None
    events: tuple[Event, ...]
    faults: tuple[Fault, ...]
    #: In arrival spreads, for each unfilled share. Unset, it is charged through the book's depth.
    unfilled_penalty: Decimal | None
    #: Whether our buys and sells share a market. Unset, they do in a run and not in a comparison.
    self_match: bool | None
    axes: tuple[grid.Axis, ...] = ()
    #: For a comparison, the whole study again for each cell of its grid.
    cells: tuple["Study", ...] = ()
    #: In a cell, the value of each key of the grid.
    settings: dict[str, str] = attrs.field(factory=dict)

    @property
    def recorded(self) -> bool:
        return isinstance(self.market, RecordedFiles)

    @property
    def files(self) -> list[Path]:
        data = self.market.paths if isinstance(self.market, RecordedFiles) else []
        return [*data, self.orders] if isinstance(self.orders, Path) else data


def load_study(
    source: str | Path | Mapping[str, Any] | None,
    flags: Flags,
    comparing: bool = False,
    *,
    policies: Sequence[str | PackedPolicy] = (),
    cells: Mapping[str, Any] | None = None,
) -> Study:
    """A shipped study by its name, a TOML file or its tables; with no `source`, the flags alone.

    A caller's `policies`, and its grid of `cells`, go before the study's.
    """
    if len(flags.policies) > 1 and not comparing:
        raise InputError("a run has one --policy; use `sor compare` for several")
    if isinstance(source, Mapping):
        place, document, folder = "study", as_toml(source, "study"), Path()
    else:
        name = None if source is None else str(source)
        place = name or "default"
        document, folder = ({}, Path()) if name is None else open_study(name)
    written = document.pop("grid", {})
    if cells is not None:
        written = as_toml({"grid": cells}, "grid")["grid"]
    reader = _Reader(place, folder, flags, comparing, tuple(policies) or flags.policies)
    study = reader.read(document)
    grid_table = Table(written, place, "grid")
    axes = grid.read_grid(grid_table)
    study = attrs.evolve(study, axes=axes)
    if not (axes and comparing):
        return study
    _check_axes(study, grid_table)
    studies = []
    for settings, changes in grid.combinations(axes):
        parameters = changes.pop("policy", {})
        cell = attrs.evolve(reader, source=f"{place}: grid", changes=changes).read(document)
        varied = tuple(policy.varied(parameters) for policy in cell.policies)
        for policy in varied:
            policy.choose(cell.venue_set, f"{place}: grid: policy {policy.label}")
        studies.append(
            attrs.evolve(cell, name=study.name, source=place, policies=varied, settings=settings)
        )
    return attrs.evolve(study, cells=tuple(studies))


def _check_axes(study: Study, table: Table) -> None:
    """An axis that changes nothing would give a row of equal figures, and mislead."""
    free = dict.fromkeys(key for policy in study.policies for key in policy.free)
    for axis in study.axes:
        root, key = axis.path[0], axis.path[1].lower()
        if root == "policy" and key not in free:
            table.fail(f"no policy of the study leaves it free; {suggest(key, free)}", axis.key)
        if root == "market" and study.recorded:
            table.fail("is for the synthetic market, and this one is recorded; remove it", axis.key)
        if root == "orders" and isinstance(study.orders, Path):
            table.fail("is for generated orders, and these are from a file; remove it", axis.key)
        own_protection = isinstance(study.orders, OrderFlow) and study.orders.protection is not None
        if (root, key) == ("router", "protection") and own_protection:
            table.fail("orders.protection goes before it; remove one of them", axis.key)


@attrs.frozen
class _Reader:
    source: str
    folder: Path
    flags: Flags
    comparing: bool
    policies: tuple[str | PackedPolicy, ...]
    #: A grid cell's values.
    changes: dict[str, Any] = attrs.field(factory=dict)

    def read(self, document: Mapping[str, Any]) -> Study:
        flags, top = self.flags, Table(document, self.source)
        if isinstance(document.get("venues"), str):
            top.fail(f'is a table; name the set with extends = "{document["venues"]}"', "venues")
        if isinstance(document.get("orders"), str):
            top.fail(f'is a table; write [orders], then file = "{document["orders"]}"', "orders")
        for key in ("quotes", "trades"):
            if key in document:
                top.fail("belongs to the market; put it under [market]", key)
        listed = not isinstance(document.get("policies", {}), Mapping)
        table = Nested(lambda table: table)
        values = Table(merge_sets(document, self.changes), self.source).read(
            description=str,
            extends=read_path,
            symbols=_one_or_more(tables.symbol),
            as_of=calendar_date,
            hours=regular_hours,
            start=tables.time_of_day,
            end=tables.time_of_day,
            seed=tables.whole(0, MAX_SEED),
            seeds=tables.whole(1, MAX_SEEDS),
            unfilled_penalty=_penalty,
            self_match=tables.flag,
            policies=_one_or_more(read_path) if listed else table,
            events=Nested(lambda table: table, many=True),
            faults=Nested(lambda table: table, many=True),
            **dict.fromkeys(("router", "instruments", "venues", "market", "orders", "grid"), table),
        )
        if values.get("start", 0) >= values.get("end", float("inf")):
            top.fail("is not after start; make it later", "end")
        venue_set = study_venue_set(top, self.folder, flags.venues, self.changes)
        market = values.get("market") or top.child("market", {})
        symbols = [top.convert("--symbol", symbol, tables.symbol) for symbol in flags.symbols]
        policies = self._policies(top, values["policies"] if listed else (), venue_set)
        check_policy_tables(venue_set, [policy.name.rpartition(":")[2] for policy in policies])
        read = read_market(market, self.folder, flags.quotes, flags.trades)
        if isinstance(read, SyntheticSettings) and flags.venues is None:
            check_venues(read, venue_set, market)
        return Study(
            name=Path(self.source).stem,
            source=self.source,
            description=values.get("description", ""),
            venue_set=venue_set,
            market=read,
            orders=self._orders(values.get("orders") or top.child("orders", {})),
            policies=policies,
            symbols=tuple(dict.fromkeys(symbols or values.get("symbols", ()))),
            start=values.get("start"),
            end=values.get("end"),
            seed=values.get("seed", 0) if flags.seed is None else flags.seed,
            seeds=flags.seeds or values.get("seeds"),
            events=tuple(read_event(each, venue_set.venues) for each in values.get("events", ())),
            faults=tuple(read_fault(each, venue_set) for each in values.get("faults", ())),
            unfilled_penalty=values.get("unfilled_penalty"),
            self_match=values.get("self_match"),
        )

    def _orders(self, table: Table) -> OrderFlow | Path:
        files = [key for key in table.data if key.strip().lower() == "file"]
        if not files:
            flow = read_order_flow(table)
            return self.flags.orders or flow
        for key in table.data:
            if key != files[0]:
                table.fail("is for generated orders, and these are from a file; remove it", key)
        path: str = table.convert(files[0], table.data[files[0]], read_path)
        return self.flags.orders or self.folder / path

    def _policies(
        self, top: Table, listed: tuple[str, ...], venue_set: VenueSet
    ) -> tuple[PolicySource, ...]:
        def find(spelling: str | PackedPolicy, folder: Path) -> PolicySource:
            policy = find_source(spelling, folder, venue_set)
            policy.choose(venue_set)
            return policy

        if self.policies:
            return tuple(find(spelling, Path()) for spelling in self.policies)
        if listed:
            return tuple(
                top.convert("policies", each, lambda each: find(each, self.folder))
                for each in listed
            )
        own = Table({}, venue_set.name).convert(
            "router.policy", venue_set.router.policy, lambda each: find(each, venue_set.folder)
        )
        rival = "timer" if own.label.lower() == "sweep" else "sweep"
        return (own, find(rival, Path())) if self.comparing else (own,)


def _one_or_more(reader: tables.Reader) -> tables.Reader:
    def read(value: object) -> tuple[Any, ...]:
        items = tables.list_of(reader)([value] if isinstance(value, str) else value)
        if not items:
            raise ValueError("is empty; name at least one, or remove the key")
        return items

    return read


def _penalty(value: object) -> Decimal:
    spreads = tables.number(value)
    if not 0 <= spreads <= _MAX_PENALTY:
        raise ValueError(f"{value} must be a number of arrival spreads from 0 to {_MAX_PENALTY:,}")
    return spreads
