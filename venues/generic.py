"""Any other exchange: a price-time book that opens with the listing market, or is it."""

from venues.rulebook import Rulebook
from venues.rules.openings import Opening
from venues.rules.priority import PRICE_TIME

GENERIC = Rulebook(priority=PRICE_TIME, opening=Opening, lists=True)
