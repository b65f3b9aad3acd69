"""What one seed stands for: a venue set, a start, a policy and a script."""

import json
from collections.abc import Mapping
from decimal import Decimal
from random import Random
from typing import Any, Final

import attrs

from policies.catalogue import SHIPPED
from policies.schedules import Schedule
from router.cases.steps import Step, show
from router.settings.policy_choice import PolicyLike
from router.settings.venue_set import VenueSet, read_venue_set
from router.stress.script import Script
from router.stress.venue_sets import draw_day, draw_settings
from venues.prices import Price
from venues.times import (
    DAY,
    HOUR,
    MARKET_CLOSE,
    MARKET_OPEN,
    Time,
    format_duration,
    format_time,
    parse_time,
)

_STARTS: Final = (
    *("10:00:00",) * 8,
    *("09:29:58", "09:29:59.5", "09:29:59.9", "09:25:00", "03:59:59", "07:29:59"),
    *("15:54:59", "15:59:58", "15:59:59.8", "16:30:00", "19:59:59"),
)
_POLICIES: Final = (
    *(name for name, kind in SHIPPED.items() if not issubclass(kind, Schedule)),
    "twap(duration=2s, interval=200ms, patience=300ms, route=passive(deadline=100ms))",
    "vwap(duration=2s, interval=200ms, route=timer)",
    "pov(rate=0.3, duration=3s, interval=100ms)",
    *("timer",) * 4,
    "timer(reroute=true)",
    "passive(deadline=300ms)",
    "passive(deadline=1s, venue_by=queue, mdo=false)",
    "cont_kukanov(deadline=300ms, draws=20)",
)


@attrs.frozen(kw_only=True)
class Scenario:
    seed: int
    venue_set: VenueSet
    #: The tables that the venue set was read from; empty if it is just as the caller gave it.
    settings: Mapping[str, Any] = attrs.field(factory=dict)
    policy: "PolicyLike | None" = None
    start: Time
    steps: tuple[Step, ...]
    #: Where each symbol is quoted in the calm phase.
    calm_prices: Mapping[str, Price] = attrs.field(factory=dict)
    #: Whether the orders that rest at the end are left to expire, or cancelled.
    runs_to_close: bool = True

    def as_case(self) -> str:
        """A case file. `sor check` reads it, unless a step is a fault or names a policy."""
        settings = self.settings or {"extends": self.venue_set.name}
        lines = []
        for name, table in settings.items():
            if not isinstance(table, Mapping):
                lines += [f"{name} = {_toml(table)}", ""]
            elif table:
                lines += [f"[{name}]", *(f"{k} = {_toml(v)}" for k, v in table.items()), ""]
        start = format_time(self.start).rstrip("0").rstrip(".")
        lines += ["[[case]]", f'name = "seed {self.seed}"', f'start = "{start}"', "steps = ["]
        return "\n".join([*lines, *(f"  {_spell(step)}," for step in self.steps), "]"])


def draw_scenario(
    seed: int, policy: "PolicyLike | None" = None, venue_set: VenueSet | None = None
) -> Scenario:
    """The seed picks whatever is not given."""
    random = Random(f"stress {seed}")
    settings, own_policy = draw_settings(random), random.choice(_POLICIES)
    mixes_policies = random.random() < 0.2 and policy is None
    day = draw_day(random)
    if venue_set is None:
        settings = day | settings
        settings["router"]["policy"] = policy if isinstance(policy, str) else own_policy
        venue_set = read_venue_set(settings, f"seed {seed}")
    else:
        settings, policy = {}, policy or own_policy
        if day and venue_set.hours is None:
            settings = {"extends": venue_set.name, "hours": ["09:30", "13:00"]}
            venue_set = attrs.evolve(venue_set, hours=(MARKET_OPEN, 13 * HOUR))
    start = _draw_start(random, venue_set)
    script = Script(random, venue_set, start, _POLICIES if mixes_policies else ())
    steps = script.write(random.choice((40, 80, 120)))
    return Scenario(
        seed=seed,
        venue_set=venue_set,
        settings=settings,
        policy=policy,
        start=start,
        steps=steps,
        calm_prices={listing.symbol: listing.price for listing in script.listings},
        runs_to_close=random.random() < 0.7,
    )


def _draw_start(random: Random, venue_set: VenueSet) -> Time:
    """The starts are written for an ordinary day, and keep their distance from the nearer bell."""
    start = parse_time(random.choice(_STARTS))
    instrument = random.choice(list(venue_set.instruments.values()))
    opens, closes = instrument.keeping(venue_set.hours_on(venue_set.usual_date)).hours
    start += opens - MARKET_OPEN if start < 12 * HOUR else closes - MARKET_CLOSE
    return min(max(0, start), DAY - HOUR)


def _spell(step: Step) -> str:
    def spell(key: str, value: Any) -> str:
        return f'"{format_duration(value)}"' if key in ("wait", "lasts") else show(key, value)

    return (
        f"{{ {', '.join(f'{key} = {spell(key, value)}' for key, value in step.values.items())} }}"
    )


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:f}" if isinstance(value, Decimal) else json.dumps(value)
