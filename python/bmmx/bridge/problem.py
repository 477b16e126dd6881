"""The data and the model in the plain form that the core reads, field by field."""

import os
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.data.kinds import PreferenceKind
from bmmx.data.messages import shown
from bmmx.data.preferences import Preferences, require_people
from bmmx.errors import DataError
from bmmx.options import Augmented, Distance, GoodnessOfFit, Priors, Settings, Similarity


@dataclass(frozen=True)
class LabelPrior:
    kind: Literal["none", "assessor", "cluster_mean", "augmented", "logistic"]
    theta: Sequence[float] = ()
    gamma: Sequence[float] = ()
    auxiliary: tuple[float, float, float, float] | None = None

    @classmethod
    def of(cls, similarity: Similarity | None, design: Design) -> "LabelPrior":
        if similarity is None or not design.names:
            return cls("none")
        if isinstance(similarity, Augmented):
            auxiliary = (similarity.c1, similarity.c2, similarity.phi, similarity.weight)
            return cls("augmented", auxiliary=auxiliary)
        if isinstance(similarity, GoodnessOfFit):
            theta = [_strength(similarity, "theta", column.name) for column in design.numeric]
            gamma = [_strength(similarity, "gamma", column.name) for column in design.categorical]
            return cls(similarity.form, theta, gamma)
        return cls("logistic")

    def n_terms(self, design: Design) -> int:
        """The length of one cluster's row of `FitRecord.label_weights`."""
        if self.kind in ("none", "cluster_mean"):
            return 1
        categorical = len(design.categorical) if self.kind == "assessor" else design.n_categories
        return 1 + len(design.numeric) + categorical


def _strength(similarity: GoodnessOfFit, option: str, covariate: str) -> float:
    given: float | Mapping[str, float] = getattr(similarity, option)
    if isinstance(given, Mapping):
        return given.get(covariate, getattr(GoodnessOfFit(), option))
    return given


@dataclass(frozen=True, eq=False)
class Answers:
    """The data alone. They are `noisy` if each pair or task may be wrong."""

    kind: PreferenceKind
    n_items: int
    n_assessors: int
    ranks: NDArray[np.uint16]
    pairs: NDArray[np.uint32]
    tasks: NDArray[np.uint32]
    noisy: bool
    design: Design

    @staticmethod
    def given(data: Preferences, design: Design, *, noisy: bool) -> "Answers":
        require_people(data)
        tasks = np.empty(0, np.uint32) if data.tasks is None else data.tasks
        return Answers(
            data.kind, data.n_items, len(data), data.ranks, data.pairs, tasks, noisy, design
        )

    def of_run(self, rows: slice) -> "Answers":
        """Those of some consecutive assessors."""
        pairs = slice(*(bisect_left(self.pairs[:, 0], row) for row in (rows.start, rows.stop)))
        return replace(
            self,
            n_assessors=rows.stop - rows.start,
            ranks=self.ranks[rows],
            pairs=self.pairs[pairs] - np.array([rows.start, 0, 0], np.uint32),
            tasks=self.tasks[pairs],
            design=self.design.of_run(rows),
        )

    @property
    def vector_path(self) -> str | None:
        """Read where the work runs, since that may be another machine."""
        return os.environ.get("BMMX_SIMD") or None


@dataclass(frozen=True, eq=False)
class Problem(Answers):
    clusters: int
    distance: Distance
    label_prior: LabelPrior
    priors: Priors
    approximates: bool | None
    # Parts of the sampler to do without: for the ablation, and for tests that must reach with
    # tiny data the moves that large data need.
    without: ClassVar[Sequence[str]] = ()

    @classmethod
    def of(cls, data: Preferences, settings: Settings, design: Design) -> "Problem":
        return cls(
            **vars(Answers.given(data, design, noisy=settings.error_model == "bernoulli")),
            clusters=settings.clusters,
            distance=settings.distance,
            label_prior=LabelPrior.of(settings.similarity, design),
            priors=settings.priors,
            approximates={"exact": False, "approximate": True}.get(settings.likelihood),
        )


def design_for(data: Preferences, settings: Settings) -> Design:
    """The covariates that a fit with these settings uses."""
    is_used = settings.similarity is not None and settings.clusters > 1
    return Design.of(data.covariates) if is_used else Design()


@contextmanager
def naming_cycles(data: Preferences) -> Iterator[None]:
    """Turn the core's report of a cycle among pairs into an error in the user's own names."""
    try:
        yield
    except core.CycleError as error:
        row, cycle = error.args
        first = cycle.index(min(cycle))
        path = " > ".join(data.items[item] for item in (*cycle[first:], *cycle[: first + 1]))
        raise DataError(
            f"The pairs of assessor {shown(data.assessors.item(row))} contain a cycle, which no "
            f'ranking can obey: {path}. Correct them, or fit with error_model="bernoulli", which '
            "lets each pair be wrong with a learned probability."
        ) from None
