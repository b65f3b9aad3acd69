"""The synthetic market as a source: a set of traders for each symbol."""

from collections.abc import Iterable, Sequence
from typing import Final

from router.errors import InputError
from router.sources.synthetic.activity import Clock
from router.sources.synthetic.settings import DEFAULT_PRICE, SyntheticSettings
from router.sources.synthetic.symbol_market import SymbolMarket
from router.sources.synthetic.traders import Traders
from router.sources.synthetic.value import Premium, StockValue
from venues.events import MarketEvent
from venues.market import Market
from venues.prices import Money, Price, Sign
from venues.security import Security
from venues.times import DAY, Duration, Time

_DEFAULTS: Final = SyntheticSettings()


class SyntheticMarket:
    """It plays into one market, from that market's present time until `end` or the close.

    It trades `symbols` and their underlyings; without `symbols`, whichever get used. Its draws
    depend on the seed and the symbol, and never on `end` or on what the router does.
    """

    def __init__(
        self,
        settings: SyntheticSettings = _DEFAULTS,
        *,
        seed: int,
        symbols: Iterable[str] | None = None,
        end: Time | None = None,
    ) -> None:
        self.settings, self._seed, self._end = settings, seed, end
        self._symbols = None if symbols is None else dict.fromkeys(symbols)
        self._traders: dict[str, Traders] = {}

    def attach(self, market: Market) -> None:
        if self._end is None:
            close = max(instrument.closes for instrument in market.instruments.values())
            self._end = close if market.scheduler.now < close else DAY
        market.listeners.append(self._on_market_event)
        # First in line, so that the books are full when the router's feed takes its first look.
        # Makers' opening quotes trade with nothing, so no later listener misses an event.
        market.security_listeners.insert(0, self._on_security)
        for security in list(market.securities.values()):
            self._on_security(security)
        for symbol in self._symbols or ():
            if not market.lists(symbol):
                raise InputError(f"the venue set has no instrument {symbol!r}; add it")
            market.security(symbol)

    def far_touch(self, symbol: str, sign: Sign) -> Price | None:
        """The best price had we never traded; in a halt, the last before it."""
        traders = self._traders.get(symbol)
        return None if traders is None else traders.far_touch(sign)

    def value_to_finish(self, symbol: str, sign: Sign, qty: int) -> Money | None:
        traders = self._traders.get(symbol)
        return None if traders is None else traders.value_to_finish(sign, qty)

    def refill_time(self, symbol: str) -> Duration:
        return self.settings.refill_delay

    def impact(self, symbol: str, fills: Sequence[tuple[Time, int]], time: Time) -> Price:
        traders = self._traders.get(symbol)
        return 0 if traders is None else traders.market.impact_of(fills, time)

    def displacement(self, symbol: str) -> Price:
        traders = self._traders.get(symbol)
        return 0 if traders is None else traders.market.displacement()

    def _on_security(self, security: Security) -> None:
        if self._symbols is None or security.symbol in self._symbols:
            self._traders_in(security)

    def _traders_in(self, security: Security) -> Traders:
        if security.symbol not in self._traders:
            assert self._end is not None
            name, hours = f"{self._seed} {security.symbol}", security.instrument.hours
            clock = Clock(self.settings, security.market.scheduler, name, hours, self._end)
            market = SymbolMarket(security, clock, self._value(security, clock))
            self._traders[security.symbol] = Traders(market)
        return self._traders[security.symbol]

    def _value(self, security: Security, clock: Clock) -> StockValue | Premium:
        start = self.settings.starting_price(security.instrument)
        if security.instrument.kind != "option":
            return StockValue(clock, start)
        if security.underlying is None:
            own = StockValue(clock, self.settings.price or DEFAULT_PRICE, has_takers=False)
            return Premium(security.symbol, own, start, traded=False)
        stock = self._traders_in(security.underlying).market.baseline.value
        assert isinstance(stock, StockValue)
        return Premium(security.symbol, stock, start, traded=True)

    def _on_market_event(self, event: MarketEvent) -> None:
        if event.symbol in self._traders:
            self._traders[event.symbol].hear(event)
