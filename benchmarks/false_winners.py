"""How often a grid of 16 cells that do not differ is given a winner.

The cells are the coin-tossing policy of `coverage.py`, each with a coin of its own. Every trial
has a market and orders that no other has.
"""

import argparse
import random
import tempfile
from collections import Counter
from pathlib import Path

from router.lab.comparison import Means, compare_study
from router.study.flags import Flags
from router.study.study import load_study

GRID = {
    "policies": [f"{Path(__file__).with_name('coverage.py')}:Coin"],
    "grid": {"policy.salt": list(range(16))},
}
SEEDS = 6


def over_seeds(number: int, folder: Path) -> dict:
    orders = {"count": 6, "buy_rate": 1, "end": "10:00:01"}
    return {"end": "10:00:04", "orders": orders, "seed": number * SEEDS, "seeds": SEEDS}


def over_blocks(number: int, folder: Path) -> dict:
    """Five minutes of a random walk, as a recording."""
    chance, cents, rows = random.Random(number), 5_000, ["time,exchange,bid,bid_size,ask,ask_size"]
    for second in range(300):
        cents += chance.choice((-1, 0, 1))
        stamp = f"2014-10-01 10:{second // 60:02}:{second % 60:02}"
        rows.append(f"{stamp},K,{cents / 100},50,{(cents + chance.randint(1, 2)) / 100},50")
    (folder / "quotes.csv").write_text("\n".join(rows))
    market = {"quotes": folder / "quotes.csv", "model": False}
    orders = {"count": 40, "buy_rate": 1}
    return {"market": market, "symbols": "XYZ", "orders": orders, "seed": number}


def trial(tables: dict) -> Counter[str]:
    summary = compare_study(load_study(GRID | tables, Flags(), comparing=True), None, Means())
    changes = [cell["results"][0]["change"] for cell in summary["cells"][1:]]
    assert all(change["low"] < change["high"] for change in changes), "the coins fell alike"
    return Counter(
        {
            "a winner is named": summary["best_cell"]["difference"]["verdict"] == "cheaper",
            "any cell is marked": any(each["verdict"] in ("cheaper", "dearer") for each in changes),
        }
    )


if __name__ == "__main__":
    designs = {"blocks": over_blocks, "seeds": over_seeds}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design", choices=designs)
    parser.add_argument("--trials", type=int, default=200)
    asked = parser.parse_args()
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for number in range(asked.trials):
            counts.update(trial(designs[asked.design](number, Path(folder))))
            if (number + 1) % 20 == 0 or number + 1 == asked.trials:
                found = "; ".join(f"{what} in {count}" for what, count in counts.items())
                print(f"Of {number + 1} trials, {found}", flush=True)
