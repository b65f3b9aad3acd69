"""EDGX: a maker-taker equity exchange, whose Mid-Point Discretionary Order never pays to take."""

from functools import partial

from venues.rulebook import Rulebook
from venues.rules.openings import MidpointOpening
from venues.rules.pegs import MdoRules
from venues.rules.priority import Interest, Priority
from venues.terms import OrderType

EDGX = Rulebook(
    # Rule 11.8(a)(2)
    priority=Priority(
        Interest.SHOWN,
        Interest.MIDPOINT,
        Interest.HIDDEN | Interest.RESERVE,
        Interest.DISCRETION,
        Interest.ROUTE_PEG,
    ),
    types={
        OrderType.PEG_PRIMARY: "EDGX Rule 11.5(c)(6)",
        OrderType.PEG_MARKET: "EDGX Rule 11.5(c)(6)",
        OrderType.MIDPOINT: "EDGX Rule 11.5(c)(7)",
        OrderType.MDO: "EDGX Rule 11.5(c)(14)",
        OrderType.ROUTE_PEG: "EDGX Rule 11.5(c)(17)",
    },
    fields=frozenset({"discretion", "post_only", "routable"}),
    midpoint_match=True,
    # The four differences from EDGA's order, in the sequence of SR-EDGX-2014-05.
    mdo=MdoRules(
        takes_at_shown_price=False,
        takes_discretionary_orders=False,
        meets_any_order_at_midpoint=False,
        survives_halt=False,
    ),
    # The same filing: both sides of a Mid-Point Match pay, and an MDO's range is free.
    fee_fallbacks={"midpoint": "remove", "mdo_range": None},
    # Assumed: at the NBBO midpoint, as soon as the listing market has quoted or traded.
    opening=partial(MidpointOpening, rule="EDGX opening (assumed)"),
)
