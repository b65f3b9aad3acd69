"""What the readers of all formats have in common."""

import datetime
from abc import ABC, abstractmethod
from enum import Enum

import attrs
import polars as pl

from router.sources.recorded.batch import Batch
from router.sources.recorded.files import DataFile
from router.sources.recorded.stamps import Clock


class Content(Enum):
    QUOTES = "quotes"
    ORDERS = "order-by-order data"
    TRADES = "trades"
    STATUS = "status messages"


def consolidated_note(exchange: str) -> str:
    return (
        f"The quotes are consolidated, and all stand on {exchange}, so the run says nothing of "
        "the choice between venues."
    )


class Reader(ABC):
    content: Content
    #: Field to the position of its column.
    columns: dict[str, int]
    #: The symbol, if the file has no column for it.
    symbol: str | None = None
    #: Whether `ABC-A` is a preferred share, and never another way to write the class `ABC.A`.
    hyphen_is_preferred = False
    #: Whether its quotes, so far, were seen only at trades.
    sampled = False

    def __init__(self, file: DataFile, clock: Clock) -> None:
        self.file = file
        self._clock = clock
        #: What a user should know about how the file was read.
        self.notes: dict[str, None] = {}
        #: Symbol to the round lot that its quote sizes were taken to be in.
        self.lots: dict[str, int] = {}

    @property
    def names_symbol(self) -> bool:
        return "symbol" in self.columns or self.symbol is not None

    @property
    def time_heading(self) -> str:
        return self.file.header.names[self.columns["time"]] if self.file.header else "END"

    def note(self, sentence: str) -> None:
        self.notes[sentence] = None

    def assume_date(self, date: datetime.date) -> None:
        """Take this as the day, if neither the file nor its name gives one."""
        self._clock = attrs.evolve(self._clock, date=self._clock.date or date)

    @abstractmethod
    def convert(self, batch: Batch) -> pl.DataFrame:
        """The rows of a batch that has only wanted symbols, in the shape of `rows.py`."""
