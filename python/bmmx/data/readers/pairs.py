"""Tables with a row per comparison of two items."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.assessors import Groups, id_array, read_counts
from bmmx.data.checks.cells import emptied, labels
from bmmx.data.checks.faults import Faulty, refuse_rows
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
from bmmx.data.covariates.columns import Covariates, covariate_kinds, read_grouped_covariates
from bmmx.data.covariates.weights import read_grouped_weights
from bmmx.data.messages import RowNamer, listing, shown
from bmmx.data.preferences import Preferences
from bmmx.data.readers.pointers import NONE, UNREAD, picked_places
from bmmx.data.readers.recording import recorded
from bmmx.memory import require_memory

TIE = (
    r"(?i)^(tied?|drawn?|equal|same|both|neither|no preference|indifferent)([\W_].*|bad|good)?$|^=$"
)
_TIED = 2


@recorded("pairs")
def from_pairs(
    frame: Frame,
    *,
    assessor: Column | None = None,
    winner: Column | None = None,
    loser: Column | None = None,
    items: Items | None = None,
    drawn: Column | None = None,
    covariates: Covariates | None = None,
    first: Column | None = None,
    second: Column | None = None,
    outcome: Column | None = None,
    outcomes: Sequence[str | float] | None = None,
    count: Column | None = None,
    weight: Column | None = None,
    faulty: Faulty | None = None,
) -> Preferences:
    """Read a table with a row per comparison of two items.

    Give a `winner` and a `loser`, or a `first` and a `second` item with an `outcome`. Repeated
    pairs are kept. So are cycles, which `fit` takes with `error_model="bernoulli"`. A row with
    neither item keeps an assessor who compared nothing.

    Parameters
    ----------
    frame : Polars or pandas frame, Arrow table or NumPy array
        The table. `read_table` makes one from a file.
    assessor : str or Polars selector, optional
        A column of ids. Without it, each comparison is by another assessor.
    winner : str or Polars selector, optional
        The column of the preferred item.
    loser : str or Polars selector, optional
        The column of the other item.
    items : list of str or int, optional
        All the items' names. Needed only if one of them is in no answer.
    drawn : str or Polars selector, optional
        A boolean column, true where the assessor preferred neither.
    covariates : str, Polars selector, or list of them, or mapping, optional
        Columns that describe the assessors, or a mapping from column to "continuous", "categorical"
        or "count". Each must be the same in all of an assessor's rows.
    first : str or Polars selector, optional
        The column of one item of the pair.
    second : str or Polars selector, optional
        The column of the other one.
    outcome : str or Polars selector, optional
        A column that holds the winning item, the name of its column, A or B, 1 or 2, left or right,
        or a word for a tie.
    outcomes : list, optional
        For other values of `outcome`, such as 1 and 0: the one that says that the first won, the
        one for the second, and any for a tie.
    count : str or Polars selector, optional
        A column that says how often the row's comparison was made.
    weight : str or Polars selector, optional
        A column of survey weights. They weight the population's shares and profiles, not the fit.
        It must be the same in all of an assessor's rows.
    faulty : "unanswered", optional
        Leave out a few faulty comparisons, and name them in `notes` of the result.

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
    >>> frame = pl.DataFrame({"who": [1, 1], "won": ["tea", "tea"], "lost": ["coffee", "cocoa"]})
    >>> bmmx.from_pairs(frame, assessor="who", winner="won", loser="lost").n_items
    3
    """
    table = as_polars(frame)
    given = {"winner": winner, "loser": loser, "first": first, "second": second, "outcome": outcome}
    roles = {
        role: column_name(table, name, role) for role, name in given.items() if name is not None
    }
    if list(roles) not in (["winner", "loser"], ["first", "second", "outcome"]):
        raise ValueError("Name either winner= and loser=, or first=, second= and outcome=.")
    if outcomes is not None and outcome is None:
        raise ValueError("outcomes= says what the values of outcome= mean. Leave it out.")
    others = {"assessor": assessor, "drawn": drawn, "count": count, "weight": weight}
    named = {role: optional_name(table, name, role) for role, name in others.items()}
    refuse_shared_columns({role: [name] for role, name in {**roles, **named}.items()})
    kinds, groups = covariate_kinds(table, covariates), Groups.read(table, named["assessor"])

    sides = [(name, labels(values_of(table, name), name)) for name in list(roles.values())[:2]]
    names = item_list(items, (text for _, text in sides), table)
    codes = np.column_stack(
        [item_codes(text, names, name, groups.row_name) for name, text in sides]
    )
    _check_sides(codes, [name for name, _ in sides], names, groups.row_name)
    compared, is_drawn = codes[:, 0] >= 0, _flags(table, named["drawn"], groups.row_name)
    if outcome is not None:
        won = _winning_sides(table, roles["outcome"], sides, outcomes, groups.row_name)
        refuse_rows(
            compared & ~is_drawn & (won == NONE),
            lambda row: (
                f"{groups.row_name(row)}, column {shown(roles['outcome'])}: the outcome is "
                'missing. Fill it in, write "tie" if neither won, or remove the row.'
            ),
        )
        codes[won == 1], is_drawn = codes[won == 1, ::-1], is_drawn | (won == _TIED)

    rows, people, ids = np.arange(table.height), np.arange(len(groups.ids)), id_array(groups.ids)
    owners = groups.of_row
    if named["count"] is not None:
        counts = read_counts(table, named["count"], groups.row_name)
        require_memory(80 * int(counts.sum()), "Holding the pairs", "Scale the counts down.")
        rows = np.repeat(rows, counts)
        owners = owners[rows]
        if assessor is None:
            people, owners, ids = rows, np.arange(len(rows)), np.arange(1, len(rows) + 1)

    def triples(chosen: NDArray[np.bool_]) -> NDArray[np.uint32]:
        kept = np.flatnonzero(chosen[rows])
        kept = kept[np.argsort(owners[kept], kind="stable")]
        return np.column_stack([owners[kept], codes[rows[kept]]]).astype(np.uint32)

    weights = read_grouped_weights(table, named["weight"], groups)
    return Preferences(
        items=names,
        assessors=ids,
        kind="pairs",
        ranks=np.empty((len(ids), 0), dtype=np.uint16),
        pairs=triples(compared & ~is_drawn),
        drawn=triples(compared & is_drawn),
        covariates=tuple(
            covariate.take(people) for covariate in read_grouped_covariates(table, kinds, groups)
        ),
        weights=None if weights is None else weights[people],
    )


def _check_sides(
    codes: NDArray[np.int32], columns: Sequence[str], items: Sequence[str], row_name: RowNamer
) -> None:
    compared = codes[:, 0] >= 0
    refuse_rows(
        compared != (codes[:, 1] >= 0),
        lambda row: (
            f"{row_name(row)}, column {shown(columns[int(compared[row])])}: the item is "
            "missing. Fill it in, or remove the row."
        ),
    )
    refuse_rows(
        compared & (codes[:, 0] == codes[:, 1]),
        lambda row: (
            f"{row_name(row)}, columns {shown(columns[0])} and {shown(columns[1])}: the item "
            f"{shown(items[codes[row, 0]])} is paired with itself. Correct or remove the row."
        ),
    )


def _winning_sides(
    table: pl.DataFrame,
    name: str,
    sides: Sequence[tuple[str, pl.Series]],
    outcomes: Sequence[str | float] | None,
    row_name: RowNamer,
) -> NDArray[np.intp]:
    """By row: 0, 1, `_TIED` or `NONE`."""
    text = labels(values_of(table, name), name)
    if outcomes is None:
        is_item = ((text == sides[0][1]) | (text == sides[1][1])).fill_null(False)
        is_tie = text.str.contains(TIE).fill_null(False) & ~is_item
        won = picked_places(emptied(text, where=is_tie), sides)
        won[is_tie.to_numpy()] = _TIED
    else:
        if isinstance(outcomes, str) or len({str(outcome) for outcome in outcomes}) < max(
            2, len(outcomes)
        ):
            raise ValueError(
                "outcomes must list two or more different values, the first's win first."
            )
        values = [str(outcome).lower().removesuffix(".0") for outcome in outcomes]
        places = {value: min(place, _TIED) for place, value in enumerate(values)}
        found = text.str.to_lowercase().replace_strict(
            places, default=UNREAD, return_dtype=pl.Int64
        )
        won = np.where(text.is_null().to_numpy(), NONE, found.to_numpy())
    refuse_rows(
        won == UNREAD,
        lambda row: (
            f"{row_name(row)}, column {shown(name)}: {shown(text[row])} does not say which of "
            f"{listing([items[row] for _, items in sides])} won. Correct it, or list in outcomes= "
            "the value for a win of the first, then that for the second, then any for a tie."
        ),
    )
    return won


def _flags(table: pl.DataFrame, name: str | None, row_name: RowNamer) -> NDArray[np.bool_]:
    if name is None:
        return np.zeros(table.height, dtype=np.bool_)
    text = labels(values_of(table, name), name)
    words = text.str.to_lowercase().fill_null("false")
    true = words.is_in(["true", "yes", "1"])
    refuse_rows(
        (~true & ~words.is_in(["false", "no", "0"])).to_numpy(),
        lambda row: (
            f"{row_name(row)}, column {shown(name)}: {shown(text[row])} is neither true nor false. "
            "Write true for a drawn pair, and false or nothing for the others."
        ),
    )
    return true.to_numpy()
