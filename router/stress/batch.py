"""Many seeds, in this process or in several, and the account of one that breaks."""

import multiprocessing
import signal
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Final, NamedTuple

from router.order import whole_number
from router.report.story import last_events
from router.settings.policy_choice import PolicyLike, choose_policy
from router.settings.venue_set import VenueSet, load_venue_set
from router.stress.scenario import Scenario, draw_scenario
from router.stress.shrink import shrink
from router.stress.trial import ENDLESS, run_scenario
from venues.prices import own_decimals

_EVENTS_SHOWN: Final = 12
_SEEDS_A_TASK: Final = 20


class Result(NamedTuple):
    seed: int
    #: What broke; None if nothing did.
    problem: str | None
    orders: int
    trades: int


class StressFailure(AssertionError):
    """A seed broke a guarantee. The message has the smallest steps found that still break it."""

    def __init__(self, message: str, seed: int = 0) -> None:
        super().__init__(message)
        self.seed = seed


@own_decimals
def stress_policy(
    policy: PolicyLike,
    seeds: int | Iterable[int] = 100,
    *,
    venues: str | Path | VenueSet | None = None,
) -> None:
    """Put a policy through hostile markets, and raise `StressFailure` at the first that breaks it.

    `seeds` is how many, from 0, or which ones. Without `venues`, each seed draws its own set.
    A policy fails if it raises, loops, is refused by the guard, or sits on shares for an hour
    beside a quote that it could take.
    """
    venue_set = check_choices(policy, venues)
    chosen = seeds if isinstance(seeds, Iterable) else range(whole_number("seeds", seeds))
    for seed in chosen:
        account = explain(draw_scenario(seed, policy, venue_set))
        if account is not None:
            raise StressFailure(account, seed)


def check_choices(
    policy: "PolicyLike | None", venues: str | Path | VenueSet | None
) -> VenueSet | None:
    """A mistake in either is the caller's, and is raised before any seed is blamed."""
    venue_set = None if venues is None else load_venue_set(venues)
    if policy is not None:
        choose_policy(policy, venue_set or load_venue_set())
    return venue_set


def explain(scenario: Scenario) -> str | None:
    """None if every guarantee holds; else what broke, and the least that it takes to break it."""
    outcome = run_scenario(scenario)
    if outcome.broken is None:
        return None
    # Each try at an endless loop would last as long as the watchdog allows.
    if ENDLESS not in str(outcome.broken):
        scenario = shrink(scenario, outcome.broken.rule)
        outcome = run_scenario(scenario)
    journal = "\n".join(outcome.journal.splitlines()[: outcome.line])
    return "\n".join(
        [
            f"seed {scenario.seed} broke: {outcome.broken}",
            "\nThese steps, and then the calm phase, are enough:\n",
            scenario.as_case(),
            "\nThe last events:\n",
            *last_events(journal, _EVENTS_SHOWN),
        ]
    )


@own_decimals
def run_seed(seed: int, policy: str | None = None, venue_set: VenueSet | None = None) -> Result:
    outcome = run_scenario(draw_scenario(seed, policy, venue_set))
    problem = None if outcome.broken is None else str(outcome.broken)
    return Result(seed, problem, outcome.orders, outcome.trades)


def run_seeds(
    seeds: range, workers: int, policy: str | None = None, venue_set: VenueSet | None = None
) -> Iterator[Result]:
    """In the order of the seeds, however many workers there are."""
    run = partial(run_seed, policy=policy, venue_set=venue_set)
    workers = min(workers, len(seeds) // _SEEDS_A_TASK)
    if workers < 2:
        yield from map(run, seeds)
        return
    # Ctrl-C is the parent's to answer; leaving the block ends the workers.
    ignore_interrupts = (signal.SIGINT, signal.SIG_IGN)
    context = multiprocessing.get_context("spawn")
    with context.Pool(workers, signal.signal, ignore_interrupts) as pool:
        yield from pool.imap(run, seeds, _SEEDS_A_TASK)
