"""What assessors said about items, and what is known about the assessors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bmmx.checks import one_of
from bmmx.data.arrays import first_repeat, frozen
from bmmx.data.checks.frames import Column, Frame
from bmmx.data.covariates.columns import Covariates
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.covariates.join import joined_covariates
from bmmx.data.kinds import PreferenceKind, dense_levels, simplest_form
from bmmx.data.messages import listing, suggestion, warn
from bmmx.data.withheld import WITHOUT_PEOPLE, Withheld
from bmmx.errors import DataError

Unknown = Literal["error", "drop"]

_DESCRIPTIONS = {
    "complete": "complete rankings",
    "tiers": "rankings with ties or unranked items",
    "gaps": "rankings with gaps",
}


@dataclass(frozen=True, eq=False, repr=False)
class Preferences:
    """Checked preferences, ready to fit. Build one with a reader such as `from_ranks`.

    It holds no Polars object, so it can be sent to any worker process. By `kind`:

    - "complete": each row of `ranks` is a permutation of 1..n.
    - "tiers": `ranks` holds dense levels from 1. An item comes before every item of a higher level,
      equal levels are tied, and level 0 is unconstrained.
    - "gaps": `ranks` holds absolute ranks, 0 for none. m items that share rank r fill r..r+m-1.
    - "pairs": `ranks` has no columns, and each row of `pairs` is (assessor, winner, loser), as
      indices from 0, sorted by assessor. `drawn` lists drawn pairs alike; they constrain nothing.

    `weights` are survey weights. `tasks` numbers the best-worst task that each pair came from.
    `notes` say what the reader's rules changed, and `reading` has its options. `labels` are known
    classes, which no fit uses.
    """

    items: tuple[str, ...]
    assessors: NDArray[Any]
    kind: PreferenceKind
    ranks: NDArray[np.uint16]
    pairs: NDArray[np.uint32]
    drawn: NDArray[np.uint32]
    covariates: tuple[Covariate, ...] = ()
    weights: NDArray[np.float64] | None = None
    tasks: NDArray[np.uint32] | None = None
    notes: tuple[str, ...] = ()
    reading: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    labels: Covariate | None = None

    def __post_init__(self) -> None:
        for name in ("assessors", "ranks", "pairs", "drawn", "weights", "tasks"):
            if (array := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen(array))

    @property
    def n_assessors(self) -> int:
        """The number of assessors, with those who gave no order."""
        return len(self.assessors)

    @property
    def n_items(self) -> int:
        """The number of items."""
        return len(self.items)

    def __len__(self) -> int:
        return self.n_assessors

    def __repr__(self) -> str:
        if is_withheld(self):
            return f"Preferences: {len(self):,} assessors who were not saved, {self.n_items} items"
        drawn = f" and {len(self.drawn):,} drawn" if len(self.drawn) else ""
        what = _DESCRIPTIONS.get(self.kind, f"{len(self.pairs):,} pairs{drawn}")
        plural = "" if len(self) == 1 else "s"
        lines = [
            f"Preferences: {len(self):,} assessor{plural}, {self.n_items:,} items, {what}",
            f"  items: {listing(self.items)}",
        ]
        for kind in ("continuous", "count", "categorical"):
            if names := [each.name for each in self.covariates if each.kind == kind]:
                lines.append(f"  {kind} covariates: {listing(names)}")
        lines += [f"  known labels: {self.labels.name!r}"] if self.labels else []
        lines += ["  with survey weights"] * (self.weights is not None)
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])

    def with_covariates(
        self, frame: Frame, *, on: Column, covariates: Covariates | None = None
    ) -> "Preferences":
        """Add covariates from a table with a row per assessor.

        Parameters
        ----------
        frame : Polars or pandas frame
            Every assessor must be in it. Its other rows are not used.
        on : str or Polars selector
            The column of the assessors' ids.
        covariates : str, Polars selector, or list of them, or mapping, optional
            Columns that describe the assessors, or a mapping from column to "continuous",
            "categorical" or "count". By default, all other columns.

        Returns
        -------
        Preferences
            The same answers, with the covariates added.
        """
        names = [covariate.name for covariate in self.covariates]
        added = joined_covariates(self.assessors, names, frame, on, covariates)
        return replace(self, covariates=self.covariates + added)

    def with_labels(self, name: str) -> "Preferences":
        """Set a covariate aside as known labels, such as a tumour's subtype.

        A fit does not use them. `accuracy`, `contingency` and the report compare its clusters with
        them.

        Parameters
        ----------
        name : str
            The covariate.

        Returns
        -------
        Preferences
            The same answers, with that covariate as `labels`.
        """
        names = [covariate.name for covariate in self.covariates]
        if name not in names:
            raise ValueError(
                f"The data has no covariate {name!r}.{suggestion(str(name), names)} Name the "
                "column of labels in the reader's covariates= too."
            )
        if self.labels is not None:
            raise ValueError(
                f"The data has labels already, {self.labels.name!r}. Pass others to accuracy()."
            )
        others = tuple(covariate for covariate in self.covariates if covariate.name != name)
        return replace(
            self, covariates=others, labels=self.covariates[names.index(name)].as_categories()
        )

    def take(self, indices: ArrayLike) -> "Preferences":
        """Keep some of the assessors.

        Parameters
        ----------
        indices : array of int or bool
            Positions from 0, in the order wanted, or a mask.

        Returns
        -------
        Preferences
            Their answers and covariates.
        """
        rows = _checked_rows(indices, len(self))
        new_row = np.full(len(self), -1)
        new_row[rows] = np.arange(len(rows))
        kind, ranks = simplest_form(self.kind, self.ranks[rows])
        pairs, kept = _with_new_assessors(self.pairs, new_row)
        return Preferences(
            items=self.items,
            assessors=self.assessors[rows],
            kind=kind,
            ranks=ranks,
            pairs=pairs,
            drawn=_with_new_assessors(self.drawn, new_row)[0],
            covariates=tuple(covariate.take(rows) for covariate in self.covariates),
            weights=None if self.weights is None else self.weights[rows],
            tasks=None if self.tasks is None else self.tasks[kept],
            reading=self.reading,
            labels=self.labels and self.labels.take(rows),
        )

    def over_items(
        self, items: Sequence[str], *, unknown_items: Unknown = "error"
    ) -> "Preferences":
        """Put the same preferences on a fitted model's items.

        Parameters
        ----------
        items : list of str
            The items, in the order wanted.
        unknown_items : {"error", "drop"}, default "error"
            What to do with the data's other items. "drop" leaves them out, keeps the order of the
            rest, and warns with a count.

        Returns
        -------
        Preferences
            The answers, in which the items that were absent are unconstrained.
        """
        items = tuple(items)
        one_of("unknown_items", unknown_items, ("error", "drop"))
        if items == self.items:
            return self
        column_of = {item: column for column, item in enumerate(items)}
        if len(column_of) < len(items):
            raise ValueError("items must not repeat a name.")
        if unknown := [item for item in self.items if item not in column_of]:
            if unknown_items == "drop":
                return _without_items(self, unknown).over_items(items)
            raise DataError(
                f"The model does not know the item {listing(unknown)}. Its items are "
                f"{listing(items)}. Rename the item, or leave it out with "
                'unknown_items="drop" (in Python, an option of read and over_items).'
            )
        columns = np.array([column_of[item] for item in self.items], dtype=np.uint32)
        if self.kind == "pairs":
            pairs, drawn = (
                np.column_stack([rows[:, 0], columns[rows[:, 1:]]])
                for rows in (self.pairs, self.drawn)
            )
            return replace(self, items=items, pairs=pairs, drawn=drawn)
        ranks = np.zeros((len(self), len(items)), dtype=np.uint16)
        ranks[:, columns] = self.ranks
        kind, ranks = simplest_form("gaps" if self.kind == "gaps" else "tiers", ranks)
        return replace(self, items=items, kind=kind, ranks=ranks)


def check_data(data: object) -> None:
    if not isinstance(data, Preferences):
        raise TypeError(
            f"data must be Preferences, not {type(data).__name__}. Read it with bmmx.from_ranks "
            "or another reader first."
        )
    require_people(data)


def is_withheld(data: Preferences) -> bool:
    return isinstance(data.assessors, Withheld)


def require_people(data: Preferences) -> None:
    """Before their arrays go to Polars or to the core, which would only name a wrong type."""
    if is_withheld(data):
        raise DataError(WITHOUT_PEOPLE)


def no_pairs() -> NDArray[np.uint32]:
    return np.empty((0, 3), dtype=np.uint32)


def _without_items(data: Preferences, unknown: list[str]) -> Preferences:
    is_kept = np.array([item not in unknown for item in data.items])
    if not is_kept.any():
        raise DataError(f"The model knows none of the items {listing(unknown)}. Rename them.")
    if data.kind == "pairs":
        columns = (is_kept.cumsum() - 1).astype(np.uint32)
        stays, stays_drawn = (is_kept[rows[:, 1:]].all(axis=1) for rows in (data.pairs, data.drawn))
        pairs, drawn = (
            np.column_stack([rows[:, 0], columns[rows[:, 1:]]])
            for rows in (data.pairs[stays], data.drawn[stays_drawn])
        )
        tasks = None if data.tasks is None else data.tasks[stays]
        changes: dict[str, Any] = {"pairs": pairs, "drawn": drawn, "tasks": tasks}
        count = len(np.unique(data.pairs[~stays, 0]))
    else:
        # Absolute ranks mean nothing among other items, so only their order is kept.
        kind, ranks = simplest_form("tiers", dense_levels(data.ranks[:, is_kept]))
        changes, given = {"kind": kind, "ranks": ranks}, data.ranks[:, ~is_kept]
        # An item that only falls among the unranked rest was not in the answer.
        is_last = data.ranks == data.ranks.max(axis=1, keepdims=True)
        is_rest = is_last[:, ~is_kept] & (is_last.sum(axis=1, keepdims=True) > 1)
        is_rest &= data.reading.get("unranked") == ("below",)
        count = int(((given > 0) & ~is_rest).any(axis=1).sum())
    note = (
        f"{len(unknown):,} unknown {'item was' if len(unknown) == 1 else 'items were'} left out, "
        f"from the answers of {count:,} of the {len(data):,} assessors: {listing(unknown)}."
    )
    warn(note)
    items = tuple(item for item in data.items if item not in unknown)
    return replace(data, items=items, notes=(*data.notes, note), **changes)


def _checked_rows(indices: ArrayLike, n_assessors: int) -> NDArray[np.intp]:
    rows = np.asarray(indices)
    if rows.dtype == np.bool_:
        if rows.shape != (n_assessors,):
            raise ValueError(f"A mask needs one value for each of the {n_assessors:,} assessors.")
        rows = np.flatnonzero(rows)
    if rows.size == 0:
        raise ValueError("indices must select at least one assessor.")
    if rows.ndim != 1 or rows.dtype.kind not in "iu":
        raise TypeError("indices must be a sequence of whole numbers or a boolean mask.")
    if rows.min() < 0 or rows.max() >= n_assessors:
        raise IndexError(f"indices must be from 0 to {n_assessors - 1:,}.")
    if repeat := first_repeat(rows):
        raise ValueError(f"indices must not repeat, but {rows[repeat[0]]} does.")
    return rows.astype(np.intp)


def _with_new_assessors(
    pairs: NDArray[np.uint32], new_row: NDArray[Any]
) -> tuple[NDArray[np.uint32], NDArray[np.intp]]:
    """The pairs of those who have a new row, and where each pair stood."""
    owners = new_row[pairs[:, 0]]
    places = np.flatnonzero(owners >= 0)
    places = places[np.argsort(owners[places], kind="stable")]
    kept = pairs[places]
    kept[:, 0] = owners[places]
    return kept, places
