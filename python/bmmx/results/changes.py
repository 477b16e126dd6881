"""What an update changed."""

import numpy as np
from numpy.typing import NDArray

from bmmx.record import Earlier, FitRecord
from bmmx.results.redundant import is_empty
from bmmx.results.words import counted, named_clusters

# Of the membership. More data alone move a few hundredths.
_REGROUPED = 0.1


def compared(old: FitRecord, new: FitRecord, old_weights: NDArray[np.float64]) -> Earlier:
    """`new` has the assessors of `old` first, and numbers its clusters alike."""
    moved = np.abs(new.memberships[: len(old.data)] - old.memberships).sum(axis=1).mean() / 2
    before, after = (
        record.draws.rho[:, :: -(-record.settings.draws // 250)] for record in (old, new)
    )
    shifts = np.abs(after.mean(axis=(0, 1)) - before.mean(axis=(0, 1)))
    doubt = np.sqrt(after.var(axis=(0, 1)) + before.var(axis=(0, 1)))
    is_reordered = (shifts > np.maximum(0.5, 2 * doubt)).any(axis=1) & ~is_empty(new)
    return Earlier(
        n_assessors=len(old.data),
        weights=tuple(old_weights.tolist()),
        moved=float(moved),
        reordered=tuple((np.flatnonzero(is_reordered) + 1).tolist()),
    )


def regrouping_sentence(record: FitRecord) -> str | None:
    if (earlier := record.earlier) is None:
        return None
    changes = []
    if earlier.moved > _REGROUPED:
        changes.append(f"{earlier.moved:.0%} of the earlier assessors' membership moved")
    if earlier.reordered:
        changes.append(f"the consensus of {named_clusters(earlier.reordered)} is another")
    if not changes:
        return None
    return (
        f"The new assessors changed the dominant mode: {', and '.join(changes)}. Each cluster has "
        "the number of the earlier one most like it, so check that any names still suit."
    )


def update_sentence(record: FitRecord, weights: NDArray[np.float64]) -> str | None:
    if (earlier := record.earlier) is None:
        return None
    added = counted(len(record.data) - earlier.n_assessors, "assessor")
    shares = zip(earlier.weights, weights, strict=True)
    moves = ", ".join(f"{before:.1%} to {after:.1%}" for before, after in shares)
    sentence = f"An update added {added} to {earlier.n_assessors:,}."
    return sentence + f" The shares went from {moves}." * (record.settings.clusters > 1)
