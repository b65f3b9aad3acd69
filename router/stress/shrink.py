"""Making a scenario smaller for as long as it still breaks the same rule."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Final

import attrs

from router.cases.steps import Step
from router.errors import InputError
from router.order import Side
from router.settings.venue_set import read_venue_set
from router.stress.scenario import Scenario
from router.stress.trial import run_scenario

#: Without these a step or a table means nothing.
_NEEDED: Final = ("id", "symbol", "price", "bid_size", "ask_size", "lasts", "engine", "kind")


def shrink(scenario: Scenario, rule: str) -> Scenario:
    def breaks(candidate: Scenario) -> bool:
        broken = run_scenario(candidate).broken
        return broken is not None and broken.rule == rule

    while True:
        smaller = _drop_steps(scenario, breaks)
        for variants in (_simpler_settings, _simpler_steps):
            smaller = _simplify(smaller, variants, breaks)
        if smaller == scenario:
            return scenario
        scenario = smaller


def _drop_steps(scenario: Scenario, breaks: Callable[[Scenario], bool]) -> Scenario:
    size = len(scenario.steps) // 2
    while size:
        for start in reversed(range(0, len(scenario.steps), size)):
            steps = scenario.steps[:start] + scenario.steps[start + size :]
            ids = {step.values.get("id") for step in steps}
            steps = tuple(
                step
                for step in steps
                if step.verb not in ("cancel", "replace") or step.subject in ids
            )
            if breaks(candidate := attrs.evolve(scenario, steps=steps)):
                scenario = candidate
        size //= 2
    return scenario


def _simplify(
    scenario: Scenario,
    variants: Callable[[Scenario], Iterator[Scenario]],
    breaks: Callable[[Scenario], bool],
) -> Scenario:
    """Take each variant that still breaks, in one pass."""
    tried = 0
    while candidates := list(variants(scenario))[tried:]:
        for candidate in candidates:
            if breaks(candidate):
                scenario = candidate
                break
            tried += 1
    return scenario


def _simpler_steps(scenario: Scenario) -> Iterator[Scenario]:
    steps = scenario.steps
    for index, step in enumerate(steps):
        if step.verb not in (*Side, "quote"):
            continue
        for key in step.values:
            if key != step.verb and key not in _NEEDED:
                values = {k: v for k, v in step.values.items() if k not in (key, f"{key}_size")}
                simpler = (*steps[:index], Step(step.verb, values), *steps[index + 1 :])
                yield attrs.evolve(scenario, steps=simpler)


def _simpler_settings(scenario: Scenario) -> Iterator[Scenario]:
    named = {
        value for step in scenario.steps for value in step.values.values() if isinstance(value, str)
    }
    for settings in _without_one_key(scenario.settings, {*named, *scenario.settings}, depth=3):
        try:
            venue_set = read_venue_set(settings, scenario.venue_set.name)
        except InputError:
            continue
        prices = {k: v for k, v in scenario.calm_prices.items() if k in venue_set.instruments}
        yield attrs.evolve(scenario, settings=settings, venue_set=venue_set, calm_prices=prices)


def _without_one_key(
    table: Mapping[str, Any], keep: set[str], depth: int
) -> Iterator[dict[str, Any]]:
    for key, value in table.items():
        if key not in keep and key not in _NEEDED:
            yield {other: item for other, item in table.items() if other != key}
        if isinstance(value, Mapping) and depth > 1:
            yield from ({**table, key: less} for less in _without_one_key(value, keep, depth - 1))
