"""Refits on random halves of the assessors: do the clusters come back, and are they groups?

A fit to half of the people differs from the fit to all about as a bootstrap sample's would.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge.matching import best_matching
from bmmx.data.preferences import Preferences
from bmmx.options import Settings
from bmmx.prediction.scores import Prediction
from bmmx.record import FitRecord
from bmmx.results.clusters import likeliest_clusters
from bmmx.results.partitions import cross_counts
from bmmx.sampling.tasks import Workers
from bmmx.validation.groups import Groups, find_groups
from bmmx.validation.refits import Refit, in_order, sample_of, shortened

STABLE = 0.75
"""From here on a cluster counts as one that comes back (Hennig 2007)."""

_SPLITS = 4
_MOST_ASSESSORS = 40_000
# Of the fit's length, for each refit.
_SHARE = 1 / 32


@dataclass(frozen=True, eq=False)
class Halves:
    """`sides` is [split, assessor], for the assessors of these `rows`."""

    record: FitRecord
    rows: NDArray[np.int64]
    data: Preferences
    sides: NDArray[np.int64]

    @classmethod
    def of(cls, record: FitRecord) -> "Halves | None":
        """`None` if half of the assessors are too few for the clusters."""
        rows = sample_of(len(record.data), _MOST_ASSESSORS, record.settings.seed)
        if len(rows) < 2 * record.settings.clusters:
            return None
        rng = np.random.default_rng([record.settings.seed, 1])
        sides = np.array([rng.permutation(len(rows)) % 2 for _ in range(_SPLITS)])
        return cls(record, rows, record.data.take(rows), sides)

    def refits(self, settings: Settings | None = None) -> list[Refit]:
        masks = [sides == side for sides in self.sides for side in (0, 1)]
        return [
            Refit(self.data, shortened(settings or self.record.settings, _SHARE, number), mask)
            for number, mask in enumerate(masks)
        ]

    def stability(self, predictions: Sequence[Prediction]) -> NDArray[np.float64]:
        """By cluster, its mean Jaccard index with its counterpart, among those left out."""
        labels, clusters = likeliest_clusters(self.record)[self.rows], self.record.settings.clusters
        shared, either = np.zeros((2, clusters))
        for refit, found in zip(self.refits(), predictions, strict=True):
            own, theirs = labels[refit.held_out], found.memberships.argmax(axis=1)
            both = cross_counts(own, theirs, (clusters, clusters))
            union = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
            jaccard = both / np.maximum(union, 1)
            shared += jaccard[best_matching(jaccard)]
            either += both.sum(axis=1) > 0
        stability: NDArray[np.float64] = shared / np.maximum(either, 1)
        return stability

    def groups(self, predictions: Sequence[Prediction], workers: Workers) -> Groups:
        settings = self.record.settings
        single = workers.run(self.refits(replace(settings, clusters=1, similarity=None))[:2])
        by_split = [
            in_order([found.scores for found in predictions[2 * split : 2 * split + 2]], sides)
            for split, sides in enumerate(self.sides)
        ]
        one_cluster = in_order([found.scores for found in single], self.sides[0])
        mixture = np.mean(by_split, axis=0)
        return find_groups(
            self.data, settings, self.sides[0], [mixture], one_cluster, workers.threads
        )
