"""`posterior.plot`. Altair is imported only when a chart is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, cast

from bmmx.checks import whole_number
from bmmx.plots.charts import (
    assessors,
    chains,
    checks,
    covariates,
    effects,
    margins,
    rankings,
    scores,
    taste_map,
)
from bmmx.plots.vega import as_altair
from bmmx.record import FitRecord
from bmmx.results.known_labels import Labels
from bmmx.validation.findings import Findings

if TYPE_CHECKING:
    import altair as alt


class Fitted(Protocol):
    """Another fit as users hold it, such as a `Posterior`."""

    @property
    def record(self) -> FitRecord: ...


@dataclass(frozen=True, eq=False, repr=False)
class PosteriorPlots:
    """Altair charts of a fit. They need the plots extra.

    A chart shows itself in a notebook, and `chart.save("figure.png")` writes it as PNG, SVG, PDF
    or HTML. A chart that leaves something out says so under its title.
    """

    _findings: Findings

    @property
    def _record(self) -> FitRecord:
        return self._findings.record

    def __repr__(self) -> str:
        charts = (f"{name}()" for name in vars(type(self)) if not name.startswith("_"))
        return f"Plots of a posterior: {', '.join(charts)}"

    def trace(self, parameter: str | None = None) -> alt.ConcatChart:
        """The draws of each chain in order.

        Parameters
        ----------
        parameter : str, optional
            A row of `diagnostics()` such as "alpha[2]", or a family such as "alpha". By default all
            are shown but the shrinkage scales and the coefficients.

        Returns
        -------
        altair.ConcatChart
            A panel for each quantity.
        """
        return cast("alt.ConcatChart", as_altair(chains.trace(self._record, parameter)))

    def memberships(self) -> alt.Chart:
        """Every assessor's probability of each cluster.

        Returns
        -------
        altair.Chart
            A heat map.
        """
        return cast("alt.Chart", as_altair(assessors.memberships(self._record)))

    def map(self) -> alt.Chart:
        """The assessors on the two directions in which their answers differ most, by cluster.

        Groups show as clumps, and a spectrum as one cloud that the colours cut up.

        Returns
        -------
        altair.Chart
            A scatter plot.
        """
        return cast("alt.Chart", as_altair(taste_map.taste_map(self._record)))

    def items(self, *, max_items: int = 50) -> alt.LayerChart:
        """The clusters side by side, item by item.

        Parameters
        ----------
        max_items : int, default 50
            The most items to show.

        Returns
        -------
        altair.LayerChart
            The mean ranks of `item_profile()`.
        """
        return cast(
            "alt.LayerChart",
            as_altair(rankings.items(self._findings, whole_number("max_items", max_items, 1))),
        )

    def margins(self, *, by: str | None = None, max_items: int = 20) -> alt.HConcatChart:
        """Mean ranks and first choices, with their 95% intervals.

        Parameters
        ----------
        by : str, optional
            A covariate whose groups take the place of the clusters, as in `item_profile`.
        max_items : int, default 20
            The most items to show.

        Returns
        -------
        altair.HConcatChart
            A panel for each of the two.
        """
        return cast(
            "alt.HConcatChart",
            as_altair(margins.margins(self._findings, by, whole_number("max_items", max_items, 1))),
        )

    def consensus(self, *, max_items: int = 50) -> alt.ConcatChart:
        """Each cluster's best items in CP order, with their `rank_intervals()`.

        Parameters
        ----------
        max_items : int, default 50
            The most items to show.

        Returns
        -------
        altair.ConcatChart
            A panel for each cluster.
        """
        return cast(
            "alt.ConcatChart",
            as_altair(rankings.consensus(self._findings, whole_number("max_items", max_items, 1))),
        )

    def top_k(
        self, k: int | None = None, *, max_items: int = 50, resampled: bool = False
    ) -> alt.LayerChart:
        """The probability that each item is in each cluster's top `k`.

        Parameters
        ----------
        k : int, optional
            The size of the top. By default 3.
        max_items : int, default 50
            The most items to show.
        resampled : bool, default False
            Whether to show the share of the fits behind `rank_intervals()`, instead of the
            posterior's probability.

        Returns
        -------
        altair.LayerChart
            The items against the clusters.
        """
        k = min(3, len(self._record.data.items) - 1) if k is None else k
        return cast(
            "alt.LayerChart",
            as_altair(
                rankings.top_k(
                    self._findings, k, whole_number("max_items", max_items, 1), resampled=resampled
                )
            ),
        )

    def covariates(
        self, names: str | Sequence[str] | None = None, *, assigned: bool = False
    ) -> alt.ConcatChart:
        """The covariates in each cluster, among those who gave an order.

        Parameters
        ----------
        names : str, or list of str, optional
            The covariates to show. By default the first 24.
        assigned : bool, default False
            Whether assessors are placed as in `assignments()`. Otherwise they are placed by their
            answers alone, so that the prior makes no difference look larger than it is.

        Returns
        -------
        altair.ConcatChart
            Box plots of numbers, and shares of categories.
        """
        return cast(
            "alt.ConcatChart",
            as_altair(covariates.covariates(self._findings, names, as_assigned=assigned)),
        )

    def effects(self, *, max_covariates: int = 15) -> alt.VConcatChart:
        """`covariate_effects()` with its intervals, for the most important supported covariates.

        Parameters
        ----------
        max_covariates : int, default 15
            The most covariates to show.

        Returns
        -------
        altair.VConcatChart
            The effects by cluster.
        """
        max_covariates = whole_number("max_covariates", max_covariates, 1)
        return cast("alt.VConcatChart", as_altair(effects.effects(self._findings, max_covariates)))

    def check(self) -> alt.ConcatChart:
        """`check()`: what people answered, against the range that the fit expects.

        Returns
        -------
        altair.ConcatChart
            A panel for each kind of statistic.
        """
        return cast("alt.ConcatChart", as_altair(checks.checks(self._findings.checks)))

    def scores(self, *, max_items: int = 30) -> alt.LayerChart:
        """The people's mean scores, from `utilities()`.

        Parameters
        ----------
        max_items : int, default 30
            The most items to show.

        Returns
        -------
        altair.LayerChart
            A bar for each item, with its margin of error.
        """
        most, found = (
            whole_number("max_items", max_items, 1),
            self._findings.of_data.market.mean_scores,
        )
        return cast("alt.LayerChart", as_altair(scores.scores(found, self._record, most)))

    def contingency(self, other: Fitted | Labels = None) -> alt.LayerChart:
        """The assignments against known labels, or against another fit's.

        Parameters
        ----------
        other : Posterior, list, array or str, optional
            Another fit, which is matched by assessor id, or labels as in `accuracy`.

        Returns
        -------
        altair.LayerChart
            A heat map of the counts.
        """
        figure = assessors.contingency(self._record, _record_or_labels(other))
        return cast("alt.LayerChart", as_altair(figure))


def _record_or_labels(other: Fitted | Labels) -> FitRecord | Labels:
    # The attribute alone proves nothing: pandas offers a series' index values as attributes.
    record = getattr(other, "record", None)
    return record if isinstance(record, FitRecord) else cast(Labels, other)
