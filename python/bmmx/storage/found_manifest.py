"""The findings that are saved with a fit, and the arrays that they imply."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from bmmx import limits
from bmmx.checks import number, one_of, whole_number
from bmmx.record import Bootstrap, Found, MeanScores, Resamples, Structure, StructureKind
from bmmx.storage.archive import ArraySpec
from bmmx.storage.data_manifest import fields_of

_MOST_GROUNDS = 1000


@dataclass(frozen=True)
class ResamplesEntry:
    samples: int
    people: int
    scale: float


@dataclass(frozen=True)
class ScoresEntry:
    people: int
    is_settled: bool


@dataclass(frozen=True)
class FoundManifest:
    has_stability: bool = False
    structure: Structure | None = None
    resamples: ResamplesEntry | None = None
    scores: ScoresEntry | None = None

    @staticmethod
    def of(found: Found) -> "FoundManifest":
        resamples = scores = None
        if found.resamples:
            first = found.resamples.members[0]
            resamples = ResamplesEntry(len(first.weights), len(first.rows), first.scale)
        if found.charted_scores:
            scores = ScoresEntry(found.charted_scores.people, found.charted_scores.is_settled)
        return FoundManifest(found.overlaps is not None, found.structure, resamples, scores)

    @staticmethod
    def from_json(value: object, n_assessors: int) -> "FoundManifest":
        """Raises `ValueError` or `TypeError` for whatever could not have been written."""
        body = fields_of(FoundManifest, value, "findings")
        kinds = {"structure": Structure, "resamples": ResamplesEntry, "scores": ScoresEntry}
        for key, kind in kinds.items():
            body[key] = None if body[key] is None else kind(**fields_of(kind, body[key], key))
        found = FoundManifest(**body)
        flags: list[object] = [found.has_stability]
        if structure := found.structure:
            one_of("the structure's kind", structure.kind, get_args(StructureKind))
            if not (isinstance(structure.grounds, str) and structure.grounds.isprintable()):
                raise TypeError("the structure's grounds must be text")
            whole_number("the length of its grounds", len(structure.grounds), 1, _MOST_GROUNDS)
            flags += [] if structure.tastes_differ is None else [structure.tastes_differ]
        if resamples := found.resamples:
            whole_number("the number of samples", resamples.samples, 2, limits.MAX_STORED_DRAWS)
            whole_number("the number resampled", resamples.people, 1, n_assessors)
            number("the resamples' scale", resamples.scale, 0, 1)
        if scores := found.scores:
            whole_number("the number scored", scores.people, 1, n_assessors)
            flags.append(scores.is_settled)
        if not all(isinstance(flag, bool) for flag in flags):
            raise TypeError("a flag in findings must be true or false")
        return found

    def arrays(self, clusters: int, n_items: int) -> dict[str, ArraySpec]:
        specs = {"stability": ArraySpec(("<f8",), (clusters,))} if self.has_stability else {}
        if entry := self.resamples:
            specs["rho"] = ArraySpec(("<i4",), (entry.samples, None, clusters, n_items))
            specs["rows"] = ArraySpec(("<i8",), (entry.people,))
            specs["members"] = ArraySpec(("<f4",), (clusters, entry.samples, entry.people))
        if self.scores:
            specs["scores"] = ArraySpec(("<f8",), (3, n_items))
        return {f"findings/{name}": spec for name, spec in specs.items()}

    def found(self, arrays: Mapping[str, NDArray[Any]]) -> Found:
        """From the `arrays` of its own folder."""
        resamples = scores = None
        if entry := self.resamples:
            members = [Bootstrap(arrays["rows"], part, entry.scale) for part in arrays["members"]]
            resamples = Resamples(arrays["rho"], members)
        if self.scores:
            scores = MeanScores(arrays["scores"], self.scores.people, self.scores.is_settled)
        return Found(arrays.get("stability"), self.structure, resamples, scores)


def arrays_found(found: Found) -> dict[str, Any]:
    arrays: dict[str, Any] = {"stability": found.overlaps}
    if resamples := found.resamples:
        members = np.array([cluster.weights for cluster in resamples.members])
        rows = resamples.members[0].rows.astype(np.int64)
        arrays |= {"rho": resamples.rho, "rows": rows, "members": members}
    if found.charted_scores:
        arrays["scores"] = found.charted_scores.values
    return {f"findings/{name}": values for name, values in arrays.items()}
