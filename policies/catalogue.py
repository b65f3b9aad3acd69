"""The shipped policies, by the names that settings use."""

from typing import Final

from policies.policy import Policy
from policies.sweeps import Rooc, Sweep
from policies.timer import Timer

SHIPPED: Final[dict[str, type[Policy]]] = {"timer": Timer, "sweep": Sweep, "rooc": Rooc}
