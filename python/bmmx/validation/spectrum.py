"""One population whose tastes are correlated: normal utilities with a few factors.

It is fitted by stochastic EM. Answers show only the differences between a person's utilities, so
their common level is projected out, and the noise has a mean variance of one.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.population import Population
from bmmx.bridge.problem import Problem
from bmmx.bridge.threads import pool_of
from bmmx.data.preferences import Preferences
from bmmx.options import Settings
from bmmx.results.said import ranks_among_all

_Floats = NDArray[np.float64]

# The later half of the steps is averaged.
_STEPS = 24
# A step draws at least so many utilities, if need be of the same assessors again, and those of this
# share of all.
_LEAST_DRAWN, _BATCH_SHARE = 1200, 1 / 5
_PARTICLES_IN_FITTING = 3
# For scores: enough for most kinds of answer, and for those whose error is then above the limit.
_PARTICLES, _MORE_PARTICLES, _MOST_ERROR = 8, 48, 0.15
_LEAST_NOISE = 0.05
# In assessors: the weight of the prior belief that all items are equally noisy.
_EQUAL_NOISE = 12


class Scored(NamedTuple):
    """By assessor: the log probability, its Monte Carlo error, and a draw of the utilities."""

    scores: _Floats
    errors: _Floats
    utilities: _Floats


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Utilities are `means`, plus `loadings` times normal factors, plus independent `noise`."""

    means: _Floats
    loadings: _Floats
    noise: _Floats
    error_rate: float

    @classmethod
    def fitted_to(cls, data: Preferences, settings: Settings, threads: int) -> "Spectrum":
        n, rng = data.n_items, np.random.default_rng(settings.seed)
        shares = ranks_among_all(data) / (n + 1)
        seen = (~np.isnan(shares)).sum(axis=1)
        # Of the assessors, the share who saw both of two items.
        overlap = max(float(np.mean(seen * (seen - 1))) / (n * (n - 1)), 1e-9)
        size = int(
            max(_LEAST_DRAWN / max(seen.mean(), 1), min(_BATCH_SHARE / overlap, 1) * len(data))
        )
        seeing, in_batch = (overlap * min(count, len(data)) for count in (len(data), size))
        # Where few see each pair, EM would feed on the factors that chance made in its last step.
        caution = (1.6 - 0.6 * overlap) ** 2
        seeing, in_batch = seeing / caution, min(seeing, 4 * in_batch) / caution
        fitted = cls(np.zeros(n), np.zeros((n, 0)), np.ones(n), 0.1)
        fitted = fitted._stepped(0.6 * np.log(1 / shares - 1), in_batch)
        batches = np.resize(rng.permutation(len(data)), (_STEPS, size))
        problem, kept = Problem.of(data, settings, Design()), []
        for rows in batches:
            seed = int(rng.integers(2**63))
            drawn = fitted._scored(problem, rows, _PARTICLES_IN_FITTING, seed, threads).utilities
            if problem.noisy:
                fitted = replace(fitted, error_rate=_error_rate(data, rows, drawn))
            kept.append((drawn, fitted.error_rate))
            fitted = fitted._stepped(drawn, in_batch)
        utilities, rates = zip(*kept[_STEPS // 2 :], strict=True)
        fitted = replace(fitted, error_rate=float(np.mean(rates)))
        return fitted._stepped(np.vstack(utilities), seeing)

    @property
    def covariance(self) -> _Floats:
        return np.asarray(self.loadings @ self.loadings.T + np.diag(self.noise))

    def uncorrelated(self) -> "Spectrum":
        """The same spread of each item, all as noise."""
        return replace(self, loadings=self.loadings[:, :0], noise=_noise_like(self.covariance))

    def scored(self, data: Preferences, settings: Settings, threads: int) -> Scored:
        problem, rows = Problem.of(data, settings, Design()), np.arange(len(data))
        found = self._scored(problem, rows, _PARTICLES, settings.seed, threads)
        if np.mean(found.errors**2) > _MOST_ERROR**2:
            particles = max(2 * _PARTICLES, min(_MORE_PARTICLES, 20_000 // len(data)))
            found = self._scored(problem, rows, particles, settings.seed, threads)
        return found

    def _scored(
        self, problem: Problem, rows: NDArray[np.intp], particles: int, seed: int, threads: int
    ) -> Scored:
        population = Population(self.means, self.covariance, self.error_rate)
        with pool_of(threads) as pool:
            logs, errors, utilities = core.spectrum_scores(
                problem, rows.astype(np.uint32), population, particles, seed, pool
            )
        return Scored(logs, errors, utilities.reshape(len(rows), -1))

    def _stepped(self, utilities: _Floats, evidence: float) -> "Spectrum":
        """Refitted to `utilities`, which are NaN where unseen, and shrunk as befits the `evidence`
        of so many assessors on each pair.
        """
        is_seen = (~np.isnan(utilities)).astype(np.float64)
        meetings = is_seen.T @ is_seen
        means = (np.nansum(utilities, axis=0) + self.means) / (meetings.diagonal() + 1)
        offsets = np.nan_to_num(utilities - means)
        # Pairs that few people saw move only part of the way, or chance would make factors of them.
        counts = np.maximum(meetings, meetings.mean()) + 1
        covariance = self.covariance + (offsets.T @ offsets - meetings * self.covariance) / counts
        noise = self.noise
        for _ in range(3):
            root = np.sqrt(noise)
            level = 1 / root / np.linalg.norm(1 / root)
            whiten = (np.eye(len(root)) - np.outer(level, level)) / root
            variances, axes = np.linalg.eigh(whiten @ covariance @ whiten.T)
            # Chance spreads the eigenvalues of pure noise by twice this (Marchenko and Pastur).
            strengths = variances - 1 - np.sqrt(len(root) / evidence)
            loadings = root[:, None] * axes[:, strengths > 0] * np.sqrt(strengths[strengths > 0])
            noise = _noise_like(covariance - loadings @ loadings.T)
            noise += (noise.mean() - noise) * _EQUAL_NOISE / (_EQUAL_NOISE + evidence)
        unit = np.sqrt(noise.mean())
        return Spectrum(
            (means - means.mean()) / unit, loadings / unit, noise / unit**2, self.error_rate
        )


def _noise_like(covariance: _Floats) -> _Floats:
    """Independent noise that spreads each item as far from the person's own level. Needs three
    items.
    """
    n = len(covariance)
    spreads = covariance.diagonal() - 2 * covariance.mean(axis=1) + covariance.mean()
    noise = (spreads - spreads.sum() / (n * (n - 1))) * n / (n - 2)
    return np.asarray(np.maximum(noise, _LEAST_NOISE * max(noise.mean(), 1e-6)))


def _error_rate(data: Preferences, rows: NDArray[np.intp], utilities: _Floats) -> float:
    """The share of the stated pairs that the drawn utilities contradict."""
    by_assessor = np.full((len(data), data.n_items), np.nan)
    by_assessor[rows] = utilities
    assessor, winner, loser = data.pairs.T
    leads = by_assessor[assessor, winner] - by_assessor[assessor, loser]
    return float(min(((leads < 0).sum() + 1) / ((~np.isnan(leads)).sum() + 4), 0.45))
