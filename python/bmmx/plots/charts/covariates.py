"""Charts of the covariates in each cluster."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate
from bmmx.plots.charts import style
from bmmx.plots.grammar import Figure, Names, Numbers, Panel
from bmmx.record import FitRecord
from bmmx.results.clusters import assigned
from bmmx.results.columns import named, numbered
from bmmx.results.weighting import answer_weights
from bmmx.validation.findings import Findings

_MOST_COVARIATES = 24
_MOST_CATEGORIES = 15
_MILLISECONDS_A_DAY = 86_400_000
_BOX = {"low": 0.05, "q1": 0.25, "median": 0.5, "q3": 0.75, "high": 0.95}


def covariates(
    findings: Findings, names: str | Sequence[str] | None, *, as_assigned: bool
) -> Figure:
    record, data = findings.record, findings.record.data
    available = {covariate.name: covariate for covariate in data.covariates}
    if not available:
        raise ValueError("The data has no covariates. Name them in the reader's covariates option.")
    note = ""
    if names is None:
        names = list(available)[:_MOST_COVARIATES]
        note = style.shown_note(len(names), len(available), "covariates; choose others by name")
    names = [names] if isinstance(names, str) else list(names)
    if not names or not set(names) <= set(available):
        raise ValueError(f"names must be some of the covariates {list(available)}, not {names}.")
    chosen = sorted((available[name] for name in names), key=lambda c: c.kind == "categorical")
    if as_assigned:
        memberships, who = assigned(record), "Of the assessors in each cluster."
    else:
        memberships = findings.by_answers * answer_weights(data)[:, None]
        who = "Assessors are weighted by how far their answers point to each cluster."
    panels = [
        (_shares if c.kind == "categorical" else _boxes)(memberships, c, record) for c in chosen
    ]
    notes = [
        who,
        "" if chosen[0].kind == "categorical" else "Boxes are quartiles, whiskers 5% and 95%.",
        "" if chosen[-1].kind != "categorical" else "Shares are of those with a known value.",
        note,
    ]
    columns = 3 if memberships.shape[1] <= 3 else 2
    return Figure("Covariates by cluster", notes, panels, "grid", columns)


def _title_width(record: FitRecord) -> int:
    return min(8 + 6 * record.settings.clusters, 56)


def _boxes(memberships: NDArray[np.float64], covariate: Covariate, record: FitRecord) -> Panel:
    missing = int(np.isnan(covariate.values).sum())
    order = np.argsort(covariate.values)[: len(covariate.values) - missing]  # NaN sorts last.
    rows = []
    for cluster, weights in enumerate(memberships.T, start=1):
        mass = weights[order].cumsum()
        quantiles: list[Any] = [None] * len(_BOX)
        if len(mass) and mass[-1] > 0:
            places = np.searchsorted(mass, mass[-1] * np.array(list(_BOX.values())))
            unit = _MILLISECONDS_A_DAY if covariate.is_date else 1
            quantiles = (unit * covariate.values[order[places]]).tolist()
        rows.append({"cluster": cluster, **dict(zip(_BOX, quantiles, strict=True))})
    title = covariate.name + f" ({missing:,} missing)" * bool(missing)
    return Panel(
        style.with_labels(pl.DataFrame(rows), record),
        Names("cluster", 50, "Cluster"),
        Numbers(130, unit="date" if covariate.is_date else "number", padding=8),
        style.BOXES,
        title=style.panel_title(title, _title_width(record)),
        tooltip=() if covariate.is_date else style.BOX_COLUMNS,
    )


def _shares(memberships: NDArray[np.float64], covariate: Covariate, record: FitRecord) -> Panel:
    codes, n_codes = covariate.values + 1, len(covariate.categories) + 1
    mass = np.stack([np.bincount(codes, column, n_codes) for column in memberships.T], axis=1)
    commonest = np.argsort(-mass[1:].sum(axis=1), kind="stable")
    kept, rest = np.sort(commonest[:_MOST_CATEGORIES]), commonest[_MOST_CATEGORIES:]
    rows = [(covariate.categories[index], mass[index + 1]) for index in kept]
    if len(rest):
        rows.append((f"({len(rest):,} more)", mass[rest + 1].sum(axis=0)))
    # As in the tables and the report's sentences, a category's share is among the known values.
    totals = [mass[1:].sum(axis=0)] * len(rows)
    if mass[0].any():
        rows.append(("(missing)", mass[0]))
        totals.append(mass.sum(axis=0))
    shares = np.array([row for _, row in rows]) / np.maximum(totals, 1e-300)
    n_clusters = memberships.shape[1]
    table = pl.DataFrame(
        [
            named("category", [name for name, _ in rows], each=n_clusters),
            numbered("cluster", n_clusters, times=len(rows)),
            pl.Series("share", shares.ravel()),
            pl.Series("shade", shares.ravel() / max(shares.max(), 1e-300)),
        ]
    )
    return style.heat_map(
        style.with_labels(table, record),
        row="category",
        value="share",
        text_format=".0%",
        tooltip=["category", "cluster", "share"],
        title=style.panel_title(covariate.name, _title_width(record)),
    )
