"""What the readers of tables with a row per assessor share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks import assessors
from bmmx.data.checks.frames import (
    Column,
    Columns,
    Frame,
    as_polars,
    column_names,
    optional_name,
    refuse_shared_columns,
)
from bmmx.data.checks.levels import Ranking
from bmmx.data.checks.repeats import repeats_in
from bmmx.data.covariates.columns import Covariates, Kinds, covariate_kinds, read_covariates
from bmmx.data.covariates.weights import read_weights
from bmmx.data.kinds import simplest_form
from bmmx.data.messages import RowNamer, listing, warn
from bmmx.data.preferences import Preferences, no_pairs
from bmmx.memory import require_memory


@dataclass(frozen=True)
class WideTable:
    """A frame with the role of each column settled. `columns` hold the preferences."""

    frame: pl.DataFrame
    columns: list[str]
    covariates: Kinds
    ids: pl.Series | None
    count: str | None
    weight: str | None

    @staticmethod
    def read(
        frame: Frame,
        option: str,
        columns: Columns | None,
        covariates: Covariates | None,
        assessor: Column | None,
        count: Column | None,
        weight: Column | None,
    ) -> "WideTable":
        """`option` is the keyword that `columns` was given by."""
        table = as_polars(frame)
        assessors.refuse_too_many(table.height)
        kinds = covariate_kinds(table, covariates)
        id_name = optional_name(table, assessor, "assessor")
        count_name = optional_name(table, count, "count")
        weight_name = optional_name(table, weight, "weight")
        if columns is None:
            named = (*kinds, id_name, count_name, weight_name)
            names = [name for name in table.columns if name not in named]
        else:
            names = column_names(table, columns, option)
        roles = {"assessor": [id_name], "count": [count_name], "weight": [weight_name]}
        refuse_shared_columns({option: names, **roles})
        refuse_shared_columns({option: names, "covariates": kinds})
        ids = None
        if id_name is not None:
            ids = assessors.read_ids(table, id_name)
            cure = "Give each row its own id, or read a row per assessor and item with from_long."
            assessors.refuse_repeated_ids(ids, id_name, cure)
        elif count_name is None:
            answers = set(names)
            if found := repeats_in(table, [name for name in table.columns if name not in answers]):
                warn(f"{found} Keep one row for each person, such as those of one wave.")
        return WideTable(table, names, kinds, ids, count_name, weight_name)

    @property
    def row_name(self) -> RowNamer:
        return assessors.row_namer(self.ids)

    def sizes(self) -> NDArray[np.int64]:
        """The assessors of each row."""
        if self.count is None:
            return np.ones(self.frame.height, dtype=np.int64)
        return assessors.read_counts(self.frame, self.count, self.row_name)

    def preferences(
        self, items: tuple[str, ...], ranking: Ranking, notes: Sequence[str] = ()
    ) -> Preferences:
        """Join a `ranking` of each row to the ids and covariates, and expand the counts."""
        kind, ranks = ranking
        ids, weights = self.ids, read_weights(self.frame, self.weight, self.row_name)
        if self.count is None:
            covariates = read_covariates(self.frame, self.covariates, self.row_name)
        else:
            counts = self.sizes()
            total = int(counts.sum())
            each = 2 * len(items) + 8 * len(self.covariates) + (16 if ids is None else 100)
            require_memory(total * each, f"Holding {total:,} assessors", "Scale the counts down.")
            used = np.flatnonzero(counts)
            copies = np.repeat(np.arange(len(used)), counts[used])
            by_row = read_covariates(self.frame, self.covariates, self.row_name, used)
            covariates = tuple(covariate.take(copies) for covariate in by_row)
            kind, ranks = simplest_form(kind, ranks[used])
            ranks = ranks[copies]
            weights = None if weights is None else weights[used][copies]
            if ids is not None:
                if nobody := ids.filter(pl.Series(counts == 0)).to_list():
                    warn(f"The count of {listing(nobody)} is 0, so no assessor has that id.")
                ids = assessors.numbered_copies(ids, counts)
        numbered = np.arange(1, len(ranks) + 1, dtype=np.int64)
        id_array = numbered if ids is None else assessors.id_array(ids)
        none = no_pairs()
        return Preferences(
            items, id_array, kind, ranks, none, none, covariates, weights, notes=tuple(notes)
        )
