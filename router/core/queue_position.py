"""The shown size ahead of a resting child, as a desk would estimate it from its feed.

All that was shown at its price when it arrived is ahead. Trades there use that up. Cancels are
taken to be from behind it, but no more can be ahead than others still show.
"""

from router.core.parents import Child
from router.gateway.feed import Feed
from venues.tape import best_of, side_of
from venues.times import Time


def size_ahead(child: Child, feed: Feed, now: Time) -> int | None:
    price, sign, index = child.shown or child.ranked, child.parent.sign, child.venue_index
    if price is None:
        return None
    top, size = side_of(best_of(feed.received[index], feed.received_odd_lots[index]), sign)
    seen_to = now - child.link.feed_latency
    if child.ahead is not None:
        trades = feed.trades.on_venue(index, child.ahead_as_of)
        child.ahead = max(0, child.ahead - sum(each.qty for each in trades if each.price == price))
    child.ahead_as_of = max(child.ahead_as_of, seen_to)
    if not top or sign * price > sign * top:
        child.ahead = 0
    elif price == top:
        if child.shown and child.posted_at <= seen_to:
            size = max(0, size - min(child.open, child.terms.display or child.open))
        # All that is shown goes before a hidden order, whenever it came.
        child.ahead = size if child.ahead is None or not child.shown else min(child.ahead, size)
    return child.ahead
