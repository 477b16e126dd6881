"""All the tables of a fit, as CSV files in a folder or as one workbook."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from bmmx.data.messages import warn
from bmmx.export.spreadsheets import is_workbook, write_csv, write_workbook
from bmmx.results.choice import choice_table
from bmmx.results.clusters import assignments
from bmmx.results.names import with_names
from bmmx.utility.market import usual_likes
from bmmx.utility.people import score_sheet
from bmmx.validation.findings import Findings

# Past this many items, or groups by a covariate, a table would hold millions of rows.
_MOST_PAIRED, _MOST_GROUPS = 200, 200
_LARGEST_SET = 4

NEEDS = ("market", "replicated", "resamples", "overlaps", "supported", "profile_margins")
"""The findings that the tables work out first."""

NAMES = (
    *("clusters", "consensus", "rank_intervals", "rank_probabilities", "item_profile", "contrasts"),
    *("item_profile_by_covariate", "pairwise", "assignments", "assignments_by_answers"),
    *("memberships", "contingency", "covariate_profile", "covariate_evidence", "covariate_effects"),
    *("cluster_choice", "comparison", "stability", "check", "diagnostics", "rivals"),
    *("mean_scores", "scores", "reach", "consistency"),
)


def tables_of(posterior: Any, comparison: pl.DataFrame | None = None) -> dict[str, pl.DataFrame]:
    """Those that apply to a `Posterior`. Most are its methods of the same name."""
    findings: Findings = posterior.findings
    findings.work_out(*NEEDS)
    record = findings.record
    data, settings, several = record.data, record.settings, record.settings.clusters > 1
    applies = {
        "contrasts": several,
        "item_profile_by_covariate": data.covariates,
        "pairwise": data.n_items <= _MOST_PAIRED,
        "assignments_by_answers": settings.similarity,
        "contingency": data.labels,
        "covariate_profile": data.covariates,
        "covariate_evidence": data.covariates,
        "covariate_effects": several and data.covariates,
        "cluster_choice": settings.cluster_choice,
        "comparison": comparison is not None,
        "stability": several,
        "rivals": several and record.groupings,
        **dict.fromkeys(("mean_scores", "scores", "reach"), findings.offers_scores),
        "consistency": findings.offers_scores and data.tasks is not None,
    }
    others: dict[str, Callable[[], Any]] = {
        "contrasts": lambda: with_names(
            findings.item_profile.select("cluster", "item", "mean_rank", "others_mean_rank"), record
        ),
        "item_profile_by_covariate": lambda: pl.concat(
            list(_by_covariate(findings)) or [pl.DataFrame()]
        ),
        "assignments_by_answers": lambda: with_names(
            assignments(record, findings.by_answers), record
        ),
        "cluster_choice": lambda: settings.cluster_choice and choice_table(settings.cluster_choice),
        "comparison": lambda: comparison,
        "mean_scores": lambda: posterior.utilities().mean_scores(),
        "scores": lambda: score_sheet(posterior.utilities().scores(), data.items),
        "reach": lambda: _reach(posterior.utilities()),
        "consistency": lambda: posterior.utilities().consistency(),
    }
    made = {
        name: (others.get(name) or getattr(posterior, name))()
        for name in NAMES
        if applies.get(name, True)
    }
    return {name: table for name, table in made.items() if table.width}


def _reach(utilities: Any) -> pl.DataFrame:
    """The best few sets of each small size, with the rule for liking in words."""
    n_items = len(utilities.items)
    sizes = range(1, min(_LARGEST_SET, n_items - 1) + 1)
    tables: list[pl.DataFrame] = [utilities.reach(size, sets=3) for size in sizes]
    return pl.concat(tables).select(
        size=pl.col("items").list.len(),
        items=pl.col("items").list.join(" + "),
        **{name: name for name in ("reach", "lower", "upper")},
        likes=pl.lit(f"among a person's best {usual_likes(n_items)}"),
    )


def _by_covariate(findings: Findings) -> Iterator[pl.DataFrame]:
    data = findings.record.data
    for covariate in data.covariates:
        if len(covariate.categories) <= _MOST_GROUPS or covariate.name in findings.supported:
            crosstab = findings.of_data.crosstab(covariate.name)
            table = crosstab.table(data)
            sizes = table["group"].replace_strict(crosstab.sizes, return_dtype=pl.Int64)
            yield table.select(pl.lit(covariate.name).alias("covariate"), pl.all(), size=sizes)


def write_tables(tables: Mapping[str, pl.DataFrame], path: str | os.PathLike[str]) -> None:
    if is_workbook(path):
        write_workbook(tables, path)
        return
    folder = Path(path).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    for name in NAMES:
        file = folder / f"{name}.csv"
        if name in tables:
            write_csv(tables[name], file)
        elif file.exists():
            warn(f"{file} was already there, and is not from this run.")
