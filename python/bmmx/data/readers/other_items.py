"""Reading a table that may have items besides those of a fit."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx import limits
from bmmx.data.checks.cells import MissingCodes
from bmmx.data.checks.faults import are_few
from bmmx.data.checks.frames import values_of
from bmmx.data.checks.items import NOT_DECLARED, UnknownItems, question_and_item
from bmmx.data.checks.values import ValueReader
from bmmx.data.messages import listing, suggestion, warn
from bmmx.data.preferences import Preferences, Unknown
from bmmx.data.readers.nesting import Reader, read_nested
from bmmx.errors import DataError

_TO_DROP = 'To leave such items out and keep the order of the rest, pass unknown_items="drop".'


def read_with_other_items(
    reader: Reader, layout: str, table: pl.DataFrame, options: Mapping[str, Any], unknown: Unknown
) -> Preferences:
    """The data over the fit's items, which are in the `options`, and over any that are to be
    dropped.
    """

    def read(**changes: Any) -> Preferences:
        return reader(table, **{**options, **changes})

    try:
        data: Preferences | None = read(faulty=None) if unknown == "drop" else read()
    except DataError:
        data = None
    # Only among absolute ranks can another item's rank pass for a gap.
    if data is not None and (layout, options.get("unranked")) != ("ranks", "gaps"):
        return data
    others, finding = (
        _other_columns(table, options)
        if layout == "ranks"
        else _other_names(reader, layout, table, options)
    )
    if others and unknown == "drop":
        items = [*options["items"], *others]
        if layout in ("ranks", "orderings", "long") and options.get("unranked") is None:
            # An answer may be complete for the fit, and lack one of the others.
            data = read(items=items, unranked="unseen")
            is_ranked = data.ranks[:, : -len(others)] > 0
            if (is_ranked.all(axis=1) == is_ranked.any(axis=1)).all():
                return data
        return read(items=items)
    if data is None:
        if others:
            raise DataError(f"{finding} {_TO_DROP}")
        return read()
    if others:
        warn(f"{finding} {_TO_DROP}")
    return data


def _other_names(
    reader: Reader, layout: str, table: pl.DataFrame, options: Mapping[str, Any]
) -> tuple[list[str], str]:
    """The other items that cells name, and a sentence on the first."""
    known, finding = list(options["items"]), ""
    others: list[str] = []
    while len(known) + len(others) <= limits.MAX_ITEMS:
        try:
            read_nested(inspect.unwrap(reader), layout, table, {**options, "items": known + others})
        except UnknownItems as fault:
            others += fault.names
            cell = str(fault).rpartition(NOT_DECLARED)[0]
            nearest = suggestion(others[0], known)
            finding = finding or f"{cell} is not an item of the fit.{nearest} Check its spelling."
            continue
        except DataError:
            pass
        break
    return others, finding


def _other_columns(table: pl.DataFrame, options: Mapping[str, Any]) -> tuple[list[str], str]:
    """The unused columns that hold ranks which the items pass over, and a sentence on them."""
    columns = {name: _ranks_in(table, name, options) for name in table.columns}
    given = [ranks for name in options["items"] if (ranks := columns.get(name)) is not None]
    if len(given) < len(options["items"]):
        return [], ""
    roles = (options.get(role) for role in ("assessor", "weight", "count"))
    taken = {*options["items"], *options["covariates"], *roles}
    if len(questions := {question_and_item(name)[0] for name in options["items"]}) == 1:
        taken.update(name for name in columns if question_and_item(name)[0] not in questions)
    # Any column of small numbers may fill one person's gap. An item stands near the others.
    middle = np.mean([table.get_column_index(name) for name in options["items"]])
    nearest = sorted(table.columns, key=lambda name: abs(table.get_column_index(name) - middle))
    unused = {n: ranks for n in nearest if n not in taken and (ranks := columns[n]) is not None}

    def is_item(ranks: NDArray[np.float64]) -> bool:
        known = np.array(given)
        is_tied = (known == ranks).any(axis=0)
        fills_a_gap = ((known > ranks).any(axis=0) & ~is_tied).any()
        # Under the items' own question, even an empty column explains a rank that is too high.
        is_missed = len(questions) == 1 and all(questions) and (known > len(given)).any()
        return bool((fills_a_gap or is_missed) and (options.get("ties") or not is_tied.any()))

    others: list[str] = []
    while found := [name for name, ranks in unused.items() if is_item(ranks)]:
        others.append(found[0])
        given.append(unused.pop(found[0]))
    finding = f"The table seems to have ranks for {listing(others)}, besides the fit's items."
    return others, finding


def _ranks_in(
    table: pl.DataFrame, name: str, options: Mapping[str, Any]
) -> NDArray[np.float64] | None:
    """NaN where there is none, or `None` if the column holds other things."""
    codes = MissingCodes.declared(options.get("missing"))
    try:
        cells = values_of(table, name)
        reader = ValueReader.of_ranks([cells], codes, options.get("rank_labels"))
        ranks = reader.read(cells, name, str)
    except DataError:
        return None
    # A few faulty cells, such as a row of totals, are for the reader to name.
    is_rank, n_given = np.isin(ranks, np.arange(1, table.width + 1)), int((~np.isnan(ranks)).sum())
    if not are_few(n_given - int(is_rank.sum()), n_given):
        return None
    return np.where(is_rank, ranks, np.nan)
