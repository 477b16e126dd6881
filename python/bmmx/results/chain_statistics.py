"""R-hat and effective sample size, as Vehtari et al. (2021) define them and ArviZ computes them.

ArviZ's own would bring in SciPy, which takes longer to import than a small fit takes to run.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

Trace = NDArray[np.float64]
"""One quantity, as [chain, draw]."""


def split(trace: Trace) -> Trace:
    """Each chain's halves as two chains."""
    half = trace.shape[1] // 2
    return np.vstack([trace[:, :half], trace[:, -half:]])


def twice_ranks(trace: Trace) -> NDArray[np.intp]:
    """Twice, so that the mean rank of a tie is whole."""
    order = trace.argsort(axis=None)
    values = trace.ravel()[order]
    edges = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    ranks = np.empty(trace.size, np.intp)
    ranks[order] = (edges[:-1] + edges[1:] + 1).repeat(np.diff(edges))
    return ranks.reshape(trace.shape)


def median(trace: Trace) -> float:
    """NumPy's own imports its masked arrays, which takes as long as the checks of a small fit."""
    values = np.sort(trace, axis=None)
    return float(values[(trace.size - 1) // 2] + values[trace.size // 2]) / 2


def normal_scores(trace: Trace) -> Trace:
    return _scores_by_twice_rank(trace.size)[twice_ranks(trace) - 2]


@lru_cache(4)
def _scores_by_twice_rank(size: int) -> NDArray[np.float64]:
    chances = (np.arange(2, size + 1) / 2 - 3 / 8) / (size + 1 / 4)
    lower = np.fromiter(map(NormalDist().inv_cdf, chances), np.float64)
    return np.concatenate([lower, [0], -lower[::-1]])


def scale_reduction(chains: Trace) -> float:
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.sqrt(chains.mean(axis=1).var(ddof=1) / within + (length - 1) / length))


def effective_size(chains: Trace) -> float:
    """By Geyer's initial monotone sequence, for two chains or more."""
    if np.ptp(chains) < 1e-15:
        return float(chains.size)
    length, means = chains.shape[1], chains.mean(axis=1)
    spectrum = np.fft.rfft(chains - means[:, None], 2 ** (2 * length - 1).bit_length())
    covariances = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=0))[:length] / length
    within, overall = covariances[0] * length / (length - 1), covariances[0] + means.var(ddof=1)
    correlations = np.append(1, 1 - (within - covariances[1:]) / overall)
    pairs = correlations[: 2 * max(1, (length - 1) // 2)].reshape(-1, 2).sum(axis=1)
    end = int(np.append(pairs[:-1] <= 0, True).argmax())
    last = correlations[2 * end] if pairs[end] >= 0 else max(correlations[2 * end], 0)
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + last
    return float(chains.size / max(time, 1 / math.log10(chains.size)))


@lru_cache
def chi_squared_limit(odd_freedom: int, chance: float) -> float:
    """What a chi-squared variable exceeds with this `chance`."""

    def tail(half: float) -> float:
        powers = (k + 0.5 for k in range(odd_freedom // 2))
        terms = (math.exp(p * math.log(half) - half - math.lgamma(p + 1)) for p in powers)
        return math.erfc(math.sqrt(half)) + sum(terms)

    low, high = 0.0, 2.0 * odd_freedom + 100
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if tail(middle / 2) > chance else (low, middle)
    return high
