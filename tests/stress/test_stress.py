"""The fixed batch, the command, and the entry for a user's policy."""

import io
import json
from collections import Counter
from pathlib import Path

import pytest

from policies import CENT, Policy, Take, Wait, sweep
from policies.catalogue import SHIPPED
from router.cases.case_file import load_cases
from router.cli import main
from router.errors import InputError
from router.settings.venue_set import load_venue_set
from router.stress import StressFailure, stress_policy
from router.stress.scenario import Scenario, draw_scenario
from router.stress.trial import run_scenario
from venues.market import RULEBOOKS
from venues.terms import OrderType

BATCH = range(200)
CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture(scope="module")
def outcomes():
    return [run_scenario(draw_scenario(seed)) for seed in BATCH]


def test_every_guarantee_holds_in_the_fixed_batch(outcomes):
    assert {seed: str(each.broken) for seed, each in enumerate(outcomes) if each.broken} == {}


def test_the_batch_reaches_every_corner(outcomes):
    seen = Counter()
    for outcome in outcomes:
        for line in map(json.loads, io.StringIO(outcome.journal)):
            texts = ((key, value) for key, value in line.items() if isinstance(value, str))
            seen.update((key, text.partition("(")[0]) for key, text in texts)
            seen.update(
                ("engine", venue["engine"])
                for venue in line.get("venues", ())
                if line["event"] == "run"
            )
    wanted = {
        "engine": RULEBOOKS,
        "type": OrderType,
        "policy": SHIPPED,
        "exemption": ("iso", "crossed", "auction", "recorded"),
        "auction": ("open", "reopen", "close"),
        "phase": ("halted", "reopening", "closing", "post_market"),
        "rate": ("add", "remove", "hidden", "midpoint", "route", "opening", "auction"),
        "reason": ("price_protection", "halt", "no_nbbo", "self_trade", "expired", "disconnected"),
        "kind": ("route_timer", "posting_period", "down", "stale_feed", "duplicated_reports"),
        "event": ("child_routed", "bands_changed", "short_sales_restricted", "child_replaced"),
    }
    assert [
        (k, value) for k, values in wanted.items() for value in values if not seen[k, value]
    ] == []


def test_a_seed_gives_the_same_bytes(outcomes):
    assert run_scenario(draw_scenario(7)).journal == outcomes[7].journal


@pytest.mark.parametrize(
    "case",
    [case for path in sorted(CASES.glob("regressions/*.toml")) for case in load_cases(path)],
    ids=lambda case: case.name,
)
def test_a_regression_settles_and_passes_the_audit(case):
    scenario = Scenario(seed=0, venue_set=case.venue_set, start=case.start, steps=case.steps)
    assert run_scenario(scenario).broken is None


def test_a_scenario_is_written_as_a_case_that_reads_back(tmp_path):
    def is_a_case(scenario):
        return not any({"fault", "policy"} & set(step.values) for step in scenario.steps)

    for scenario in filter(is_a_case, map(draw_scenario, range(12))):
        (tmp_path / "case.toml").write_text(scenario.as_case())
        (case,) = load_cases(tmp_path / "case.toml")
        assert (case.start, case.venue_set.venues) == (scenario.start, scenario.venue_set.venues)
        assert list(map(str, case.steps)) == list(map(str, scenario.steps))


class Patient(Policy):
    """Slow, but it gets there."""

    def decide(self, order, market):
        due = order.received + 60_000_000_000
        if market.now < due and not order.immediate:
            yield Wait(due)
        elif not order.in_flight:
            yield from sweep(order.unrouted, market.best_offers)


class Sniper(Policy):
    """Never rests, and looks again every ten seconds."""

    def decide(self, order, market):
        if not order.in_flight:
            yield from sweep(order.unrouted, market.best_offers)
        if not order.immediate:
            yield Wait(market.now + 10_000_000_000)


class Greedy(Policy):
    def decide(self, order, market):
        if market.best_offers and order.unrouted:
            best = market.best_offers[0]
            yield Take(best.venue, order.unrouted, best.price + order.sign * 10 * CENT)


class AssumesQuotes(Policy):
    def decide(self, order, market):
        if order.unrouted and not order.in_flight:
            yield from sweep(order.unrouted, [market.best_offers[0]])


class Asleep(Policy):
    def decide(self, order, market):
        yield Wait()


@pytest.mark.parametrize("venues", [None, "five", "options-2014"])
@pytest.mark.parametrize("policy", [Patient, Sniper])
def test_a_sound_policy_passes(policy, venues):
    assert stress_policy(policy, 6, venues=venues) is None


@pytest.mark.parametrize(
    ("policy", "words"),
    [(Greedy, "the guard refused it"), (AssumesQuotes, "IndexError"), (Asleep, "stuck")],
)
def test_a_broken_policy_is_given_its_seed_and_a_short_case(policy, words):
    with pytest.raises(StressFailure, match=words) as failure:
        stress_policy(policy, 20, venues="five")
    assert str(failure.value).startswith(f"seed {failure.value.seed} broke")
    assert 1 <= str(failure.value).count("\n  { ") <= 4
    assert run_scenario(draw_scenario(failure.value.seed, policy, load_venue_set("five"))).broken


@pytest.mark.parametrize(
    ("arguments", "words"), [(("sweeep", 5), "did you mean 'sweep'"), (("sweep", 0), "seeds")]
)
def test_a_mistake_is_not_blamed_on_a_seed(arguments, words):
    with pytest.raises(InputError, match=words):
        stress_policy(*arguments)


def test_workers_give_the_same_count(capsys):
    said = []
    for workers in "12":
        assert main(["stress", "--seeds", "40", "--workers", workers]) == 0
        totals, verdict = capsys.readouterr().out.splitlines()
        said.append((totals.partition(" in ")[0], verdict))
    assert said[0] == said[1]
    assert said[0][1] == "40 passed, 0 failed"


def test_the_command_names_the_seed_and_replays_it(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "from policies import Policy\n"
        "class Mine(Policy):\n"
        "    def decide(self, order, market):\n"
        "        return [market.far + 1]\n"
    )
    policy = ["--policy", f"{tmp_path / 'mine.py'}:Mine"]
    assert main(["stress", "--seed", "3", "--seeds", "4", *policy]) == 1
    seed, broke = capsys.readouterr().out.removeprefix("seed ").split(" ", 1)
    assert broke.startswith("broke: policy")
    assert main(["stress", "--seed", seed, *policy]) == 1
    assert "[[case]]" in capsys.readouterr().out
    assert main(["stress", "--seed", "3"]) == 0
