"""A figure as SVG, for the report.

Vega could draw the same, but needs a JavaScript engine. That takes longer to start than most fits
take, and cannot run under a limit on virtual memory or in a forked process.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from html import escape
from typing import Any, NamedTuple

import numpy as np

from bmmx.plots.grammar import INK, LONG_NAME, Colours, Figure, Mark, Names, Panel, label

_Row = dict[str, Any]

# In pixels.
_FONT, _LINE, _GAP = 10, 13, 16
# In ems of Arial, rounded up a little for readers who have only a wider font.
_EMS = dict.fromkeys(" !'(),-./:;I[]fijlrt|", 0.36) | dict.fromkeys("%@MWmw…←→", 1.0)
_COS_OF_SLANT, _SIN_OF_SLANT = 0.82, 0.58


class _Box(NamedTuple):
    """Markup of this size, whose plot begins `left` pixels in."""

    markup: str
    width: float
    height: float
    left: float = 0

    def at(self, x: float, y: float) -> str:
        return f'<g transform="translate({x:.1f},{y:.1f})">{self.markup}</g>'


def as_svg(figure: Figure) -> tuple[str, int]:
    """Without its title and notes, which wrap better as text of the page. Also its width."""
    box = _arranged(figure)
    width, height = round(box.width) + _GAP, round(box.height) + 8
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    font = f'font-family="Arial, Liberation Sans, sans-serif" font-size="{_FONT}"'
    name = f'role="img" aria-label="{escape(label(figure.title))}"'
    return f"<svg {size} {font} {name}>{box.at(_GAP / 2, 4)}</svg>", width


def _arranged(figure: Figure) -> _Box:
    boxes = [_panel(part) if isinstance(part, Panel) else _titled(part) for part in figure.parts]
    count = {"grid": figure.columns, "row": len(boxes)}.get(figure.layout, 1)
    origins, width = [], 0.0
    for column in (boxes[first::count] for first in range(min(count, len(boxes)))):
        origins.append(width + max(box.left for box in column))
        width = origins[-1] + max(box.width - box.left for box in column) + _GAP
    key = _key(figure.parts[0], origins[0], width)
    markup, top = [key.markup], key.height
    for row in (boxes[first : first + count] for first in range(0, len(boxes), count)):
        markup += [box.at(x - box.left, top) for box, x in zip(row, origins, strict=False)]
        top += max(box.height for box in row) + _GAP
    return _Box("".join(markup), max(width - _GAP, key.width), top - _GAP, origins[0])


def _titled(figure: Figure) -> _Box:
    box, lines = _arranged(figure), [label(figure.title), *figure.lines]
    texts = [
        _text(0, _LINE * place + 6, [line], "start", bold=place == 0)
        for place, line in enumerate(lines)
    ]
    top, width = _LINE * len(lines) + 6, max(box.width, 1.1 * _width(lines))
    return _Box("".join(texts) + box.at(0, top), width, top + box.height, box.left)


def _key(part: Panel | Figure, left: float, width: float) -> _Box:
    """A legend in rows above the figure."""
    if isinstance(part, Figure) or (colours := part.colours) is None or colours.legend is None:
        return _Box("", 0, 0)
    colour_of, markup = _colouring(part, colours), [_text(left, 6, [colours.legend], "start", True)]
    x, y, right = left + 1.1 * _width([colours.legend]) + 8 * bool(colours.legend), 6, 0.0
    for value in colours.stops or part.distinct(colours.column):
        (name,) = _name_lines(f"{value:.0%}" if colours.stops else value)
        if x > left and x + _width([name]) + 14 > max(width, 360):
            x, y = left, y + _LINE + 2
        swatch = f'<circle cx="{x + 5:.1f}" cy="{y}" r="5" fill="{colour_of(value)}"'
        markup += [f'{swatch} stroke="#ccc" stroke-width=".5"/>', _text(x + 14, y, [name], "start")]
        x += _width([name]) + 26
        right = max(right, x)
    return _Box("".join(markup), right, y + _LINE + 2)


class _Axis:
    """Where a panel's values lie along one side, in pixels from the plot's top left."""

    def __init__(self, panel: Panel, side: str) -> None:
        self.panel, self.side, self.axis = panel, side, getattr(panel, side)
        self.title, self.is_names = label(self.axis.title), isinstance(self.axis, Names)
        if self.is_names:
            names, step = panel.distinct(self.axis.column, self.axis.order), self.axis.step
            self.length = step * max(len(names), 1)
            self.places = {name: step * (place + 0.5) for place, name in enumerate(names)}
            lanes = panel.distinct(panel.colours.column) if panel.colours and panel.dodge else []
            self.lanes = {
                lane: 0.8 * step * ((place + 0.5) / len(lanes) - 0.5)
                for place, lane in enumerate(lanes)
            }
            shown = self.places.items() if self.axis.is_labelled else ()
            self.labels = [(at, _name_lines(name, self.axis.break_at)) for name, at in shown]
            self.is_slanted = side == "x" and any(isinstance(name, str) for name in names)
        else:
            self.length, self.scale, self.is_slanted = self.axis.length, panel.scale(side), False
            self.labels = [(self.at(tick), [self._written(tick)]) for tick in self.scale.ticks]

    def _written(self, tick: float) -> str:
        if self.axis.unit == "date":
            return (datetime(1970, 1, 1) + timedelta(milliseconds=tick)).date().isoformat()
        return format(tick, self.scale.format)

    def at(self, value: float) -> float:
        low, high, padding = self.scale.low, self.scale.high, self.axis.padding
        along = padding + (value / 2 - low / 2) / (high / 2 - low / 2) * (self.length - 2 * padding)
        return float(along if self.side == "x" else self.length - along)

    def ends(self, mark: Mark, row: _Row) -> list[float]:
        """One place or two, or none if a value is unknown."""
        if not self.is_names:
            values = [row[column] for column in self.panel.columns(mark, self.side)]
            return [] if None in values else [self.at(value) for value in values]
        centre = self.places[row[self.axis.column]]
        if mark.shape == "cell":
            return [centre - self.axis.step / 2, centre + self.axis.step / 2]
        colours = self.panel.colours
        return [centre + (self.lanes[row[colours.column]] if colours and self.lanes else 0)]

    @property
    def longest(self) -> float:
        return max((_width(lines) for _, lines in self.labels), default=0)


def _panel(panel: Panel) -> _Box:
    x, y, title = _Axis(panel, "x"), _Axis(panel, "y"), [label(line) for line in panel.title]
    below = 8 + (_SIN_OF_SLANT * x.longest + 6 if x.is_slanted else _FONT * bool(x.labels))
    markup = [*_grid(panel, x, y), *(_text(-6, at, lines, "end") for at, lines in y.labels)]
    for at, lines in x.labels:
        turn, anchor = (-35, "end") if x.is_slanted else (0, "middle")
        markup.append(_text(at, y.length + 10, lines, anchor, turn=turn))
    if x.title:
        markup.append(_text(x.length / 2, y.length + below + 8, [x.title], bold=True))
    if y.title:
        markup.append(_text(-y.longest - 16, y.length / 2, [y.title], bold=True, turn=-90))
    if title:
        markup.append(_text(x.length / 2, -4 - _LINE * len(title) / 2, title, bold=True))
    markup += [_marks(panel, mark, x, y) for mark in panel.marks]
    overhang = max(1.1 * _width([*title, x.title]) - x.length, 0) / 2
    slanted = _COS_OF_SLANT * x.longest - x.labels[0][0] if x.is_slanted and x.labels else 0
    left = max(y.longest + 6 + 18 * bool(y.title), overhang, slanted)
    has_captions = any(mark.shape == "text" and mark.at for mark in panel.marks)
    right = max(overhang, 26 * has_captions, 0 if x.is_names else x.longest / 2 - x.axis.padding)
    top = _LINE * len(title) + 6
    height = top + y.length + below + 16 * bool(x.title)
    return _Box(_Box("".join(markup), 0, 0).at(left, top), left + x.length + right, height, left)


def _grid(panel: Panel, x: _Axis, y: _Axis) -> Iterator[str]:
    if x.is_names and y.is_names:
        return
    across = {x: f"M{{:.1f}} 0v{y.length}", y: f"M0 {{:.1f}}h{x.length}"}
    lines = [
        across[axis].format(at) for axis in (x, y) if not axis.is_names for at, _ in axis.labels
    ]
    yield f'<path d="M0 0h{x.length}v{y.length}H0z{"".join(lines)}" fill="none" stroke="#ddd"/>'
    if panel.guide is not None:
        axis = x if panel.measured == "x" else y
        yield f'<path d="{across[axis].format(axis.at(panel.guide))}" stroke="#888"/>'


def _marks(panel: Panel, mark: Mark, x: _Axis, y: _Axis) -> str:
    colours = None if mark.colour else panel.colours
    colour_of = _colouring(panel, colours) if colours else lambda _: mark.colour or INK
    by_colour: dict[str, list[str]] = {}
    for row in panel.table.fill_nan(None).iter_rows(named=True):
        if (not mark.where or row[mark.where]) and all(
            ends := (x.ends(mark, row), y.ends(mark, row))
        ):
            colour = colour_of(row[colours.column] if colours else None)
            by_colour.setdefault(colour, []).append(_shape(panel, mark, row, *ends))
    groups = []
    for colour, shapes in by_colour.items():
        stroke, width = (
            colour,
            {"rule": mark.size, "line": mark.size, "cell": 0.6}.get(mark.shape, 2),
        )
        if mark.shape in ("dot", "text") or (mark.shape == "cell" and not mark.at):
            stroke = "white" if mark.shape == "cell" else "none"
        fill = "none" if mark.shape in ("line", "ring") else colour
        inside = f'<path d="M{"L".join(shapes)}"/>' if mark.shape == "line" else "".join(shapes)
        paint = f'fill="{fill}" stroke="{stroke}" stroke-width="{width}" font-size="{mark.size}"'
        if mark.opacity < 1:
            paint += f' fill-opacity="{mark.opacity}" stroke-opacity="{mark.opacity}"'
        groups.append(f"<g {paint}>{inside}</g>")
    return "".join(groups)


def _shape(panel: Panel, mark: Mark, row: _Row, xs: list[float], ys: list[float]) -> str:
    x, y, half = xs[0], ys[0], mark.size / 2
    match mark.shape:
        case "cell":
            return f'<path d="M{x:.1f} {y:.1f}H{xs[1]:.1f}V{ys[1]:.1f}H{x:.1f}z"/>'
        case "rule":
            return f'<path d="M{x:.1f} {y:.1f}L{xs[-1]:.1f} {ys[-1]:.1f}"/>'
        case "tick":
            return f'<path d="M{x - half:.1f} {y:.1f}h{mark.size}"/>'
        case "dot" | "ring":
            return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{half}"/>'
        case "cross":
            side = mark.size
            return (
                f'<path d="M{x - half:.1f} {y - half:.1f}l{side} {side}m0 -{side}l-{side} {side}"/>'
            )
        case "line":
            return f"{x:.1f} {y:.1f}"
    if mark.at and panel.measured == "x":
        return _text(x + 4, y, [label(row[mark.text])], "start")
    return _text(x, y - 9 * bool(mark.at), [label(row[mark.text])])


def _colouring(panel: Panel, colours: Colours) -> Callable[[Any], str]:
    palette = colours.palette
    if not colours.stops:
        names = panel.distinct(colours.column)
        return {name: palette[place % len(palette)] for place, name in enumerate(names)}.__getitem__
    channels = np.transpose([list(bytes.fromhex(colour[1:])) for colour in palette])
    values = np.linspace(colours.stops[0], colours.stops[-1], 101)
    blends = np.transpose([np.interp(values, colours.stops, channel) for channel in channels])
    shades = [f"#{bytes(blend).hex()}" for blend in blends.round().astype(int).tolist()]
    low, span = values[0], values[-1] - values[0]
    return lambda value: shades[round(100 * min(max(((value or 0) - low) / span, 0), 1))]


def _name_lines(name: object, break_at: str = "") -> list[str]:
    first, word, second = label(name).partition(f" {break_at} ")
    lines = [first, f"{break_at} {second}"] if break_at and word else [label(name)]
    return [re.sub(LONG_NAME, r"\1…\2", line) for line in lines]


def _text(
    x: float,
    y: float,
    lines: Sequence[str],
    anchor: str = "middle",
    bold: bool = False,
    turn: int = 0,
) -> str:
    """Centred on `y`."""
    first = 0.35 - 0.6 * (len(lines) - 1)
    inside = escape(lines[0])
    if lines[1:]:
        inside = "".join(
            f'<tspan x="0" y="{first + 1.2 * place:.2f}em">{escape(line)}</tspan>'
            for place, line in enumerate(lines)
        )
    place = f"translate({x:.1f},{y:.1f})" + f" rotate({turn})" * bool(turn)
    weight = ' font-weight="bold" font-size="11"' * bold
    return f'<text transform="{place}" y=".35em" text-anchor="{anchor}"{weight}>{inside}</text>'


def _width(lines: Sequence[str]) -> float:
    def ems(character: str) -> float:
        if unicodedata.east_asian_width(character) in "WF":
            return 1.25
        return _EMS.get(character, 0.76 if character.isupper() else 0.6)

    return _FONT * max((sum(map(ems, line)) for line in lines), default=0)
