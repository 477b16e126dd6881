"""Tables that hold little but numbers on one scale, such as the expression of genes."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx import limits
from bmmx.data.checks.cells import as_floats
from bmmx.data.formats.table import MANY_COLUMNS
from bmmx.data.vocabulary import OF_A_PERSON
from bmmx.data.wording import RANKING, RATING, says
from bmmx.inspection.blocks import Block, runs
from bmmx.inspection.columns import Column, names_of
from bmmx.inspection.evidence import Ranks, are_shuffles, some_rows
from bmmx.inspection.finders.ratings import as_ratings
from bmmx.inspection.proposal import Options, Proposal
from bmmx.inspection.roles import is_bookkeeping, is_special
from bmmx.inspection.scale import Scale

_FEWEST_MEASURES = 8
_KEPT = 50
_LONGEST_SCALE = 101
_COSTS = r"times?|seconds|ms|duration|errors?|loss|costs?|rmse|mse|mae|latency|runtime|price"
_ITEMS = "(item|product|candidate|option|alternative|statement)s?( (id|name|no))?"
_FEATURES = (
    r"(gene|probe|transcript|protein|peptide|metabolite|feature|otu|taxon|ensembl)s?( .*)?|"
    rf"symbol|id ref|{_ITEMS}"
)


def find_measures(columns: Sequence[Column]) -> Iterator[Proposal]:
    """For a table in which nothing else was found."""

    def is_score(column: Column) -> bool:
        has_numbers = column.numbers is not None and len(column.texts) != 1 and column.n_distinct
        return bool(has_numbers) and not (is_special(column) or is_bookkeeping(column))

    for run in runs(columns, lambda column: not column.question and is_score(column)):
        spans = np.nanpercentile(Scale(run).values, [5, 95], axis=0).T
        low, high = np.nanmedian(spans, axis=0)
        reach = 3 * (high - low) if len(run) > 20 else high - low
        is_alike = (spans[:, 0] >= low - reach) & (spans[:, 1] <= high + reach)
        is_alike |= bool(run[0].table.options.transpose)  # Rows are never of several kinds.
        group = [column for column, alike in zip(run, is_alike, strict=True) if alike]
        if len(group) <= max(2, len(columns) / 2 - 1) or all(column.is_flag for column in group):
            continue
        file_name = group[0].table.name
        headers = " ".join([file_name, *names_of(group)])
        is_measure = len(group) >= max(_FEWEST_MEASURES, 0.8 * len(columns))
        is_measure &= _are_fractions(Scale(group).values) and not says(headers, _COSTS)
        is_said = says(file_name, RATING) and not says(headers, RANKING)
        # A Q-sort's scale runs from disagreement below 0 to agreement above.
        is_sort = is_forced(group) and bool(np.nanmin(Scale(group).values) < 0)
        yield _proposal(group, is_settled=is_measure or is_said or is_sort)


def find_many_measures(columns: Sequence[Column]) -> Proposal | None:
    """Hundreds of them, which would take the other finders minutes.

    Their levels may differ widely, so only the columns at either end can be something else.
    """
    if len(columns) <= MANY_COLUMNS:
        return None
    numeric = runs(columns, lambda column: _is_numeric(column) and not column.question)
    run = max(numeric, key=len, default=[])
    if len(run) < 0.9 * len(columns):
        return None
    values = some_rows(_values(run), 50)
    is_fractional = np.mean((values % 0.5 > 0).any(axis=0)) > 0.5
    are_counts = len(run) > limits.MAX_ITEMS and len(np.unique(values)) > _LONGEST_SCALE
    if not (is_fractional or are_counts):
        return None

    def is_apart(column: Column) -> bool:
        is_named = is_special(column) or is_bookkeeping(column) or says(column.name, OF_A_PERSON)
        is_whole = column.values.dtype.is_integer() and column.n_distinct > 1
        return is_named or bool(is_fractional and is_whole)

    for end in (0, -1):
        apart = [at for at, column in enumerate(run[:: end or 1][:_KEPT]) if is_apart(column)]
        # One of them among the first few takes those before it along.
        n_apart = max((at + 1 for n, at in enumerate(apart, start=1) if at < 3 * n), default=0)
        run = run[n_apart:] if end == 0 else run[: len(run) - n_apart]
    may_be_ranks = not is_fractional and Ranks(some_rows(_values(run), 50)).share > 0.5
    return _proposal(run, is_settled=not (may_be_ranks or says(run[0].table.name, _COSTS)))


def has_items_as_rows(columns: Sequence[Column]) -> bool:
    """As when each row is a gene: its levels differ from other rows', and the samples are alike."""
    first, *others = columns
    if not is_one_block(columns):
        return False
    if first.is_called(_FEATURES):
        return len(first.text) > (2 if first.is_called(_ITEMS) else _FEWEST_MEASURES)
    if len(first.text) <= max(2 * MANY_COLUMNS, len(others)):
        return False
    values = some_rows(_values(others))
    by_row, by_column = (np.nanvar(np.nanmean(values, axis=axis)) for axis in (1, 0))
    is_fine = len(np.unique(values)) > _LONGEST_SCALE
    return bool(is_fine and by_row > max(0.6 * np.nanvar(values), 20 * by_column))


def is_one_block(columns: Sequence[Column]) -> bool:
    """Whether the table is a column of names, and then nothing but numbers."""
    first, *others = columns
    is_named = len(others) > 1 and first.values.dtype == pl.String and first.is_unique
    return is_named and all(map(_is_numeric, others))


def is_forced(columns: Sequence[Column]) -> bool:
    rows = some_rows(Scale(columns).values)
    return len(rows) > 2 and are_shuffles(rows)


def _values(columns: Sequence[Column]) -> NDArray[np.float64]:
    return np.column_stack([as_floats(column.values) for column in columns])


def _is_numeric(column: Column) -> bool:
    """A stray word is the reader's to name, and must not cut the table in two."""
    if column.is_plain_number:
        return True
    return column.text.cast(pl.Float64, strict=False).count() > 0.8 * column.text.count()


def _are_fractions(values: NDArray[np.float64]) -> bool:
    return bool((values % 0.5 > 0).any())


def _proposal(group: Sequence[Column], *, is_settled: bool) -> Proposal:
    options: Options = {"most_variable": _KEPT} if len(group) > limits.MAX_ITEMS else {}
    found = as_ratings(group, Block(list(group), "", False), options, int(is_settled))
    found.description = "numbers on one scale, of which only the order within a row is used"
    if found.doubt:
        found.doubt = "They may be ratings that run either way, or no preferences at all."
        found.doubt += " Or each column is a person." * (len(group) > len(group[0].text))
    if "most_variable" in options:
        found.assumptions.append(
            f"There are too many items, so {_KEPT} are kept. For another number, change "
            "most_variable=."
        )
    return found
