"""The list of items, declared by the user or found in the data."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx import limits
from bmmx.data.checks.cells import label_codes, labels, natural_order
from bmmx.data.checks.faults import RowFault
from bmmx.data.checks.misreadings import refuse_false_items
from bmmx.data.messages import RowNamer, listing, shown, suggestion, warn_of_lookalikes
from bmmx.errors import DataError

Items: TypeAlias = Iterable[str | int]

UNDER = " :: "
"""Between a question and its item, in the name of a column whose item's name is not enough."""

NOT_DECLARED = " is not among items=."


class UnknownItems(RowFault):
    """Cells have these `names`, which are not among the declared items."""

    names: list[str]


def item_of(column: str) -> str:
    return question_and_item(column)[1]


def without_question(columns: Sequence[str]) -> tuple[str, ...]:
    """The items of `columns`, freed of any question that all of them are under."""
    questions, items = zip(*map(question_and_item, columns), strict=True)
    is_shared = len(set(questions)) == 1 and len(set(items)) == len(items)
    return items if is_shared else tuple(columns)


def question_and_item(column: str) -> tuple[str, str]:
    """A "(2)" before a question, or a "#2" before a name, tells it from another like it."""
    found = re.fullmatch(rf"(?s)(?:#[0-9]+: )?(?:(?:\([0-9]+\) )?(.+)(?:{UNDER}|!!))?(.+)", column)
    return (found[1] or "", found[2]) if found else ("", column)


def item_names(codes: Mapping[str, str] | Mapping[int, str] | None) -> dict[str, str]:
    if codes is not None and not isinstance(codes, Mapping):
        raise TypeError(f"codes must map each code to an item's name, not {codes!r}.")
    return {str(code).strip(): str(name).strip() for code, name in (codes or {}).items()}


def check_item_count(names: Sequence[str], cure: str = "") -> None:
    if len(names) < 2:
        found = f"only {listing(names)}" if names else "none"
        raise DataError(f"At least two items are needed, but there is {found}. Check items=.")
    if len(names) > limits.MAX_ITEMS:
        raise DataError(
            f"There are {len(names):,} items ({listing(names, 3)}), and the limit is "
            f"{limits.MAX_ITEMS:,}. Check that the right columns are named, or keep fewer items."
            f"{cure}"
        )


def item_list(
    declared: Items | None, columns: Iterable[pl.Series], frame: pl.DataFrame
) -> tuple[str, ...]:
    """The `declared` items in their order, or else those in the text `columns`, sorted."""
    if declared is None:
        names = pl.concat([column.unique() for column in columns]).drop_nulls().unique().to_list()
        names = natural_order(names) if len(names) < 10**5 else names
        refuse_false_items(names[: limits.MAX_ITEMS], frame)
        check_item_count(names)
        warn_of_lookalikes(names, "items")
        return tuple(names)
    if isinstance(declared, str | pl.Expr) or not isinstance(declared, Iterable):
        raise TypeError(f"items must be a list of all the items' names, not {declared!r}.")
    names = labels(pl.Series(list(declared), strict=False), "items").to_list()
    if None in names:
        raise DataError("items= has an empty name. Give each item a name.")
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise DataError(f"items= lists {listing(repeated)} twice. List each item once.")
    check_item_count(names)
    return tuple(names)


def item_codes(
    text: pl.Series, items: Sequence[str], name: str, row_name: RowNamer
) -> NDArray[np.int32]:
    """The index of each cell's item, or -1 for an empty cell."""
    codes = label_codes(text, items)
    if len(rows := np.flatnonzero((codes < 0) & text.is_not_null().to_numpy())):
        row = int(rows[0])
        fault = UnknownItems(
            f"{row_name(row)}, column {shown(name)}: {shown(text[row])}{NOT_DECLARED}"
            f"{suggestion(text[row], items)} Correct it, or list every item in items=."
        )
        fault.names = text.gather(rows).unique(maintain_order=True).to_list()
        raise fault.in_rows(rows)
    return codes


def places_of(names: str | Sequence[str], items: Sequence[str], option: str) -> list[int]:
    """Where each of the `names` that an option gives stands among the `items`."""
    wanted = [names] if isinstance(names, str) else [str(name) for name in names]
    places = {item: place for place, item in enumerate(items)}
    if unknown := [name for name in wanted if name not in places]:
        raise ValueError(
            f"{option} names {listing(unknown)}, which is no item.{suggestion(unknown[0], items)} "
            f"The items are {listing(items, 20)}."
        )
    if repeated := [name for name, count in Counter(wanted).items() if count > 1]:
        raise ValueError(f"{option} names {listing(repeated)} twice. Name each item once.")
    return [places[name] for name in wanted]
