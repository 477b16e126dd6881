"""The mixture as a scikit-learn estimator. It needs the sklearn extra."""

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.frames import as_polars
from bmmx.data.checks.levels import Unranked
from bmmx.data.covariates.columns import Covariates
from bmmx.data.readers.ranks import from_ranks, from_scores
from bmmx.extras import require
from bmmx.fitting.fit import fit
from bmmx.fitting.settings import SimilarityOption
from bmmx.options import Distance
from bmmx.prediction.new_assessors import as_fitted
from bmmx.prediction.scores import Prediction, each_predicted

if not TYPE_CHECKING:
    require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, DensityMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["MallowsMixture"]


class MallowsMixture(DensityMixin, BaseEstimator):  # type: ignore[misc]
    """A mixture of Mallows models, with the interface of scikit-learn's `GaussianMixture`.

    X has a row per person and a column per item. Only the order within a row counts, and equal
    values are ties. As elsewhere in scikit-learn, clusters count from 0, so cluster 0 here is
    cluster 1 of `posterior_`.

    Parameters
    ----------
    n_components : int or "auto", default 1
        The number of clusters.
    covariates : list of str or int, or mapping, optional
        The columns of X that describe the people, by name or position.
    higher_is_better : bool, default False
        True for ratings or measurements. By default X holds ranks, and 1 is the best.
    unranked : "below", "unseen" or "gaps", optional
        What an empty cell or NaN means, as in `from_ranks`.
    distance : str, default "footrule"
        As in `fit`.
    similarity : GoodnessOfFit, Augmented, Logistic, None or "auto", default "auto"
        As in `fit`.
    chains, warmup, draws : int
        As in `fit`.
    thin : int or "auto", default "auto"
        As in `fit`.
    random_state : int or numpy.random.RandomState, optional
        The seed.
    n_jobs : int, optional
        The most threads to use. By default, or with -1, all cores.

    Attributes
    ----------
    posterior_ : Posterior
        The whole fit.
    weights_, alpha_ : numpy.ndarray
        Each cluster's share and scale.
    consensus_ : numpy.ndarray
        [cluster, item]: the consensus ranks, with the items in the order of `posterior_.items`.
    converged_ : bool
        Whether the fit passed its checks of convergence.
    """

    def __init__(
        self,
        n_components: int | Literal["auto"] = 1,
        *,
        covariates: Covariates | Sequence[int] | None = None,
        higher_is_better: bool = False,
        unranked: Unranked | None = None,
        distance: Distance = "footrule",
        similarity: SimilarityOption = "auto",
        chains: int = 4,
        warmup: int = 1000,
        draws: int = 1000,
        thin: int | Literal["auto"] = "auto",
        random_state: int | np.random.RandomState | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.covariates = covariates
        self.higher_is_better = higher_is_better
        self.unranked = unranked
        self.distance = distance
        self.similarity = similarity
        self.chains = chains
        self.warmup = warmup
        self.draws = draws
        self.thin = thin
        self.random_state = random_state
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.unranked is not None
        return tags

    def fit(self, X: Any, y: object = None) -> Self:
        """Fit the mixture to the rows of X. `y` is not used."""
        frame, seed = self._frame(X, reset=True), self.random_state
        reading: dict[str, Any] = {"covariates": self.covariates, "unranked": self.unranked}
        if self.unranked == "gaps" and not self.higher_is_better:
            data = from_ranks(frame, ties=True, **reading)
        else:
            data = from_scores(frame, reverse=not self.higher_is_better, **reading)
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31)
        names = ("distance", "similarity", "chains", "warmup", "draws", "thin")
        options = {name: getattr(self, name) for name in names}
        threads = None if self.n_jobs == -1 else self.n_jobs
        posterior = fit(
            data, clusters=self.n_components, seed=int(seed), threads=threads, **options
        )
        ranks = posterior.consensus().sort("cluster", pl.col("item").cast(pl.Enum(data.items)))
        self.posterior_ = posterior
        self.weights_ = posterior.draws.tau.mean(axis=(0, 1))
        self.alpha_ = posterior.draws.alpha.mean(axis=(0, 1))
        self.consensus_ = ranks["rank"].to_numpy().reshape(posterior.n_clusters, -1)
        self.converged_ = not posterior.convergence_problems()
        return self

    def fit_predict(self, X: Any, y: object = None) -> NDArray[np.intp]:
        """Fit the mixture, and give the likeliest cluster of each row."""
        return self.fit(X).predict(X)

    def predict(self, X: Any) -> NDArray[np.intp]:
        """The likeliest cluster of each row."""
        return np.asarray(self.predict_proba(X).argmax(axis=1))

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Each row's probability of every cluster."""
        return self._predicted(X).memberships

    def score_samples(self, X: Any) -> NDArray[np.float64]:
        """The log probability of each row's order, given its covariates."""
        return self._predicted(X).scores

    def score(self, X: Any, y: object = None) -> float:
        """The mean of `score_samples`, by which `GridSearchCV` chooses."""
        return float(self.score_samples(X).mean())

    def _predicted(self, X: Any) -> Prediction:
        check_is_fitted(self)
        frame, record = self._frame(X, reset=False), self.posterior_.record
        # scikit-learn has checked any names, and otherwise goes by position.
        frame = pl.DataFrame(dict(zip(self._columns, frame.get_columns(), strict=True)))
        return each_predicted(record, as_fitted(record, self.posterior_.read(frame)))

    def _frame(self, X: Any, *, reset: bool) -> pl.DataFrame:
        if hasattr(X, "columns"):
            table = validate_data(self, X, reset=reset, skip_check_array=True)
        else:
            has_gaps = self.unranked is not None or self.covariates is not None
            table = validate_data(
                self,
                X,
                reset=reset,
                dtype="numeric" if self.covariates is None else None,
                ensure_all_finite="allow-nan" if has_gaps else True,
                ensure_min_features=2 if reset else 1,
            )
        frame = as_polars(table)
        if reset:
            self._columns = frame.columns
        return frame
