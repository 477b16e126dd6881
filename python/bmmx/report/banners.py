"""Wide tables with a column for each cluster, as market researchers read them."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate, date_of
from bmmx.report.telling import Telling
from bmmx.results.clusters import answered_sizes, assigned, likeliest_clusters, shares_as_told
from bmmx.results.names import label_of
from bmmx.results.weighting import answer_weights
from bmmx.validation.crosstabs import overall_profile
from bmmx.validation.margins import LEVEL, differences
from bmmx.validation.profiles import is_known, means_of

_Floats = NDArray[np.float64]
_Flags = NDArray[np.bool_]

_MOST_CATEGORIES = 200
_LETTERS = "A letter marks a figure that is clearly {} than that of the cluster with that letter."


class Cell(NamedTuple):
    """`letters` name the clusters that this one is surely ahead of. A date is in days."""

    value: float
    unit: Literal["share", "number", "date"] = "number"
    decimals: int = 0
    letters: str = ""
    interval: tuple[float, float] | None = None

    def rounded(self, value: float) -> float | datetime | None:
        """As it is shown. A spreadsheet would round a half the other way."""
        if not math.isfinite(value):
            return None
        if self.unit == "date":
            return date_of(value)
        value = float(value)
        return round(100 * value) / 100 if self.unit == "share" else round(value, self.decimals)

    @property
    def is_plain(self) -> bool:
        """Whether it can be written without a power of ten."""
        return self.decimals < 7 and not abs(self.value) >= 1e15

    @property
    def margin(self) -> str:
        return " to ".join(filter(None, map(self.text, self.interval or ())))

    @property
    def in_full(self) -> str:
        """With any margin on a second line."""
        figure = f"{self.text(self.value)} {self.letters}".strip()
        return f"{figure}\n({self.margin})" if self.margin else figure

    def text(self, value: float) -> str:
        styles = {"share": ".0%", "date": "%Y-%m-%d"}
        style = styles.get(self.unit, f",.{self.decimals}f" if self.is_plain else ".4g")
        return "" if (shown := self.rounded(value)) is None else format(shown, style)


class Block(NamedTuple):
    """Each row has a label, and a cell for everyone and then for each cluster."""

    heading: str
    rows: list[tuple[str, list[Cell]]]


class Banner(NamedTuple):
    title: str
    notes: list[str]
    blocks: list[Block]


def as_text(banner: Banner, header: list[str]) -> list[list[str]]:
    """The `header` and the rows. A block's heading is a row of one cell."""
    rows = [["", *header]]
    for block in banner.blocks:
        rows += [[block.heading]] * bool(block.heading)
        rows += [[label, *(cell.in_full for cell in cells)] for label, cells in block.rows]
    return rows


def letter_of(cluster: int) -> str:
    """From 0: A to Z, then AA."""
    return (letter_of(cluster // 26 - 1) if cluster >= 26 else "") + chr(ord("A") + cluster % 26)


def headings(telling: Telling) -> list[str]:
    record = telling.findings.record
    return [
        "All",
        *(
            f"Cluster {label_of(record, cluster + 1)} ({letter_of(cluster)})"
            for cluster in range(record.settings.clusters)
        ),
    ]


def sizes(telling: Telling) -> Block:
    findings = telling.findings
    counts, shares = (
        answered_sizes(findings.record),
        shares_as_told(findings.record, findings.weights),
    )
    share = "Share" if findings.record.data.weights is None else "Weighted share"
    rows = [
        (telling.terms.say("Base: people"), [Cell(count) for count in (counts.sum(), *counts)]),
        (share, [Cell(value, "share") for value in (1, *shares)]),
    ]
    return Block("", rows)


def of_the_items(telling: Telling) -> Banner:
    findings, say = telling.findings, telling.terms.say
    items, (ranks, firsts) = findings.record.data.items, findings.profile_estimates
    overall_ranks, overall_firsts = overall_profile(findings.record.data)
    order, decimals = np.argsort(overall_ranks, kind="stable"), 2 if len(items) <= 20 else 1
    are_apart = [differences(estimate, LEVEL / len(items)) for estimate in (ranks, firsts)]
    rank_rows = [
        (
            items[item],
            _cells(
                Cell(overall_ranks[item], "number", decimals),
                ranks.value[:, item],
                are_apart[0][:, :, item],
                sign=-1,
            ),
        )
        for item in order
    ]
    first_rows = [
        (
            items[item],
            _cells(
                Cell(overall_firsts[item], "share"), firsts.value[:, item], are_apart[1][:, :, item]
            ),
        )
        for item in order
    ]
    notes = [
        "Each person counts in a cluster by their chance of belonging to it.",
        _LETTERS.format("nearer the top, or a share that is clearly higher,"),
        "The clusters were formed from these answers, so they are bound to differ in them.",
    ]
    blocks = [
        sizes(telling),
        Block("Average rank, where 1 is the top", rank_rows),
        Block(say("First choice"), first_rows),
    ]
    return Banner("How the items rank", list(map(say, notes)), blocks)


def of_the_covariates(telling: Telling) -> Banner | None:
    """Of the people as they are assigned, as on the cards."""
    findings, record = telling.findings, telling.findings.record
    shown = [each for each in record.data.covariates if len(each.categories) <= _MOST_CATEGORIES]
    if not record.data.covariates:
        return None
    weights = np.vstack([answer_weights(record.data), assigned(record).T])
    tested = findings.profile([each for each in shown if each.name in findings.supported])
    blocks = [
        _as_assigned(telling, covariate, weights, tested.filter(column=covariate.name))
        for covariate in shown
    ]
    left_out = len(record.data.covariates) - len(shown)
    notes = [
        "These are the people assigned to each cluster. Those who gave no order are left out, and "
        "a base counts the people whose value is known.",
        "The figures are weighted, and the bases are not." * (record.data.weights is not None),
        _LETTERS.format("higher"),
        "These characteristics helped to form the clusters, which widens the gaps. A letter is "
        "given only where the answers alone bear a gap out." * bool(record.settings.similarity),
        f"{left_out} with over {_MOST_CATEGORIES} categories are not shown." * bool(left_out),
    ]
    say = telling.terms.say
    return Banner("Who is in each cluster", [say(n) for n in notes if n], [sizes(telling), *blocks])


def of_the_profile(telling: Telling) -> Banner | None:
    if (table := telling.profile) is None:
        return None
    findings, blocks = telling.findings, []
    for (name,), part in table.group_by("column", maintain_order=True):
        first = part.row(0, named=True)
        about = f"{first['known']:,} {'person' if first['known'] == 1 else 'people'}"
        about += "; helped to form the clusters" * first["formed_clusters"]
        blocks.append(Block(f"{name} ({telling.terms.say(about)})", list(_corrected(part))))
    notes = [
        "Some people are assigned to the wrong cluster, which hides part of each difference. These "
        "figures are corrected for that, and so differ from a count of the people as assigned. "
        "Each has its 95% margin.",
        "They are weighted." * (findings.record.data.weights is not None),
        _LETTERS.format("higher"),
        "The correction supposes that the clusters are real groups. That was not shown here, so "
        "the gaps may be overstated." * (findings.structure.kind != "groups"),
    ]
    notes = [telling.terms.say(note) for note in notes if note]
    return Banner("What else sets the clusters apart", notes, [sizes(telling), *blocks])


def _corrected(part: pl.DataFrame) -> Iterator[tuple[str, list[Cell]]]:
    for (level,), rows in part.group_by("level", maintain_order=True):
        values, lower, upper = rows.select("estimate", "lower", "upper").to_numpy().T
        overall = rows["overall"].to_numpy()[0]
        style = _style(overall, level is not None, rows["is_date"][0], upper - lower)
        everyone, *cells = _cells(style, values, _are_apart(rows, len(values)))
        ends = zip(cells, zip(lower, upper, strict=True), strict=True)
        cells = [cell._replace(interval=interval) for cell, interval in ends]
        yield "Average" if level is None else str(level), [everyone, *cells]


def _as_assigned(
    telling: Telling, covariate: Covariate, weights: _Floats, tested: pl.DataFrame
) -> Block:
    record, means = telling.findings.record, means_of(covariate, weights)
    count, is_counted = record.settings.clusters, is_known(covariate) & (weights[0] > 0)
    bases = np.bincount(likeliest_clusters(record)[is_counted], minlength=count)
    rows = [("Base", [Cell(base) for base in (bases.sum(), *bases)])]
    for place, level in enumerate(covariate.categories or ["Average"]):
        spread = covariate.values[is_counted] - means[0, place]
        style = _style(means[0, place], bool(covariate.categories), covariate.is_date, spread / 3)
        of_level = tested.slice(place * count, count)
        # A gap that the correction turns round is no clear one.
        corrected = of_level["estimate"].to_numpy() if of_level.height else np.zeros(count)
        agrees = (corrected[:, None] - corrected) * (means[1:, place, None] - means[1:, place]) > 0
        rows.append((level, _cells(style, means[1:, place], _are_apart(of_level, count) & agrees)))
    return Block(covariate.name, rows)


def _style(value: float, is_share: bool, is_date: bool, gaps: _Floats) -> Cell:
    """A number gets enough decimals to show two digits of a typical one of the `gaps`."""
    if is_share or is_date:
        return Cell(value, "share" if is_share else "date")
    sizes = np.abs(gaps[np.isfinite(gaps) & (gaps != 0)])
    return Cell(
        value, "number", max(0, 1 - math.floor(np.median(np.log10(sizes)))) if len(sizes) else 2
    )


def _are_apart(rows: pl.DataFrame, count: int) -> _Flags:
    found = np.zeros((count, count), bool)
    for cluster, others in rows.select("cluster", "differs_from").iter_rows():
        found[cluster - 1, [other - 1 for other in others]] = True
    return found


def _cells(
    overall: Cell, values: Sequence[float] | _Floats, are_apart: _Flags, sign: int = 1
) -> list[Cell]:
    cells = [overall]
    for value, others in zip(values, are_apart, strict=True):
        behind = np.flatnonzero(others & (sign * (value - np.asarray(values)) > 0)).tolist()
        cells.append(overall._replace(value=float(value), letters=" ".join(map(letter_of, behind))))
    return cells
