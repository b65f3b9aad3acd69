"""One policy's runs taken together, and the units of them that are taken to be independent."""

from collections import defaultdict
from typing import Final, Literal, TypeAlias

from router.tca.groups import period_for
from router.tca.tally import ALL, Cost, Group, Tally, add_costs
from venues.times import Duration

Resampling: TypeAlias = Literal["seed", "day", "block"]
#: By the index of a seed or of a day, and of a block within the day.
Units: TypeAlias = dict[tuple[int, int], Cost]

_ENOUGH_DAYS: Final = 5


def choose_resampling(recorded: bool, seeds: int, days: int) -> Resampling:
    """Seeds share a recorded market, so there they are no independent evidence."""
    if seeds > 1 and not recorded:
        return "seed"
    return "day" if days >= _ENOUGH_DAYS else "block"


class Pool:
    def __init__(self, by: Resampling) -> None:
        self.by, self.tally = by, Tally()
        self._groups: dict[Group, Units] = defaultdict(dict)

    def add(self, tally: Tally, seed: int = 0, day: int = 0) -> None:
        self.tally.add(tally)
        for group, blocks in tally.blocks.items():
            for block, cost in enumerate(blocks):
                unit = (seed if self.by == "seed" else day, block if self.by == "block" else 0)
                _add(self._groups[group], unit, cost)

    @property
    def units(self) -> Units:
        return self._groups[ALL]

    @property
    def period(self) -> Duration:
        starts = [int(value) for by, value in self._groups if by == "time"] or [0]
        return max(self.tally.period, period_for(max(starts) - min(starts)))

    def groups(self, by: str, period: Duration) -> dict[Group, Units]:
        """In their natural order. Those by time are put together into this `period`."""
        found: dict[Group, Units] = {}
        for group in sorted(group for group in self._groups if group[0] == by):
            whole = (by, int(group[1]) // period * period) if by == "time" else group
            for unit, cost in self._groups[group].items():
                _add(found.setdefault(whole, {}), unit, cost)
        return found


def _add(units: Units, unit: tuple[int, int], cost: Cost) -> None:
    units[unit] = add_costs((units[unit], cost)) if unit in units else cost
