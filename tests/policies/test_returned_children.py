"""No shipped policy floods a venue that hands back whatever it is sent."""

import pytest

from policies.catalogue import SHIPPED
from router.cases.stage import Stage
from router.order import Order
from router.settings.venue_set import read_venue_set
from venues.prices import CENT
from venues.reasons import Reason
from venues.rules.handling import Handling
from venues.times import HOUR, SECOND

VENUES = {"venues": {"HOME": {"engine": "edgx"}, "AWAY": {"engine": "generic"}}}


@pytest.mark.parametrize("posts_first", [False, True])
@pytest.mark.parametrize("reason", [Reason.TRADE_RANGE, Reason.NO_NBBO, Reason.HALT])
@pytest.mark.parametrize("policy", SHIPPED)
def test_children_come_ever_more_slowly(monkeypatch, policy, reason, posts_first):
    returned = []

    def hand_back(handling, order):
        returned.append(order)
        assert len(returned) < 200
        if posts_first and not order.terms.immediate:
            handling.engine.rest(order, order.limit, order.limit)
        handling.engine.drop(order, reason)

    monkeypatch.setattr(Handling, "receive", hand_back)
    monkeypatch.setattr("venues.engine.Engine._join_book", lambda *_: False)
    stage = Stage(read_venue_set(VENUES, "test"), 10 * HOUR, policy)
    stage.market.engine("XYZ", "AWAY").recorded.quote(1000 * CENT, 100, 1005 * CENT, 100)
    for limit in ("10.05", "10.02"):
        stage.manager.submit(Order.buy("XYZ", 100, limit=limit))
    stage.market.scheduler.run_until(10 * HOUR + 20 * SECOND)
    assert stage.manager.policy_faults == []
