"""Tables with a row per assessor and item."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl

from bmmx.data.arrays import first_repeat, first_true
from bmmx.data.checks.assessors import Groups, id_array
from bmmx.data.checks.cells import Missing, MissingCodes, emptied, labels
from bmmx.data.checks.faults import Faulty, RowFault, refuse_rows
from bmmx.data.checks.frames import (
    Column,
    Frame,
    as_polars,
    column_name,
    optional_name,
    refuse_shared_columns,
    values_of,
)
from bmmx.data.checks.items import Items, item_codes, item_list
from bmmx.data.checks.levels import Unranked, check_unranked, empty_matrix, ranking_of_scores
from bmmx.data.checks.rank_values import check_flag, check_skipped, close_up, ranking_of_ranks
from bmmx.data.checks.values import ValueReader
from bmmx.data.covariates.columns import Covariates, covariate_kinds, read_grouped_covariates
from bmmx.data.covariates.weights import read_grouped_weights
from bmmx.data.messages import shown
from bmmx.data.preferences import Preferences, no_pairs
from bmmx.data.readers.ballots import note_on
from bmmx.data.readers.recording import recorded
from bmmx.data.vocabulary import OVERVOTES, UNDERVOTES


@recorded("long")
def from_long(
    frame: Frame,
    *,
    assessor: Column,
    item: Column,
    rank: Column | None = None,
    score: Column | None = None,
    items: Items | None = None,
    covariates: Covariates | None = None,
    unranked: Unranked | None = None,
    ties: bool = False,
    missing: Missing | None = None,
    weight: Column | None = None,
    rank_labels: Sequence[str] | None = None,
    reverse: bool = False,
    skipped: Literal["close"] | None = None,
    faulty: Faulty | None = None,
) -> Preferences:
    """Read a table with a row per assessor and item, holding either a `rank` or a `score`.

    An item is unranked if it has no row or an empty value. A row with neither item nor value keeps
    an assessor who ranked nothing. A row may also hold a list of items, and a list of their values.

    Parameters
    ----------
    frame : Polars or pandas frame, Arrow table or NumPy array
        The table. `read_table` makes one from a file.
    assessor : str or Polars selector
        The column of the assessors' ids.
    item : str or Polars selector
        The column of the items' names.
    rank : str or Polars selector, optional
        The column of ranks. 1 is best.
    score : str or Polars selector, optional
        The column of scores. Higher is better, and equal scores are always ties.
    items : list of str or int, optional
        All the items' names. Needed only if one of them is in no answer.
    covariates : str, Polars selector, or list of them, or mapping, optional
        Columns that describe the assessors, or a mapping from column to "continuous", "categorical"
        or "count". Each must be the same in all of an assessor's rows.
    unranked : "below", "unseen" or "gaps", optional
        What it means that an item has no rank: it comes after all ranked ones; it was not shown; or
        the ranks are absolute, and it has one of the free ones.
    ties : bool, default False
        Whether items may share a rank.
    missing : number, str, or list of them, optional
        The code, or codes, that stand for no answer.
    weight : str or Polars selector, optional
        A column of survey weights. They weight the population's shares and profiles, not the fit.
    rank_labels : list of str, optional
        The texts that stand for ranks, the best first. Such as "1st choice" need none.
    reverse : bool, default False
        Whether a lower score is better.
    skipped : "close", optional
        Renumber ranks that pass one over, as at the item "undervote".
    faulty : "unanswered", optional
        Keep the assessors of a few faulty rows as having ranked nothing. `notes` of the result
        count and name those rows.

    Returns
    -------
    Preferences
        The checked answers, ready to fit.

    Raises
    ------
    DataError
        If the table cannot be read as asked. The message names the place and the cure.

    Examples
    --------
    >>> frame = pl.DataFrame({"who": [7, 7, 8, 8], "drink": ["tea", "coffee"] * 2})
    >>> frame = frame.with_columns(rank=pl.Series([1, 2, 2, 1]))
    >>> bmmx.from_long(frame, assessor="who", item="drink", rank="rank").n_assessors
    2
    """
    role, value = ("rank", rank) if score is None else ("score", score)
    if value is None or (rank is not None and score is not None):
        raise ValueError("Name exactly one of rank= (1 is best) and score= (higher is better).")
    check_unranked(unranked, scores=role == "score")
    check_flag("ties", ties)
    check_flag("reverse", reverse)
    if reverse and role == "rank":
        raise ValueError("reverse= is for scores. If a higher rank is better, name it in score=.")
    check_skipped(skipped, unranked)
    if (rank_labels is not None or skipped) and role == "score":
        raise ValueError("rank_labels= and skipped= are for ranks. Name the column in rank=.")
    table = as_polars(frame)
    id_name = column_name(table, assessor, "assessor")
    item_name = column_name(table, item, "item")
    value_name = column_name(table, value, role)
    refuse_shared_columns({"assessor": [id_name], "item": [item_name], role: [value_name]})
    kinds = covariate_kinds(table, covariates)
    groups = Groups.read(table, id_name)

    text = labels(values_of(table, item_name), item_name)
    is_blank = pl.repeat(False, len(text), eager=True)
    if skipped:
        is_blank = text.str.to_lowercase().is_in(UNDERVOTES).fill_null(False)
        refuse_rows(
            text.str.to_lowercase().is_in(OVERVOTES).fill_null(False).to_numpy(),
            lambda row: (
                f"{groups.row_name(row)}, column {shown(item_name)}: an overvote. Correct it."
            ),
        )
    text = emptied(text, where=is_blank)
    names = item_list(items, [text], table)
    codes = item_codes(text, names, item_name, groups.row_name)
    cells_given, declared = values_of(table, value_name), MissingCodes.declared(missing)
    if role == "score":
        reader = ValueReader.of_scores([cells_given], declared, None)
    else:
        reader = ValueReader.of_ranks([cells_given], declared, rank_labels)
    values = reader.read(cells_given, value_name, groups.row_name)
    refuse_rows(
        (codes < 0) & ~np.isnan(values) & ~is_blank.to_numpy(),
        lambda row: (
            f"{groups.row_name(row)}, column {shown(item_name)}: there is a {role} but no item. "
            "Fill in the item, or remove the row."
        ),
    )

    matrix = empty_matrix(len(groups.ids), len(names))
    rows = np.flatnonzero(codes >= 0)
    cells = groups.of_row[rows] * len(names) + codes[rows]
    if repeat := first_repeat(cells):
        first, second = (int(rows[i]) for i in repeat)
        raise RowFault(
            f"{groups.row_name(second)}, column {shown(item_name)}: the item {shown(text[second])} "
            f"is repeated from row {first + 1}. Keep one row for each assessor and item: if the "
            "table holds several questions, choose one with where= as the file is read."
            + " If 1 and -1 mark the best and worst of a task, use from_best_worst."
            * bool(np.isin(values[rows], (-1, 0, 1)).all())
        ).in_rows(rows[~pl.Series(cells).is_first_distinct().to_numpy()])
    matrix.reshape(-1)[cells] = -values[rows] if reverse else values[rows]
    n_blanks = int(np.bincount(groups.of_row, is_blank.to_numpy()).max())
    n_closed = int(close_up(matrix, n_blanks).sum()) if skipped else 0
    notes = (note_on("skipped", "close", n_closed),) if n_closed else ()

    def cell_name(who: int, what: int) -> str:
        if (i := first_true(cells == who * len(names) + what)) is None:
            return f"Assessor {shown(groups.ids[who])}, item {shown(names[what])}"
        row_name = groups.row_name(int(rows[i]))
        return f"{row_name}, item {shown(names[what])}, column {shown(value_name)}"

    try:
        if role == "score":
            kind, ranks = ranking_of_scores(matrix, unranked, cell_name)
        else:
            kind, ranks = ranking_of_ranks(matrix, unranked, cell_name, ties=ties)
    except RowFault as fault:
        raise fault.in_rows(groups.first_rows[fault.rows]) from None
    known = read_grouped_covariates(table, kinds, groups)
    weights = read_grouped_weights(table, optional_name(table, weight, "weight"), groups)
    ids = id_array(groups.ids)
    return Preferences(names, ids, kind, ranks, no_pairs(), no_pairs(), known, weights, notes=notes)
