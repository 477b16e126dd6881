"""All that is checked of one fit beyond its chains. Each part is worked out when first needed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.bridge.threads import resolve_threads
from bmmx.data.silence import is_silent
from bmmx.options import CLEARLY_STABLE
from bmmx.record import FitRecord
from bmmx.results.clusters import clusters
from bmmx.results.columns import numbered
from bmmx.results.covariate_groups import covariate_named
from bmmx.results.item_profile import item_profile
from bmmx.results.weighting import answer_weights
from bmmx.sampling.progress import progress_bar
from bmmx.sampling.tasks import Workers
from bmmx.utility.fitting import fitted_utilities
from bmmx.utility.market import Market
from bmmx.validation.by_answers import memberships_by_answers
from bmmx.validation.crosstabs import Crosstab, Move, pairwise, profile_margins, sure_moves
from bmmx.validation.effects import covariate_effects
from bmmx.validation.evidence import covariate_evidence
from bmmx.validation.form_order import form_order_sentences
from bmmx.validation.halves import SPLITS, Halves
from bmmx.validation.margins import Group
from bmmx.validation.orders import Steps, rank_intervals, sure_steps
from bmmx.validation.predictive import check
from bmmx.validation.resampling import Bootstrap, Resamples
from bmmx.validation.shares import population_shares, shares_of, weighted_members
from bmmx.validation.structure import Structure, find_structure, tested

_Part = TypeVar("_Part")

# A stability from one split is off by about half of this.
_DOUBT = 0.16
_MOST_SPLITS = 16
# People times items.
_MOST_SCORES = 500_000


class _nameless(Generic[_Part]):
    """A cached part that holds no name of an item or a cluster, and so outlasts a renaming."""

    def __init__(self, work_out: Callable[["Findings"], _Part]) -> None:
        self._work_out = work_out

    def __get__(self, findings: "Findings", _: object = None) -> _Part:
        if (name := self._work_out.__name__) not in findings.known:
            findings.known[name] = self._work_out(findings)
        part: _Part = findings.known[name]
        return part


@dataclass(eq=False)
class Findings:
    """What concerns the data alone is taken from any `sibling`: the findings of another model of
    the same data. `known` has parts that were worked out, by name.
    """

    record: FitRecord
    sibling: "Findings | None" = None
    known: dict[str, Any] = field(default_factory=dict)

    def renamed(self, record: FitRecord) -> "Findings":
        """For the same fit with other names of its clusters or items."""
        return replace(self, record=record)

    def with_items(self, names: tuple[str, ...]) -> "Findings":
        record = self.record
        if names == record.data.items:
            return self
        return self.renamed(replace(record, data=replace(record.data, items=names)))

    def carried_to(self, record: FitRecord) -> "Findings":
        """From a short fit to a full one with the same data and seed, and perhaps model."""
        known = {part: self.known[part] for part in ("evidence", "structure")}
        if self.halves and self.halves.settings == replace(record.settings, thin=1):
            known["halves"] = self.halves
        return Findings(record, known=known)

    @_nameless
    def evidence(self) -> pl.DataFrame:
        if self.sibling:
            return self.sibling.evidence
        return covariate_evidence(self.record.data, self.record.settings.seed)

    @property
    def supported(self) -> list[str]:
        """The covariates that are related to the preferences, the clearest first."""
        related = self.evidence.filter("supported").sort("p_value", maintain_order=True)
        return related["covariate"].to_list()

    @property
    def structure(self) -> Structure:
        with progress_bar(None, "Looking for groups") as show:
            return self.structure_by(Workers(self.record.threads, show=show))

    def structure_by(self, workers: Workers) -> Structure:
        if self.sibling:
            return self.sibling.structure_by(workers)
        if "structure" not in self.known:
            data, settings, matter = self.record.data, self.record.settings, bool(self.supported)
            test = self.known.pop("test", None) or tested(data, settings, workers)
            self.known["structure"] = find_structure(
                data, test, settings, workers, covariates_matter=matter
            )
        found: Structure = self.known["structure"]
        return found

    @_nameless
    def market(self) -> Market:
        """The utilities of the same data and seed. Its items keep their names of that time."""
        if self.sibling:
            return self.sibling.market
        record = self.record
        return Market(fitted_utilities(record.data, record.settings.seed, record.threads, None))

    @property
    def offers_scores(self) -> bool:
        """Whether the tables and the report have the utilities. Large data would wait too long."""
        data = self.record.data
        return len(data) * data.n_items <= _MOST_SCORES and not is_silent(data).all()

    @_nameless
    def by_answers(self) -> NDArray[np.float64]:
        return memberships_by_answers(self.record)

    @_nameless
    def members(self) -> NDArray[np.float64]:
        return weighted_members(self.record)

    @cached_property
    def item_profile(self) -> pl.DataFrame:
        return item_profile(self.record, self.members)

    @_nameless
    def profile_margins(self) -> list[pl.Series]:
        return profile_margins(self._clusters_as_groups())

    @cached_property
    def pairwise(self) -> pl.DataFrame:
        return pairwise(self._clusters_as_groups(), self.record.data.items)

    def _clusters_as_groups(self) -> Iterator[Group]:
        data, settings = self.record.data, self.record.settings
        rows = np.flatnonzero(weights := answer_weights(data))
        if settings.clusters == 1:
            rng = np.random.default_rng([settings.seed, 4])
            yield Group.of(data, rows, weights, Bootstrap.of(rows, weights, rng))
            return
        for members, bootstrap in zip(self.members.T, self.resamples.members, strict=True):
            yield Group.of(data, rows, members, bootstrap)

    def crosstab(self, name: str) -> Crosstab:
        data = self.record.data
        covariate = covariate_named(data, name, "by")
        if (key := f"crosstab of {name}") not in self.known:
            self.known[key] = Crosstab.of(data, covariate, self.record.settings.seed)
        found: Crosstab = self.known[key]
        return found

    @_nameless
    def moves(self) -> dict[str, list[Move]]:
        """The items that each supported covariate surely moves."""
        crosstabs = {name: self.crosstab(name) for name in self.supported}
        return sure_moves(crosstabs, self.record.data.n_items)

    @_nameless
    def effects(self) -> pl.DataFrame:
        return covariate_effects(self.record, self.by_answers, self.supported)

    @cached_property
    def checks(self) -> pl.DataFrame:
        return check(self.record, Workers(self.record.threads))

    @_nameless
    def form_order(self) -> dict[int, str]:
        return form_order_sentences(self.record)

    @_nameless
    def resamples(self) -> Resamples:
        return Resamples.of(self.record, resolve_threads(self.record.threads))

    @cached_property
    def rank_intervals(self) -> pl.DataFrame:
        return rank_intervals(self.record, self.resamples)

    @_nameless
    def steps(self) -> list[Steps]:
        return sure_steps(self.record, self.resamples, self.members)

    @property
    def weights(self) -> NDArray[np.float64]:
        """The column weight of `clusters`, which needs no resampling."""
        if self.record.data.weights is None:
            return np.asarray(self.record.draws.tau.mean(axis=(0, 1)))
        return shares_of(self.record, self.members)

    @property
    def shares(self) -> pl.DataFrame:
        return population_shares(self.record, self.members, self.resamples)

    @property
    def clusters(self) -> pl.DataFrame:
        table = clusters(self.record) if self.record.data.weights is None else self.shares
        if (earlier := self.record.earlier) is None:
            return table
        before = pl.Series(earlier.weights)
        return table.with_columns(weight_before=before, weight_change=pl.col("weight") - before)

    @_nameless
    def halves(self) -> Halves | None:
        if self.record.settings.clusters == 1:
            return None
        return Halves.of(self.record.data, self.record.full_settings)

    @_nameless
    def stability(self) -> pl.DataFrame:
        """Null where the assessors are too few to halve."""
        settings = self.record.settings
        values = np.full(settings.clusters, 1.0 if settings.clusters == 1 else np.nan)
        if halves := self.halves:
            # As many splits as the number of clusters was chosen by, so that the two agree.
            trials = settings.cluster_choice.trials if settings.cluster_choice else ()
            splits = next((own.splits for own in trials if own.clusters == len(values)), SPLITS)
            with progress_bar(None, "Refitting") as show:
                halves.placed += Workers(self.record.threads, show=show).run(halves.refits(splits))
            values = halves.stability(self.record, self.by_answers)
        column = pl.Series("stability", values, nan_to_null=True)
        return pl.DataFrame([numbered("cluster", len(values)), column])

    def settle_stability(self, workers: Workers) -> None:
        """Split the people more often while the least stability is too near its bar to tell."""
        while (halves := self.halves) and halves.splits < _MOST_SPLITS:
            least = self.stability["stability"].to_numpy().min()
            if abs(least - CLEARLY_STABLE) > _DOUBT / np.sqrt(halves.splits):
                return
            halves.placed += workers.run(halves.refits(2 * halves.splits))
            del self.known["stability"]
