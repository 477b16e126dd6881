"""The models of a comparison side by side, and which one is best."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.options import CLEARLY, ClusterChoice, Similarity
from bmmx.results.choice import choice_sentences
from bmmx.results.convergence import convergence_problems
from bmmx.results.words import counted, listed
from bmmx.validation.findings import Findings
from bmmx.validation.groups import Groups
from bmmx.validation.halves import STABLE
from bmmx.validation.refits import Gain, Scores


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
        if self.groups.are_found is False and 1 in self._sizes:
            return self._sizes.index(1)
        return self._simplest(list(range(len(self.models))))

    @property
    def recommended(self) -> int | None:
        """If the number that the rule picks was not compared, the least that was."""
        if self.choice is None:
            return None
        return self._simplest_with(max(self.choice.clusters, min(self._sizes)))

    def rising(self, one_cluster: Scores) -> Iterator[tuple[Findings, Gain]]:
        """A model for each number of clusters from two, with its gain over the one before."""
        before = one_cluster
        for clusters in sorted(set(self._sizes) - {1}):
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
    def _sizes(self) -> list[int]:
        return [model.record.settings.clusters for model in self.models]

    def _simplest_with(self, clusters: int) -> int:
        return self._simplest([i for i, own in enumerate(self._sizes) if own == clusters])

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
            "similarity": [_name(record.settings.similarity) for record in records],
            "within_distance": [record.draws.within_distance.mean() for record in records],
            "log_score": self.scores.mean(axis=1),
            "log_score_se": _standard_error(self.scores),
            "difference": difference,
            "difference_se": error,
            "converged": [not problems for problems in self._problems],
            "best": [index == self.best for index in range(len(records))],
            "folds_converged": [count == 0 for count in self.unsound_folds or ()] or unknown,
            "stability": [own.min() for own in stabilities] or unknown,
            "stable_clusters": [(own >= STABLE).sum() for own in stabilities] or unknown,
            "recommended": [index == self.recommended for index in range(len(records))],
        }
        types = {
            "folds_converged": pl.Boolean,
            "stability": pl.Float64,
            "stable_clusters": pl.Int64,
        }
        return pl.DataFrame(columns, schema_overrides=types).fill_nan(None)

    def headline(self) -> str:
        if self.best is None:
            return "Cross-validation was skipped, so no model is the best."
        return f"The best model has {self._described(self.best)}."

    def _described(self, index: int) -> str:
        settings = self.models[index].record.settings
        covariates = "no covariates" if settings.similarity is None else _name(settings.similarity)
        return f"{counted(settings.clusters, 'cluster')} and {covariates}"

    def recommendation(self) -> list[str]:
        if self.choice is None or (index := self.recommended) is None:
            return []
        if self.choice.clusters < self._sizes[index]:
            taken = "One cluster is recommended, but was not among those compared."
        elif index == self.best:
            taken = "It is also the recommended one."
        else:
            taken = f"The recommended model has {self._described(index)}."
        return [taken, *choice_sentences(self.choice)]

    def verdicts(self, *, for_a_client: bool = False) -> list[str]:
        """The headline, and what a reader must know beside it."""
        if self.best is None:
            return [self.headline()]
        structure = self.models[self.best].structure
        sentences, sizes = [self.headline()], self._sizes
        if min(sizes) < sizes[self.best] == max(sizes):
            sentences.append("That is the end of the range, so more clusters may predict better.")
        elif max(sizes) > sizes[self.best] == min(sizes) > 1:
            sentences.append("That is the start of the range, so fewer clusters may do as well.")
        sentences.append(structure.sentence())
        if self.groups.are_found is None and not for_a_client:
            sentences.append(f"has_groups was not tested: {self.groups.obstacle}.")
        elif self.groups.are_found is False and structure.kind != "uniform":
            sentences.append("No mixture here predicts clearly better than one taste with noise.")
        is_mixture = self.models[self.best].record.settings.clusters > 1
        if structure.kind == "uniform" and is_mixture:
            sentences.append("So its clusters only cut up noise. Try clusters=1.")
        if structure.kind != "uniform" and (self.table()["stability"][self.best] or 0) < STABLE:
            sentences.append("Some of the best model's clusters depend on the sample.")
        if self.recommended == self.best:
            return [sentences[0], *self.recommendation(), *sentences[1:]]
        return [*sentences, *self.recommendation()]

    def convergence_note(self) -> str | None:
        if self.best is None:
            failed = sum(map(bool, self._problems))
            return f"{counted(failed, 'fit')} did not converge; see table()." if failed else None
        problems = self._problems[self.best]
        sentences = [self.headline(), *problems] if problems else []
        if (other := self.recommended) not in (None, self.best) and self._problems[other or 0]:
            sentences.append("The recommended model did not converge: fit it alone, for longer.")
        doubtful = [
            f"{model.record.settings.clusters}"
            for model, count, problems in zip(
                self.models, self.unsound_folds or (), self._problems, strict=False
            )
            if count and not problems  # The table marks the others as it is.
        ]
        if doubtful:
            sentences.append(
                f"Some fold fits with clusters = {listed(list(dict.fromkeys(doubtful)), 10)} did "
                "not converge, so those scores may be too low. Raise warmup and draws."
            )
        return " ".join(sentences) or None

    @cached_property
    def _problems(self) -> list[list[str]]:
        return [convergence_problems(model.record) for model in self.models]


def _differences(scores: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    differences = scores - scores[scores.mean(axis=1).argmax()]
    return differences.mean(axis=1), _standard_error(differences)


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
