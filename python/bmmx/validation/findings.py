"""All that is checked of one fit beyond its chains. Each part is worked out when first needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.prediction.scores import Prediction
from bmmx.record import FitRecord
from bmmx.results.columns import numbered
from bmmx.sampling.progress import progress_bar
from bmmx.sampling.tasks import Workers
from bmmx.validation.by_answers import memberships_by_answers
from bmmx.validation.effects import covariate_effects
from bmmx.validation.evidence import covariate_evidence
from bmmx.validation.groups import Groups
from bmmx.validation.halves import Halves
from bmmx.validation.predictive import check


@dataclass(eq=False)
class Findings:
    """A comparison hands in what it already knows. `threads` are for the refits."""

    record: FitRecord
    threads: int | None = None
    known_stability: NDArray[np.float64] | None = None
    known_groups: Groups | None = None

    @cached_property
    def evidence(self) -> pl.DataFrame:
        return covariate_evidence(self.record.data, self.record.settings.seed)

    @property
    def supported(self) -> list[str]:
        """The covariates that are related to the preferences, the clearest first."""
        related = self.evidence.filter("supported").sort("p_value", maintain_order=True)
        return related["covariate"].to_list()

    @cached_property
    def by_answers(self) -> NDArray[np.float64]:
        return memberships_by_answers(self.record)

    @cached_property
    def effects(self) -> pl.DataFrame:
        return covariate_effects(self.record, self.by_answers, self.supported)

    @cached_property
    def checks(self) -> pl.DataFrame:
        return check(self.record)

    @property
    def stability(self) -> pl.DataFrame:
        """Null where the assessors are too few to halve."""
        clusters, values = self.record.settings.clusters, self.known_stability
        if values is None and clusters == 1:
            values = np.ones(1)
        elif values is None:
            halves, predictions = self._refitted
            values = halves.stability(predictions) if halves else np.full(clusters, np.nan)
        column = pl.Series("stability", values).fill_nan(None)
        return pl.DataFrame([numbered("cluster", clusters), column])

    @cached_property
    def groups(self) -> Groups:
        if self.known_groups is not None:
            return self.known_groups
        if self.record.settings.clusters == 1:
            return Groups(obstacle="this fit has one cluster; compare several to find out")
        halves, predictions = self._refitted
        if halves is None:
            return Groups(obstacle="there are too few assessors")
        return halves.groups(predictions, Workers(self.threads))

    @cached_property
    def _refitted(self) -> tuple[Halves | None, list[Prediction]]:
        if (halves := Halves.of(self.record)) is None:
            return None, []
        with progress_bar(None, "Refitting") as show:
            return halves, Workers(self.threads, show=show).run(halves.refits())
