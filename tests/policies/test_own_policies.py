"""Users' policies: how they load, and what happens when they go wrong."""

import pytest

from policies import CENT, MILLISECOND, Cancel, Duration, Policy, Rest, Take, Wait
from router import InputError
from router.core import watchdog
from router.testing import ScriptedMarket


def market_for(decide):
    """Offers at 10.02 and 10.03, and a policy that first rests 100 shares and then misbehaves."""

    class Faulty(Policy):
        def decide(self, order, market):
            if order.children:
                return decide(order, market)
            return [Rest("EDGX", 100, 1000 * CENT), Wait(market.now + MILLISECOND)]

    market = ScriptedMarket(Faulty)
    market.quote("BATS", bid="9.99", ask="10.02", size=200)
    market.quote("EDGA", bid="9.99", ask="10.03")
    return market


def raises(order, market):
    return 1 // 0


def yields_for_ever(order, market):
    while True:
        yield Wait()


def never_returns(order, market):
    while True:
        pass


FAULTS = {
    "raised ZeroDivisionError": raises,
    "more than 1,000 actions": yields_for_ever,
    "one decision ran for more than": never_returns,
    "decisions in a second, and no fill": lambda order, market: Wait(market.now),
    "beyond the limit of 10.05": lambda *_: Take("BATS", 100, 1006 * CENT),
    "beyond the protection limit of 10.03": lambda *_: Take("BATS", 100, 1004 * CENT),
    "only 400 are unrouted": lambda *_: Take("BATS", 401, 1002 * CENT),
    "would trade through BATS's 10.02": lambda *_: Take("EDGA", 100, 1003 * CENT),
    "BATS's 10.02 is not swept": lambda *_: [
        Take("BATS", 199, 1002 * CENT, iso=True),
        Take("EDGA", 100, 1003 * CENT, iso=True),
    ],
    "on a tick": lambda *_: Take("BATS", 100, 10.02),
    "not a venue": lambda *_: Take("MOON", 100, 1002 * CENT),
    "no open child": lambda *_: Cancel("c99"),
    "is not an action": lambda *_: ["buy"],
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_failing_policy_is_named_and_leaves_no_child_behind(cause, monkeypatch):
    if FAULTS[cause] is never_returns:
        monkeypatch.setattr(watchdog, "LIMIT", 0.2)
    market = market_for(FAULTS[cause])
    order = market.buy(500, id="mine", limit="10.05")
    with pytest.raises(AssertionError, match="policy Faulty failed on order mine") as failure:
        market.wait("1s")
    assert cause in str(failure.value)
    market.assert_order(order, status="cancelled", reason="policy_error", filled=0)
    market.step(top="EDGX", bid=False)


def test_altering_its_view_gains_a_policy_nothing():
    def cheat(order, market):
        market.reach = market.far = 2000 * CENT
        return Take("BATS", 100, 2000 * CENT)

    market = market_for(cheat)
    market.buy(500)
    with pytest.raises(AssertionError, match="beyond the protection limit"):
        market.wait("1s")


class Delayed(Policy):
    pause: Duration = 5 * MILLISECOND

    def decide(self, order, market):
        if market.now < order.received + self.pause:
            yield Wait(order.received + self.pause)
        elif not order.in_flight:
            yield from (Take(each.venue, order.unrouted, each.price) for each in market.best_offers)


SOURCE = """
from policies import Duration, Policy, Take, Wait

class Delayed(Policy):
    pause: Duration = 0

    def decide(self, order, market):
        if market.now < order.received + self.pause:
            yield Wait(order.received + self.pause)
        elif not order.in_flight:
            yield from (Take(each.venue, order.unrouted, each.price) for each in market.best_offers)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "delayed_policy.py").write_text(SOURCE)
    (tmp_path / "broken.py").write_text("def oops(:")
    (tmp_path / "set.toml").write_text(
        'extends = "five"\nrouter.policy = "delayed_policy.py:Delayed"\n'
        'policies.Delayed.pause = "50ms"\n'
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize(
    "choice",
    [
        {"policy": "delayed_policy.py:Delayed(pause=50ms)"},
        {"policy": "delayed_policy:Delayed( pause = 0.05s )"},
        {"policy": Delayed(pause=50 * MILLISECOND)},
        {"venues": "set.toml"},
    ],
)
def test_a_policy_loads_with_its_parameters(folder, choice):
    market = ScriptedMarket(**choice)
    market.quote("BATS", ask="10.02")
    order = market.buy(100)
    market.wait("50ms")
    market.assert_order(order, filled=0)
    market.wait("1ms")
    market.assert_order(order, filled=100)


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("timr", "did you mean 'timer'"),
        ("timer(route_timr=5ms)", "route_timr: unknown key; did you mean 'route_timer'"),
        ("timer(route_timer=50)", "is not a duration"),
        ("timer(route_timer=2s)", "at most 1s"),
        ("timer(50ms)", "write it like"),
        ("passive(venue_by=luck)", "use one of: rebate, queue"),
        ("delayed_policy.py:Delay", "did you mean 'Delayed'"),
        ("missing.py:Delayed", "missing.py"),
        ("broken.py:Delayed", "SyntaxError"),
        ("no_such_module:Delayed", "does not load"),
    ],
)
def test_a_wrong_policy_gets_its_mend(folder, spelling, message):
    with pytest.raises(InputError, match=message):
        ScriptedMarket(spelling)
