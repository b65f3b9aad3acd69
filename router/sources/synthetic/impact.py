"""How trades move the value: a push that decays, for the takers' flow and for ours."""

import math
from collections.abc import Callable, Sequence
from typing import Final

from venues.times import HOUR, MARKET_CLOSE, MARKET_OPEN, MINUTE, SECOND, Duration, Time

#: Assumed: a push decays as the fourth root of time, down to a lasting part. That is held as a
#: sum of exponentials, each a (weight, time constant), so that no history is kept.
KERNEL: Final = ((0.44, MINUTE), (0.246, 10 * MINUTE), (0.138, 100 * MINUTE), (0.176, math.inf))
SECONDS_A_DAY: Final = (MARKET_CLOSE - MARKET_OPEN) / SECOND
#: The order that is held to the square-root law: this part of the volume, for an hour.
_PARTICIPATION: Final = 0.05


class DecayingFlow:
    """Signed flow, as much of it as each term of the kernel still remembers."""

    __slots__ = ("_as_of", "_terms")

    def __init__(self) -> None:
        self._as_of = 0
        self._terms = [0.0] * len(KERNEL)

    def terms(self, now: Time) -> list[float]:
        age = now - self._as_of
        return [
            term * math.exp(-age / life)
            for term, (_, life) in zip(self._terms, KERNEL, strict=True)
        ]

    def add(self, now: Time, flow: float) -> None:
        self._terms, self._as_of = [term + flow for term in self.terms(now)], now

    def total(self, now: Time) -> float:
        age, total = now - self._as_of, 0.0
        for term, (weight, life) in zip(self._terms, KERNEL, strict=True):
            total += weight * term * math.exp(-age / life)
        return total


class OwnImpact:
    """The return that our fills have caused, whether they added liquidity or took it.

    It hangs on their shares and times alone, so that no policy gains by how it cuts an order.
    Each term of the kernel is linear while it is small, and then goes as its root. In that form no
    round trip gains from its own impact (Alfonsi, Fruth and Schied, arXiv:0708.1756).
    """

    def __init__(
        self,
        per_share: float,
        volatility: float,
        shares_a_second: float,
        book: Sequence[tuple[float, float]],
    ) -> None:
        """`per_share` is anyone's. `book` is the usual sizes, and their costs from the midpoint."""
        self._flow = DecayingFlow()
        self._per_share, self._bend = per_share, 0.0
        for _ in range(10):
            self._hold_to_root_law(volatility, shares_a_second)
            excess = self._excess_over(book)
            if excess <= 1:
                break
            self._per_share /= 1.01 * excess

    def _hold_to_root_law(self, volatility: float, shares_a_second: float) -> None:
        """The move is the day's volatility times the root of the order's part of its volume."""
        law = volatility * math.sqrt(_PARTICIPATION * HOUR / SECOND / SECONDS_A_DAY)
        rate = _PARTICIPATION * shares_a_second / SECOND
        terms = [
            rate * min(HOUR, -life * math.expm1(-HOUR / min(life, 1e30))) for _, life in KERNEL
        ]

        def too_large(bend: float) -> bool:
            self._bend = bend
            return self._of(terms) > law

        self._bend = _least_without(too_large, 1 / (rate * HOUR), 1.0)

    def _excess_over(self, book: Sequence[tuple[float, float]]) -> float:
        """A block that moved the price by more than twice its cost could be sold back at a gain."""
        qty = paid = excess = 0.0
        for size, cost in book:
            qty, paid = qty + size, paid + size * cost
            excess = max(excess, self._of([qty] * len(KERNEL)) * qty / (2 * paid))
        return excess

    def _of(self, terms: Sequence[float]) -> float:
        total = 0.0
        for term, (weight, _) in zip(terms, KERNEL, strict=True):
            total += weight * 2 * term / (1 + math.sqrt(1 + self._bend * abs(term)))
        return self._per_share * total

    def shares_to_move(self, by: float) -> float:
        return by / self._per_share if self._per_share else math.inf

    def add(self, now: Time, signed_qty: int) -> None:
        self._flow.add(now, signed_qty)

    def at(self, now: Time) -> float:
        return self._of(self._flow.terms(now))

    def alone(self, fills: Sequence[tuple[Duration, float]]) -> float:
        """What fills of these ages and sizes would cause, had we made no others."""
        return self._of(
            [sum([qty * math.exp(-age / life) for age, qty in fills]) for _, life in KERNEL]
        )


def _least_without(fault: Callable[[float], bool], low: float, high: float) -> float:
    for _ in range(20):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if fault(middle) else (low, middle)
    return high
