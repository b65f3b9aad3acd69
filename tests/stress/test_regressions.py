"""What the simulation found that takes a fault to show. The rest is in cases/regressions."""

from router.cases.stage import Stage
from router.faults import RefusedOrders
from router.order import Order
from router.settings.venue_set import load_venue_set
from venues.times import SECOND, parse_time


def test_a_listing_market_that_refuses_an_auction_order_is_not_flooded():
    stage = Stage(load_venue_set("five"), parse_time("09:00"))
    scheduler = stage.market.scheduler
    stage.simulation.faults.schedule(RefusedOrders("NYSE", duration="3s"))
    scheduler.run_until(scheduler.now)
    order = stage.manager.submit(Order.buy("XYZ", 100, limit="10.00", auctions="open"))
    scheduler.run_until(scheduler.now + 20 * SECOND)
    assert 1 < stage.journal().count('"child_rejected"') < 20
    assert [child.terms.auction for child in order.children.values()] == ["open"]
    assert len(stage.market.engine("XYZ", "NYSE").day.queue) == 1
