"""The best and the worst: of all items, of each task's items (MaxDiff), or of three (tricot)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.checks import one_of, whole_number
from bmmx.data.checks.assessors import Groups, id_array, refuse_repeated_ids
from bmmx.data.checks.cells import Missing, MissingCodes
from bmmx.data.checks.faults import Faulty, RowFault
from bmmx.data.checks.frames import (
    Column,
    Columns,
    Frame,
    as_polars,
    column_names,
    optional_name,
    refuse_shared_columns,
)
from bmmx.data.checks.items import Items, item_names
from bmmx.data.checks.levels import empty_matrix, ranking_of_scores
from bmmx.data.covariates.columns import Covariates, covariate_kinds, read_grouped_covariates
from bmmx.data.covariates.weights import read_grouped_weights
from bmmx.data.kinds import simplest_form
from bmmx.data.messages import RowNamer, listing
from bmmx.data.preferences import Preferences, no_pairs
from bmmx.data.readers.pointers import Picks
from bmmx.data.readers.recording import recorded
from bmmx.data.readers.showings import Sheet, Showings
from bmmx.errors import DataError

# The options that each layout needs, and those that it may have.
_LAYOUTS: Sequence[tuple[set[str], set[str]]] = (
    ({"best"}, {"worst"}),
    ({"best", "shown"}, {"worst", "picks"}),
    ({"best", "design"}, {"worst", "picks", "version"}),
    ({"task", "item", "choice"}, {"outcomes"}),
    ({"task", "item", "best"}, {"worst"}),
    ({"marks"}, {"shown", "tasks", "outcomes"}),
)


@recorded("best-worst")
def from_best_worst(
    frame: Frame,
    *,
    best: Columns | None = None,
    worst: Columns | None = None,
    shown: Columns | None = None,
    task: Column | None = None,
    item: Column | None = None,
    choice: Column | None = None,
    items: Items | None = None,
    assessor: Column | None = None,
    covariates: Covariates | None = None,
    weight: Column | None = None,
    missing: Missing | None = None,
    design: Frame | None = None,
    version: Column | None = None,
    picks: Picks | None = None,
    marks: Columns | None = None,
    tasks: int | None = None,
    outcomes: Sequence[str | float] | None = None,
    codes: Mapping[str, str] | Mapping[int, str] | None = None,
    faulty: Faulty | None = None,
) -> Preferences:
    """Read picks of the best and the worst (MaxDiff, tricot), in one of these layouts.

    - `best` and `worst` alone: a row per assessor, who picked among all `items`.
    - With `shown`: a row per task.
    - With a column for each task in `best` and `worst`: a row per assessor. The items on offer are
      in `shown`, task by task, or in `design`.
    - `task` and `item`: a row per item of a task, with `choice`, or with `best` and `worst`.
    - `marks`: a row per assessor, and a column for each item of each of `tasks` tasks.

    Parameters
    ----------
    frame : Polars or pandas frame, Arrow table or NumPy array
        The table. `read_table` makes one from a file.
    best : str, Polars selector, or list of them, optional
        The pick of the best: an item, or a pointer at one of the columns of `shown` by its letter,
        its number or its name. With `task` and `item`, a column of 1 and 0.
    worst : str, Polars selector, or list of them, optional
        The pick of the worst, in the same form. Leave it out if only the best was asked for.
    shown : str, Polars selector, or list of them, optional
        The columns of the items on offer. With `marks`, the display order: a list such as 2|5|1 for
        each task, or a column for each of `marks`.
    task : str or Polars selector, optional
        The column that numbers an assessor's tasks.
    item : str or Polars selector, optional
        The column of the item that a row is about.
    choice : str or Polars selector, optional
        A column that holds 1 for the best, -1 for the worst and 0 for neither.
    items : list of str or int, optional
        All the items' names. Needed only if one of them is in no answer.
    assessor : str or Polars selector, optional
        A column of ids. By default the assessors are numbered from 1.
    covariates : str, Polars selector, or list of them, or mapping, optional
        Columns that describe the assessors, or a mapping from column to "continuous", "categorical"
        or "count".
    weight : str or Polars selector, optional
        A column of survey weights. They weight the population's shares and profiles, not the fit.
    missing : number, str, or list of them, optional
        The code, or codes, that stand for no answer.
    design : Polars or pandas frame, optional
        A row per task, with the columns Version, Set and one for each item on offer.
    version : str or Polars selector, optional
        The column of each assessor's version of the `design`.
    picks : "items" or "positions", optional
        What the numbers of the picks are, where both would fit.
    marks : str, Polars selector, or list of them, optional
        The columns for each item of each task, in which the picks are marked.
    tasks : int, optional
        The number of tasks in `marks`.
    outcomes : list, optional
        Other marks for the best and the worst.
    codes : mapping, optional
        The name of the item that each code stands for.
    faulty : "unanswered", optional
        Keep the assessors of a few faulty rows as having ranked nothing. `notes` of the result
        count and name those rows.

    Returns
    -------
    Preferences
        With one task each, a ranking of the items shown. With several, the pairs that they imply.
        Those may contradict each other, so `fit` learns an error rate.

    Raises
    ------
    DataError
        If the table cannot be read as asked. The message names the place and the cure.

    Examples
    --------
    >>> frame = pl.DataFrame({"most": ["tea", "cocoa"], "least": ["coffee", "tea"]})
    >>> drinks = ["tea", "coffee", "cocoa"]
    >>> bmmx.from_best_worst(frame, best="most", worst="least", items=drinks).ranks.tolist()
    [[1, 3, 2], [3, 2, 1]]
    """
    table = as_polars(frame)
    one_of("picks", picks, ("items", "positions", None))
    if outcomes is not None and (isinstance(outcomes, str) or len(set(outcomes)) != 2):
        raise ValueError("outcomes must list two marks: that of the best, and that of the worst.")
    several = {"best": best, "worst": worst, "shown": shown, "marks": marks}
    lists = {k: column_names(table, v, k) for k, v in several.items() if v is not None}
    single = {"task": task, "item": item, "choice": choice, "version": version}
    names = {k: name for k, v in single.items() if (name := optional_name(table, v, k))}
    others = {"design": design, "picks": picks, "tasks": tasks, "outcomes": outcomes}
    given = {*lists, *names, *(k for k, v in others.items() if v is not None)}
    is_known = any(needs <= given <= needs | may for needs, may in _LAYOUTS)
    if not is_known or ("task" in given and (assessor is None or len(lists.get("best", "")) > 1)):
        raise ValueError(
            "Name either best= and worst=, with shown= or design= if only some items were on "
            "offer; or assessor=, task= and item=, with choice= or with best= and worst=; or "
            "marks=. Leave out the options of the other layouts, and worst= if it was not asked."
        )
    id_name = optional_name(table, assessor, "assessor")
    weight_name = optional_name(table, weight, "weight")
    named = {**names, "assessor": id_name, "weight": weight_name}
    refuse_shared_columns({**lists, **{role: [name] for role, name in named.items()}})
    groups, kinds = Groups.read(table, id_name), covariate_kinds(table, covariates)
    sheet = Sheet(table, groups, MissingCodes.declared(missing), items, item_names(codes), outcomes)
    offered, of_all = lists.get("shown", []), given <= {"best", "worst"}
    ends = [lists[end] for end in ("best", "worst") if end in lists]
    if "marks" in given:
        n_lists = len(offered) if 0 < len(offered) < len(lists["marks"]) else 1
        n_tasks = n_lists if tasks is None else whole_number("tasks", tasks, 1)
        found = sheet.of_marks(lists["marks"], offered, n_tasks)
    elif "task" in given:
        flags = [name for end in ends for name in end]
        found = sheet.of_long(names["task"], names["item"], names.get("choice"), flags)
    elif not of_all:
        found = sheet.of_tasks(ends, offered, design, names.get("version"), picks)
    elif any(len(end) != 1 for end in ends):
        raise DataError(
            "With several tasks in a row, the items that each showed are needed. Give the survey's "
            "design in design=, or name the columns of the items on offer in shown=."
        )
    else:
        if id_name is not None:
            cure = "If each row is a task, name the columns of the items on offer in shown=."
            refuse_repeated_ids(groups.ids.gather(groups.of_row), id_name, cure)
        found = sheet.of_all([name for (name,) in ends])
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
    return _answered(unanswered, found, groups.of_row[found.row], of_all=of_all)


def _refuse_repeats(found: Showings, row_name: RowNamer) -> None:
    apart = (
        "in one task. Correct it, or check that task= or tasks= tells an assessor's tasks apart."
    )
    for among, keys, problem in (
        (
            slice(None),
            found.task * len(found.items) + found.item,
            "stands twice in one task. Correct it.",
        ),
        (found.mark == 1, found.task, f"is a second best item {apart}"),
        (found.mark == -1, found.task, f"is a second worst item {apart}"),
    ):
        is_again = ~pl.Series(keys[among]).is_first_distinct().to_numpy()
        if len(rows := found.row[among][is_again]):
            item = listing([found.items[found.item[among][is_again][0]]])
            raise RowFault(f"{row_name(int(rows[0]))}: {item} {problem}").in_rows(rows)


def _answered(
    data: Preferences, found: Showings, owner: NDArray[np.intp], *, of_all: bool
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
