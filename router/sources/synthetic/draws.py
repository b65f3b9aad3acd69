"""Randomness that the router cannot disturb.

What happens by itself draws from a stream of its own, whatever is in the books. A reaction to
our orders has no stream: its draw is a hash of when and where it happens.
"""

import random
from typing import Final

_MASK: Final = (1 << 64) - 1
_ODD: Final = 0x9E3779B97F4A7C15


class Dice:
    """Numbers from 0 up to 1 that depend on a name and the keys asked for, and on nothing else."""

    __slots__ = ("_salt",)

    def __init__(self, name: str) -> None:
        self._salt = random.Random(name).getrandbits(64)

    def roll(self, *keys: int) -> float:
        mixed = self._salt
        for key in keys:
            mixed = (mixed + key) * _ODD & _MASK
            mixed ^= mixed >> 32
        return ((mixed * _ODD & _MASK) >> 11) / (1 << 53)
