"""The shipped policies, by the names that settings use."""

from typing import Final

from policies.adaptive import Adaptive
from policies.cont_kukanov import ContKukanov
from policies.passive import Passive
from policies.policy import Policy
from policies.schedules import Pov, Twap, Vwap
from policies.sweeps import Cheapest, Cycle, MidpointFirst, Rooc, Spray, Sweep, Synchronized
from policies.timer import Timer

SHIPPED: Final[dict[str, type[Policy]]] = {
    "timer": Timer,
    "sweep": Sweep,
    "rooc": Rooc,
    "spray": Spray,
    "cycle": Cycle,
    "cheapest": Cheapest,
    "synchronized": Synchronized,
    "midpoint_first": MidpointFirst,
    "passive": Passive,
    "cont_kukanov": ContKukanov,
    "adaptive": Adaptive,
    "twap": Twap,
    "vwap": Vwap,
    "pov": Pov,
}
