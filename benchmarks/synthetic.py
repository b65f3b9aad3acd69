"""The synthetic market's figures in docs/realism.md: `python -m benchmarks.synthetic [PART...]`.

`impact` redraws docs/impact.svg. `policies` and `speed` need the real day under $SOR_DATA.
"""

import csv
import gzip
import math
import sys
from pathlib import Path
from statistics import fmean

import router
from benchmarks.timing import race, real_day, show
from router.core.simulation import Simulation
from router.order import Order
from router.report.plots import line_chart
from router.settings.study_file import open_study
from router.settings.venue_set import load_venue_set
from router.sources.synthetic import SyntheticMarket, SyntheticSettings
from router.sources.synthetic.study_market import load_market
from venues.prices import BUY, CENT, SELL
from venues.times import HOUR, MARKET_CLOSE, MARKET_OPEN, MINUTE, SECOND

PARTS_OF_VOLUME = (0.0125, 0.05, 0.2)
SEEDS = range(4)
POLICIES = ["sweep", "timer", "cheapest", "synchronized", "midpoint_first", "passive"]
ORDERS = {"count": 200, "qty": [100, 1000], "start": "11:00", "end": "12:00"}
_SLICE = 10 * SECOND


def _path(part: float, seed: int) -> list[float]:
    """The midpoint's lead over the market without us, in cents, every five minutes."""
    start, source = 10 * HOUR, SyntheticMarket(seed=seed, symbols=["XYZ"])
    simulation = Simulation(load_venue_set("five"), policy="sweep", start=start, source=source)
    tape, sizes, leads, bought = simulation.market.security("XYZ").tape, [], [], 0
    tape.trade_listeners.append(lambda venue, price, qty: sizes.append(qty))
    for time in range(start, start + 2 * HOUR + 1, _SLICE):
        simulation.scheduler.run_until(time)
        without_us = (source.far_touch("XYZ", BUY) + source.far_touch("XYZ", SELL)) / 2
        leads.append((tape.midpoint() - without_us) / CENT)
        qty = round(part * (sum(sizes) - bought) - bought)
        if time < start + HOUR and qty > 0:
            simulation.manager.submit(Order.buy("XYZ", qty, protection="off"))
            bought += qty
    step = 5 * MINUTE // _SLICE
    return [fmean(leads[max(0, at - 3) : at + 3]) for at in range(0, len(leads), step)]


def _root_law(part: float) -> float:
    """In cents, for a $100 stock."""
    of_the_day = part * HOUR / (MARKET_CLOSE - MARKET_OPEN)
    return 10_000 * SyntheticSettings().volatility * math.sqrt(of_the_day)


def impact() -> None:
    paths, peaks = {}, {0.0: 0.0}
    for part in PARTS_OF_VOLUME:
        seeds = [_path(part, seed) for seed in SEEDS]
        path = paths[f"{100 * part:g}%"] = [fmean(each) for each in zip(*seeds, strict=True)]
        peaks[part] = path[12]
        print(f"{part:.2%}: {path[12]:.1f} cents (law {_root_law(part):.1f}), then {path[-1]:.1f}")
    minutes, parts = [str(5 * n) for n in range(25)], [n / 80 for n in range(17)]
    lines = {
        "Simulated": [peaks.get(part, math.nan) for part in parts],
        "Square-root law": list(map(_root_law, parts)),
    }
    labels = [f"{100 * part:g}" for part in parts]
    charts = (
        line_chart("The midpoint's rise, cents", "Minutes; buying stops at 60", minutes, paths),
        line_chart("After the hour, cents", "Percent of the volume bought", labels, lines),
    )
    both = "".join(
        f'<svg x="{380 * at}" width="360" height="230">{chart}</svg>\n'
        for at, chart in enumerate(charts)
    )
    page = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-10 -10 760 250" width="760">\n'
    page += '<rect x="-10" y="-10" width="760" height="250" fill="#fff"/>\n'
    Path(__file__).parents[1].joinpath("docs", "impact.svg").write_text(f"{page}{both}</svg>\n")


def policies() -> None:
    day = real_day()
    shared = {"orders": ORDERS, "router": {"protection": "off"}, "end": "12:01"}
    files = {name: str(day / f"{name}.csv.gz") for name in ("quotes", "trades")}
    studies = {"replay": {"market": files}, "fitted": open_study("fitted")[0]}
    for name, study in studies.items():
        results = router.compare(study | shared, policies=POLICIES, seeds=3)
        print(name)
        for result in results.summary["cells"][0]["results"]:
            parts = ", ".join(
                f"{key} {part['cents']:+.2f}" for key, part in result["parts"].items()
            )
            apart = result["difference"] or {"cents": 0, "low": 0, "high": 0}
            print(
                "  {policy:15}".format(**result),
                "{cents:+.2f} ({low:+.2f} to {high:+.2f})".format(**apart),
                parts,
                flush=True,
            )


def speed() -> None:
    def whole_day() -> None:
        settings, venue_set, symbols = load_market("fitted")
        source = SyntheticMarket(settings, seed=0, symbols=symbols)
        simulation = Simulation(venue_set, start=MARKET_OPEN - SECOND, source=source)
        simulation.scheduler.run_until(MARKET_CLOSE)

    def bare_read() -> None:
        for name in ("quotes.csv.gz", "trades.csv.gz"):
            with gzip.open(real_day() / name, "rt") as file:
                for _ in csv.DictReader(file):
                    pass

    ours, reader = race({"ours": lambda: whole_day, "reader": lambda: bare_read}, rounds=2).values()
    show(
        "A whole fitted day, against csv.DictReader",
        ours / reader,
        "<= 25",
        f"{ours:.1f} s against {reader:.2f} s",
    )


if __name__ == "__main__":
    parts = {"impact": impact} | ({"policies": policies, "speed": speed} if real_day() else {})
    for name in sys.argv[1:] or parts:
        if name not in parts:
            sys.exit(f"{name!r} is unknown, or needs $SOR_DATA; use any of: {', '.join(parts)}")
        parts[name]()
