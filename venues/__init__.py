"""The market: prices, orders, books, the NBBO and each venue's rules."""

# Before any module that may have a compiled twin.
from venues import compiled as compiled

#: A host program may have a `venues` of its own, which `policies` must not mistake for this.
IS_VENUE_ROUTER = True
