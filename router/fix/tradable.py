"""The instruments, venues and policies that clients may ask for.

All are settled at the start, so nothing that a client sends loads code or opens a market.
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
from router.sources.recorded.exchanges import exchange_code
from venues.market import ANY_SYMBOL

_SECURITY_TYPES: Final = {"equity": "CS", "option": "OPT"}
#: The MICs (ISO 10383) of options markets and of segments, by their exchange's own MIC.
_SEGMENTS: Final = {
    **dict.fromkeys(("XNGS", "XNMS", "XNCM", "XNDQ"), "XNAS"),
    "XBXO": "XBOS",
    "BATO": "BATS",
    "EDGO": "EDGX",
    "ARCO": "ARCX",
    "AMXO": "XASE",
    "MPRL": "EPRL",
    "MIHI": "XMIO",
    "XPHL": "XPSX",
    "XPHO": "XPSX",
}
_MIC_LENGTH: Final = 4


@attrs.frozen
class Tradable:
    #: Each symbol's SecurityType.
    symbols: Mapping[str, str]
    #: By lower-case name.
    policies: Mapping[str, PolicyChoice]
    #: The venues' names: by their own in capitals, and by their exchanges' codes.
    venues: Mapping[str, str]
    exchanges: Mapping[str, str]

    def check_security_type(self, symbol: str, given: str | None) -> None:
        code = self.symbols.get(symbol)
        if code is not None and given not in (None, code):
            raise InputError(f"{label(Tag.SecurityType)} of {symbol} is {code}")

    def check_symbol(self, symbol: str) -> None:
        if symbol not in self.symbols:
            raise InputError(f"{symbol} is not traded here; {suggest(symbol, self.symbols)}")

    def check_instrument(self, fields: Mapping[int, str]) -> None:
        self.check_symbol(fields[Tag.Symbol])
        self.check_security_type(fields[Tag.Symbol], fields.get(Tag.SecurityType))
        if Tag.SymbolSfx in fields:
            raise InputError(f"{label(Tag.SymbolSfx)} is not taken; make it part of Symbol")

    def venue(self, given: str) -> str:
        """The venue with that name or MIC. What names none comes back as it is."""
        name = given.upper()
        if name not in self.venues and len(name) == _MIC_LENGTH:
            return self.exchanges.get(exchange_code(_SEGMENTS.get(name, name)), given)
        return given if given in self.venues.values() else self.venues.get(name, given)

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
    venues = venue_set.venues
    exchanges = {exchange_code(name): name for name in venues}
    exchanges |= {
        exchange_code(each.taq_code): each.name for each in venues.values() if each.taq_code
    }
    return Tradable(types, choices, {name.upper(): name for name in venues}, exchanges)
