"""Made-up quotes, and the two simulators set up to replay them."""

import datetime
import random
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from router.core.simulation import Simulation
from router.settings.venue_set import load_venue_set
from router.sources.recorded import Recording, RecordingOptions, open_recording
from venues.times import HOUR, MILLISECOND, format_timestamp

DATE = datetime.date(2018, 1, 2)
START = 10 * HOUR
TWELVE_EXCHANGES = "NPBTYZKXJVAM"
FIVE_ENGINES = "KJZBH"


class Row(NamedTuple):
    time: int
    exchange: str
    bid: int
    bid_lots: int
    ask: int
    ask_lots: int


def made_up_quotes(count: int, exchanges: str = TWELVE_EXCHANGES) -> list[Row]:
    """A quote every few milliseconds, a few cents either side of a price that wanders."""
    draw, middle, rows = random.Random(2), 10_000, []
    for number in range(count):
        if draw.random() < 0.02:
            middle += draw.choice((-1, 1))
        bid, ask = middle - draw.randint(2, 4), middle + draw.randint(2, 4)
        time = START + 5 * number * MILLISECOND
        rows.append(
            Row(time, draw.choice(exchanges), bid, draw.randint(1, 4), ask, draw.randint(1, 4))
        )
    return rows


def record(rows: Sequence[Row]) -> Recording:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "quotes.csv"
        with path.open("w") as file:
            file.write("DT,EX,BID,BIDSIZ,ASK,ASKSIZ,SYMBOL\n")
            for time, exchange, bid, bid_lots, ask, ask_lots in rows:
                sides = f"{bid / 100:.2f},{bid_lots},{ask / 100:.2f},{ask_lots}"
                file.write(f"{format_timestamp(DATE, time)},{exchange},{sides},XYZ\n")
        return open_recording(path, None, symbols=None, options=RecordingOptions())


def our_replay(recording: Recording, policy: str = "timer") -> Simulation:
    replay = recording.replay(DATE)
    venue_set = replay.venue_set(load_venue_set("five"))
    return Simulation(venue_set, policy=policy, start=START, date=DATE, source=replay)


def nautilus_replay(
    rows: Sequence[Row], on_quote: Callable[[Any, Any], None], subscribe: bool
) -> Any:
    """A backtest of the rows as one venue's quotes. Without `subscribe` only the first is heard."""
    from nautilus_trader.backtest.engine import BacktestEngine
    from nautilus_trader.config import BacktestEngineConfig, LoggingConfig, RiskEngineConfig
    from nautilus_trader.model.currencies import USD
    from nautilus_trader.model.data import QuoteTick
    from nautilus_trader.model.enums import AccountType, OmsType
    from nautilus_trader.model.objects import Money
    from nautilus_trader.test_kit.providers import TestInstrumentProvider
    from nautilus_trader.trading.strategy import Strategy

    stock = TestInstrumentProvider.equity("XYZ", "XNAS")

    class Trader(Strategy):  # type: ignore[misc]
        def on_start(self) -> None:
            self.subscribe_quote_ticks(stock.id)

        def on_quote_tick(self, tick: Any) -> None:
            on_quote(self, stock)
            if not subscribe:
                self.unsubscribe_quote_ticks(stock.id)

    config = BacktestEngineConfig(
        logging=LoggingConfig(bypass_logging=True),
        risk_engine=RiskEngineConfig(bypass=True),
        run_analysis=False,
    )
    engine = BacktestEngine(config)
    engine.add_venue(stock.id.venue, OmsType.NETTING, AccountType.MARGIN, [Money(1e9, USD)], USD)
    engine.add_instrument(stock)
    price, size = stock.make_price, stock.make_qty
    ticks = [
        QuoteTick(
            stock.id,
            price(row.bid / 100),
            price(row.ask / 100),
            size(100 * row.bid_lots),
            size(100 * row.ask_lots),
            row.time,
            row.time,
        )
        for row in rows
    ]
    engine.add_data(ticks)
    engine.add_strategy(Trader())
    return engine
