"""The section of the report on how each cluster ranks the items."""

import polars as pl

from bmmx.options import CLEARLY_STABLE
from bmmx.plots.charts import assessors, rankings
from bmmx.plots.charts.margins import margins
from bmmx.plots.charts.scores import scores as scores_chart
from bmmx.plots.charts.taste_map import taste_map
from bmmx.report.blocks import Blocks
from bmmx.report.markup import Html, table
from bmmx.report.wording import certainty, percent
from bmmx.results.clusters import answered_sizes
from bmmx.results.consensus import top_k, usual_top
from bmmx.results.names import label_of
from bmmx.results.redundant import distinct_clusters
from bmmx.validation.findings import Findings

_ITEMS_DRAWN = 20
_ITEMS_COMPARED = 30
_FEWEST_MAPPED = 10
# Items, and items times clusters, in the chart of margins.
_FEWEST_DRAWN, _MOST_DOTS = 6, 48


def section(findings: Findings, blocks: Blocks) -> Html:
    record = findings.record
    several = record.settings.clusters > 1
    if not several:
        charts = [margins(findings, None, _ITEMS_DRAWN)]
    else:
        most = max(_FEWEST_DRAWN, _MOST_DOTS // record.settings.clusters)
        charts = [rankings.items(findings, _ITEMS_COMPARED), margins(findings, None, most)]
    maps = [taste_map(record)] if answered_sizes(record).sum() >= _FEWEST_MAPPED else []
    if not several:
        parts = [blocks.figures(*charts, *maps)]
    else:
        parts = [blocks.figures(*charts), blocks.figures(*maps, assessors.memberships(record))]
        parts += [blocks.text(certainty(findings)), _shares(findings, blocks)]
    heading = "How each cluster ranks the items" if several else "How the items rank"
    return blocks.section(heading, *parts, *_consensus(findings, blocks))


def scores(findings: Findings, blocks: Blocks) -> Html:
    if blocks.terms.ends or (found := findings.scores_to_chart) is None:
        return Html("")
    about = blocks.text(
        "Each person has a score for every item, which is estimated from their own answers and "
        "from those of people like them. The scores do not depend on the clusters. An item's score "
        "is in proportion to its chance of being picked over average items.",
        "These scores are rough, as their calculation did not settle." * (not found.is_settled),
    )
    chart = scores_chart(found, findings.record, _ITEMS_COMPARED)
    word = blocks.terms.adjective
    heading = "How much each item is wanted" if word == "liked" else f"How {word} each item is"
    return blocks.section(heading, about, blocks.figures(chart))


def _consensus(findings: Findings, blocks: Blocks) -> list[Html]:
    record = findings.record
    shown = distinct_clusters(findings.rank_intervals, record)
    by_rank = shown.sort("rank", "cluster").partition_by("rank")
    header = [
        "Rank",
        *(f"Cluster {label_of(record, cluster)}" for cluster in by_rank[0]["cluster"]),
    ]
    rows = ([str(rank), *part["item"]] for rank, part in enumerate(by_rank, start=1))
    about = blocks.text("A consensus ranking is the one order that is closest to all the members'.")
    css = "printed" * (len(by_rank) <= _ITEMS_COMPARED)
    full = blocks.folded("The full consensus rankings", about, table(header, rows), css=css)
    # Where every rank is sure, the charts would say no more than the table.
    if all(
        len(findings.steps[cluster - 1]) == len(by_rank) for cluster in shown["cluster"].unique()
    ):
        sure = "Every consensus rank is sure: it held however the people were resampled."
        return [full, blocks.text(sure)]
    top = rankings.top_k(
        findings, usual_top(record.data.n_items), _contenders(findings), resampled=True
    )
    charts = blocks.figures(rankings.consensus(findings, _ITEMS_DRAWN), top)
    return [full, blocks.folded("How sure each consensus rank is", charts)]


def _contenders(findings: Findings) -> int:
    """How many items have any chance of a cluster's top. Rows of zeros would say nothing."""
    record = findings.record
    chances = top_k(record, usual_top(record.data.n_items), findings.resamples.rho)
    chances = distinct_clusters(chances, record)
    turns = chances.filter(pl.col("probability") >= 0.005)
    # The chart takes each cluster's favourites in turn.
    deepest = max(turns.group_by("cluster").len()["len"], default=1)
    shown = chances.group_by("cluster", maintain_order=True).head(deepest)
    return min(_ITEMS_DRAWN, shown["item"].n_unique())


def _shares(findings: Findings, blocks: Blocks) -> Html:
    record, stability = findings.record, findings.stability["stability"]
    rows = [
        [
            label_of(record, row["cluster"]),
            f"{size:,}",
            f"{percent(row['weight'])} ({row['weight_lower']:.0%} to {row['weight_upper']:.0%})",
            f"{row['alpha']:,.2f}",
            "" if overlap is None else f"{overlap:.2f}",
        ]
        for size, overlap, row in zip(
            answered_sizes(record), stability, findings.shares.iter_rows(named=True), strict=True
        )
    ]
    return blocks.folded(
        "The size of each cluster in the population",
        blocks.table(["Cluster", "People", "Share", "Agreement (alpha)", "Stability"], rows),
        blocks.text(
            "A share has its 95% margin. It counts people who lie between clusters in part, so it "
            "can differ from the cards. The higher the agreement, the closer the members keep to "
            f"one ranking. From a stability of {CLEARLY_STABLE}, a cluster comes back in another "
            "sample.",
            css="note",
        ),
        css="printed",
    )
