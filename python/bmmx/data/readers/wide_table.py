"""What the readers of tables with a row per assessor share."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from bmmx.data.checks import assessors
from bmmx.data.checks.frames import (
    Column,
    Columns,
    Frame,
    as_polars,
    column_name,
    column_names,
    refuse_shared_columns,
)
from bmmx.data.checks.levels import Ranking
from bmmx.data.covariates.columns import Covariates, Kinds, covariate_kinds, read_covariates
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

    @staticmethod
    def read(
        frame: Frame,
        option: str,
        columns: Columns | None,
        covariates: Covariates | None,
        assessor: Column | None,
        count: Column | None,
    ) -> "WideTable":
        """`option` is the keyword that `columns` was given by."""
        table = as_polars(frame)
        assessors.refuse_too_many(table.height)
        kinds = covariate_kinds(table, covariates)
        id_name = None if assessor is None else column_name(table, assessor, "assessor")
        count_name = None if count is None else column_name(table, count, "count")
        if columns is None:
            names = [name for name in table.columns if name not in (*kinds, id_name, count_name)]
        else:
            names = column_names(table, columns, option)
        refuse_shared_columns({option: names, "assessor": [id_name], "count": [count_name]})
        refuse_shared_columns({option: names, "covariates": kinds})
        ids = None
        if id_name is not None:
            ids = assessors.read_ids(table, id_name)
            cure = "Give each row its own id, or read a row per assessor and item with from_long."
            assessors.refuse_repeated_ids(ids, id_name, cure)
        return WideTable(table, names, kinds, ids, count_name)

    @property
    def row_name(self) -> RowNamer:
        return assessors.row_namer(self.ids)

    def preferences(self, items: tuple[str, ...], ranking: Ranking) -> Preferences:
        """Join a `ranking` of each row to the ids and covariates, and expand the counts."""
        kind, ranks = ranking
        ids = self.ids
        if self.count is None:
            covariates = read_covariates(self.frame, self.covariates, self.row_name)
        else:
            counts = assessors.read_counts(self.frame, self.count, self.row_name)
            total = int(counts.sum())
            each = 2 * len(items) + 8 * len(self.covariates) + (16 if ids is None else 100)
            require_memory(total * each, f"Holding {total:,} assessors", "Scale the counts down.")
            used = np.flatnonzero(counts)
            copies = np.repeat(np.arange(len(used)), counts[used])
            by_row = read_covariates(self.frame, self.covariates, self.row_name, used)
            covariates = tuple(covariate.take(copies) for covariate in by_row)
            kind, ranks = simplest_form(kind, ranks[used])
            ranks = ranks[copies]
            if ids is not None:
                if nobody := ids.filter(pl.Series(counts == 0)).to_list():
                    warn(f"The count of {listing(nobody)} is 0, so no assessor has that id.")
                ids = assessors.numbered_copies(ids, counts)
        numbered = np.arange(1, len(ranks) + 1, dtype=np.int64)
        id_array = numbered if ids is None else assessors.id_array(ids)
        return Preferences(items, id_array, kind, ranks, no_pairs(), no_pairs(), covariates)
