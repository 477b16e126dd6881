"""The report: findings in plain words first, then figures and tables."""

from __future__ import annotations

import os
from dataclasses import fields
from importlib.resources import files
from typing import TYPE_CHECKING

import polars as pl

from bmmx.extras import require
from bmmx.plots.posterior import PosteriorPlots
from bmmx.record import FitRecord
from bmmx.report import wording
from bmmx.report.markup import Html, bullets, figure, folded, table, tag
from bmmx.results.clusters import clusters
from bmmx.results.consensus import consensus
from bmmx.results.convergence import convergence_problems
from bmmx.results.diagnostics import agreement, diagnostics
from bmmx.results.redundant import distinct_clusters, redundancies
from bmmx.results.rivals import rivals
from bmmx.results.summary import caveats, headline, model_line
from bmmx.results.words import counted
from bmmx.storage.atomic import atomic_write

if TYPE_CHECKING:
    import altair as alt

_ITEMS_DRAWN = 20
_HEAD = (
    '<meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)


def write_report(record: FitRecord, path: str | os.PathLike[str]) -> None:
    for module in ("altair", "vl_convert"):
        require(module, "plots")
    with atomic_write(path) as file:  # Opened first, so that a bad path fails before the drawing.
        file.write(_page(record).encode())


def _page(record: FitRecord) -> str:
    title = headline(record)
    style = Html(files("bmmx.report").joinpath("style.css").read_text(encoding="utf-8"))
    head = tag("head", Html(_HEAD), tag("title", title), tag("style", style))
    body = tag(
        "body",
        tag("h1", title),
        _verdict(record),
        *_caveats(record),
        _findings(record),
        _rankings(record),
        *_members(record),
        _checks(record),
        _settings(record),
    )
    return f'<!DOCTYPE html>\n<html lang="en">{head.source}{body.source}</html>\n'


def _drawn(chart: alt.TopLevelMixin, name: str) -> Html:
    spec = chart.to_dict()
    # A spoken label on each of thousands of marks would bury the titles and axes.
    spec.setdefault("config", {}).setdefault("mark", {})["aria"] = False
    # The layout is fixed here, so ask for the font that it was measured in, and leave room for a
    # reader who has only a wider one.
    spec["config"]["font"] = "Arial, Liberation Sans, sans-serif"
    spec["padding"] = {"left": 40, "right": 40, "top": 5, "bottom": 5}
    return figure(require("vl_convert", "plots").vegalite_to_svg(spec, allowed_base_urls=[]), name)


def _verdict(record: FitRecord) -> Html:
    question = "Can this fit be trusted? "
    if problems := convergence_problems(record):
        answer = tag("p", tag("strong", question, "Not as it stands."))
        chains = tag("p", "A chain is one independent run of the calculation.", css="note")
        return tag("section", answer, bullets(problems), chains, css="verdict bad")
    verdict, grounds = wording.all_clear(record)
    css = "verdict good" if record.settings.chains > 1 else "verdict partial"
    return tag("section", tag("p", tag("strong", question, verdict), " ", grounds), css=css)


def _caveats(record: FitRecord) -> list[Html]:
    if not (sentences := caveats(record)):
        return []
    parts = [tag("p", tag("strong", "Keep in mind")), bullets(sentences)]
    if record.groupings is not None and (others := rivals(record)).height:
        parts.append(folded("The rival groupings", _numbers(others)))
    return [tag("section", *parts, css="verdict partial")]


def _findings(record: FitRecord) -> Html:
    several = record.settings.clusters > 1
    described = several and bool(record.data.covariates)
    rankings = consensus(record).partition_by("cluster", maintain_order=True)
    cards, redundant = [], redundancies(record)
    for index, (size, ranking) in enumerate(zip(clusters(record)["size"], rankings, strict=True)):
        share = wording.percent(size / record.data.n_assessors)
        parts = [tag("h3", f"Cluster {index + 1}: {counted(size, 'assessor')} ({share})")]
        if what := redundant.get(index):
            parts.append(tag("p", f"It is {what}, and has no tastes of its own."))
        elif size == 0:
            parts.append(tag("p", "It is nobody's likeliest cluster."))
        else:
            doubt = wording.doubt_about_favourite(ranking["probability"][0])
            parts.append(tag("p", f"{wording.taste(ranking['item'].to_list())} {doubt}".strip()))
        if size and described and what != "empty":
            traits = wording.traits(record, index)
            parts.append(bullets(traits) if traits else tag("p", "No covariate sets them apart."))
        cards.append(tag("div", *parts, css="card"))
    notes = [wording.certainty(record)] if several else []
    if described and record.settings.similarity is not None:
        notes.append(
            "The covariates helped to form the clusters, which can sharpen these contrasts."
        )
    return tag(
        "section",
        tag("h2", "The clusters, and who is in them"),
        tag("p", "A cluster is a group of assessors with similar preferences."),
        tag("div", *cards, css="cards"),
        tag("p", " ".join(notes)),
    )


def _rankings(record: FitRecord) -> Html:
    shown = distinct_clusters(consensus(record), record)
    by_rank = shown.sort("rank", "cluster").partition_by("rank")
    header = ["Rank", *(f"Cluster {cluster}" for cluster in by_rank[0]["cluster"])]
    rows = ([str(rank), *part["item"]] for rank, part in enumerate(by_rank, start=1))
    return tag(
        "section",
        tag("h2", "What each cluster prefers"),
        _drawn(PosteriorPlots(record).consensus(max_items=_ITEMS_DRAWN), "consensus"),
        _drawn(PosteriorPlots(record).top_k(max_items=_ITEMS_DRAWN), "top"),
        folded("The full consensus rankings", table(header, rows)),
        tag(
            "p",
            "Weight is a cluster's estimated share of the population. The larger alpha is, the "
            "closer its members keep to their consensus. Brackets hold 95% intervals.",
        ),
        table(["Cluster", "Assessors", "Weight", "Alpha"], _cluster_rows(record), css="numbers"),
    )


def _cluster_rows(record: FitRecord) -> list[list[str]]:
    def interval(row: dict[str, float], name: str) -> str:
        return f"{row[name]:,.2f} ({row[f'{name}_lower']:,.2f} to {row[f'{name}_upper']:,.2f})"

    return [
        [str(row["cluster"]), f"{row['size']:,}", interval(row, "weight"), interval(row, "alpha")]
        for row in clusters(record).iter_rows(named=True)
    ]


def _members(record: FitRecord) -> list[Html]:
    figures = []
    if record.settings.clusters > 1:
        figures.append(_drawn(PosteriorPlots(record).memberships(), "memberships"))
    if record.data.covariates:
        figures.append(_drawn(PosteriorPlots(record).covariates(), "covariates"))
    if record.settings.clusters > 1 and record.settings.similarity is not None:
        figures.append(_drawn(PosteriorPlots(record).effects(), "effects"))
    return [tag("section", tag("h2", "Who belongs where"), *figures)] if figures else []


def _checks(record: FitRecord) -> Html:
    parts = [
        tag("h2", "Checks of the calculation"),
        _drawn(PosteriorPlots(record).trace("log_likelihood"), "trace"),
        folded("R-hat and effective sample sizes", _numbers(diagnostics(record))),
    ]
    if record.settings.chains > 1:
        parts.append(folded("Agreement between chains", _numbers(agreement(record))))
    return tag("section", *parts)


def _numbers(frame: pl.DataFrame) -> Html:
    def cell(column: str, value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if column.startswith("ess") else f"{value:,.3f}"
        return "" if value is None else str(value)

    rows = (list(map(cell, frame.columns, row)) for row in frame.iter_rows())
    return table(frame.columns, rows, css="numbers")


def _settings(record: FitRecord) -> Html:
    settings = record.settings
    rows = [(field.name, repr(getattr(settings, field.name))) for field in fields(settings)]
    return tag(
        "section",
        tag("h2", "The model"),
        tag(
            "p",
            f"A Bayesian Mallows mixture, fitted by bmmx. {model_line(record)}.",
        ),
        folded("All settings", table(["Option", "Value"], rows)),
    )
