"""A fit's two days side by side: their facts as a table, and a page that plots them."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Final, NamedTuple

import jinja2
import numpy as np

from router.report.plots import line_chart
from router.sources.fitting import Fit
from router.sources.profile.facts import HORIZON, Facts
from venues.prices import CENT
from venues.times import HOUR, MILLISECOND, MINUTE, SECOND, format_duration, format_time

GENERATOR: Final = '<meta name="generator" content="sor fit">'
_HORIZONS: Final = (100 * MILLISECOND, SECOND, 3 * SECOND, 10 * SECOND, 30 * SECOND)
_STEPS: Final = (SECOND, 3 * SECOND, 10 * SECOND, 30 * SECOND, MINUTE)
_LAGS: Final = (1, 2, 3, 5, 10, 30)
_PERIODS: Final = (2 * MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE)
_MOST_PERIODS: Final = 13


class Row(NamedTuple):
    name: str
    real: str
    simulated: str
    #: Whether they are further apart than two days of one stock usually are.
    off: bool


def _cents(facts: Facts, ticks: float) -> float:
    return ticks * facts.tick / CENT


#: Each fact, and how far it may be off: by so much, or else by that part of the real one.
_FACTS: Final[tuple[tuple[str, Callable[[Facts], float], float, float], ...]] = (
    ("Mean spread, cents", lambda f: _cents(f, f.spread), 0, 0.2),
    ("Time at one tick, %", lambda f: 100 * f.at_one_tick, 10, 0),
    ("Venues at the NBBO", lambda f: f.venues_at_best, 0, 0.2),
    ("Shares at the NBBO", lambda f: f.size_at_best, 0, 0.25),
    ("Quotes a second", lambda f: f.quotes_per_second, 0, 0.35),
    ("Lit shares a second", lambda f: f.shares_per_second, 0, 0.2),
    ("Takes a second", lambda f: f.takes_per_second, 0, 0.2),
    ("Takes on several venues, %", lambda f: 100 * f.on_several_venues, 10, 0),
    ("Volume inside the NBBO, %", lambda f: 100 * f.inside, 1, 0.5),
    ("Correlation of a take's side with the last", lambda f: f.sign_memory(), 0.1, 0),
    ("Takes in 10 s, variance over mean", lambda f: f.burstiness, 0, 0.5),
    ("Volatility from 1 s returns, % a day", lambda f: 100 * f.volatility(SECOND), 0, 0.25),
    ("Volatility from 1 min returns, % a day", lambda f: 100 * f.volatility(MINUTE), 0, 0.25),
    ("Excess kurtosis of 10 s returns", lambda f: f.kurtosis, 1.5, 0.7),
    ("Correlation of a move's size with the last", lambda f: f.clustering, 0.1, 0),
    ("Response to a take after 10 s, cents", lambda f: _cents(f, f.response()), 0, 0.3),
    ("Makers' markout after 10 s, cents", lambda f: _cents(f, f.markout()), 0.15, 0.5),
    ("Correlation of a minute's flow and move", lambda f: f.flow_and_move, 0.2, 0),
    ("Fading after a price is cleared, %", lambda f: 100 * f.fade, 10, 0),
    ("A cleared price is back in 1 s, %", lambda f: 100 * f.comes_back, 10, 0),
)


def _figure(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2f}"


def fact_rows(fit: Fit) -> list[Row]:
    """Those that the real day shows."""
    rows = []
    for name, read, by, by_part in _FACTS:
        real, simulated = read(fit.real), read(fit.simulated)
        if not math.isnan(real):
            off = not abs(simulated - real) <= max(by, by_part * abs(real))
            rows.append(Row(name, _figure(real), _figure(simulated), off))
    return rows


def verdict(fit: Fit, rows: Sequence[Row]) -> str:
    span = " to ".join(format_time(time)[:5] for time in (fit.real.start, fit.real.end))
    near = sum(not row.off for row in rows)
    return (
        f"A simulated day is near the real one in {near} of {len(rows)} facts "
        f"({fit.settings.fitted_to}, {span})."
    )


def _parts(facts: Facts, real: Facts) -> list[Facts]:
    """The real day in round periods. A simulated one, which may be squeezed, is cut likewise."""
    span = real.end - real.start
    length = next((each for each in _PERIODS if span <= _MOST_PERIODS * each), HOUR)
    offsets = [*range(0, span - length // 2, length), span]
    edges = [facts.start + each * (facts.end - facts.start) // span for each in offsets]
    return [facts.between(start, end) for start, end in pairwise(edges)]


def _charts(fit: Fit) -> Iterator[str]:
    days = {"Real": fit.real, "Simulated": fit.simulated}

    def chart(
        title: str, across: str, labels: Sequence[str], read: Callable[[Facts], Sequence[float]]
    ) -> str:
        return line_chart(title, across, labels, {name: read(day) for name, day in days.items()})

    times = [format_time(part.start)[:5] for part in _parts(fit.real, fit.real)]
    through_the_day: dict[str, Callable[[Facts], float]] = {
        "Mean spread, cents": lambda f: _cents(f, f.spread),
        "Volatility, % a day": lambda f: 100 * f.volatility(HORIZON),
    }
    if fit.real.has_trades:
        through_the_day["Lit shares a second"] = lambda f: f.shares_per_second
    for title, read in through_the_day.items():
        lines = {name: [read(part) for part in _parts(day, fit.real)] for name, day in days.items()}
        yield line_chart(title, "Time of day", times, lines)

    widest = max(3, int(np.percentile(fit.real.spreads, 99)) + 1)
    edges = np.arange(0.5, widest + 1, math.ceil(widest / 15))
    yield chart(
        "Time at each spread, %",
        "Ticks",
        [str(math.ceil(edge)) for edge in edges[:-1]],
        lambda f: (100 * np.histogram(f.spreads, edges)[0] / len(f.spreads)).tolist(),
    )
    yield chart(
        "Volatility, % a day",
        "From returns over",
        list(map(format_duration, _STEPS)),
        lambda f: [100 * f.volatility(step) for step in _STEPS],
    )
    venues = [
        venue.taq_code or venue.name
        for venue in map(fit.venue_set.venues.__getitem__, fit.settings.venues)
    ]
    if len(venues) > 1:
        yield chart(
            "Time at the NBBO, %", "Exchange", venues, lambda f: (100 * f.at_best[0]).tolist()
        )
    if not fit.real.has_trades:
        return
    if len(venues) > 1:
        yield chart(
            "Lit volume, %", "Exchange", venues, lambda f: (100 * f.volume_by_venue).tolist()
        )
    after = list(map(format_duration, _HORIZONS))
    yield chart(
        "Response to a take, cents",
        "After",
        after,
        lambda f: [_cents(f, f.response(each)) for each in _HORIZONS],
    )
    yield chart(
        "Makers' markout, cents",
        "After",
        after,
        lambda f: [_cents(f, f.markout(each)) for each in _HORIZONS],
    )
    yield chart(
        "Correlation of takes' sides",
        "Takes apart",
        list(map(str, _LAGS)),
        lambda f: [f.sign_memory(lag) for lag in _LAGS],
    )


def fit_page(fit: Fit, rows: Sequence[Row], study_name: str, study: str) -> str:
    loader = jinja2.PackageLoader("router.report")
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    return pages.get_template("fit.html").render(
        verdict=verdict(fit, rows),
        rows=rows,
        charts=list(_charts(fit)),
        name=study_name,
        study=study,
    )
