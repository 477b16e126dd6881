"""The best and the worst: of all items, of each task's items (MaxDiff), or of three (tricot)."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.arrays import first_repeat, first_true
from bmmx.data.checks.assessors import Groups, id_array, refuse_repeated_ids
from bmmx.data.checks.cells import Missing, MissingCodes, labels, numbers
from bmmx.data.checks.frames import (
    Column,
    Columns,
    Frame,
    as_polars,
    column_name,
    column_names,
    optional_name,
    refuse_shared_columns,
    values_of,
)
from bmmx.data.checks.items import Items, item_codes, item_list
from bmmx.data.checks.levels import empty_matrix, ranking_of_scores
from bmmx.data.covariates.columns import Covariates, covariate_kinds, read_grouped_covariates
from bmmx.data.covariates.weights import read_grouped_weights
from bmmx.data.kinds import simplest_form
from bmmx.data.messages import RowNamer, listing
from bmmx.data.messages import shown as written
from bmmx.data.preferences import Preferences, no_pairs
from bmmx.data.readers.pointers import UNREAD, picked_places
from bmmx.data.readers.recording import recorded
from bmmx.errors import DataError


@dataclass(frozen=True)
class _Showings:
    """An entry for each item of each task. `mark` is 1 for the best, -1 for the worst, else 0."""

    items: tuple[str, ...]
    row: NDArray[np.intp]
    task: NDArray[np.intp]
    item: NDArray[np.int32]
    mark: NDArray[np.int64]


@recorded("best-worst")
def from_best_worst(
    frame: Frame,
    *,
    best: Column | None = None,
    worst: Column | None = None,
    shown: Columns | None = None,
    task: Column | None = None,
    item: Column | None = None,
    choice: Column | None = None,
    items: Items | None = None,
    assessor: Column | None = None,
    covariates: Covariates | None = None,
    weight: Column | None = None,
    missing: Missing | None = None,
) -> Preferences:
    """Read picks of the best and the worst, in one of three layouts.

    - `best` and `worst` alone: a row per assessor, who picked among all `items`.
    - With `shown`, the columns of the items on offer: a row per task. `best` and `worst` hold an
      item, or point at one of those columns by its letter, its number or its name.
    - `task`, `item` and `choice`: a row per item of a task, with 1 for the best, -1 for the worst
      and 0 for neither.

    With one task each, as in tricot, the result is a ranking of the items shown. With several, it
    is the pairs that they imply. Those may contradict each other, so `fit` learns an error rate.
    The other options are those of `from_ranks`.
    """
    table, codes = as_polars(frame), MissingCodes.declared(missing)
    given = {"best": best, "worst": worst, "task": task, "item": item, "choice": choice}
    roles = {role: column_name(table, own, role) for role, own in given.items() if own is not None}
    offered = [] if shown is None else column_names(table, shown, "shown")
    is_long = list(roles) == ["task", "item", "choice"] and assessor is not None and not offered
    if not (is_long or list(roles) == ["best", "worst"]):
        raise ValueError(
            "Name either best= and worst=, with shown= if only some items were on offer; or "
            "assessor=, task=, item= and choice=."
        )
    id_name, weight_name = (
        optional_name(table, assessor, "assessor"),
        optional_name(table, weight, "weight"),
    )
    named = {role: [name] for role, name in {**roles, "assessor": id_name}.items()}
    refuse_shared_columns({**named, "shown": offered, "weight": [weight_name]})
    groups, kinds = Groups.read(table, id_name), covariate_kinds(table, covariates)
    texts = {
        name: labels(values_of(table, name), name, codes) for name in [*roles.values(), *offered]
    }
    if is_long:
        found = _of_long(table, texts, roles, items, groups)
    elif offered:
        found = _of_tasks(table, texts, [roles["best"], roles["worst"]], offered, items, groups)
    else:
        if id_name is not None:
            cure = "If each row is a task, name the columns of the items on offer in shown=."
            refuse_repeated_ids(groups.ids.gather(groups.of_row), id_name, cure)
        found = _of_all(table, texts, items, groups.row_name)
    _refuse_repeats(found, groups.row_name)
    unanswered = Preferences(
        items=found.items,
        assessors=id_array(groups.ids),
        kind="pairs",
        ranks=np.empty((len(groups.ids), 0), dtype=np.uint16),
        pairs=no_pairs(),
        drawn=no_pairs(),
        covariates=read_grouped_covariates(table, kinds, groups),
        weights=read_grouped_weights(table, weight_name, groups),
    )
    return _answered(unanswered, found, groups.of_row[found.row], of_all=not (is_long or offered))


def _of_all(
    table: pl.DataFrame, texts: dict[str, pl.Series], items: Items | None, row_name: RowNamer
) -> _Showings:
    names = item_list(items, texts.values(), table)
    picks = np.column_stack(
        [item_codes(text, names, name, row_name) for name, text in texts.items()]
    )
    rows, side = np.nonzero(picks >= 0)
    return _Showings(names, rows, rows, picks[rows, side], 1 - 2 * side)


def _of_tasks(
    table: pl.DataFrame,
    texts: dict[str, pl.Series],
    picks: list[str],
    offered: list[str],
    items: Items | None,
    groups: Groups,
) -> _Showings:
    columns = [(name, texts[name]) for name in offered]
    names = item_list(items, (text for _, text in columns), table)
    codes = np.column_stack(
        [item_codes(text, names, name, groups.row_name) for name, text in columns]
    )
    # Both are read in one way.
    twice = [(name, pl.concat([text, text])) for name, text in columns]
    places = picked_places(pl.concat([texts[name] for name in picks]), twice).reshape(2, -1)
    marks = np.zeros(codes.shape, dtype=np.int64)
    for name, own, mark in zip(picks, places, (1, -1), strict=True):
        is_absent = (
            (own >= 0) & (codes[np.arange(len(own)), own] < 0) if len(offered) > 1 else own > 0
        )
        if (row := first_true((own == UNREAD) | is_absent)) is not None:
            raise DataError(
                f"{groups.row_name(row)}, column {written(name)}: {written(texts[name][row])} is "
                f"none of the items on offer, {listing([text[row] for _, text in columns])}. "
                "Correct it, or check shown=."
            )
        marks[own >= 0, own[own >= 0]] = mark
    if (row := first_true((places[0] == places[1]) & (places[0] >= 0))) is not None:
        raise DataError(
            f"{groups.row_name(row)}: {written(texts[picks[0]][row])} is both the best and the "
            "worst. Correct it, or empty both cells."
        )
    rows, place = np.nonzero(codes >= 0)
    return _Showings(names, rows, rows, codes[rows, place], marks[rows, place])


def _of_long(
    table: pl.DataFrame,
    texts: dict[str, pl.Series],
    roles: dict[str, str],
    items: Items | None,
    groups: Groups,
) -> _Showings:
    task, item, choice = roles.values()
    names = item_list(items, [texts[item]], table)
    codes = item_codes(texts[item], names, item, groups.row_name)
    cure, words = (
        "Write 1 for the best, -1 for the worst and 0 for neither.",
        {"best": 1, "worst": -1},
    )
    given = texts[choice].str.to_lowercase()
    marks = np.nan_to_num(numbers(given, choice, groups.row_name, lambda _: cure, meanings=words))
    if (row := first_true(~np.isin(marks, (-1, 0, 1)))) is not None:
        raise DataError(f"{groups.row_name(row)}, column {written(choice)}: {cure}")
    for name, is_empty in ((item, codes < 0), (task, texts[task].is_null().to_numpy())):
        if (row := first_true(is_empty & ((codes >= 0) | (marks != 0)))) is not None:
            raise DataError(
                f"{groups.row_name(row)}, column {written(name)}: it is empty. Fill it in."
            )
    rows = np.flatnonzero(codes >= 0)
    own_tasks = texts[task].rank("dense").to_numpy()[rows].astype(np.int64)
    keys = groups.of_row[rows] * (own_tasks.max(initial=0) + 1) + own_tasks
    _, firsts, tasks = np.unique(keys, return_index=True, return_inverse=True)
    return _Showings(names, rows, firsts[tasks], codes[rows], marks[rows].astype(np.int64))


def _refuse_repeats(found: _Showings, row_name: RowNamer) -> None:
    if repeat := first_repeat(found.task * len(found.items) + found.item):
        raise DataError(
            f"{row_name(int(found.row[repeat[1]]))}: {written(found.items[found.item[repeat[1]]])} "
            "stands twice in one task. Correct it."
        )
    for mark, what in ((1, "best"), (-1, "worst")):
        if repeat := first_repeat(found.task[found.mark == mark]):
            raise DataError(
                f"{row_name(int(found.row[found.mark == mark][repeat[1]]))}: a second {what} item "
                "in one task. Correct it, or check that task= tells an assessor's tasks apart."
            )


def _answered(
    data: Preferences, found: _Showings, owner: NDArray[np.intp], *, of_all: bool
) -> Preferences:
    if of_all:
        ranks = np.zeros((len(data), data.n_items), dtype=np.uint16)
        ranks[owner, found.item] = np.where(found.mark > 0, 1, data.n_items)
        kind, ranks = simplest_form("gaps", ranks)
        return replace(data, kind=kind, ranks=ranks)
    if len(np.unique(found.task)) == len(np.unique(owner)):
        marks = empty_matrix(len(data), data.n_items)
        marks[owner, found.item] = found.mark
        kind, ranks = ranking_of_scores(marks, "unseen", lambda *_: "")
        return replace(data, kind=kind, ranks=ranks)
    entries = pl.DataFrame(
        {"owner": owner, "task": found.task, "item": found.item, "mark": found.mark}
    )
    pairs = (
        entries.with_row_index()
        .join(entries.with_row_index(), on="task")
        .filter(pl.col("mark") > pl.col("mark_right"))
        .sort("owner", "task", -pl.col("mark"), "index", "index_right")
    )
    return replace(
        data,
        pairs=pairs.select("owner", "item", "item_right")
        .to_numpy()
        .astype(np.uint32)
        .reshape(-1, 3),
        tasks=pairs["task"].to_numpy().astype(np.uint32),
    )
