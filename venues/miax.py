"""MIAX: every order has a protection limit, and is exposed at home before it goes anywhere."""

from venues.rulebook import Rulebook
from venues.rules.crosses import ImbalanceOpening
from venues.rules.priority import Interest, Priority
from venues.rules.protected_handling import ProtectedHandling

MIAX = Rulebook(
    # Assumed: customers by time, then market makers by size, then professionals by size.
    priority=Priority(
        Interest.CUSTOMER,
        Interest.MARKET_MAKER,
        Interest.PROFESSIONAL,
        Interest.HIDDEN | Interest.RESERVE,
        pro_rata=Interest.MARKET_MAKER | Interest.PROFESSIONAL,
    ),
    # Rules 515 and 529: price protection, Route Timers, managed interest, the refresh pause.
    handling=ProtectedHandling,
    # SR-MIAX-2014-08: never a price worse than the away best, even in a crossed market.
    crossed_market_exception=False,
    fields=frozenset({"routable", "protection"}),
    maker_quotes=True,
    pre_market=False,
    opening=ImbalanceOpening,
)
