"""The synthetic market as a source: a crowd for each symbol."""

from collections.abc import Iterable

from router.errors import InputError
from router.sources.synthetic.settings import DEFAULT_PRICE, SyntheticSettings
from router.sources.synthetic.symbol_market import Floor
from router.sources.synthetic.traders import Crowd
from router.sources.synthetic.value import Premium, Walk
from venues.events import MarketEvent, Traded
from venues.market import Market
from venues.prices import Money, Price, Sign
from venues.security import Security
from venues.times import DAY, Duration, Time

_DEFAULTS = SyntheticSettings()


class SyntheticMarket:
    """It plays into one market, from that market's present time until `end` or the close.

    It trades `symbols` and their underlyings; without `symbols`, whichever get used. Its draws
    depend on the seed and the symbol, and never on what the router does.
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
        self._crowds: dict[str, Crowd] = {}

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
        """Where the makers would stand had nobody taken from them; in a halt, where they stood."""
        crowd = self._crowds.get(symbol)
        return None if crowd is None else crowd.far_touch(sign)

    def value_to_finish(self, symbol: str, sign: Sign, qty: int) -> Money | None:
        touch = self.far_touch(symbol, sign)
        return None if touch is None else touch * qty

    def impact(self, symbol: str, qty: int, age: Duration) -> Price:
        return 0

    def _on_security(self, security: Security) -> None:
        if self._symbols is None or security.symbol in self._symbols:
            self._crowd(security)

    def _crowd(self, security: Security) -> Crowd:
        if security.symbol in self._crowds:
            return self._crowds[security.symbol]
        assert self._end is not None
        settings, symbol = self.settings, security.symbol
        name, start = f"{self._seed} {symbol}", settings.starting_price(security.instrument)
        if security.instrument.kind != "option":
            walk, premium = Walk(settings, security, name, start, self._end), None
        else:
            if security.underlying is None:
                walk = Walk(settings, security, name, settings.price or DEFAULT_PRICE, self._end)
            else:
                walk = self._crowd(security.underlying).walk
            premium = Premium(symbol, walk, start)
        self._crowds[symbol] = Crowd(Floor(security, settings, name, self._end), walk, premium)
        return self._crowds[symbol]

    def _on_market_event(self, event: MarketEvent) -> None:
        if type(event) is not Traded and event.symbol in self._crowds:
            self._crowds[event.symbol].hear(event)
