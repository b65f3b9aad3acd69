"""Rows that mean something only beside their neighbours in time, made into plain ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Final, TypeAlias

import numpy as np
import numpy.typing as npt

from router.limits import MAX_RECORDED_EXCHANGES
from router.sources.recorded import rows
from venues.prices import BUY, SELL
from venues.times import DAY, MINUTE

Block: TypeAlias = npt.NDArray[np.void]
#: Time, slot and the four values.
_Row: TypeAlias = tuple[int, int, int, int, int, int]

ROW: Final = np.dtype([("time", "i8"), ("slot", "i4"), *((name, "i8") for name in rows.VALUES)])
#: Assumed: how long a quote that is seen only at trades is believed.
SAMPLE_LIFE: Final = MINUTE
_SYMBOL_SLOTS: Final = MAX_RECORDED_EXCHANGES * rows.KINDS


def in_playing_order(block: Block) -> Block:
    """By time. At one instant a resume and new bands come first and a halt last, in any file."""
    kinds = block["slot"] % rows.KINDS
    status = np.flatnonzero((kinds >= rows.HALT) & (kinds <= rows.SHORT_SALE_TEST))
    if not len(status):
        return block.take(np.argsort(block["time"], kind="stable"))
    turn = np.zeros(len(block), np.int8)
    turn[status] = np.where(kinds[status] == rows.HALT, 1, -1)
    instants = defaultdict(list)
    for at in status[kinds[status] <= rows.RESUME]:
        instants[block["time"][at], block["slot"][at] // _SYMBOL_SLOTS].append(at)
    for both in instants.values():
        if len(set(kinds[both])) > 1:  # Only the file's order says which came first.
            turn[both] = 0
    return block.take(np.lexsort((turn, block["time"])))


def expire_samples(blocks: Iterable[Block], places: set[int]) -> Iterator[Block]:
    """Withdraw a sampled quote when it is old, or when another venue's later one crosses it."""
    standing: dict[int, _Row] = {}  # By place, the oldest first.

    def withdrawn(place: int, time: int) -> _Row:
        del standing[place]
        return time, place * rows.KINDS + rows.THIN_QUOTE, 0, 0, 0, 0

    def expired(now: int) -> Iterator[_Row]:
        while standing:
            place, row = next(iter(standing.items()))
            if row[0] + SAMPLE_LIFE >= now:
                return
            yield withdrawn(place, row[0] + SAMPLE_LIFE)

    for block in blocks:
        played: list[_Row] = []
        for row in block.tolist():
            time, slot, bid, _, ask, _ = row
            played += expired(time)
            place, kind = divmod(slot, rows.KINDS)
            if place in places and kind in (rows.QUOTE, rows.THIN_QUOTE):
                standing.pop(place, None)
                for other, (_, its_slot, its_bid, _, its_ask, _) in list(standing.items()):
                    crossed = 0 < its_ask <= bid or 0 < ask <= its_bid
                    if crossed and its_slot // _SYMBOL_SLOTS == slot // _SYMBOL_SLOTS:
                        played.append(withdrawn(other, time))
                standing[place] = row
            played.append(row)
        yield np.array(played, ROW)
    if last := list(expired(DAY)):
        yield np.array(last, ROW)


def apply_snapshots(blocks: Iterable[Block]) -> Iterator[Block]:
    """Replace each snapshot by what it changes, so that the orders that stay keep their places.

    No instant may be split between blocks.
    """
    books: defaultdict[int, _Book] = defaultdict(_Book)
    for block in blocks:
        source, played = block.tolist(), list[_Row]()
        restated: set[int] = set()
        for at, row in enumerate(source):
            place, kind = divmod(row[1], rows.KINDS)
            if kind == rows.CLEAR and row[2]:
                own = list(_restated(source, at))
                restated.update(own)
                changes = list(books[place].changes(row, [source[each] for each in own]))
            else:
                changes = [] if at in restated else [row]
            for change in changes:
                books[place].follow(change)
            played += changes
        if played:
            yield np.array(played, ROW)


def _restated(source: list[_Row], start: int) -> Iterator[int]:
    time, place = source[start][0], source[start][1] // rows.KINDS
    for at in range(start + 1, len(source)):
        if source[at][0] != time:
            return
        if source[at][1] // rows.KINDS == place:
            if source[at][1] % rows.KINDS not in (rows.ADD, rows.QUOTE_SIDE):
                return
            yield at


class _Book:
    def __init__(self) -> None:
        #: Id to price, size and sign.
        self._orders: dict[int, tuple[int, int, int]] = {}
        self._top_only = False

    def follow(self, row: _Row) -> None:
        _, slot, price, size, sign, order_id = row
        kind = slot % rows.KINDS
        if kind in (rows.ADD, rows.MODIFY):
            self._orders[order_id] = price, size, sign
        elif kind == rows.CANCEL and (was := self._orders.pop(order_id, None)):
            if 0 < size < was[1]:
                self._orders[order_id] = was[0], was[1] - size, was[2]
        elif kind == rows.CLEAR:
            self._orders.clear()
        elif kind == rows.QUOTE_SIDE:
            self._top_only = True

    def changes(self, clear: _Row, restated: list[_Row]) -> Iterator[_Row]:
        time, base = clear[0], clear[1] - rows.CLEAR
        if self._top_only:
            for sign in {BUY, SELL} - {row[4] for row in restated}:
                yield time, base + rows.QUOTE_SIDE, 0, 0, sign, 0
        kept = {row[5] for row in restated}
        for order_id, (price, _, sign) in self._orders.items():
            if order_id not in kept:
                yield time, base + rows.CANCEL, price, 0, sign, order_id
        for row in restated:
            was = self._orders.get(row[5])
            if was is None:
                yield row
            elif was != row[2:5]:
                yield time, base + rows.MODIFY, *row[2:]
