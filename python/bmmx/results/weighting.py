"""Survey weights, which weight what is said of the clusters and never the fit."""

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences


def weights_of(data: Preferences) -> NDArray[np.float64]:
    """Scaled to a mean of one. Without survey weights, each is one."""
    if data.weights is None or not data.weights.any():
        return np.ones(len(data))
    relative = data.weights / data.weights.max()
    return np.asarray(relative / relative.mean())


def weighted(memberships: NDArray[np.float64], data: Preferences) -> NDArray[np.float64]:
    return memberships if data.weights is None else memberships * weights_of(data)[:, None]


def design_effect(data: Preferences) -> float:
    """Kish's: by how much unequal weights raise a variance."""
    return float(np.mean(weights_of(data) ** 2))


def weights_sentence(data: Preferences) -> str | None:
    if data.weights is None:
        return None
    return (
        "The survey weights apply to the clusters' shares and profiles. They do not affect which "
        "clusters were found, their rankings, who belongs to which, or any test."
    )
