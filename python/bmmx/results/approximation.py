"""Whether an approximate likelihood was near enough to the exact one, in plain words."""

import numpy as np

from bmmx.record import FitRecord

# Of an answer's log probability.
MOST_ERROR = 0.15
# A scale may be off by this share, or by this many of its posterior standard deviations.
MOST_SHIFT, MOST_DEVIATIONS = 0.03, 0.5


def is_too_rough(record: FitRecord) -> bool:
    if record.plan is None or record.plan.error is None:
        return False
    deviations = np.log(record.draws.alpha).std(axis=(0, 1))
    allowed = np.maximum(MOST_SHIFT, MOST_DEVIATIONS * deviations)
    shifts = np.abs(record.plan.scale_shifts)
    return bool(record.plan.error > MOST_ERROR or (shifts > allowed).any())


def approximation_sentences(record: FitRecord) -> list[str]:
    """None if the likelihood is exact."""
    if (plan := record.plan) is None or plan.error is None:
        return []
    return [
        "The likelihood is approximate: it takes the ranks of the items that one assessor names as "
        f"independent. Against the exact one, an answer's log probability is off by about "
        f"{plan.error:.2f}, and no scale by more than {max(map(abs, plan.scale_shifts)):.1%}."
    ]


def approximation_problems(record: FitRecord) -> list[str]:
    advice = 'The approximate likelihood is too rough for these data. Fit with likelihood="exact".'
    return [advice] if is_too_rough(record) else []
