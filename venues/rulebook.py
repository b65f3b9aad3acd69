"""A rulebook names the parts that make one exchange differ from another."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import attrs

from venues.rules.handling import Handling
from venues.rules.openings import Opening
from venues.rules.pegs import MdoRules
from venues.rules.priority import Priority
from venues.terms import OrderType

if TYPE_CHECKING:
    from venues.engine import Engine


@attrs.frozen(kw_only=True)
class Rulebook:
    priority: Priority
    #: How it opens and re-opens a symbol that it does not list.
    opening: Callable[[Engine], Opening]
    #: What it does with an order in continuous trading.
    handling: Callable[[Engine], Handling] = Handling

    #: The order types that it takes, each with the rule that defines it, if we know it.
    types: dict[OrderType, str | None] = attrs.field(factory=dict)
    #: Which of `terms.OPTIONAL_FIELDS` it takes.
    fields: frozenset[str] = frozenset()
    mdo: MdoRules | None = None
    #: A midpoint order trades at the midpoint or not at all, and cannot be post-only.
    midpoint_match: bool = False
    #: It takes only orders of its `types`, and so never has a quote.
    dark: bool = False
    shows_pegs: bool = True
    #: A hidden order that a shown one locks cannot trade at that price with a later arrival.
    locked_hidden_orders_wait: bool = False

    #: For a kind of fill with no rate set: the rate that it pays instead, or None for nothing.
    fee_fallbacks: dict[str, str | None] = attrs.field(factory=dict)

    #: Whether it can trade before 09:30.
    pre_market: bool = True
    #: Whether it can be a listing market, and run the auctions.
    lists: bool = False
    #: Set: this rule keeps post-only and minimum-quantity orders out of a halt.
    halt_ends_conditional: str | None = None
    #: An incoming order may trade through other venues while the NBBO is crossed.
    crossed_market_exception: bool = True
    #: A firm's market-maker order is one side of its quote, and replaces the one before.
    maker_quotes: bool = False

    @cached_property
    def type_names(self) -> frozenset[OrderType]:
        return frozenset(self.types)
