"""Line charts as SVG text, which stand alone or in a page."""

import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Final

from router.report.charts import Scale

_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM, _RIGHT = 360, 230, 46, 46, 40, 16
_COLOURS: Final = ("#17212b", "#2b7bd0", "#d9822b", "#12805c")
_MOST_LABELS: Final = 7
_MOST_POINTS_MARKED: Final = 20


def line_chart(
    title: str, across: str, labels: Sequence[str], lines: Mapping[str, Sequence[float]]
) -> str:
    """The points are evenly spaced, one for each label. NaN is left out."""
    return "".join(_parts(title, across, labels, lines))


def _parts(
    title: str, across: str, labels: Sequence[str], lines: Mapping[str, Sequence[float]]
) -> Iterator[str]:
    scale = Scale(value for line in lines.values() for value in line if not math.isnan(value))

    def x(place: int) -> float:
        return round(_LEFT + (_WIDTH - _LEFT - _RIGHT) * (place + 0.5) / len(labels), 1)

    def y(value: float) -> float:
        return round(_HEIGHT - _BOTTOM - (_HEIGHT - _BOTTOM - _TOP) * scale.at(value) / 100, 1)

    def text(left: float, top: float, words: str, anchor: str, style: str = "") -> str:
        return f'<text x="{left}" y="{top}" text-anchor="{anchor}"{style}>{escape(words)}</text>'

    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'font-family="sans-serif" font-size="11" fill="#5a6672"><title>{escape(title)}</title>'
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="#fff"/>'
    )
    yield text(0, 13, title, "start", ' font-size="13" font-weight="600" fill="#17212b"')
    for tick in scale.ticks:
        colour = "#e1e5ea" if tick else "#8a949e"
        yield f'<path d="M{_LEFT} {y(tick)}H{_WIDTH - _RIGHT}" stroke="{colour}"/>'
        yield text(_LEFT - 6, y(tick) + 4, f"{tick:,g}", "end")
    longest = max(map(len, labels))
    fits = max(_MOST_LABELS, (_WIDTH - _LEFT) // (8 * longest + 4))
    for place in range(0, len(labels), math.ceil(len(labels) / fits)):
        yield text(x(place), _HEIGHT - _BOTTOM + 15, labels[place], "middle")
    yield text((_LEFT + _WIDTH - _RIGHT) / 2, _HEIGHT - 8, across, "middle")
    left = _LEFT
    for colour, (name, line) in zip(_COLOURS, lines.items(), strict=False):
        points = [(x(at), y(value)) for at, value in enumerate(line) if not math.isnan(value)]
        path = " ".join(f"{a},{b}" for a, b in points)
        yield f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="1.6"/>'
        if len(labels) <= _MOST_POINTS_MARKED:
            yield from (f'<circle cx="{a}" cy="{b}" r="2.4" fill="{colour}"/>' for a, b in points)
        yield f'<path d="M{left} 28h14" stroke="{colour}" stroke-width="2"/>'
        yield text(left + 18, 32, name, "start")
        left += 34 + 6 * len(name)
    yield "</svg>"
