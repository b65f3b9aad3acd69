"""Draws that depend on where and when, and on nothing that came before."""

import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Final, TypeVar

_T = TypeVar("_T")
_MASK: Final = (1 << 64) - 1
_ODD: Final = 0x9E3779B97F4A7C15

# What a draw is for.
GAP, SIZE, ROUNDING, REFILL, INSIDE, RESERVE, FADE, ANSWER = range(8)


# The policies of a comparison meet the same places at the same times.
@lru_cache(maxsize=1 << 15)
def _uniform(state: int, keys: tuple[int, ...]) -> float:
    for key in keys:
        state = (state + key) * _ODD & _MASK
        state ^= state >> 29
    return ((state * _ODD & _MASK) >> 11) / (1 << 53)


class Draws:
    def __init__(self, name: str) -> None:
        """`name` tells the day, symbol and venue."""
        self._seed = zlib.crc32(name.encode())

    def uniform(self, *keys: int) -> float:
        """From 0 up to 1. The same keys give the same number."""
        return _uniform(self._seed, keys)

    def pick(self, values: Sequence[_T], *keys: int) -> _T:
        return values[int(_uniform(self._seed, keys) * len(values))]

    def scaled(self, size: int, factor: float, lot: int, *keys: int) -> int:
        """Rounded at random, so as to be right on average. Round lots stay round lots."""
        if factor == 1:
            return size
        unit = 1 if size % lot else lot
        return int(size * factor / unit + self.uniform(ROUNDING, *keys)) * unit
