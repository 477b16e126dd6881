"""Charts of the consensus rankings."""

import polars as pl

from bmmx.plots.charts import style
from bmmx.plots.grammar import Figure, Mark, Names, Numbers, Panel
from bmmx.record import FitRecord
from bmmx.results import consensus as summaries
from bmmx.results.names import label_of
from bmmx.results.redundant import distinct_clusters, redundancies
from bmmx.results.words import listed
from bmmx.validation.findings import Findings


def consensus(findings: Findings, max_items: int) -> Figure:
    findings = style.briefly_named(findings)
    record, n_items = findings.record, findings.record.data.n_items
    table = distinct_clusters(findings.rank_intervals, record).filter(pl.col("rank") <= max_items)
    last = max(*table["upper"], *table["rank"])
    ticks = [1, *range(step := -(-last // 25) * 5, last + 1, step)]
    axis = Numbers(160, "Rank", domain=(1, last), ticks=ticks if last > 10 else range(1, last + 1))
    panels = [
        Panel(
            part,
            axis,
            Names("item", style.ROW_HEIGHT),
            [Mark("rule", ("lower", "upper"), 5, style.PALE), Mark("dot", ["rank"], 7)],
            title=style.panel_title(f"Cluster {label_of(record, cluster)}", 32),
            tooltip=["item", "rank", "lower", "upper"],
        )
        for (cluster,), part in table.group_by("cluster", maintain_order=True)
    ]
    notes = [
        "From the top. A bar is the 95% interval of the item's rank in the population.",
        style.shown_note(min(max_items, n_items), n_items, "items, each cluster's top"),
        _left_out(record),
    ]
    return Figure("Consensus rankings", notes, panels, "grid")


def items(findings: Findings, max_items: int) -> Figure:
    findings = style.briefly_named(findings)
    record = findings.record
    table = distinct_clusters(findings.item_profile, record).drop_nulls("mean_rank")
    table = table.with_columns(lead=pl.col("overall_mean_rank") - pl.col("mean_rank"))
    by_item = table.group_by("item", maintain_order=True).agg(
        pl.col("overall_mean_rank").first(), pl.col("lead").abs().max().round(9)
    )
    kept = by_item.sort(-pl.col("lead"), "overall_mean_rank", maintain_order=True).head(max_items)
    order = (
        kept.sort("overall_mean_rank", maintain_order=True).select("item").with_row_index("order")
    )
    # Small differences must not look large for want of larger ones.
    widest = pl.max_horizontal(pl.col("lead").abs().max(), record.data.n_items / 8)
    table = table.join(order, on="item").with_columns(shade=pl.col("lead") / widest)
    notes = [
        "1 is the top. Blue is above the rank among everyone, and orange below.",
        style.shown_note(len(kept), record.data.n_items, "items, those that differ most"),
        _left_out(record),
    ]
    panel = style.heat_map(
        style.with_labels(table.sort("cluster", "order"), record),
        row="item",
        value="mean_rank",
        text_format=".1f",
        tooltip=["item", "cluster", "mean_rank", "overall_mean_rank", "first_share"],
        colours=style.CONTRASTS,
    )
    return Figure("Mean rank of each item, by cluster", notes, [panel])


def top_k(findings: Findings, k: int, max_items: int, *, resampled: bool) -> Figure:
    findings = style.briefly_named(findings)
    record = findings.record
    draws = findings.resamples.rho if resampled else record.draws.rho
    table = distinct_clusters(summaries.top_k(record, k, draws), record)
    # Taking the clusters' favourites in turn gives each cluster a fair part of the rows.
    turns = table.with_columns(turn=pl.int_range(pl.len()).over("cluster")).sort("turn", "cluster")
    kept = turns["item"].unique(maintain_order=True).head(max_items).to_list()
    table = table.filter(pl.col("item").is_in(kept))
    homes = table.sort("probability", descending=True, maintain_order=True)
    homes = homes.unique("item", keep="first", maintain_order=True).sort(
        pl.col("probability") < 0.05, "cluster", maintain_order=True
    )
    table = table.join(homes.select("item").with_row_index("order"), on="item").sort(
        "cluster", "order"
    )
    notes = [
        "In fits to resampled people." if resampled else "If the model is right.",
        style.shown_note(len(kept), record.data.n_items, "items, the clusters' likeliest"),
        _left_out(record),
    ]
    panel = style.heat_map(
        style.with_labels(table.with_columns(shade=pl.col("probability")), record),
        row="item",
        value="probability",
        text_format=".0%",
        tooltip=["item", "cluster", "probability"],
    )
    return Figure(f"Probability of being in the consensus top {k}", notes, [panel])


def _left_out(record: FitRecord) -> str:
    clusters = [
        f"cluster {index + 1} ({what})" for index, what in sorted(redundancies(record).items())
    ]
    return f"Not shown: {listed(clusters)}." if clusters else ""
