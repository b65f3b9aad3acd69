"""All the traders in one symbol, through its day's phases and halts."""

from router.sources.synthetic.answering import Answering
from router.sources.synthetic.auctions import AuctionInterest
from router.sources.synthetic.customers import Customers
from router.sources.synthetic.symbol_market import ID_MARK, SymbolMarket
from venues.events import BandsChanged, MarketEvent, Notice, PhaseChanged, Traded
from venues.phases import Phase
from venues.prices import BUY, SELL, Money, Price, Sign, tighter
from venues.rules.posting import BAND_RULE


class Traders:
    def __init__(self, market: SymbolMarket) -> None:
        self.market, self._baseline = market, market.baseline
        #: In a halt: each side's depth as they stood before it.
        self._before_halt: dict[Sign, list[tuple[int, int, int]]] = {}
        self._answering, self._auctions = Answering(market), AuctionInterest(market)
        Customers(market)

    # The market without us

    def _depth(self, sign: Sign) -> list[tuple[int, int, int]]:
        """Each shown level, with its venue and size: the best first, and then the nearest."""
        if self._before_halt and self.market.security.halted:
            return self._before_halt[sign]
        makers, engines = self._baseline.makers[sign], self.market.engines
        depth = [
            (level, at, size) for at in range(len(engines)) for level, size in makers.ladder(at)
        ]
        return sorted(depth, key=lambda each: (-each[0], engines[each[1]].settings.latency))

    def _price(self, sign: Sign, level: int) -> Price | None:
        price = self._baseline.levels.price(sign, level)
        return tighter(sign, price, self.market.tape.band(sign)) if price else None

    def far_touch(self, sign: Sign) -> Price | None:
        if self._before_halt:
            return self._price(-sign, self._depth(-sign)[0][0])
        return self._price(-sign, max(self._baseline.makers[-sign].tops))

    def value_to_finish(self, sign: Sign, qty: int) -> Money | None:
        """With no luck: all but the nearest venue may fade. The rest pays the last level."""
        value = last = 0
        touch = self._baseline.levels.price(-sign, self._baseline.makers[-sign].touch)
        for level, venue, size in self._depth(-sign):
            price = self._price(-sign, level)
            if price is None or not qty:
                break
            if price == last and self.market.fades(venue, price - touch):
                continue
            value, qty, last = value + price * min(qty, size), max(0, qty - size), price
        return value + last * qty if last or not qty else None

    # What happens in the market

    def hear(self, event: MarketEvent) -> None:
        """It is called in the middle of a match, so it enters no engine."""
        market = self.market
        if isinstance(event, Traded):
            bought, sold = event.buy_id[:1] != ID_MARK, event.sell_id[:1] != ID_MARK
            if bought != sold:
                market.add_flow(event.qty if bought else -event.qty)
        elif isinstance(event, Notice):
            self._answering.on_notice(event)
        elif isinstance(event, PhaseChanged):
            market.scheduler.after(0, self._on_phase, event)
        elif isinstance(event, BandsChanged):
            market.scheduler.after(0, market.show_all)

    def _on_phase(self, event: PhaseChanged) -> None:
        market, baseline = self.market, self._baseline
        if market.security.halted and not baseline.halted:
            self._on_halt(event.rule)
        elif baseline.halted and not market.security.halted:
            self._before_halt = {}
            baseline.resume()
        engine = market.security.by_venue[event.venue]
        if event.phase in (Phase.REGULAR, Phase.PRE_MARKET, Phase.POST_MARKET):
            self._auctions.on_open(engine)
        venues = [venue for venue, book in enumerate(market.books) if book.engine is engine]
        for sign in (BUY, SELL):
            market.quoted(sign, venues)

    def _on_halt(self, rule: str | None) -> None:
        """News moves the value. A pause has none."""
        self._before_halt = {sign: self._depth(sign) for sign in (BUY, SELL)}
        self._auctions.on_halt()
        self._baseline.halt(with_news=rule != BAND_RULE)
        self._auctions.follow_halt()
        self.market.on_move_in_halt = self._auctions.follow_halt
