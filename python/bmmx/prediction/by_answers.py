"""Memberships by the answers alone.

A prior that uses covariates pulls like people together, so its clusters differ in those covariates
even if tastes do not. These memberships show how much of a difference the answers bear out.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge.threads import resolve_threads
from bmmx.prediction.scores import QUICK_WORK, predicted
from bmmx.record import FitRecord


def memberships_by_answers(record: FitRecord) -> NDArray[np.float64]:
    """[assessor, cluster], under the fit's consensus rankings, scales and shares."""
    if record.settings.similarity is None:
        return record.memberships
    blind = without_covariates(record)
    return predicted(blind, record.data, resolve_threads(record.threads), QUICK_WORK).memberships


def without_covariates(record: FitRecord) -> FitRecord:
    """For prediction: the same clusters, with their shares for everyone's prior."""
    log_shares = np.log(record.memberships.mean(axis=0) + 1e-30).astype(np.float32)
    return replace(
        record,
        settings=replace(record.settings, similarity=None),
        label_weights=np.broadcast_to(log_shares[:, None], (*record.draws.tau.shape, 1)),
    )
