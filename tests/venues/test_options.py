"""What a case file cannot say about the options venues: notices, and settings that are refused."""

from pathlib import Path

import pytest

from policies import MILLISECOND, SECOND, Policy, Rest, Wait
from router.core.simulation import Simulation
from router.errors import InputError
from router.order import Order
from router.settings.policy_choice import choose_policy
from router.settings.venue_set import load_venue_set
from venues.prices import BUY, to_units

INSTANT = Path(__file__).parents[1] / "sets" / "options.toml"


def load(tmp_path, changes, base="options-2014"):
    path = tmp_path / "mine.toml"
    path.write_text(f"extends = '{base}'\n{changes}\n")
    return load_venue_set(path)


def wait(simulation, duration=0):
    simulation.scheduler.run_until(simulation.scheduler.now + duration)


def submit(simulation, side, qty, limit, **fields):
    parent = simulation.manager.submit(
        Order(symbol="CALL", side=side, qty=qty, limit=limit, **fields)
    )
    wait(simulation)
    return parent


def start_route_timer(simulation):
    submit(simulation, "sell", 10, "1.10", venue="A1")
    submit(simulation, "buy", 7, "1.10", venue="MIAX", routable=True)


def start_refresh_pause(simulation):
    submit(simulation, "sell", 10, "1.10", venue="MIAX", capacity="market_maker")
    submit(simulation, "buy", 17, "1.11", venue="MIAX")


def start_posting_period(simulation):
    submit(simulation, "sell", 10, "1.05", venue="BX")
    submit(simulation, "buy", 17, "1.50", venue="BX")


#: Each leaves a buy of 7 waiting at 1.10 for a second.
HOLDS = [
    (start_route_timer, "MIAX", "route_timer"),
    (start_refresh_pause, "MIAX", "refresh_pause"),
    (start_posting_period, "BX", "posting_period"),
]


@pytest.mark.parametrize(("start", "venue", "kind"), HOLDS)
def test_a_notice_wakes_a_policy_after_the_feed_latency(tmp_path, start, venue, kind):
    heard = {}

    class Listens(Policy):
        def decide(self, order, market):
            heard[market.now] = market.notices
            yield Wait(quotes=True)

    venues = load(tmp_path, f'venues.{venue}.feed_latency = "5ms"', INSTANT)
    simulation = Simulation(venues, policy=Listens)
    began = simulation.scheduler.now
    submit(simulation, "sell", 7, "1.00")
    start(simulation)
    wait(simulation, 10 * MILLISECOND)

    first = min(time for time, notices in heard.items() if notices)
    assert first == began + 5 * MILLISECOND
    [notice] = heard[first]
    assert (notice.symbol, notice.venue, notice.kind) == ("CALL", venue, kind)
    assert (notice.sign, notice.qty, notice.price) == (BUY, 7, to_units("1.10"))
    assert notice.until == began + SECOND


@pytest.mark.parametrize("start", [start for start, _, _ in HOLDS])
def test_a_policy_can_answer_a_notice(start):
    class Executions(Policy):
        def decide(self, order, market):
            if market.notices and order.unrouted:
                yield Rest(market.notices[0].venue, order.unrouted, market.notices[0].price)
            yield Wait(quotes=True)

    simulation = Simulation(load_venue_set(INSTANT), policy=Executions)
    seller = submit(simulation, "sell", 7, "1.00")
    start(simulation)
    assert (seller.status, seller.value) == ("filled", 7 * to_units("1.10"))


def test_a_notice_that_has_run_out_is_not_shown():
    seen = []

    class Looks(Policy):
        def decide(self, order, market):
            seen.append(len(market.notices))
            yield Wait()

    simulation = Simulation(load_venue_set(INSTANT), policy=Looks)
    start_refresh_pause(simulation)
    for duration in (SECOND - 1, 1):
        wait(simulation, duration)
        simulation.manager.cancel(submit(simulation, "sell", 1, "2.00"))
    assert seen == [1, 0]


TIMERS = [
    "router.route_timer",
    "venues.MIAX.route_timer",
    "venues.MIAX.refresh_pause",
    "venues.BX.posting_period",
]


@pytest.mark.parametrize("key", TIMERS)
def test_a_timer_may_last_one_second_and_no_more(tmp_path, key):
    load(tmp_path, f'{key} = "1000ms"')
    with pytest.raises(InputError, match=rf"mine\.toml.*{key}.*1s"):
        load(tmp_path, f'{key} = "1001ms"')


def test_the_timer_policy_is_held_to_one_second_too():
    with pytest.raises(InputError, match=r"route_timer.*1s"):
        choose_policy("timer(route_timer=1001ms)", load_venue_set("options-2014"))


@pytest.mark.parametrize(
    "rows",
    [
        "{ from = 0, width = 0.05 }, { from = 5, width = 0.25 }, { from = 2, width = 0.10 }",
        "{ from = 0, width = 0.05 }, { from = 0, width = 0.10 }",
        "{ from = 0 }",
        "{ from = 0, width = 0 }",
    ],
)
def test_a_bad_range_table_is_refused_by_its_key(tmp_path, rows):
    with pytest.raises(InputError, match=r"mine\.toml.*venues\.BX\.trade_range"):
        load(tmp_path, f"venues.BX.trade_range = [{rows}]")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("venues.BX.max_iterations", "0"),
        ("venues.BX.refresh_pause", '"1s"'),
        ("venues.MIAX.posting_period", '"1s"'),
        ("instruments.CALL.underlying", '"ABC"'),
    ],
)
def test_a_setting_that_cannot_apply_is_refused_by_its_key(tmp_path, key, value):
    with pytest.raises(InputError, match=key):
        load(tmp_path, f"{key} = {value}")


@pytest.mark.parametrize(
    ("venue", "fields", "named"),
    [
        ("MIAX", {"single_range": True}, "single_range"),
        ("MIAX", {"post_only": True}, "post_only"),
        ("MIAX", {"capacity": "market_maker", "protection": 2}, "protection"),
        ("BX", {"protection": 2}, "protection"),
        ("BX", {"type": "mdo"}, "type"),
        ("BX", {"capacity": "market_maker", "routable": True}, "routable"),
    ],
)
def test_an_instruction_that_a_venue_lacks_is_named(venue, fields, named):
    order = submit(Simulation(load_venue_set(INSTANT)), "buy", 1, "1.00", venue=venue, **fields)
    assert (order.status, order.ending.reason) == ("rejected", "unsupported")
    assert named in order.ending.sentence


def test_a_series_first_used_while_its_underlying_is_halted_is_halted():
    simulation = Simulation(load_venue_set("options-2014"))
    simulation.market.halt("XYZ")
    order = submit(simulation, "buy", 1, "1.00", venue="BX", tif="ioc")
    wait(simulation, SECOND)
    assert (order.status, order.ending.reason) == ("rejected", "halt")
