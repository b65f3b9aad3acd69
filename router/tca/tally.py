"""What a run adds up to, in exact integers. Runs are pooled by adding their tallies."""

from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, Final, NamedTuple, Self, TypeAlias

import attrs

from venues.prices import Money
from venues.times import Duration

FAULTS_KEPT: Final = 10
COSTLIEST_KEPT: Final = 10
#: Some of a run's orders: what they are cut by, and their value of it.
Group: TypeAlias = tuple[str, int | str]
ALL: Final[Group] = ("all", 0)


class Cost(NamedTuple):
    """Of some orders."""

    qty: int = 0
    shortfall: Money = 0
    #: One arrival spread for each unfilled share, so that their charge can be varied.
    unfilled_spreads: Money = 0
    orders: int = 0
    filled: int = 0

    def total(self, more_spreads: Decimal) -> Money:
        if not more_spreads:
            return self.shortfall
        return self.shortfall + round(Fraction(more_spreads) * self.unfilled_spreads)


def add_costs(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(sum, zip(*costs, strict=True)))


@attrs.define(kw_only=True)
class Tally:
    sums: Counter[str] = attrs.field(factory=Counter)
    venues: dict[str, Counter[str]] = attrs.field(factory=dict)
    #: Orders by the reason that they ended with.
    cancelled: Counter[str] = attrs.field(factory=Counter)
    rejected: Counter[str] = attrs.field(factory=Counter)
    #: Filled shares by their wait, and orders by their cost a share, each to a few figures.
    waits: Counter[Duration] = attrs.field(factory=Counter)
    unit_costs: Counter[Money] = attrs.field(factory=Counter)
    #: As the summary gives them, each after its shortfall.
    costliest: list[tuple[Money, dict[str, Any]]] = attrs.field(factory=list)
    #: The first few faults of the policy. `sums["faults"]` counts them all.
    faults: list[str] = attrs.field(factory=list)
    #: The length of the groups by time of day.
    period: Duration = 0
    #: Of one run: for each group, the cost of each stretch of its consecutive orders.
    blocks: dict[Group, list[Cost]] = attrs.field(factory=dict)

    def add(self, other: "Tally") -> None:
        """All but its blocks."""
        for name in _COUNTERS:
            getattr(self, name).update(getattr(other, name))
        for name, sums in other.venues.items():
            self.venues.setdefault(name, Counter()).update(sums)
        self.costliest = costliest([*self.costliest, *other.costliest])
        self.faults += other.faults[: FAULTS_KEPT - len(self.faults)]
        self.period = max(self.period, other.period)

    def to_json(self) -> dict[str, Any]:
        pairs = {name: list(getattr(self, name).items()) for name in (*_COUNTERS, "blocks")}
        return attrs.asdict(self, recurse=False) | pairs

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        tally = cls(
            venues={name: Counter(sums) for name, sums in data["venues"].items()},
            costliest=[(dollars, order) for dollars, order in data["costliest"]],
            faults=list(data["faults"]),
            period=data["period"],
            blocks={
                (by, value): [Cost(*block) for block in blocks]
                for (by, value), blocks in data["blocks"]
            },
        )
        for name in _COUNTERS:
            getattr(tally, name).update(dict(data[name]))
        return tally


_COUNTERS: Final = ("sums", "cancelled", "rejected", "waits", "unit_costs")


def costliest(orders: list[tuple[Money, Any]]) -> list[tuple[Money, Any]]:
    return sorted(orders, key=lambda each: -each[0])[:COSTLIEST_KEPT]
