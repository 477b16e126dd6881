"""All that is checked of one fit beyond its chains. Each part is worked out once, when needed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.bridge.threads import resolve_threads
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.silence import is_silent
from bmmx.forks import check_polars_works
from bmmx.memo import Memo
from bmmx.prediction.by_answers import memberships_by_answers
from bmmx.prediction.weighted_members import shares_of, weighted_members
from bmmx.record import FitRecord, Found, MeanScores, Resamples, Structure
from bmmx.results.clusters import clusters
from bmmx.results.columns import numbered
from bmmx.results.covariate_groups import covariate_named
from bmmx.results.effects import covariate_effects
from bmmx.results.form_order import form_order_sentences
from bmmx.results.item_profile import item_profile
from bmmx.sampling.progress import progress_bar
from bmmx.sampling.tasks import Workers
from bmmx.utility.fitting import fitted_utilities
from bmmx.utility.market import Market
from bmmx.validation import crosstabs, evidence, margins, orders, predictive, profiles
from bmmx.validation.contest import Contest, contest_of
from bmmx.validation.mixtures import Mixture
from bmmx.validation.refits import Refits
from bmmx.validation.resampling import resamples_of
from bmmx.validation.splits import answering
from bmmx.validation.stability import FIRST_ROUNDS, n_halved, stability
from bmmx.validation.structure import structure_of

_Floats = NDArray[np.float64]
_Holder = TypeVar("_Holder", "DataFindings", "Findings")
_Part = TypeVar("_Part")

# People times items: the most whose utilities go in the tables, and in the report's chart.
_MOST_SCORES, _MOST_CHARTED = 500_000, 10_000
_FEWEST_CHARTED = 500


class _once(Generic[_Holder, _Part]):
    """A part that is kept in its holder's memo. It must hold no name of an item or a cluster."""

    def __init__(self, work_out: Callable[[_Holder], _Part]) -> None:
        self._work_out: Callable[[_Holder], _Part] = work_out

    def __get__(self, holder: _Holder, _: object = None) -> _Part:
        return holder.memo.get(self._work_out.__name__, partial(self._work_out, holder))


@dataclass(frozen=True, eq=False)
class DataFindings:
    """What holds for every model of the same data and seed. The options are the user's."""

    refits: Refits
    threads: int | None = None
    progress: bool | None = None
    memo: Memo = field(default_factory=Memo)

    @contextmanager
    def workers(self, label: str) -> Iterator[Workers]:
        with progress_bar(None if self.progress else self.progress, label) as show:
            yield Workers(self.threads, show=show)

    @_once
    def p_values(self) -> _Floats:
        return evidence.p_values(self.refits.data, self.refits.settings.seed)

    @property
    def supported(self) -> list[str]:
        """The covariates that are related to the preferences, the clearest first."""
        covariates, order = self.refits.data.covariates, np.argsort(self.p_values, kind="stable")
        return [covariates[k].name for k in order if self.p_values[k] <= evidence.LEVEL]

    def contest(self, clusters: int, workers: Workers) -> Contest | str:
        return self.memo.get("contest", partial(contest_of, self.refits, clusters, workers))

    def structure(self, clusters: int, workers: Workers) -> Structure:
        def work_out() -> Structure:
            contest, n_items = self.contest(clusters, workers), self.refits.data.n_items
            return structure_of(contest, n_items, lambda: bool(self.supported))

        return self.memo.get("structure", work_out)

    def crosstab(self, name: str) -> crosstabs.Crosstab:
        data, seed = self.refits.data, self.refits.settings.seed
        covariate = covariate_named(data, name, "by")
        return self.memo.get(
            ("crosstab", name), partial(crosstabs.Crosstab.of, data, covariate, seed)
        )

    @_once
    def market(self) -> Market:
        data, seed = self.refits.data, self.refits.settings.seed
        return Market(fitted_utilities(data, seed, self.threads, self.progress))

    @_once
    def charted_scores(self) -> MeanScores:
        """Of everyone, or of a sample where a reader would wait too long."""
        data, seed = self.refits.data, self.refits.settings.seed
        most = max(_MOST_CHARTED // data.n_items, _FEWEST_CHARTED)
        if (~is_silent(data)).sum() <= most:
            return self.market.mean_scores
        sample = data.take(answering(data, most, seed))
        return Market(fitted_utilities(sample, seed, self.threads, self.progress)).mean_scores


@dataclass(frozen=True, eq=False)
class Findings:
    record: FitRecord
    of_data: DataFindings
    memo: Memo = field(default_factory=Memo)

    @classmethod
    def of(
        cls, record: FitRecord, progress: bool | None = None, saved: Found | None = None
    ) -> "Findings":
        known = {name: part for name, part in vars(saved or Found()).items() if part is not None}
        refits = Refits(record.data, record.full_settings)
        return cls(record, DataFindings(refits, record.threads, progress, Memo(known)), Memo(known))

    @property
    def found(self) -> Found:
        """The parts that took refits, as far as they have been worked out."""
        known = self.of_data.memo.known | self.memo.known
        return Found(**{name: known.get(name) for name in vars(Found())})

    def with_items(self, names: tuple[str, ...]) -> "Findings":
        return replace(
            self, record=replace(self.record, data=replace(self.record.data, items=names))
        )

    def work_out(self, *parts: str) -> None:
        """Side by side, under one bar. One that fails does so again for whoever needs it."""

        def attempt(part: str, _: int) -> None:
            with suppress(Exception):
                getattr(self, part)

        check_polars_works()
        known = self.of_data.memo.known | self.memo.known
        if unknown := [part for part in dict.fromkeys(parts) if part not in known]:
            with self.of_data.workers("Checking") as workers:
                workers.run([partial(attempt, part) for part in unknown])

    @property
    def evidence(self) -> pl.DataFrame:
        return evidence.covariate_evidence(self.record.data, self.of_data.p_values)

    @property
    def supported(self) -> list[str]:
        return self.of_data.supported

    @_once
    def structure(self) -> Structure:
        with self.of_data.workers("Looking for groups") as workers:
            return self.of_data.structure(self.record.settings.clusters, workers)

    @property
    def offers_scores(self) -> bool:
        """Whether the tables have the utilities. Large data would wait too long."""
        data = self.record.data
        return len(data) * data.n_items <= _MOST_SCORES and not is_silent(data).all()

    @property
    def market(self) -> Market | None:
        return self.of_data.market if self.offers_scores else None

    @_once
    def scores_to_chart(self) -> MeanScores | None:
        """For MaxDiff, and where tastes lie on a spectrum that the clusters only cut up."""
        is_wanted = self.record.data.tasks is not None or self.structure.kind == "spectrum"
        return self.of_data.charted_scores if is_wanted and self.offers_scores else None

    @_once
    def by_answers(self) -> _Floats:
        return memberships_by_answers(self.record)

    @_once
    def members(self) -> _Floats:
        return weighted_members(self.record)

    @property
    def item_profile(self) -> pl.DataFrame:
        key = "item_profile", self.record.data.items
        return self.memo.get(key, lambda: item_profile(self.record, self.members))

    @_once
    def profile_estimates(self) -> tuple[margins.Estimate, margins.Estimate]:
        return crosstabs.profile_estimates(self._clusters_as_groups())

    @property
    def profile_margins(self) -> list[pl.Series]:
        return crosstabs.profile_margins(*self.profile_estimates)

    @property
    def pairwise(self) -> pl.DataFrame:
        items = self.record.data.items
        work_out = partial(crosstabs.pairwise, self._clusters_as_groups(), items)
        return self.memo.get(("pairwise", items), work_out)

    def _clusters_as_groups(self) -> Iterator[margins.Group]:
        resamples = self.resamples if self.record.settings.clusters > 1 else None
        yield from margins.clusters_as_groups(self.record, self.members, resamples)

    def profile(self, columns: Sequence[Covariate]) -> pl.DataFrame:
        corrected, plain = (
            profiles.Counting.of(self.record, self.members, self.resamples, placed)
            for placed in (self.by_answers, None)
        )
        return profiles.profile(self.record, columns, corrected, plain)

    @_once
    def moves(self) -> dict[str, list[crosstabs.Move]]:
        """The items that each supported covariate surely moves."""
        tables = {name: self.of_data.crosstab(name) for name in self.supported}
        return crosstabs.sure_moves(tables, self.record.data.n_items)

    @_once
    def effects(self) -> pl.DataFrame:
        return covariate_effects(self.record, self.by_answers, self.supported)

    @_once
    def replicated(self) -> predictive.Replicated:
        with self.of_data.workers("Checking") as workers:
            return predictive.replicated(self.record, workers)

    @property
    def checks(self) -> pl.DataFrame:
        return self.replicated.table(self.record.data.items)

    @_once
    def form_order(self) -> dict[int, str]:
        return form_order_sentences(self.record.data)

    @_once
    def resamples(self) -> Resamples:
        return resamples_of(self.record, resolve_threads(self.record.threads))

    @property
    def rank_intervals(self) -> pl.DataFrame:
        key = "rank_intervals", self.record.data.items
        return self.memo.get(key, lambda: orders.rank_intervals(self.record, self.resamples))

    @_once
    def steps(self) -> list[orders.Steps]:
        return orders.sure_steps(self.record, self.resamples, self.members)

    @property
    def weights(self) -> _Floats:
        """The column weight of `clusters`, which needs no resampling."""
        if self.record.data.weights is None:
            return np.asarray(self.record.draws.tau.mean(axis=(0, 1)))
        return shares_of(self.record, self.members)

    @property
    def shares(self) -> pl.DataFrame:
        return margins.population_shares(self.record, self.members, self.resamples)

    @property
    def clusters(self) -> pl.DataFrame:
        table = clusters(self.record) if self.record.data.weights is None else self.shares
        if (earlier := self.record.earlier) is None:
            return table
        before = pl.Series(earlier.weights)
        return table.with_columns(weight_before=before, weight_change=pl.col("weight") - before)

    @property
    def halved(self) -> tuple[Mixture, list[_Floats]]:
        """The model and the memberships that `stability` sets against refits."""
        settings, rows = (
            self.record.settings,
            self.of_data.refits.rows[: n_halved(self.record.data)],
        )
        model = Mixture(settings.clusters, settings.similarity)
        return model, [self.record.memberships[rows], self.by_answers[rows]]

    def overlaps_by(self, workers: Workers) -> _Floats:
        """The clusters' stabilities, or NaN where the assessors are too few to halve."""
        count, choice = self.record.settings.clusters, self.record.settings.cluster_choice
        if count == 1 or n_halved(self.record.data) < 2 * count:
            return np.full(count, 1.0 if count == 1 else np.nan)
        # At least as many rounds as the number of clusters was chosen by, so that the two agree.
        tried = {trial.clusters: trial.splits for trial in choice.trials} if choice else {}
        refits, rounds = self.of_data.refits, tried.get(count, FIRST_ROUNDS)
        return stability(*self.halved, refits, workers, rounds)[0]

    @_once
    def overlaps(self) -> _Floats:
        with self.of_data.workers("Refitting") as workers:
            return self.overlaps_by(workers)

    @property
    def stability(self) -> pl.DataFrame:
        column = pl.Series("stability", self.overlaps, nan_to_null=True)
        return pl.DataFrame([numbered("cluster", len(column)), column])
