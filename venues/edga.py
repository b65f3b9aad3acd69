"""EDGA: EDGX's taker-maker sister. Taking earns a rebate, so its MDO takes whatever it can."""

from functools import partial

import attrs

from venues.edgx import EDGX
from venues.rules.openings import MidpointOpening
from venues.rules.pegs import MdoRules
from venues.terms import OrderType

# Its tiers and its other order types are assumed to be EDGX's.
EDGA = attrs.evolve(
    EDGX,
    types={**dict.fromkeys(EDGX.types), OrderType.MDO: "EDGA Rule 11.5(c)(17)"},
    mdo=MdoRules(
        takes_at_shown_price=True,
        takes_discretionary_orders=True,
        meets_any_order_at_midpoint=True,
        survives_halt=True,
    ),
    # SR-EDGX-2014-05: in an MDO's range, even the side that takes pays.
    fee_fallbacks={"mdo_range": "add"},
    opening=partial(MidpointOpening, rule="EDGA opening (assumed)"),
)
