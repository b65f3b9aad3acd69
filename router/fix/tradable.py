"""The instruments and policies that clients may ask for.

Both are settled at the start, so nothing that a client sends loads code or opens a market.
"""

from collections.abc import Iterable, Mapping
from typing import Final

import attrs

from policies.catalogue import SHIPPED
from router.errors import InputError, suggest
from router.fix.tags import Tag, label
from router.order import Order, read_symbol
from router.settings.policy_choice import PolicyChoice, choose_policy
from router.settings.venue_set import VenueSet
from venues.market import ANY_SYMBOL

_SECURITY_TYPES: Final = {"equity": "CS", "option": "OPT"}


@attrs.frozen
class Tradable:
    #: Each symbol's SecurityType.
    symbols: Mapping[str, str]
    #: By lower-case name.
    policies: Mapping[str, PolicyChoice]

    def check_security_type(self, symbol: str, given: str | None) -> None:
        code = self.symbols.get(symbol)
        if code is not None and given not in (None, code):
            raise InputError(f"{label(Tag.SecurityType)} of {symbol} is {code}")

    def policy(self, name: str | None, order: Order) -> PolicyChoice | None:
        if name is None:
            return None
        if order.venue is not None:
            raise InputError(f"{label(Tag.Policy)} cannot go with {label(Tag.ExDestination)}")
        if name.lower() not in self.policies:
            fix = suggest(name, self.policies)
            raise InputError(f"{label(Tag.Policy)} = {name} is not offered; {fix}")
        return self.policies[name.lower()]


def offer(venue_set: VenueSet, symbols: Iterable[str], policies: Iterable[str] = ()) -> Tradable:
    """The shipped policies, and `policies`, each of which is written `NAME=POLICY`."""
    instruments, types = venue_set.instruments, {}
    for symbol in map(read_symbol, symbols):
        instrument = instruments.get(symbol) or instruments.get(ANY_SYMBOL)
        if instrument is None:
            fix = suggest(symbol, instruments)
            raise InputError(f"--symbol: the venue set has no {symbol!r}; {fix}")
        types[symbol] = _SECURITY_TYPES[instrument.kind]
    choices = {name: choose_policy(name, venue_set) for name in SHIPPED}
    for text in policies:
        name, _, spelling = (part.strip() for part in text.partition("="))
        if not spelling or not name.replace("-", "_").isidentifier():
            fix = "write NAME=POLICY, like brisk=timer(route_timer=20ms)"
            raise InputError(f"--offer-policy {text!r}: {fix}")
        choices[name.lower()] = choose_policy(spelling, venue_set)
    return Tradable(types, choices)
