"""A dark venue: it shows no quote, and crosses midpoint orders with each other, by time."""

from venues.rulebook import Rulebook
from venues.rules.openings import Opening
from venues.rules.priority import Interest, Priority
from venues.terms import OrderType

# Assumed throughout: it stands for the kind, and follows no one operator's Form ATS-N.
DARK = Rulebook(
    priority=Priority(Interest.MIDPOINT, Interest.SHOWN | Interest.RESERVE),
    opening=Opening,
    types={OrderType.MIDPOINT: "midpoint cross (assumed)"},
    midpoint_match=True,
    dark=True,
    pre_market=False,
)
