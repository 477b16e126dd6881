"""Mean ranks and first choices with their margins of error, by cluster or by a covariate."""

import polars as pl

from bmmx.plots.charts import style
from bmmx.plots.grammar import Colours, Figure, Mark, Names, Numbers, Panel
from bmmx.results.names import label_of
from bmmx.results.redundant import distinct_clusters
from bmmx.results.words import shortened
from bmmx.validation.findings import Findings

_DOT_HEIGHT = 8
# The margins of a smaller group span nearly all ranks, and would flatten the rest of the chart.
_FEWEST_PEOPLE = 5


def margins(findings: Findings, by: str | None, max_items: int) -> Figure:
    findings = style.briefly_named(findings)
    record, moved, note = findings.record, [], ""
    data, is_ordered = record.data, False
    if by is None:
        table = findings.item_profile.with_columns(findings.profile_margins)
        names = pl.Series([label_of(record, c + 1) for c in range(record.settings.clusters)])
        table = distinct_clusters(
            table.with_columns(group=names.gather(table["cluster"] - 1)), record
        )
    else:
        crosstab = findings.of_data.crosstab(by)
        large = [group for group in crosstab.compared if crosstab.sizes[group] >= _FEWEST_PEOPLE]
        shown = large or crosstab.compared
        table = crosstab.table(data).filter(pl.col("group").is_in(shown))
        moved = [data.items[move.item] for move in findings.moves.get(by, ())]
        note = style.shown_note(len(shown), len(crosstab.sizes), "groups, the largest")
        is_ordered = any(
            covariate.name == by and covariate.kind != "categorical"
            for covariate in data.covariates
        )
    groups = table["group"].unique(maintain_order=True).to_frame().with_row_index("lane")
    table, is_compared = table.drop_nulls("mean_rank"), groups.height > 1
    order = _items_shown(table, moved, max_items, is_compared=is_compared)
    table = table.join(order, on="item").join(groups, on="group").sort("lane", "order")
    palette = ("#8fbbe0", "#3a7fc1", "#08306b") if is_ordered else style.PALETTE
    colours = Colours("group", palette, legend=("" if by else "Cluster") if is_compared else None)
    step = max(style.ROW_HEIGHT + 4, _DOT_HEIGHT * groups.height + 8)
    axes = {
        "mean_rank": Numbers(190, "Mean rank"),
        "first_share": Numbers(130, "Ranked first", "share", from_zero=True, ticks=3),
    }
    panels = [
        Panel(
            table,
            axis,
            Names("item", step, is_labelled=column == "mean_rank", order="order"),
            [Mark("rule", (f"{column}_lower", f"{column}_upper"), 1.5), Mark("dot", [column], 7)],
            colours,
            tooltip=["item", "group", *axes],
            dodge=True,
        )
        for column, axis in axes.items()
    ]
    which = "items, those that differ most" if is_compared else "items, the top"
    notes = [
        "Lines are 95% margins of error. Rank 1 is the top.",
        style.shown_note(order.height, data.n_items, which),
        note,
    ]
    title = "Mean ranks and first choices" + (f", by “{shortened(by, 80)}”" if by else "")
    return Figure(title, notes, panels, "row")


def _items_shown(
    table: pl.DataFrame, moved: list[str], most: int, *, is_compared: bool
) -> pl.DataFrame:
    """With a column order. Those surely `moved` are kept first."""
    by_item = table.group_by("item", maintain_order=True).agg(
        pl.col("overall_mean_rank").first(),
        gap=(pl.col("mean_rank_lower").max() - pl.col("mean_rank_upper").min()) * is_compared,
    )
    place = pl.Series(
        [moved.index(item) if item in moved else len(moved) for item in by_item["item"]]
    )
    kept = by_item.with_columns(place=place).sort(
        "place", -pl.col("gap"), "overall_mean_rank", "item"
    )
    return kept.head(most).sort("overall_mean_rank", "item").select("item").with_row_index("order")
