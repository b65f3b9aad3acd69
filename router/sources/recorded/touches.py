"""A symbol's best bid and offer through a recorded day, worked out once for all who look ahead."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from typing import Final

import numpy as np

from router.limits import MAX_RECORDED_EXCHANGES
from router.sources.recorded import rows
from router.sources.recorded.player import Columns
from venues.prices import UNBOUNDED, Price
from venues.times import Time

#: After one of these, the quotes alone no longer tell what stands.
_UNSETTLES: Final = np.isin(
    np.arange(rows.KINDS),
    (rows.HALT, rows.CLEAR, rows.QUOTE_SIDE, rows.ADD, rows.CANCEL, rows.MODIFY, rows.FILL),
)


class Touches:
    def __init__(self, blocks: Sequence[Columns], symbol: int, places: Collection[int]) -> None:
        """`places` are those of the symbol whose quotes are played."""
        self._known_until = UNBOUNDED
        parts = []
        for block in blocks:
            kinds, times = block.slot_column % rows.KINDS, np.asarray(block.times)
            own = block.places // MAX_RECORDED_EXCHANGES == symbol
            self._known_until = int(times[own & _UNSETTLES[kinds]].min(initial=self._known_until))
            quoted = own & ((kinds == rows.QUOTE) | (kinds == rows.THIN_QUOTE))
            # A stub has a negative size.
            bids = np.where(np.asarray(block.b) > 0, block.a, 0)
            asks = np.where(
                (np.asarray(block.d) > 0) & (np.asarray(block.c) > 0), block.c, UNBOUNDED
            )
            parts.append([column[quoted] for column in (times, block.places, bids, asks)])
        times, where, bids, asks = (np.concatenate(each) for each in zip(*parts, strict=True))
        best_bid, best_ask = np.zeros(len(times), np.int64), np.full(len(times), UNBOUNDED)
        for place in places:
            at = np.flatnonzero(where == place)
            if len(at):
                since, lasts = slice(at[0], None), np.diff(at, append=len(times))
                np.maximum(best_bid[since], bids[at].repeat(lasts), out=best_bid[since])
                np.minimum(best_ask[since], asks[at].repeat(lasts), out=best_ask[since])
        moved = (np.diff(best_bid, prepend=0) | np.diff(best_ask, prepend=UNBOUNDED)) != 0
        self._times, self._bids = times[moved].data, best_bid[moved].data
        self._asks = best_ask[moved].data

    def at(self, time: Time) -> tuple[Price, Price] | None:
        """Once that instant's rows are played. None with an empty side, or if it cannot tell."""
        row = bisect_right(self._times, time) - 1
        if row < 0 or time >= self._known_until:
            return None
        bid, ask = self._bids[row], self._asks[row]
        return (bid, ask) if bid and ask < UNBOUNDED else None
