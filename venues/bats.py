"""BATS: a maker-taker exchange that opens at the NBBO midpoint, and can list stocks itself."""

from functools import partial

from venues.rulebook import Rulebook
from venues.rules.openings import MidpointOpening
from venues.rules.priority import Interest, Priority
from venues.terms import OrderType
from venues.times import SECOND

BATS = Rulebook(
    # Rule 11.12(a)(2)
    priority=Priority(
        Interest.SHOWN,
        Interest.HIDDEN,
        Interest.PEGGED,
        Interest.MIDPOINT,
        Interest.RESERVE,
        Interest.DISCRETION,
    ),
    types={
        OrderType.PEG_PRIMARY: "BATS Rule 11.9(c)(8)",
        OrderType.PEG_MARKET: "BATS Rule 11.9(c)(8)",
        OrderType.MIDPOINT: "BATS Rule 11.9(c)(9)",
    },
    # Assumed from the tiers, which rank pegs behind hidden orders.
    shows_pegs=False,
    fields=frozenset({"discretion", "post_only", "partial_post_only", "routable"}),
    # As SR-EDGX-2014-05 describes BATS at its note 28.
    locked_hidden_orders_wait=True,
    # Rule 11.24(c): a listing market with no pre-market gets a second to report its first trade.
    opening=partial(
        MidpointOpening, rule="BATS Rule 11.24", wait_for_trade=SECOND, trusts_pre_market=True
    ),
    halt_ends_conditional="BATS Rule 11.24(e)",
    lists=True,
)
