"""The models of a comparison side by side, and which one is best."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.options import CLEARLY, STABLE, ClusterChoice, Similarity
from bmmx.results.convergence import convergence_problems
from bmmx.validation.contest import Contest
from bmmx.validation.findings import Findings
from bmmx.validation.refits import Gain, Scores


@dataclass(frozen=True)
class Groups:
    """`has_groups`: the `gain` of the mixture that most clearly beats one population with
    independent noise, or why it is unknown. A spectrum beats that too.
    """

    gain: Gain | None = None
    obstacle: str = ""

    @classmethod
    def of(
        cls, contest: Contest | str, n_items: int, mixtures: Sequence[Scores], one_cluster: Scores
    ) -> "Groups":
        """One population is the better of the contest's and one Mallows cluster: to beat only the
        first, a mixture need not have two clusters.
        """
        if isinstance(contest, str):
            return cls(obstacle=contest)
        # Long answers were tested on some items only, and there the contest's mixture stands in.
        if contest.sample.n_items < n_items:
            return cls(Gain.of(contest.best_mixture, contest.alike))
        people = len(contest.sample)
        population = max(contest.alike, one_cluster[:people], key=np.sum)
        gains = [Gain.of(scores[:people], population) for scores in mixtures]
        return cls(max(gains, key=lambda gain: (gain.exceeds(), gain.mean)))

    @property
    def are_found(self) -> bool | None:
        return None if self.gain is None else self.gain.exceeds()


@dataclass(frozen=True, eq=False)
class Scoreboard:
    """`scores` is [model, assessor], and all NaN without cross-validation."""

    models: Sequence[Findings]
    scores: NDArray[np.float64]
    groups: Groups
    unsound_folds: Sequence[int] | None
    choice: ClusterChoice | None = None

    @property
    def is_scored(self) -> bool:
        return not np.isnan(self.scores).all()

    @cached_property
    def best(self) -> int | None:
        if not self.is_scored:
            return None
        if self.groups.are_found is False and 1 in self.sizes:
            return self.sizes.index(1)
        return self._simplest(list(range(len(self.models))))

    @property
    def recommended(self) -> int | None:
        """If the number that the rule picks was not compared, the least that was."""
        if self.choice is None:
            return None
        return self._simplest_with(max(self.choice.clusters, min(self.sizes)))

    def rising(self, one_cluster: Scores) -> Iterator[tuple[Findings, Gain]]:
        """A model for each number of clusters from two, with its gain over the one before."""
        before = one_cluster
        for clusters in sorted(set(self.sizes) - {1}):
            index = self._simplest_with(clusters)
            yield self.models[index], Gain.of(self.scores[index], before)
            before = self.scores[index]

    @property
    def within_distances(self) -> list[NDArray[np.float64]]:
        return [model.record.draws.within_distance for model in self.models]

    @property
    def stabilities(self) -> list[pl.DataFrame]:
        return [model.stability for model in self.models] if self.is_scored else []

    @property
    def sizes(self) -> list[int]:
        return [model.record.settings.clusters for model in self.models]

    def _simplest_with(self, clusters: int) -> int:
        return self._simplest([i for i, size in enumerate(self.sizes) if size == clusters])

    def _simplest(self, among: list[int]) -> int:
        """Of those that predict about as well as any."""
        difference, error = _differences(self.scores[among])
        settings = [self.models[index].record.settings for index in among]
        place = min(
            np.flatnonzero(difference >= -CLEARLY * error).tolist(),
            key=lambda i: (
                settings[i].clusters,
                settings[i].similarity is not None,
                -difference[i],
            ),
        )
        return among[place]

    def table(self) -> pl.DataFrame:
        records, (difference, error) = (
            [model.record for model in self.models],
            _differences(self.scores),
        )
        unknown = [None] * len(records)
        stabilities = [table["stability"] for table in self.stabilities]
        columns = {
            "clusters": [record.settings.clusters for record in records],
            "similarity": [prior_name(record.settings.similarity) for record in records],
            "within_distance": [record.draws.within_distance.mean() for record in records],
            "log_score": self.scores.mean(axis=1),
            "log_score_se": _standard_error(self.scores),
            "difference": difference,
            "difference_se": error,
            "converged": [not problems for problems in self.problems],
            "best": [index == self.best for index in range(len(records))],
            "folds_converged": [count == 0 for count in self.unsound_folds or ()] or unknown,
            "stability": [values.min() for values in stabilities] or unknown,
            "stable_clusters": [(values >= STABLE).sum() for values in stabilities] or unknown,
            "recommended": [index == self.recommended for index in range(len(records))],
        }
        types = {
            "folds_converged": pl.Boolean,
            "stability": pl.Float64,
            "stable_clusters": pl.Int64,
        }
        return pl.DataFrame(columns, schema_overrides=types).fill_nan(None)

    @cached_property
    def problems(self) -> list[list[str]]:
        return [convergence_problems(model.record) for model in self.models]


def _differences(scores: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    differences = scores - scores[scores.mean(axis=1).argmax()]
    return differences.mean(axis=1), _standard_error(differences)


def _standard_error(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    error: NDArray[np.float64] = scores.std(axis=1, ddof=1) / np.sqrt(scores.shape[1])
    return error


def prior_name(similarity: Similarity | None) -> str:
    """The class, with the options that differ from their defaults."""
    if similarity is None:
        return "None"
    given = [(f.name, getattr(similarity, f.name), f.default) for f in fields(similarity)]
    options = ", ".join(f"{name}={value!r}" for name, value, default in given if value != default)
    return type(similarity).__name__ + (f"({options})" if options else "")
