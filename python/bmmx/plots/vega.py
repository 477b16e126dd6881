"""A figure as an Altair chart, by way of Vega-Lite's JSON."""

from typing import Any

import polars as pl

from bmmx.extras import require
from bmmx.plots.grammar import INK, LONG_NAME, Figure, Mark, Names, Panel, label

_Json = dict[str, Any]

_LAYOUTS = {
    "grid": ("ConcatChart", "concat"),
    "row": ("HConcatChart", "hconcat"),
    "column": ("VConcatChart", "vconcat"),
}


def as_altair(part: Figure | Panel) -> Any:
    altair = require("altair", "plots")
    if isinstance(part, Panel):
        layers = [
            altair.Chart(**layer | {"encoding": altair.FacetedEncoding(**layer["encoding"])})
            for layer in _layers(part)
        ]
        chart = altair.LayerChart(layer=layers) if layers[1:] else layers[0]
        chart.data, chart.width, chart.height = _values(part.table), *_sizes(part)
        if lines := [label(line) for line in part.title]:
            chart.title = altair.TitleParams(lines if lines[1:] else lines[0], fontSize=12)
        return chart
    chart, *others = map(as_altair, part.parts)
    if part.layout != "single":
        kind, key = _LAYOUTS[part.layout]
        columns = {"columns": part.columns} if part.layout == "grid" else {}
        chart = getattr(altair, kind)(**{key: [chart, *others]}, **columns)
    notes = {"subtitle": part.lines} if part.lines else {}
    chart.title = altair.TitleParams(
        label(part.title), anchor="start", subtitleColor="#555", offset=12, **notes
    )
    return chart


def _values(table: pl.DataFrame) -> _Json:
    """Inline data, to which Altair's limit on rows does not apply."""
    return {
        "values": [
            {key: label(cell) if isinstance(cell, str) else cell for key, cell in row.items()}
            for row in table.fill_nan(None).iter_rows(named=True)
        ]
    }


def _domain(panel: Panel, column: str, order: str = "") -> list[Any]:
    names = panel.distinct(column, order)
    return [label(name) if isinstance(name, str) else name for name in names]


def _sizes(panel: Panel) -> list[int]:
    return [
        axis.step * max(len(panel.distinct(axis.column)), 1)
        if isinstance(axis, Names)
        else axis.length
        for axis in (panel.x, panel.y)
    ]


def _layers(panel: Panel) -> list[_Json]:
    layers = []
    if panel.guide is not None:
        guide = {panel.measured: {"datum": panel.guide}}
        layers.append({"mark": {"type": "rule", "color": "#888"}, "encoding": guide})
    for mark in panel.marks:
        encoding = _position(panel, mark, "x") | _position(panel, mark, "y") | _looks(panel, mark)
        layer: _Json = {"mark": _shape(panel, mark), "encoding": encoding}
        if mark.where:
            layer["transform"] = [{"filter": f"datum.{mark.where}"}]
        layers.append(layer)
    return layers


def _shape(panel: Panel, mark: Mark) -> _Json:
    area, is_band = mark.size**2, not mark.at
    beside = {"dx": 4, "align": "left"} if panel.measured == "x" else {"dy": -9}
    shapes: dict[str, _Json] = {
        "cell": {"type": "rect"} | ({"stroke": "white"} if is_band else {"strokeWidth": 0.6}),
        "rule": {"type": "rule", "strokeWidth": mark.size},
        "tick": {"type": "tick", "size": mark.size, "thickness": 2},
        "dot": {"type": "circle", "size": area},
        "ring": {"type": "point", "size": area, "strokeWidth": 1.5},
        "cross": {"type": "point", "shape": "cross", "angle": 45, "filled": True, "size": area},
        "line": {"type": "line", "strokeWidth": mark.size},
        "text": {"type": "text", "fontSize": mark.size} | ({} if is_band else beside),
    }
    return shapes[mark.shape] | {"opacity": mark.opacity, "color": mark.colour or INK}


def _looks(panel: Panel, mark: Mark) -> _Json:
    found: _Json = {"text": {"field": mark.text, "type": "nominal"}} if mark.shape == "text" else {}
    if panel.tooltip:
        found["tooltip"] = [
            {"field": name, "type": "quantitative" if kind.is_float() else "nominal"}
            for name, kind in panel.table.select(panel.tooltip).schema.items()
        ]
    if (colours := panel.colours) is None:
        return found
    domain = list(colours.stops) or _domain(panel, colours.column)
    field = {"field": colours.column, "type": "quantitative" if colours.stops else "nominal"}
    if panel.dodge:
        found["yOffset" if panel.measured == "x" else "xOffset"] = field | {
            "scale": {"domain": domain}
        }
    if not mark.colour:
        scale = {"domain": domain, "range": list(colours.palette), "interpolate": "rgb"}
        key = {"title": colours.legend, "labelLimit": 360, "symbolOpacity": 1}
        found["color"] = field | {"scale": scale, "legend": None if colours.legend is None else key}
        if mark.shape == "cell" and mark.at:  # An outline hides the seams between stretches.
            found["stroke"] = found["color"] | {"legend": None}
    return found


def _position(panel: Panel, mark: Mark, side: str) -> _Json:
    axis = getattr(panel, side)
    title = label(axis.title) or None
    if isinstance(axis, Names):
        is_slanted = side == "x" and panel.table[axis.column].dtype == pl.String
        labels = {"labelExpr": _label_lines(axis.break_at), "labelLimit": 0, "labelPadding": 6}
        labels |= {"labelAngle": -35 * is_slanted, "labelOffset": -5 * bool(axis.break_at)}
        drawn = labels | {"ticks": False, "domain": False} if axis.is_labelled else None
        domain = _domain(panel, axis.column, axis.order)
        bands = {"scale": {"domain": domain}, "axis": drawn, "title": title}
        return {side: {"field": axis.column, "type": "ordinal"} | bands}
    scale, (first, *second) = panel.scale(side), panel.columns(mark, side)
    ends = {"domain": [scale.low, scale.high], "padding": axis.padding, "nice": False}
    ends |= {"type": "utc"} if axis.unit == "date" else {"zero": False}
    position = {
        "field": first,
        "type": "temporal" if axis.unit == "date" else "quantitative",
        "scale": ends,
        "axis": {"values": list(scale.ticks), "format": scale.format, "title": title},
    }
    return {side: position} | {f"{side}2": {"field": column} for column in second}


def _label_lines(break_at: str) -> str:
    """An expression of Vega's, whose own cuts would halve an emoji."""

    def cut(text: str) -> str:
        return f"replace({text}, regexp('{LONG_NAME}', 'u'), '$1…$2')"

    if not break_at:
        return cut("datum.label")
    at = f"indexof(datum.label, ' {break_at} ')"
    return f"[{cut(f'slice(datum.label, 0, {at})')}, {cut(f'slice(datum.label, {at} + 1)')}]"
