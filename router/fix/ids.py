"""OrderIDs and ExecIDs. Each begins with the run's own code, so none comes again in another."""

import itertools
import secrets
from typing import Final

_LETTERS: Final = "23456789ABCDEFGHJKLMNPQRSTUVWXYZ"


class Ids:
    def __init__(self) -> None:
        # Not from the seed or the clock: a restart may well repeat either.
        self._run = "".join(secrets.choice(_LETTERS) for _ in range(9))
        self._orders, self._executions = itertools.count(1), itertools.count(1)

    def order(self) -> str:
        return f"{self._run}-{next(self._orders)}"

    def execution(self) -> str:
        return f"{self._run}.{next(self._executions)}"
