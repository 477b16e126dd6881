"""The chart of `covariate_effects`."""

import textwrap

import polars as pl

from bmmx.plots.charts import style
from bmmx.plots.grammar import Figure, Mark, Names, Numbers, Panel
from bmmx.results.words import counted, listed, shortened
from bmmx.validation.findings import Findings

_MOST_CATEGORIES = 8


def effects(findings: Findings, max_covariates: int) -> Figure:
    table = style.with_labels(findings.effects, findings.record)
    unsupported = table.filter(~pl.col("supported"))["covariate"].unique(maintain_order=True)
    table = table.filter("supported")
    if table.is_empty():
        return _nothing_found(len(unsupported))
    names = table["covariate"].unique(maintain_order=True)
    shown = table.filter(pl.col("covariate").is_in(names.head(max_covariates).to_list()))
    notes = [
        "Bars are 95% intervals within the model. They may not hold in the population.",
        style.shown_note(min(len(names), max_covariates), len(names), "covariates, the strongest"),
        f"No effect was found of {listed(unsupported.to_list())}." if len(unsupported) else "",
    ]
    return Figure("Covariate effects", notes, [_importance(shown), _by_cluster(shown)], "column")


def _nothing_found(count: int) -> Figure:
    text = f"No effect was found, among {counted(count, 'covariate')}."
    x, y = (Names("text", step, is_labelled=False) for step in (300, 30))
    panel = Panel(pl.DataFrame({"text": [text]}), x, y, [Mark("text", size=13, colour="#222")])
    notes = ["None is related to the preferences beyond chance."]
    return Figure("Covariate effects", notes, [panel], "column")


def _interval(value: str, lower: str, upper: str) -> list[Mark]:
    return [Mark("rule", (lower, upper), 5, style.PALE), Mark("dot", [value], 7)]


def _importance(table: pl.DataFrame) -> Panel:
    columns = ("covariate", "importance", "importance_lower", "importance_upper")
    return Panel(
        table.unique("covariate", keep="first", maintain_order=True).select(columns),
        Numbers(300, "Importance", from_zero=True),
        Names("covariate", style.ROW_HEIGHT),
        _interval(*columns[1:]),
        title=["How much each covariate matters"],
        tooltip=columns,
    )


def _by_cluster(table: pl.DataFrame) -> Figure:
    size = pl.col("effect").abs().max().over("covariate", "category")
    place = pl.struct("size", "category").rank("dense", descending=True).over("covariate")
    kept = (
        table.with_columns(size=size)
        .filter(place <= _MOST_CATEGORIES)
        .with_columns(
            term=pl.concat_str("covariate", "category", separator=": ", ignore_nulls=True)
        )
    )
    measures = table.group_by("measure", maintain_order=True).agg(
        pl.col("covariate").first(), pl.col("covariate").n_unique().alias("count")
    )
    notes = [
        line
        for measure, first, count in measures.iter_rows()
        for line in textwrap.wrap(
            f"Effect of {first}{' and the like' * (count > 1)}: {measure}.", 100
        )
    ]
    if kept.height < table.height:
        notes.append(f"Showing each covariate's {_MOST_CATEGORIES} strongest categories.")
    clusters = kept.partition_by("cluster")
    width, columns = min(max(640 // len(clusters), 70), 200), ("term", "effect", "lower", "upper")
    domain = min(0, *kept["lower"]), max(0, *kept["upper"])
    panels = [
        Panel(
            rows.select("cluster", *columns),
            Numbers(width, "Effect", domain=domain, ticks=2 + (width > 140)),
            Names("term", style.ROW_HEIGHT, is_labelled=place == 0),
            _interval(*columns[1:]),
            title=[shortened(f"Cluster {rows['cluster'][0]}", width // 6)],
            tooltip=columns,
            guide=0,
        )
        for place, rows in enumerate(clusters)
    ]
    return Figure("Which way, for each cluster", notes, panels, "row")
