"""BX Options: an Acceptable Trade Range slows an order that would run through the book."""

import attrs

from venues.rulebook import Rulebook
from venues.rules.crosses import OpeningCross
from venues.rules.priority import PRICE_TIME, Interest, Priority
from venues.rules.trade_range import AcceptableTradeRange

BX = Rulebook(
    priority=PRICE_TIME,
    # Chapter VI, Section 10
    handling=AcceptableTradeRange,
    fields=frozenset({"routable", "single_range"}),
    maker_quotes=True,
    pre_market=False,
    opening=OpeningCross,
)

#: With `allocation = "pro_rata"`: customers by time, then everyone else by size.
BX_PRO_RATA = attrs.evolve(
    BX,
    priority=Priority(
        Interest.CUSTOMER,
        Interest.MARKET_MAKER | Interest.PROFESSIONAL,
        Interest.HIDDEN | Interest.RESERVE,
        pro_rata=Interest.MARKET_MAKER | Interest.PROFESSIONAL,
    ),
)
