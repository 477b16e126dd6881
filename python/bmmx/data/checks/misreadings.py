"""Signs that the items found in a table are not items, and so that its layout was mistaken."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import polars as pl

from bmmx.data.checks.cells import as_number, is_text
from bmmx.data.messages import folded, listing, shown, warn
from bmmx.data.vocabulary import OVERVOTES, UNDERVOTES, rank_in
from bmmx.errors import DataError

# Names hold these too, as "latino" and "not latino" do, but seldom two words in both orders.
_IN_NAMES = (",", "/", " ")
_DELIMITERS = (";", ">", "|", *_IN_NAMES)
_UNLESS = "If they really are the items, list them in items=."


def refuse_false_items(names: Sequence[str], frame: pl.DataFrame) -> None:
    """For `names` that were found in the cells, and not declared."""
    ordinals = [name for name in names if as_number(name) is None and rank_in(name) is not None]
    if len(ordinals) > max(1, len(names) / 2):
        raise DataError(
            f"The items would be {listing(ordinals, 3)}, which look like ranks. If each column is "
            f"an item, use from_ranks, which reads such labels. {_UNLESS}"
        )
    if delimiter := delimiter_of(names):
        lists = [name for name in names if delimiter in name]
        raise DataError(
            f"The items would be {listing(lists, 2)}, which look like whole rankings. Split them "
            f"with from_orderings and delimiter={shown(delimiter)}. {_UNLESS}"
        )
    if tied := [cell for cell in names if "=" in cell and set(split_list(cell, "=")) <= set(names)]:
        raise DataError(
            f"The items would include {listing(tied, 2)}, which look like ties. In a ranking in "
            f"one cell, read them with ties=True. {_UNLESS}"
        )
    if len(columns := [name for name in names if name in frame.columns]) > 1:
        spellings = {
            str(cell) for name in columns for cell in frame[name].head(50) if is_text(frame[name])
        }
        if spellings & set(names):
            raise DataError(
                f"The items would include {listing(columns)}, which are the names of columns. If "
                "these say which of two columns won, use from_pairs with first=, second= and "
                f"outcome=. {_UNLESS}"
            )
        if all(is_text(frame[name]) for name in columns):
            warn(
                f"The items {listing(columns)} are also the names of columns. If they point at "
                "those, use from_best_worst with shown=, or from_pairs with outcome=."
            )
    if lettered := lettered_columns(frame.columns, names):
        is_named = all(is_text(frame[name]) and frame[name].n_unique() > 1 for name in lettered)
        if is_named:
            raise DataError(
                f"The items would be the letters {listing(names)}, but they seem to point at the "
                f"columns {listing(lettered)}. Use from_best_worst with those in shown=, or for "
                f"two columns from_pairs with outcome=. {_UNLESS}"
            )
    if markers := [name for name in names if folded(name) in (*OVERVOTES, *UNDERVOTES)]:
        raise DataError(
            f"The items would include {listing(markers)}, which ballots use as marks. Read ballots "
            f'with from_orderings, or in a long table with skipped="close". {_UNLESS}'
        )


def joined_names(counts: Mapping[str, int], declared: Collection[str] = ()) -> list[str]:
    """The cells that hold several names, each of which stands alone more often or is `declared`.

    A comma or a slash may be part of one name, so those must be far rarer. A bar never is.
    """

    def is_joined(cell: str, sign: str) -> bool:
        least = counts[cell] * 5 if sign in _IN_NAMES else 1
        parts = split_list(cell, sign)
        are_known = [part in declared or counts.get(part, 0) >= least for part in parts]
        return len(parts) > 1 and (any if sign == "|" else all)(are_known)

    found = (cell for cell in counts if cell not in declared)
    return [
        cell
        for cell in found
        if any(separator in cell and is_joined(cell, separator) for separator in "|;,/")
    ]


def delimiter_of(cells: Collection[str]) -> str | None:
    """What separates the names, if the `cells` hold the same names in different orders."""
    for delimiter in _DELIMITERS:
        places, lists, neighbours = defaultdict(set), 0, set[tuple[str, str]]()
        for cell in cells:
            parts = split_list(cell, delimiter)
            lists += len(parts) > 1 and len(set(parts)) == len(parts)
            neighbours.update(pairwise(parts))
            for place, part in enumerate(parts):
                places[part].add(place)
        if delimiter in _IN_NAMES and not any((b, a) in neighbours for a, b in neighbours):
            continue
        travelling = sum(len(indices) > 1 for indices in places.values())
        if lists >= max(2, len(cells) / 3) and travelling >= max(2, 0.5 * len(places)):
            return delimiter
    return None


def split_list(cell: str, delimiter: str) -> list[str]:
    """Also of a list in brackets, as programs write one."""
    if cell.startswith("[") and cell.endswith("]"):
        parts = [part.strip().strip("\"'") for part in cell[1:-1].split(delimiter)]
    else:
        parts = [part.strip() for part in cell.split(delimiter)]
    if delimiter.isspace():
        return list(filter(None, parts))
    return parts if parts[-1] else parts[:-1]


def lettered_columns(columns: Sequence[str], letters: Collection[str]) -> list[str]:
    """Columns such as variety_a and variety_b, if there is one for each of the `letters`."""
    if not all(re.fullmatch("[A-Za-z]", letter) for letter in letters):
        return []
    by_stem: dict[str, dict[str, str]] = defaultdict(dict)
    for name in columns:
        if found := re.fullmatch(r"(.*[\W_])([A-Za-z])|(.*[a-z])([A-Z])", name):
            by_stem[found[1] or found[3]][(found[2] or found[4]).lower()] = name
    wanted = {letter.lower() for letter in letters}
    return next(
        (list(by_place.values()) for by_place in by_stem.values() if wanted <= by_place.keys()), []
    )
