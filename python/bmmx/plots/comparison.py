"""`comparison.plot`. Altair is imported only when a chart is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from numpy.typing import NDArray

if TYPE_CHECKING:
    import altair as alt


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonPlots:
    """Altair charts of a comparison. They need the plots extra.

    `within_distances` holds the [chain, draw] draws of each row of `table`.
    """

    table: pl.DataFrame
    within_distances: Sequence[NDArray[np.float64]]

    def __repr__(self) -> str:
        return "Plots of a comparison: elbow(), scores()"

    def elbow(self) -> alt.LayerChart:
        """Box plots of the within-cluster distance against the number of clusters."""
        from bmmx.plots.charts import models

        return models.elbow(self.table, self.within_distances)

    def scores(self) -> alt.LayerChart:
        """Each model's difference in predictive score, with its uncertainty."""
        from bmmx.plots.charts import models

        return models.scores(self.table)
