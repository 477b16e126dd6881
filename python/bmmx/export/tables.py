"""All the tables of a fit, as CSV files in a folder or as one workbook."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from bmmx.data.messages import warn
from bmmx.export.sheets import sheets_of
from bmmx.export.spreadsheets import is_workbook, write_csv, write_workbook
from bmmx.report.telling import Telling, Wording
from bmmx.results.choice import choice_table
from bmmx.results.clusters import assignments
from bmmx.results.columns import named
from bmmx.results.consensus import usual_top
from bmmx.results.names import with_names
from bmmx.utility.market import usual_likes
from bmmx.utility.people import score_sheet
from bmmx.validation.findings import Findings
from bmmx.validation.short_form import obstacle_to_a_short_form

# Past this many items, or groups by a covariate, a table would hold millions of rows.
_MOST_PAIRED, _MOST_GROUPS = 200, 200
_LARGEST_SET = 4
_CONTRASTED = ("mean_rank", "others_mean_rank", "first_share", "others_first_share")

NEEDS = ("market", "replicated", "resamples", "overlaps", "supported", "profile_estimates")
"""The findings that the tables work out first."""

SHEETS_NEED = ("structure", "steps")
"""What a workbook needs besides."""

NAMES = (
    *("clusters", "consensus", "rank_intervals", "rank_probabilities", "item_profile", "contrasts"),
    *("item_profile_by_covariate", "pairwise", "assignments", "assignments_by_answers"),
    *("memberships", "contingency", "covariate_profile", "covariate_evidence", "covariate_effects"),
    *("cluster_choice", "comparison", "stability", "check", "diagnostics", "rivals"),
    *("mean_scores", "scores", "reach", "consistency", "top_k", "profile", "short_form"),
)


def save_tables(
    posterior: Any,
    path: str | os.PathLike[str],
    comparison: pl.DataFrame | None,
    profile: pl.DataFrame | None,
    form_size: int | None,
    wording: Wording,
) -> None:
    """Those that apply to a `Posterior`. A workbook opens on sheets for people to read."""
    findings: Findings = posterior.findings
    telling, form = Telling.of(findings, profile, **wording), None
    if not is_workbook(path) and (given := [k for k, v in wording.items() if v is not None]):
        raise ValueError(f"{given[0]}= words a workbook. End the name in .xlsx, or leave it out.")
    if form_size is not None or not obstacle_to_a_short_form(findings.record):
        form = posterior.short_form(form_size)
    extras = {"comparison": comparison, "profile": profile, "short_form": form and form.table}
    tables = _tables_of(posterior, extras)
    if not is_workbook(path):
        _write_folder(tables, Path(path).expanduser())
        return
    findings.work_out(*SHEETS_NEED)
    if form is not None:
        short = dict(zip(telling.full_names, telling.findings.record.data.items, strict=True))
        form = replace(form, items=tuple(short[item] for item in form.items))
    tables["rank_probabilities"] = tables["rank_probabilities"].filter(pl.col("probability") > 0)
    write_workbook(tables, path, sheets_of(telling, form))


def _tables_of(
    posterior: Any, extras: Mapping[str, pl.DataFrame | None]
) -> dict[str, pl.DataFrame]:
    """Most are the methods of the same name."""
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
        **{name: table is not None for name, table in extras.items()},
        "stability": several,
        "rivals": several and record.groupings,
        **dict.fromkeys(("mean_scores", "scores", "reach"), findings.offers_scores),
        "consistency": findings.offers_scores and data.tasks is not None,
    }
    others: dict[str, Callable[[], Any]] = {
        "contrasts": lambda: with_names(
            findings.item_profile.select("cluster", "item", *_CONTRASTED), record
        ),
        "item_profile_by_covariate": lambda: pl.concat(
            list(_by_covariate(findings)) or [pl.DataFrame()]
        ),
        "assignments_by_answers": lambda: with_names(
            assignments(record, findings.by_answers), record
        ),
        "cluster_choice": lambda: settings.cluster_choice and choice_table(settings.cluster_choice),
        **{name: partial(extras.get, name) for name in extras},
        "top_k": lambda: posterior.top_k(usual_top(data.n_items), resampled=True).with_columns(
            k=usual_top(data.n_items)
        ),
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
            sizes = pl.Series([crosstab.sizes[group] for group in table["group"]], dtype=pl.Int64)
            name = named("covariate", [covariate.name], each=table.height)
            yield table.insert_column(0, name).with_columns(size=sizes)


def _write_folder(tables: Mapping[str, pl.DataFrame], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in NAMES:
        file = folder / f"{name}.csv"
        if name in tables:
            write_csv(tables[name], file)
        elif file.exists():
            warn(f"{file} was already there, and is not from this run.")
