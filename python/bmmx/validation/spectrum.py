"""One population whose tastes are correlated: the utilities with one class and no covariates.

It is summed up as one normal distribution, under which the core can score an answer.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.problem import Answers
from bmmx.bridge.threads import pool_of
from bmmx.data.preferences import Preferences
from bmmx.options import Settings
from bmmx.utility.fitting import Run, utility_record
from bmmx.utility.summary import means_and_covariance
from bmmx.validation.refits import HeldOut, Job, Model
from bmmx.validation.splits import Split

_Floats = NDArray[np.float64]

_SHORT_RUN = Run(chains=1, classes=1, warmup=48, draws=32, thin=2, extends=False)
# For scores: enough for most kinds of answer, and for those whose error is then above the limit.
_PARTICLES, _MORE_PARTICLES, _MOST_ERROR = 8, 48, 0.15
_LEAST_NOISE = 0.05
# Some answer with more care than others: factors on the items' means.
_SPREADS = (0.4, 1.8)
# The error rate of pairs is found in so many steps of EM, on so many people.
_RATE_STEPS, _RATE_PEOPLE = 4, 200


class Scored(NamedTuple):
    """By assessor: the log probability, its Monte Carlo error, and a draw of the utilities."""

    scores: _Floats
    errors: _Floats
    utilities: _Floats


@dataclass(frozen=True, eq=False)
class Spectrum:
    """So that it is scored as a mixture is, pairs that may be wrong are so at one `error_rate`."""

    means: _Floats
    covariance: _Floats
    error_rate: float = 0.1

    @classmethod
    def fitted_to(cls, data: Preferences, settings: Settings, threads: int) -> "Spectrum":
        data, noisy = replace(data, covariates=()), settings.error_model is not None
        record = utility_record(data, _SHORT_RUN, settings.seed, threads, noisy=noisy)
        fitted, some = (
            cls(*means_and_covariance(record.draws)),
            data.take(range(len(data))[:_RATE_PEOPLE]),
        )
        for _ in range(_RATE_STEPS * noisy):
            drawn = fitted._scored(some, settings, _PARTICLES // 2, threads).utilities
            assessor, winner, loser = some.pairs.T
            wrong = drawn[assessor, winner] < drawn[assessor, loser]
            fitted = replace(fitted, error_rate=min((wrong.sum() + 1) / (len(wrong) + 4), 0.45))
        return fitted

    @property
    def noise(self) -> _Floats:
        """Variances of independent noise that spreads each item as far from the person's own level.
        Needs three items.
        """
        covariance, n = self.covariance, len(self.means)
        spreads = covariance.diagonal() - 2 * covariance.mean(axis=1) + covariance.mean()
        noise = (spreads - spreads.sum() / (n * (n - 1))) * n / (n - 2)
        return np.asarray(np.maximum(noise, _LEAST_NOISE * max(noise.mean(), 1e-6)))

    def with_only(self, noise: _Floats) -> "Spectrum":
        return replace(self, covariance=np.diag(noise))

    def scored(self, data: Preferences, settings: Settings, threads: int) -> Scored:
        found = self._scored(data, settings, _PARTICLES, threads)
        if np.mean(found.errors**2) > _MOST_ERROR**2:
            particles = max(2 * _PARTICLES, min(_MORE_PARTICLES, 20_000 // len(data)))
            found = self._scored(data, settings, particles, threads)
        return found

    def _scored(
        self, data: Preferences, settings: Settings, particles: int, threads: int
    ) -> Scored:
        answers = Answers.given(data, Design(), noisy=settings.error_model is not None)
        with pool_of(threads) as pool:
            logs, errors, utilities = core.spectrum_scores(
                answers, np.arange(len(data), dtype=np.uint32), self, particles, settings.seed, pool
            )
        return Scored(logs, errors, utilities.reshape(len(data), -1))


@dataclass(frozen=True)
class Populations:
    """The `logs` of its predictions have a column for the spectrum, one for its items' noise alone,
    and several for even noise.
    """

    def neighbours(self, split: Split) -> list[tuple[Model, Split]]:
        return []

    def refit(self, job: Job, threads: int) -> HeldOut:
        spectrum, held_out = Spectrum.fitted_to(job.fitted, job.settings, threads), job.held_out
        uneven = spectrum.with_only(spectrum.noise)
        # Skewed noise, such as Plackett and Luce's, looks larger towards one end of the order.
        line = np.column_stack([np.ones_like(uneven.means), uneven.means])
        even = spectrum.with_only(np.exp(line @ np.linalg.lstsq(line, np.log(spectrum.noise))[0]))
        spread = [replace(even, means=factor * even.means) for factor in _SPREADS]
        accounts = (spectrum, uneven, even, *spread)
        found = [account.scored(held_out, job.settings, threads) for account in accounts]
        logs, errors, utilities = zip(*found, strict=True)
        return HeldOut(job.places, np.transpose(logs), np.transpose(errors), utilities[0])


@dataclass(frozen=True, eq=False)
class Sides:
    """A spectrum for each of two sets of the people."""

    is_in_first: NDArray[np.bool_]

    def neighbours(self, split: Split) -> list[tuple[Model, Split]]:
        return []

    def refit(self, job: Job, threads: int) -> HeldOut:
        fitted, is_in_first, found = job.fitted, self.is_in_first[~job.is_held_out], []
        for side in (members for members in (is_in_first, ~is_in_first) if members.any()):
            spectrum = Spectrum.fitted_to(fitted.take(side), job.settings, threads)
            logs, errors, _ = spectrum.scored(job.held_out, job.settings, threads)
            found.append((logs + np.log(side.mean()), errors))
        by_side, errors = np.transpose(found, (1, 2, 0))
        logs = np.logaddexp.reduce(by_side, axis=1)
        memberships = np.exp(by_side - logs[:, None])
        return HeldOut(job.places, logs, np.linalg.norm(memberships * errors, axis=1), memberships)
