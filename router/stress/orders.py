"""The fields of an order drawn from a seed: mostly ones that its venue takes, and a few not."""

from random import Random
from typing import Any, Final

from venues.rulebook import Rulebook
from venues.terms import Auction, OrderType, Reprice, SelfTrade

#: Each run uses only some of these, so that the rare pairs meet often.
FEATURES: Final = (
    *("tif", "market", "display", "capacity", "reprice", "self_trade", "protection", "auctions"),
    *("cancel_on_halt", "type", "discretion", "min_qty", "post_only", "partial_post_only"),
    *("iso", "routable", "single_range", "short", "stop", "good_till", "one_auction"),
)
_SOME_VENUES_ONLY: Final = (
    *("discretion", "post_only", "partial_post_only", "routable", "protection", "single_range"),
)


def draw_fields(
    random: Random, odds: dict[str, float], qty: int, rulebook: Rulebook | None
) -> dict[str, Any]:
    """All but its side, size and prices. With no rulebook it is for the router."""

    def wants(name: str) -> bool:
        if rulebook is not None and name in _SOME_VENUES_ONLY and name not in rulebook.fields:
            return random.random() < 0.002
        return random.random() < odds[name]

    fields: dict[str, Any] = {}
    if wants("tif"):
        fields["tif"] = random.choice(("ioc", "ioc", "fok", "rho", "rho"))
    if wants("good_till"):
        fields["tif"] = random.choice(("gtc", "gtd", "gtd"))
    elif wants("one_auction") and random.random() < 0.5:
        fields["tif"] = random.choice(("opg", "cls"))
    if wants("display"):
        fields["display"] = random.choice((0, 0, max(1, qty // 3), max(1, qty // 2), qty))
    if wants("capacity"):
        fields["capacity"] = "professional"
        if rulebook is not None and random.random() < 0.7:
            fields |= {"capacity": "market_maker", "firm": random.choice("ABCD")}
    if wants("reprice"):
        fields["reprice"] = random.choice(list(Reprice)).value
    if wants("self_trade"):
        fields |= {"firm": random.choice("AAB"), "self_trade": random.choice(list(SelfTrade)).value}
    if wants("protection"):
        fields["protection"] = random.choice((0, 1, 2, 5, "off"))
    if wants("cancel_on_halt"):
        fields["cancel_on_halt"] = True
    if rulebook is None:
        if wants("auctions") or wants("auctions"):
            fields["auctions"] = [each.value for each in Auction if random.random() < 0.7]
        return fields

    pegs = random.random() < 0.9 if rulebook.dark else wants("type")
    if pegs and (rulebook.types or random.random() < 0.05):
        fields["type"] = random.choice(list(rulebook.types or OrderType)).value
    if wants("single_range"):
        fields["single_range"] = True
    special = {
        "routable": True,
        "iso": True,
        "post_only": True,
        "discretion": True,
        "min_qty": random.randint(1, qty),
        "partial_post_only": random.choice((0, 30, 100)),
    }
    # Most pairs of these contradict each other, and would only be rejected.
    chosen = [name for name in special if wants(name)]
    room = (random.random() < 0.2) + ("type" not in fields)
    return fields | {name: special[name] for name in random.sample(chosen, min(room, len(chosen)))}
