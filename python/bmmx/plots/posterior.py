"""`posterior.plot`. Altair is imported only when a chart is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bmmx.checks import whole_number

if TYPE_CHECKING:
    import altair as alt

    from bmmx.results.known_labels import Labels
    from bmmx.results.posterior import Posterior


@dataclass(frozen=True, eq=False, repr=False)
class PosteriorPlots:
    """Altair charts of a fit. They need the plots extra.

    A chart shows itself in a notebook, and `chart.save("figure.png")` writes it as PNG, SVG, PDF
    or HTML. A chart that leaves something out says so under its title.
    """

    _posterior: Posterior

    def __repr__(self) -> str:
        charts = (f"{name}()" for name in vars(type(self)) if not name.startswith("_"))
        return f"Plots of a posterior: {', '.join(charts)}"

    def trace(self, parameter: str | None = None) -> alt.ConcatChart:
        """The draws of each chain in order.

        `parameter` is a row of `diagnostics()` such as "alpha[2]", or a family such as "alpha". By
        default all are shown but the shrinkage scales.
        """
        from bmmx.plots.charts import chains

        return chains.trace(self._posterior.record, parameter)

    def memberships(self) -> alt.Chart:
        """A heat map of every assessor's probability of each cluster."""
        from bmmx.plots.charts import assessors

        return assessors.memberships(self._posterior.record)

    def consensus(self, *, max_items: int = 50) -> alt.ConcatChart:
        """Each cluster's `max_items` best items in CP order, with the interval of each rank."""
        from bmmx.plots.charts import rankings

        return rankings.consensus(self._posterior.record, whole_number("max_items", max_items, 1))

    def top_k(self, k: int | None = None, *, max_items: int = 50) -> alt.LayerChart:
        """The probability that each item is in each cluster's top `k`, by default its top 3."""
        from bmmx.plots.charts import rankings

        k = min(3, len(self._posterior.items) - 1) if k is None else k
        return rankings.top_k(self._posterior.record, k, whole_number("max_items", max_items, 1))

    def covariates(self, names: str | Sequence[str] | None = None) -> alt.ConcatChart:
        """The covariates in each cluster: box plots of numbers, and shares of categories.

        `names` chooses the covariates; by default the first 24 are shown.
        """
        from bmmx.plots.charts import covariates

        return covariates.covariates(self._posterior.record, names)

    def effects(self, *, max_covariates: int = 15) -> alt.VConcatChart:
        """`covariate_effects()` with its intervals, for the most important covariates."""
        from bmmx.plots.charts import effects

        max_covariates = whole_number("max_covariates", max_covariates, 1)
        return effects.effects(self._posterior.covariate_effects(), max_covariates)

    def contingency(self, other: Posterior | Labels) -> alt.LayerChart:
        """A heat map of the assignments against known labels, or against another fit's."""
        from bmmx.plots.charts import assessors

        against_fit = isinstance(other, type(self._posterior))
        return assessors.contingency(self._posterior.contingency(other), against_fit=against_fit)
