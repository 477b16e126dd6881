"""The mixture as a model of the table of refits: quickly for a check, or in a cross-validation."""

from dataclasses import dataclass, field, replace

import numpy as np

from bmmx.bridge.design import Design
from bmmx.bridge.problem import design_for
from bmmx.bridge.stored_draws import StoredDraws
from bmmx.options import Settings, Similarity
from bmmx.prediction.by_answers import without_covariates
from bmmx.prediction.scores import FULL_WORK, QUICK_WORK, predicted, predicted_by
from bmmx.record import FitRecord
from bmmx.results import mixing
from bmmx.results.convergence import MIN_DRAWS_PER_CHAIN
from bmmx.sampling.running import fit_record
from bmmx.validation.refits import Gain, HeldOut, Job, Model, Refits, Scores
from bmmx.validation.splits import Split, splits_of

# Sweeps of a quick refit. They grow where the fit's warm-up, over all chains, is above the usual.
_SEARCH, _WARMUP, _DRAWS, _USUAL_WARMUP = 44, 24, 32, 4000
_SEARCH_FROM_NEIGHBOUR = 4
_MOST_PSI = 2.0
# Of the fit's length, for a fold's first attempt.
_FOLD_SHARE, _FEWEST_SWEEPS = 1 / 24, 24
_MOST_CHECKED = 10_000
# Far above the usual limit, as the chain is short and only a trend would harm its predictions.
_DRIFTING_R_HAT = 1.5
# In log probability per assessor: a mean over few draws falls short by as much.
_SLIGHT = 0.003


def with_free_shares(settings: Settings) -> Settings:
    """The usual prior pulls shares towards equal ones, and would do so alike in every sample."""
    priors = replace(settings.priors, psi=min(settings.priors.psi, _MOST_PSI))
    return replace(settings, priors=priors)


@dataclass(frozen=True)
class Mixture:
    """One short chain, with the default kernel. A prediction needs only a few draws."""

    clusters: int
    similarity: Similarity | None = field(default=None, hash=False)
    frees_shares: bool = True

    def neighbours(self, split: Split) -> list[tuple[Model, Split]]:
        """The search for modes is far quicker without covariates, and need not be made again for
        everyone. A refit of a half never knows what was found in another.
        """
        if split.parts == 1:
            return [(self, half) for half in splits_of(split.people, 2, 2)]
        plain = Mixture(self.clusters)
        return [] if self == plain else [(plain, split)]

    def settings_of(self, job: Job) -> tuple[Settings, int]:
        """Also the effort of its search."""
        asked = job.settings
        factor = max(1, asked.chains * asked.warmup / _USUAL_WARMUP)
        settings = replace(asked, clusters=self.clusters, similarity=self.similarity, kernel=None)
        search = _SEARCH_FROM_NEIGHBOUR if job.starts else _SEARCH
        search, warmup = int(factor * search), int(factor * _WARMUP)
        settings = replace(settings, chains=1, warmup=warmup, draws=_DRAWS, thin=int(factor))
        return with_free_shares(settings) if self.frees_shares else settings, search

    def refit(self, job: Job, threads: int) -> HeldOut:
        (settings, search), fitted, held_out = self.settings_of(job), job.fitted, job.held_out
        starts = None
        if job.starts:
            starts = StoredDraws.last_of(job.starts).under(
                self.similarity, design_for(fitted, settings)
            )
        record = fit_record(fitted, settings, threads, starts=starts, search=search)
        found = blind = predicted(record, held_out, threads, QUICK_WORK / 4)
        if self.similarity:
            blind = predicted(without_covariates(record), held_out, threads, QUICK_WORK / 4)
        return HeldOut(job.places, *found, blind.memberships, StoredDraws.of(record))


@dataclass(frozen=True)
class Scales:
    """One consensus, to which some keep more closely than others. The `logs` of its predictions are
    [assessor, factor on the scale].
    """

    factors: tuple[float, ...]

    def neighbours(self, split: Split) -> list[tuple[Model, Split]]:
        return [(Mixture(1), split)]

    def refit(self, job: Job, threads: int) -> HeldOut:
        (one,), count = job.starts, len(self.factors)
        rho, terms = one.rho.repeat(count, axis=2), one.terms.repeat(count, axis=2)
        draws = replace(one, alpha=one.alpha * self.factors, rho=rho, terms=terms)
        settings, data = replace(job.settings, clusters=count, similarity=None), job.held_out
        found = predicted_by(draws, settings, Design(), data, threads, QUICK_WORK / 2)
        logs = found.scores[:, None] + np.log(count * found.memberships + 1e-300)
        return HeldOut(job.places, logs, found.errors[:, None], found.memberships)


@dataclass(frozen=True, eq=False)
class Folded:
    """A fitted model in a cross-validation. `bar` has its scores of the first people of the deal.

    A fold's fit that is not sound gets a second attempt, as long as one chain of the whole fit.
    """

    settings: Settings
    bar: Scores

    @classmethod
    def of(cls, record: FitRecord, refits: Refits, threads: int) -> "Folded":
        checked = refits.first(min(len(record.data), _MOST_CHECKED))
        return cls(record.settings, predicted(record, checked, threads, QUICK_WORK / 4).scores)

    def neighbours(self, split: Split) -> list[tuple[Model, Split]]:
        return []

    def refit(self, job: Job, threads: int) -> HeldOut:
        long = replace(self.settings, chains=1, seed=job.settings.seed)
        warmup, draws = (
            min(length, max(_FEWEST_SWEEPS, int(share * self.settings.chains * length)))
            for length, share in ((long.warmup, _FOLD_SHARE), (long.draws, _FOLD_SHARE / 2))
        )
        short = replace(long, warmup=warmup, draws=draws, thin=1)
        for settings in [short] if short == long else [short, long]:
            record = fit_record(job.fitted, settings, threads, search=settings.warmup)
            if is_sound := self._is_sound(record, job, threads):
                break
        found = predicted(record, job.held_out, threads, FULL_WORK / 8)
        return HeldOut(job.places, *found, is_sound=is_sound)

    def _is_sound(self, record: FitRecord, job: Job, threads: int) -> bool:
        """One chain cannot show that it missed a mode. But it has, if the fit to everyone explains
        its own assessors clearly better than it does.
        """
        if record.settings.draws < MIN_DRAWS_PER_CHAIN:
            return False
        if mixing.r_hat(record.draws.log_likelihood) > _DRIFTING_R_HAT:
            return False
        if len(places := np.flatnonzero(~job.is_held_out[: len(self.bar)])) < 2:
            return True
        found = predicted(record, job.dealt.take(places), threads, QUICK_WORK / 4)
        # Spare clusters fit single people by chance, and a longer run has more such luck.
        luck = self.settings.clusters * record.data.n_items / 2 / len(record.data)
        return not Gain.of(self.bar[places], found.scores).exceeds(_SLIGHT + luck)
