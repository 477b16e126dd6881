"""`comparison.plot`. Altair is imported only when a chart is asked for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from bmmx.plots.charts import models
from bmmx.plots.vega import as_altair
from bmmx.validation.scoreboard import Scoreboard

if TYPE_CHECKING:
    import altair as alt


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonPlots:
    """Altair charts of a comparison. They need the plots extra."""

    _board: Scoreboard

    def __repr__(self) -> str:
        return "Plots of a comparison: elbow(), scores(), stability()"

    def elbow(self) -> alt.LayerChart:
        """The within-cluster distance against the number of clusters.

        Returns
        -------
        altair.LayerChart
            A box plot for each model.
        """
        return cast(
            "alt.LayerChart",
            as_altair(models.elbow(self._board.table(), self._board.within_distances)),
        )

    def scores(self) -> alt.LayerChart:
        """Each model's difference in predictive score, with its uncertainty.

        Returns
        -------
        altair.LayerChart
            A point and an interval for each model.
        """
        return cast("alt.LayerChart", as_altair(models.scores(self._scored().table())))

    def stability(self) -> alt.LayerChart:
        """How well each model's clusters come back in another sample.

        Returns
        -------
        altair.LayerChart
            The stabilities by model.
        """
        board = self._scored()
        return cast("alt.LayerChart", as_altair(models.stability(board.table(), board.stabilities)))

    def _scored(self) -> Scoreboard:
        if not self._board.is_scored:
            raise ValueError("With folds=None there is only elbow(). Compare with folds=5.")
        return self._board
