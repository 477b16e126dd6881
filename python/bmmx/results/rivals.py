"""Other groupings that the data support about as well."""

import numpy as np
import polars as pl

from bmmx.data.messages import warn
from bmmx.record import FitRecord, Groupings

_SCHEMA = {
    "rival": pl.Int32,
    **dict.fromkeys(["below", "share_of_draws", "moved", "adjusted_rand"], pl.Float64),
    "difference": pl.String,
}
_CLUSTERS_NAMED = 3
_LEAST_WEIGHT_GAP = 0.01


def rivals(record: FitRecord) -> pl.DataFrame:
    if (found := record.groupings) is None:
        warn("This fit was saved before rivals were recorded, so it lists none. Fit it again.")
        return pl.DataFrame(schema=_SCHEMA)
    figures = np.column_stack([found.below, found.share, found.moved, found.adjusted_rand]).tolist()
    rows = [
        (rival, *figures[rival], _difference(found, rival, record.data.items))
        for rival in range(1, len(figures))
    ]
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row").fill_nan(None)


def rivals_sentence(record: FitRecord) -> str | None:
    if (found := record.groupings) is None or len(found.moved) == 1:
        return None
    count, most = len(found.moved) - 1, found.moved.max()
    subject, them = (
        ("A rival grouping", "it") if count == 1 else (f"{count} rival groupings", "them")
    )
    if np.isnan(found.below).any():
        support = "turned up in some chains"
    else:
        support = f"{'is' if count == 1 else 'are'} about as probable as the best"
    drawn = found.share[1:].sum()
    included = (
        f"{drawn:.0%} of the draws lie in {them}"
        if drawn >= 0.01
        else f"the draws leave {them} out"
    )
    return (
        f"{subject} {support}, with {'' if count == 1 else 'up to '}{most:.0%} of the membership "
        f"placed differently; {included}. rivals() has the details."
    )


def _difference(found: Groupings, rival: int, items: tuple[str, ...]) -> str:
    """In words, the clusters that differ most from the best grouping's."""
    shifts, weights = found.rho[rival] - found.rho[0], found.weights[[0, rival]]
    gaps = np.abs(weights[1] - weights[0])
    parts = []
    for cluster in np.argsort(-np.abs(shifts).sum(axis=1) - gaps, kind="stable")[:_CLUSTERS_NAMED]:
        changes = []
        if shifts[cluster].any():
            item = shifts[cluster].argmin()
            new, old = found.rho[[rival, 0], cluster, item]
            changes.append(f"puts {items[item]!r} at rank {new}, not {old}")
        if gaps[cluster] >= _LEAST_WEIGHT_GAP:
            changes.append(f"holds {weights[1, cluster]:.0%}, not {weights[0, cluster]:.0%}")
        if changes:
            parts.append(f"cluster {cluster + 1} {', and '.join(changes)}")
    return "; ".join(parts) or "the clusters have the same tastes and sizes, but other members"
