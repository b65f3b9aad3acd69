"""Each trade: two sides, a market that was open, a price inside every bound, and the right fees."""

from typing import Final

from router.audit.books import (
    BUY,
    SELL,
    Books,
    Breach,
    Child,
    Line,
    Symbol,
    beyond,
    far_side,
    is_crossed,
)
from router.audit.children import release, working_child
from router.audit.tariffs import fee_for, rates_for

_CONTINUOUS: Final = ("pre_market", "opening", "regular", "post_market")
_CROSSING: Final = ("opening", "awaiting_open", "reopening", "closing")
_OTHERS: Final = ("recorded", "modelled", "synthetic")


class Trades:
    def __init__(self, books: Books) -> None:
        self._books = books
        self._trade: Line = {"trade_id": 0}
        #: The children of the last trade whose fills are still to come, with their sides.
        self.awaited: dict[str, int] = {}
        self._liquidity: list[str] = []

    # The market

    def on_instrument(self, line: Line) -> None:
        if line["symbol"] in self._books.symbols:
            raise Breach("complete", f"{line['symbol']} is described twice")
        phases = {each["venue"]: each["phase"] for each in line["phases"]}
        self._books.symbols[line["symbol"]] = Symbol(line, phases)

    def on_phase_changed(self, line: Line) -> None:
        symbol = self._books.symbols[line["symbol"]]
        if symbol.phases[line["venue"]] == "halted":
            symbol.resumed_at = line["time"]
        symbol.phases[line["venue"]] = line["phase"]

    def on_bands_changed(self, line: Line) -> None:
        symbol = self._books.symbols[line["symbol"]]
        symbol.lower, symbol.upper = line.get("lower"), line.get("upper")

    def on_short_sales_restricted(self, line: Line) -> None:
        self._books.symbols[line["symbol"]].restricted_at = line["time"]

    # A trade, and then a fill for each side that is ours

    def on_trade(self, line: Line) -> None:
        if line["trade_id"] <= self._trade["trade_id"]:
            raise Breach("two_sides", f"trade {line['trade_id']} is repeated, or out of order")
        if line["buy_id"] == line["sell_id"]:
            raise Breach("two_sides", f"{line['buy_id']} is on both sides")
        sides = ((line["buy_id"], BUY), (line["sell_id"], SELL))
        self.awaited = {name: sign for name, sign in sides if name != "market"}
        self._trade, self._liquidity = line, []
        self._books.trades += 1
        if len(self.awaited) == 2 and line.get("exemption") != "auction":
            _check_not_self_trade(*(self._books.children[name] for name in self.awaited))

    def missing_fill(self) -> Breach:
        name, trade = next(iter(self.awaited)), self._trade
        child = self._books.children.get(name)
        detail = f"trade {trade['trade_id']} has no fill for child {name}"
        return Breach("two_sides", detail, child.order.id if child else None, trade["seq"])

    def on_child_filled(self, line: Line) -> None:
        child, trade = working_child(self._books, line), self._trade
        order = child.order
        self._check_sides(child, line)
        symbol = self._books.symbols[trade["symbol"]]
        try:
            _check_market(symbol, trade)
            _check_bands(symbol, trade, self._books.format)
            _check_bounds(child, line, trade, symbol, self._books.format)
            self._check_protected_quotes(child, line)
            if self._books.venues[trade["venue"]]["engine"] == "dark":
                _check_dark(child, trade)
        except Breach as breach:
            breach.line = trade["seq"]
            raise
        self._check_fee(child, line, symbol)
        release(child, line["qty"])
        order.traded += line["qty"]
        order.unreported[child.id, line["trade_id"]] = line

    def _check_sides(self, child: Child, fill: Line) -> None:
        trade, order = self._trade, child.order
        if self.awaited.pop(child.id, None) != order.sign:
            raise Breach("two_sides", f"child {child.id} is filled without a trade on its side")
        for key in ("trade_id", "time", "venue", "qty", "price"):
            if fill[key] != trade[key]:
                detail = f"the fill has {key} {fill[key]}, and the trade before it {trade[key]}"
                raise Breach("two_sides", detail)
        if trade["symbol"] != order.terms["symbol"] or trade["price"] <= 0:
            raise Breach("two_sides", f"it trades {trade['symbol']} at {trade['price']}")
        allowed = ("auction",) if trade.get("exemption") == "auction" else ("add", "remove")
        liquidity = fill["liquidity"]
        if liquidity not in allowed or (liquidity != "auction" and liquidity in self._liquidity):
            raise Breach("two_sides", f"this side of the trade cannot be {liquidity}")
        self._liquidity.append(liquidity)
        others = "market" in (trade["buy_id"], trade["sell_id"])
        if "source" in fill and fill["source"] not in (_OTHERS if others else ("ours",)):
            raise Breach("two_sides", f"the size that it met cannot be {fill['source']}")

    def _check_protected_quotes(self, child: Child, fill: Line) -> None:
        """SEC Rule 611. An exemption is checked whether or not the trade needs it."""
        trade, sign = self._trade, child.order.sign
        claim, took = trade.get("exemption"), fill["liquidity"] == "remove"
        routed = _was_routed(child, fill)
        if claim == "auction":
            return
        if claim == "recorded":
            holds = not took and "market" in (trade["buy_id"], trade["sell_id"])
        elif claim == "iso":
            holds = not took or routed or (child.terms.get("iso", False) and _arriving(child, fill))
        else:
            holds = claim is None or (claim == "crossed" and is_crossed(trade))
        if not holds:
            raise Breach("trade_through", f"the trade's exemption, {claim}, is not true of it")
        # MIAX Rule 515 has no exception for a crossed market.
        # Format 1 held only the incoming order to that.
        miax = self._books.venues[trade["venue"]]["engine"] == "miax"
        strict = miax and (took or self._books.format > 1)
        # History is excused from the away quotes, and a model of it is not.
        if claim == "recorded" and fill.get("source") == "modelled":
            claim = None
        if claim in ("recorded", "iso") or (is_crossed(trade) and not strict):
            return
        for side in (sign, -sign) if claim is None else (sign,):
            away = trade.get(f"away_{far_side(side)}")
            if beyond(side, trade["price"], away):
                raise Breach("trade_through", f"{trade['price']} passes another venue's {away}")

    def _check_fee(self, child: Child, fill: Line, symbol: Symbol) -> None:
        rates = rates_for(child, fill, symbol.instrument)
        if fill["rate"] not in rates:
            raise Breach("fees", f"it is charged the {fill['rate']} rate, not {rates[0]}")
        capacity = child.order.terms.get("capacity", "customer")
        fee = fee_for(self._books.venues[child.venue], fill, capacity, symbol.instrument)
        if fill["fee"] != fee:
            scheduled = f"{child.venue}'s schedule gives {fee.normalize():f}"
            raise Breach("fees", f"the fee is {fill['fee']}, and {scheduled}")


def _check_not_self_trade(buy: Child, sell: Child) -> None:
    one, other = buy.order.terms, sell.order.terms
    if "self_trade" in one and "self_trade" in other and "firm" in one:
        if one["firm"] == other.get("firm"):
            raise Breach("self_trade", f"it trades with {sell.order.id}, of its firm", buy.order.id)


def _arriving(child: Child, fill: Line) -> bool:
    at_once: bool = child.arriving_at == fill["time"]
    return at_once


def _was_routed(child: Child, fill: Line) -> bool:
    """A fill on another venue has to be covered by the route that took it there."""
    if fill["venue"] == child.venue:
        return False
    route = child.route
    if route is None or (route["destination"], route["time"]) != (fill["venue"], fill["time"]):
        raise Breach("two_sides", f"child {child.id} was not routed to {fill['venue']}")
    route["qty"] -= fill["qty"]
    if route["qty"] < 0 or beyond(child.order.sign, fill["price"], route["price"]):
        raise Breach("trade_through", f"child {child.id} trades more, or worse, than was routed")
    return True


def _check_market(symbol: Symbol, trade: Line) -> None:
    phase = symbol.phases[trade["venue"]]
    if "halted" in symbol.phases.values() and symbol.resumed_at != trade["time"]:
        raise Breach("halt", f"it trades while {trade['symbol']} is halted")
    if phase not in (_CROSSING if trade.get("exemption") == "auction" else _CONTINUOUS):
        raise Breach("halt", f"it trades so while {trade['venue']}'s phase is {phase}")


def _check_bands(symbol: Symbol, trade: Line, journal_format: int) -> None:
    """From format 2 the NBBO has no quote beyond a band, and the listing auctions are exempt."""
    price = trade["price"]
    if journal_format > 1:
        for sign, side, band in ((BUY, "bid", symbol.upper), (SELL, "ask", symbol.lower)):
            for key in (side, f"away_{side}"):
                if key in trade and beyond(sign, trade[key], band):
                    raise Breach("bands", f"its {key} of {trade[key]} is past the band, {band}")
        listing = trade["venue"] == symbol.instrument.get("listing")
        if listing and trade.get("exemption") == "auction":
            return
    if beyond(BUY, price, symbol.upper) or beyond(SELL, price, symbol.lower):
        raise Breach("bands", f"{price} is outside {symbol.lower} to {symbol.upper}")


def _check_dark(child: Child, trade: Line) -> None:
    if child.terms.get("type") != "midpoint" or "shown" in (child.posted or {}):
        raise Breach("two_sides", f"child {child.id} is on a dark venue, and is no midpoint order")
    # Its midpoint leaves out pegged quotes, which the journal does not tell from others.
    if "bid" not in trade or "ask" not in trade:
        raise Breach("limit", "a dark venue trades, and there is no midpoint")


def _check_bounds(
    child: Child, fill: Line, trade: Line, symbol: Symbol, journal_format: int
) -> None:
    order, price = child.order, fill["price"]
    auction = fill["liquidity"] == "auction"
    limit = child.limit if auction else order.terms.get("discretion", child.limit)
    if beyond(order.sign, price, limit):
        raise Breach("limit", f"it is filled at {price}, beyond its limit of {limit}")
    restricted = order.terms["side"] == "short" and symbol.restricted_at not in (
        None,
        trade["time"],
    )
    if restricted and price <= trade.get("bid", 0) and (journal_format > 1 or not auction):
        raise Breach("short_sale", f"it sells short at {price}, with the bid at {trade['bid']}")
    if auction:
        return
    if "auction" in child.terms:
        raise Breach("time_in_force", f"child {child.id} trades outside its auction")
    # A child of the router's that was sent before the close may arrive just after it.
    time = (fill if order.direct else child.terms)["time"]
    if order.terms["tif"] == "rho" and not symbol.hours[0] <= time <= symbol.hours[1]:
        raise Breach("time_in_force", "it is for regular hours only")
    if beyond(order.sign, price, child.protection_limit):
        detail = f"it is filled at {price}, beyond its protection limit of {child.protection_limit}"
        raise Breach("protection", detail)
    if fill["liquidity"] == "add":
        _check_resting_price(child, trade)


def _check_resting_price(child: Child, trade: Line) -> None:
    posted = child.posted
    if posted is None or "ranked" not in posted:
        raise Breach("two_sides", f"child {child.id} adds liquidity, and was not resting")
    furthest = posted.get("discretion", posted["ranked"])
    # When away quotes uncross, MIAX's managed orders meet at a price between their own.
    uncrossing = trade.get("rule", "").startswith("MIAX Rule 515, Interpretation")
    if beyond(child.order.sign, trade["price"], furthest) and not uncrossing:
        raise Breach("limit", f"child {child.id} rests at {furthest}, and trades beyond it")
