"""One estimator, from a symbol's day of quotes and trades to its profile.

A replay uses the profile for what its tape does not show, and the synthetic market to make more
days like it. Importing this package loads numpy.
"""

from router.sources.profile.estimate import Profile, estimate
from router.sources.profile.ticks import Quotes, Ticks, Trades

__all__ = ["Profile", "Quotes", "Ticks", "Trades", "estimate"]
