"""How often `sor compare`'s 95% interval covers zero when the true difference is zero.

Each order tosses a coin, and is swept at once or worked passively. The two policies differ only
in having coins of their own. Every interval has seeds that no other has.
"""

import argparse
import os
import random
import tempfile
from pathlib import Path

from policies import SECOND, Policy
from policies.passive import Passive
from policies.sweeps import Sweep
from router.lab.comparison import Means, compare_study
from router.study.study import Flags, load_study

INTERVALS = 200
SHORT = 'end = "10:00:20"\norders.count = 20'
LONG = 'end = "10:02:00"\norders.count = 100'
#: Its study, and the seeds in each interval.
DESIGNS = {
    "10 seeds": (SHORT, 10),
    "3 seeds": (SHORT, 3),
    "blocks": (LONG, 1),
    "recorded": ("orders.count = 100", 1),
}


class Coin(Policy):
    salt: int = 0

    _chosen = None

    def decide(self, order, market):
        if self._chosen is None:
            heads = random.Random(f"{self.salt} {market.random.random()}").random() < 0.5
            self._chosen = Sweep() if heads else Passive(deadline=2 * SECOND)
        return self._chosen.decide(order, market)


def count_covering(design: str, intervals: int = INTERVALS) -> int:
    text, seeds = DESIGNS[design]
    coins = tuple(f"{__file__}:Coin(salt={salt})" for salt in (1, 2))
    files = {}
    if design == "recorded":
        day = Path(os.environ["SOR_DATA"], "taq-day")
        files = {"quotes": day / "quotes.csv.gz", "trades": day / "trades.csv.gz"}
    covering = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "coins.toml")
        path.write_text(text)
        for number in range(intervals):
            flags = Flags(policies=coins, seed=number * seeds, seeds=seeds, **files)
            summary = compare_study(load_study(str(path), flags, comparing=True), None, Means())
            difference = summary["cells"][0]["results"][1]["difference"]
            assert difference["low"] < difference["high"], "the coins fell alike"
            covering += difference["low"] <= 0 <= difference["high"]
    return covering


if __name__ == "__main__":
    usual = [name for name in DESIGNS if name != "recorded" or "SOR_DATA" in os.environ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=usual, help=f"any of {list(DESIGNS)}")
    parser.add_argument("--intervals", type=int, default=INTERVALS)
    asked = parser.parse_args()
    for name in asked.designs:
        covering = count_covering(name, asked.intervals)
        print(f"{name}: {covering} of {asked.intervals} intervals cover zero", flush=True)
