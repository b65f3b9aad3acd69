"""What a run adds up to, in exact integers. Runs are pooled by adding their tallies."""

from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, Final, NamedTuple, Self

import attrs

from venues.prices import Money

FAULTS_KEPT: Final = 10


class Cost(NamedTuple):
    """The shortfall of some orders, with the penalty apart so that it can be varied."""

    qty: int = 0
    before_penalty: Money = 0
    #: The penalty at one arrival spread for each unfilled share.
    unfilled_spreads: Money = 0

    def total(self, penalty: Decimal) -> Money:
        return self.before_penalty + round(Fraction(penalty) * self.unfilled_spreads)


def add_costs(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(sum, zip(*costs, strict=True)))


@attrs.define(kw_only=True)
class Tally:
    sums: Counter[str] = attrs.field(factory=Counter)
    venues: dict[str, Counter[str]] = attrs.field(factory=dict)
    #: Orders by the reason that they ended with.
    cancelled: Counter[str] = attrs.field(factory=Counter)
    rejected: Counter[str] = attrs.field(factory=Counter)
    #: The cost of each stretch of consecutive orders.
    blocks: list[Cost] = attrs.field(factory=list)
    #: The first few faults of the policy. `sums["faults"]` counts them all.
    faults: list[str] = attrs.field(factory=list)

    @property
    def cost(self) -> Cost:
        return add_costs(self.blocks)

    def to_json(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            sums=Counter(data["sums"]),
            venues={name: Counter(sums) for name, sums in data["venues"].items()},
            cancelled=Counter(data["cancelled"]),
            rejected=Counter(data["rejected"]),
            blocks=[Cost(*block) for block in data["blocks"]],
            faults=list(data["faults"]),
        )


def pool(tallies: Iterable[Tally]) -> Tally:
    whole = Tally()
    for tally in tallies:
        whole.sums.update(tally.sums)
        whole.cancelled.update(tally.cancelled)
        whole.rejected.update(tally.rejected)
        whole.blocks += tally.blocks
        whole.faults += tally.faults[: FAULTS_KEPT - len(whole.faults)]
        for name, sums in tally.venues.items():
            whole.venues.setdefault(name, Counter()).update(sums)
    return whole
