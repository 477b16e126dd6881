"""The result of `compare`."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.options import Similarity
from bmmx.plots.comparison import ComparisonPlots
from bmmx.posterior import Posterior

# A model within this many standard errors of the top score counts as no worse.
_TIE = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Fitted models and their cross-validated scores.

    `posteriors` are in the order of the rows of `table()`. `scores` is [model, assessor]: the log
    probability of each assessor's preferences, under a fit that left the assessor out.
    """

    posteriors: tuple[Posterior, ...]
    scores: NDArray[np.float64]

    def __post_init__(self) -> None:
        self.scores.setflags(write=False)

    def __repr__(self) -> str:
        shown = self.table().drop("log_score_se")
        with pl.Config(
            tbl_rows=-1,
            tbl_cols=-1,
            tbl_width_chars=200,
            fmt_str_lengths=80,
            float_precision=3,
            tbl_formatting="NOTHING",
            tbl_hide_column_data_types=True,
            tbl_hide_dataframe_shape=True,
        ):
            return f"{self._headline()}\n{shown}"

    def _repr_html_(self) -> str:
        with pl.Config(tbl_rows=-1, fmt_str_lengths=80):
            return self.table()._repr_html_()

    @property
    def best(self) -> Posterior:
        """The simplest model whose score is within two standard errors of the highest.

        Fewer clusters are simpler, and so is doing without covariates.
        """
        return self.posteriors[self._best_index()]

    def table(self) -> pl.DataFrame:
        """A row per model.

        Columns: clusters, similarity, within_distance (its posterior mean: the paper's elbow),
        log_score (the mean of `scores`), log_score_se, difference (from the highest log_score),
        difference_se (paired by assessor), converged and best.
        """
        difference, difference_se = self._differences()
        return pl.DataFrame(
            {
                "clusters": [posterior.n_clusters for posterior in self.posteriors],
                "similarity": [_name(p.settings.similarity) for p in self.posteriors],
                "within_distance": [p.draws.within_distance.mean() for p in self.posteriors],
                "log_score": self.scores.mean(axis=1),
                "log_score_se": _standard_error(self.scores),
                "difference": difference,
                "difference_se": difference_se,
                "converged": [not problems for problems in self._problems],
                "best": np.arange(len(self.posteriors)) == self._best_index(),
            }
        )

    @property
    def plot(self) -> ComparisonPlots:
        """Altair charts: `elbow()` and `scores()`. They need the plots extra."""
        return ComparisonPlots(self.table(), [p.draws.within_distance for p in self.posteriors])

    def convergence_note(self) -> str | None:
        """What is wrong with the best fit, if anything. `table()` marks the other fits."""
        problems = self._problems[self._best_index()]
        return " ".join([self._headline(), *problems]) if problems else None

    @cached_property
    def _problems(self) -> list[list[str]]:
        return [posterior.convergence_problems() for posterior in self.posteriors]

    def _headline(self) -> str:
        count, similarity = self.best.n_clusters, self.best.settings.similarity
        covariates = "no covariates" if similarity is None else _name(similarity)
        return f"The best model has {count} cluster{'s' * (count > 1)} and {covariates}."

    def _differences(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        differences = self.scores - self.scores[self.scores.mean(axis=1).argmax()]
        return differences.mean(axis=1), _standard_error(differences)

    def _best_index(self) -> int:
        difference, error = self._differences()

        def complexity(index: int) -> tuple[int, bool, float]:
            settings = self.posteriors[index].settings
            return settings.clusters, settings.similarity is not None, -difference[index]

        return min(np.flatnonzero(difference >= -_TIE * error).tolist(), key=complexity)


def _standard_error(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    error: NDArray[np.float64] = scores.std(axis=1, ddof=1) / np.sqrt(scores.shape[1])
    return error


def _name(similarity: Similarity | None) -> str:
    """The class, with the options that differ from their defaults."""
    if similarity is None:
        return "None"
    given = [(f.name, getattr(similarity, f.name), f.default) for f in fields(similarity)]
    options = ", ".join(f"{name}={value!r}" for name, value, default in given if value != default)
    return type(similarity).__name__ + (f"({options})" if options else "")
