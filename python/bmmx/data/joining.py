"""Two waves of one survey as one."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate
from bmmx.data.covariates.matching import recode_covariates
from bmmx.data.kinds import PreferenceKind
from bmmx.data.messages import listing, warn
from bmmx.data.preferences import Preferences
from bmmx.errors import DataError

_ALIKE = "Read both with the same reader and options."


def joined(old: Preferences, new: Preferences) -> Preferences:
    """The `new` assessors come last, on the items and covariates of the `old`."""
    new = new.over_items(old.items)
    kind, ranks = _ranks(old, new)
    for what, name in (("survey weights", "weights"), ("best-worst tasks", "tasks")):
        if (getattr(old, name) is None) != (getattr(new, name) is None):
            raise DataError(f"Only one of the old and the new data has {what}. {_ALIKE}")
    weights = tasks = None
    if old.weights is not None and new.weights is not None:
        weights = np.append(old.weights, new.weights)
    if old.tasks is not None and new.tasks is not None:
        tasks = np.append(old.tasks, new.tasks + old.tasks.max(initial=0) + np.uint32(1))
    shift = np.array([len(old), 0, 0], dtype=np.uint32)
    return Preferences(
        items=old.items,
        assessors=_ids(old, new),
        kind=kind,
        ranks=ranks,
        pairs=np.vstack([old.pairs, new.pairs + shift]),
        drawn=np.vstack([old.drawn, new.drawn + shift]),
        covariates=_covariates(old.covariates, new.covariates),
        weights=weights,
        tasks=tasks,
        notes=tuple(
            dict.fromkeys([*old.notes, *(f"Of those added, {note}" for note in new.notes)])
        ),
        reading=old.reading or new.reading,
        labels=_labels(old, new),
    )


def _labels(*waves: Preferences) -> Covariate | None:
    """Those of a wave without labels are unknown."""
    if (known := next((wave.labels for wave in waves if wave.labels), None)) is None:
        return None
    old, new = (
        replace(wave.labels, name=known.name)
        if wave.labels
        else replace(known, values=np.full(len(wave), -1, np.int32))
        for wave in waves
    )
    return _covariates((old,), (new,))[0]


def _ranks(*waves: Preferences) -> tuple[PreferenceKind, NDArray[np.uint16]]:
    """Complete rankings are valid as tiers, and as gaps."""
    kinds = {wave.kind for wave in waves}
    if "pairs" in kinds and len(kinds) > 1:
        raise DataError(f"One of the old and the new data has pairs, and the other ranks. {_ALIKE}")
    if kinds == {"tiers", "gaps"}:
        return "gaps", np.vstack([_as_gaps(wave) for wave in waves])
    return min(kinds, key=lambda kind: kind == "complete"), np.vstack(
        [wave.ranks for wave in waves]
    )


def _as_gaps(wave: Preferences) -> NDArray[np.uint16]:
    if wave.kind == "gaps":
        return wave.ranks
    if (wave.ranks.any(axis=1) & ~wave.ranks.all(axis=1)).any():
        raise DataError(
            f'One of the old and the new data has "gaps", and the other "unseen". {_ALIKE}'
        )
    ordered = np.sort(wave.ranks)
    firsts = [np.searchsorted(*row) + 1 for row in zip(ordered, wave.ranks, strict=True)]
    return np.where(wave.ranks > 0, firsts, 0).astype(np.uint16)


def _ids(old: Preferences, new: Preferences) -> NDArray[Any]:
    ours, theirs = old.assessors, new.assessors
    if ours.dtype.kind != theirs.dtype.kind:
        ours, theirs = ours.astype(str), theirs.astype(str)
    if len(shared := np.intersect1d(ours, theirs)):
        if "assessor" in new.reading or new.assessors.dtype.kind == "U":
            raise DataError(
                f"The fit already holds the assessor {listing(shared.tolist(), 3)}. Nobody may "
                "count twice: leave them out of the new data, or if they are other people, give "
                "them other ids."
            )
        numbers = [int(text) for text in ours.astype(str) if text.isdecimal() and len(text) < 19]
        theirs = max(numbers) + 1 + np.arange(len(new))
        theirs = theirs.astype(str) if ours.dtype.kind == "U" else theirs
    return np.concatenate([ours, theirs])


def _covariates(old: tuple[Covariate, ...], new: tuple[Covariate, ...]) -> tuple[Covariate, ...]:
    """Categories that are new come after the old ones."""
    found = {covariate.name: covariate.categories for covariate in new}
    if spare := [name for name in found if name not in {covariate.name for covariate in old}]:
        warn(f"The fit has no covariate {listing(spare)}, so that is left out.")
    widened = [
        replace(
            covariate,
            categories=tuple(dict.fromkeys(covariate.categories + found.get(covariate.name, ()))),
        )
        if covariate.kind == "categorical"
        else covariate
        for covariate in old
    ]
    return tuple(
        replace(ours, values=np.concatenate([ours.values, theirs.values]))
        for ours, theirs in zip(widened, recode_covariates(new, widened), strict=True)
    )
