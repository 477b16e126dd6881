"""The result of a fit. Each method hands its work to the module for that job."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import polars as pl

from bmmx import limits
from bmmx.bridge.problem import design_for
from bmmx.bridge.threads import resolve_threads
from bmmx.checks import resolve_seed, whole_number
from bmmx.data.checks.frames import Column, Frame
from bmmx.data.checks.rank_values import check_flag
from bmmx.data.covariates.columns import Covariates
from bmmx.data.joining import joined
from bmmx.data.preferences import Preferences, Unknown, check_data, is_withheld
from bmmx.data.readers.rereading import read_like
from bmmx.data.rows import column_about, columns_about, rows_of
from bmmx.errors import ConvergenceWarning, DataWarning
from bmmx.export.segments import segments
from bmmx.export.spreadsheets import write_table
from bmmx.export.tables import save_tables
from bmmx.export.without_people import mixture_without_people
from bmmx.options import Settings
from bmmx.plots.posterior import PosteriorPlots
from bmmx.prediction import ranks, scores
from bmmx.prediction.new_assessors import as_fitted
from bmmx.record import Draws, FitRecord, Plan, StructureKind
from bmmx.report import summary
from bmmx.report.methods import methods
from bmmx.report.page import write_report
from bmmx.report.telling import Telling, Wording
from bmmx.results import clusters, consensus, diagnostics, known_labels, profile
from bmmx.results.changes import compared, regrouping_sentence
from bmmx.results.consensus import ConsensusMethod
from bmmx.results.convergence import convergence_problems
from bmmx.results.inference_data import to_arviz
from bmmx.results.item_names import ItemLabels
from bmmx.results.item_profile import INTERNAL
from bmmx.results.known_labels import Accuracy, Labels
from bmmx.results.names import Names, checked_names, with_names
from bmmx.results.rivals import rivals
from bmmx.sampling.progress import announce_if_long, progress_bar
from bmmx.sampling.updating import updated
from bmmx.storage.writing import save_record
from bmmx.utilities import Utilities
from bmmx.validation.crosstabs import Crosstab
from bmmx.validation.findings import Findings
from bmmx.validation.short_form import ShortForm, short_form


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Posterior:
    """A fitted mixture of Mallows models, as `fit` and `load` return it.

    Clusters are numbered from 1 by falling weight, and assessors keep their input order. Tables
    are Polars frames, and arrays are read-only. Probabilities and 95% credible intervals are
    conditional on the model, which real data never quite follow: `rank_intervals`, `structure` and
    `stability` say what holds in the population. Printing it refits resampled people, to mark which
    orders are clear. Its `repr` and a notebook's display start no fit.
    """

    record: FitRecord
    findings: Findings

    def __init__(self, record: FitRecord, findings: Findings | None = None) -> None:
        object.__setattr__(self, "record", record)
        object.__setattr__(self, "findings", findings or Findings.of(record))
        for holder in (
            record,
            record.draws,
            record.groupings,
            record.data,
            *record.data.covariates,
        ):
            for value in vars(holder).values() if holder is not None else ():
                if isinstance(value, np.ndarray):
                    value.setflags(write=False)
        for rates in record.acceptance.values():
            rates.setflags(write=False)

    def __reduce__(self) -> tuple[type[Posterior], tuple[FitRecord, Findings]]:
        # Unpickled arrays are writable, so go through the constructor again.
        return type(self), (self.record, self.findings)

    def __repr__(self) -> str:
        return summary.as_text(self.findings)

    def __str__(self) -> str:
        if not is_withheld(self.data):
            self.findings.work_out(*summary.NEEDS)
        return summary.as_text(self.findings)

    def _repr_html_(self) -> str:
        return summary.as_html(self.findings)

    @property
    def draws(self) -> Draws:
        """The draws, as NumPy arrays whose first axes are chain and draw."""
        return self.record.draws

    @property
    def items(self) -> tuple[str, ...]:
        """The items, in the order of the last axis of `draws.rho`."""
        return self.record.data.items

    @property
    def data(self) -> Preferences:
        """The data that was fitted."""
        return self.record.data

    @property
    def settings(self) -> Settings:
        """Every option of the fit."""
        return self.record.settings

    @property
    def plan(self) -> Plan | None:
        """How the fit was computed: its `likelihood`, `sweep` and `search`, and whether `exact`."""
        return self.record.plan

    @property
    def seed(self) -> int:
        """The seed that repeats this fit, also when none was given."""
        return self.record.settings.seed

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return self.record.settings.clusters

    @property
    def cluster_names(self) -> tuple[str, ...]:
        """Those given by `with_names`, or none."""
        return self.record.names

    def with_names(self, names: Names) -> Posterior:
        """Name the clusters.

        Parameters
        ----------
        names : list of str, or mapping
            A name for each cluster in order, or by its number.

        Returns
        -------
        Posterior
            The same fit. Its tables gain a last column, cluster_name, and charts, the report and a
            saved fit have the names too.
        """
        record = replace(self.record, names=checked_names(self.record, names))
        return Posterior(record, replace(self.findings, record=record))

    def update(
        self,
        new: Preferences,
        *,
        draws: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Posterior:
        """The posterior of this fit's assessors and new ones together, under its settings.

        The search begins from this fit as well as at random, so a small addition needs less of it.
        A `thin` that was given is kept, and `settings.warmup` is the shorter warm-up that ran.

        Parameters
        ----------
        new : Preferences
            The new assessors.
        draws : int, optional
            The sweeps that each chain keeps. By default this fit's, or fewer if it had precision to
            spare.
        seed : int, optional
            By default this fit's.
        threads : int, optional
            The most threads to use. By default this fit's limit.
        progress : bool, optional
            Whether to show a bar. By default, for a long run in a terminal or notebook.

        Returns
        -------
        Posterior
            Its clusters keep their numbers and names, and `clusters()` shows how their shares
            moved.

        Warns
        -----
        ConvergenceWarning
            If the chains disagree, or mixed too slowly.
        DataWarning
            If the dominant mode has changed.
        """
        check_data(new)
        data, threads = joined(self.data, new), self.record.threads if threads is None else threads
        seed = self.seed if seed is None else resolve_seed(seed)
        if draws is not None:
            draws = whole_number("draws", draws, 1, limits.MAX_SWEEPS)
        with progress_bar(progress, "Updating") as show:
            announce = partial(announce_if_long, progress)
            record = updated(
                self.record, data, draws, seed, resolve_threads(threads), show, announce
            )
        earlier = compared(self.record, record, self.findings.weights)
        record = replace(record, earlier=earlier, threads=threads)
        if problems := convergence_problems(record):
            warnings.warn(" ".join(problems), ConvergenceWarning, stacklevel=2)
        if change := regrouping_sentence(record):
            warnings.warn(change, DataWarning, stacklevel=2)
        findings = Findings.of(record, progress)
        for sentence in findings.form_order.values():
            warnings.warn(sentence, DataWarning, stacklevel=2)
        return Posterior(record, findings)

    def clusters(self) -> pl.DataFrame:
        """The size, share and scale of each cluster.

        Returns
        -------
        polars.DataFrame
            cluster, size (the assessors assigned to it), weight, weight_lower, weight_upper, alpha,
            alpha_lower, alpha_upper. weight and alpha are posterior means; the larger alpha is, the
            closer the members keep to their consensus. If some gave no order, answered is the size
            without them. With survey weights, weight is the population's share, with an interval
            from resampling the people, and unweighted has the fit's own, by which the clusters are
            numbered. After `update`, weight_before and weight_change show how each share moved.
        """
        return with_names(self.findings.clusters, self.record)

    def consensus(self, method: ConsensusMethod = "cp") -> pl.DataFrame:
        """Each cluster's consensus ranking.

        It is conditional on the model: `rank_intervals` says what holds in the population.

        Parameters
        ----------
        method : {"cp", "map"}, default "cp"
            "cp" gives each rank in turn to the remaining item that is likeliest to have that rank
            or a better one, with that probability. "map" is the most frequent ranking among the
            draws, with the probability of the whole ranking.

        Returns
        -------
        polars.DataFrame
            cluster, rank, item, probability.

        Examples
        --------
        >>> ranks = bmmx.sample_mallows([2, 3, 1], alpha=5, size=200, seed=1)
        >>> data = bmmx.from_ranks(pl.DataFrame(ranks, schema=["tea", "coffee", "cocoa"]))
        >>> bmmx.fit(data, seed=1).consensus()["item"].to_list()
        ['cocoa', 'tea', 'coffee']
        """
        return with_names(consensus.consensus(self.record, method), self.record)

    def rank_intervals(self) -> pl.DataFrame:
        """Where each item may stand in the population's consensus.

        The 95% interval comes from fits to 40 bootstrap samples of the people, and holds even if
        the model is wrong.

        Returns
        -------
        polars.DataFrame
            cluster, item, rank, lower, upper. rank is that of `consensus()`; with survey weights,
            which the samples honour, it is the weighted population's.
        """
        return with_names(self.findings.rank_intervals.clone(), self.record)

    def rank_probabilities(self) -> pl.DataFrame:
        """The posterior probability of each item's having each rank in the consensus.

        Returns
        -------
        polars.DataFrame
            cluster, item, rank, probability.
        """
        return with_names(consensus.rank_probabilities(self.record), self.record)

    def top_k(self, k: int, *, resampled: bool = False) -> pl.DataFrame:
        """The probability of each item's being among the first of the consensus.

        Parameters
        ----------
        k : int
            How many count as the first.
        resampled : bool, default False
            Whether to give the probabilities that hold in another sample, from the fits behind
            `rank_intervals`. The posterior's own are conditional on the model, and with real data
            are often far too near 0 and 1.

        Returns
        -------
        polars.DataFrame
            cluster, item, probability. Within a cluster the likeliest item comes first.
        """
        k = whole_number("k", k, 1, self.data.n_items)
        draws = self.findings.resamples.rho if resampled else self.draws.rho
        return with_names(consensus.top_k(self.record, k, draws), self.record)

    def assignments(self) -> pl.DataFrame:
        """Each assessor's likeliest cluster.

        Returns
        -------
        polars.DataFrame
            assessor, cluster, probability, answered. answered is false for one who gave no order,
            and whose cluster is only the prior's guess.
        """
        return with_names(clusters.assignments(self.record, self.record.memberships), self.record)

    def memberships(self) -> pl.DataFrame:
        """Each assessor's probability of every cluster.

        Returns
        -------
        polars.DataFrame
            assessor, cluster, probability.
        """
        return with_names(clusters.memberships(self.record), self.record)

    def individual_ranks(
        self, k: int | None = None, *, assessors: Iterable[str | int] | None = None
    ) -> pl.DataFrame:
        """Each assessor's own full ranking, with the items that they left unranked or tied.

        Parameters
        ----------
        k : int, optional
            The size of the top in top_k_probability. By default 3, or the number of items if that
            is smaller.
        assessors : list of ids, optional
            The people who are wanted, in that order. By default, everyone.

        Returns
        -------
        polars.DataFrame
            assessor, item, rank, mean_rank, top_k_probability.
        """
        data = self.data if assessors is None else self.data.take(rows_of(self.data, assessors))
        return ranks.ranks_of(self.record, data, self._top(k))

    def item_profile(
        self,
        *,
        by: str | pl.Series | None = None,
        frame: Frame | None = None,
        on: Column | None = None,
    ) -> pl.DataFrame:
        """What each cluster's members said of each item, with 95% intervals for the population.

        Assessors count by their membership and any survey weight. Tied and unranked items share the
        mean of their ranks, those of a subset are stretched to all items, and among pairs an item
        is placed by the share of its comparisons that it lost.

        Parameters
        ----------
        by : str or polars.Series, optional
            A covariate, a column of `frame`, or a value for each assessor. Its groups take the
            place of the clusters: each category, or the thirds of the people by a number, the
            lowest first. Those whose value is unknown are in no group.
        frame : Polars or pandas frame, optional
            A table about the assessors, as in `profile`.
        on : str or Polars selector, optional
            Its column of ids. By default it is the one that the reader used.

        Returns
        -------
        polars.DataFrame
            cluster (or group), item, mean_rank, overall_mean_rank, first_share, mean_rank_lower,
            mean_rank_upper, first_share_lower, first_share_upper.
        """
        if frame is not None or on is not None or isinstance(by, pl.Series):
            column = column_about(self.data, by, frame, on)
            return Crosstab.of(self.data, column, self.seed).table(self.data)
        if by is not None:
            return self.findings.of_data.crosstab(by).table(self.data)
        table = self.findings.item_profile.drop(INTERNAL)
        return with_names(table.with_columns(self.findings.profile_margins), self.record)

    def pairwise(self) -> pl.DataFrame:
        """How many of each cluster put one item before another.

        Assessors count as in `item_profile`.

        Returns
        -------
        polars.DataFrame
            cluster, item, other, share, lower, upper. share is among those who put the two in
            order, so ties do not count, and is null if nobody did. The interval is a 95% one for
            the population.
        """
        return with_names(self.findings.pairwise.clone(), self.record)

    def covariate_profile(self) -> pl.DataFrame:
        """The covariates in each cluster, with assessors weighted by their membership.

        Covariates that the fit ignored are described too, and survey weights apply. `GoodnessOfFit`
        and `Augmented` pull like people together, and so make such differences themselves.
        `covariate_evidence` and `covariate_effects` say what the answers support.

        Returns
        -------
        polars.DataFrame
            cluster, covariate, category (null if numeric), mean and sd (if numeric; dates are days
            since 1970), share (of the category, among known values), missing_share and mean_date
            (of dates).
        """
        return with_names(
            profile.covariate_profile(self.record, self.findings.members), self.record
        )

    def profile(
        self, frame: Frame, columns: Covariates, *, on: Column | None = None
    ) -> pl.DataFrame:
        """Any columns of a table by cluster, whether or not they were in the fit.

        A crosstab of the assigned clusters shrinks differences, because some people are assigned
        wrongly. These estimates are corrected for that (Bolck, Croon and Hagenaars, 2004), and
        honour survey weights. The correction assumes that a column has nothing to do with the
        answers within a cluster. Where tastes form a spectrum, it overstates the differences.

        Parameters
        ----------
        frame : Polars or pandas frame
            The table that the data were read from, or another one with the assessors' ids.
        columns : str, Polars selector, or list of them, or mapping
            The columns to describe, or a mapping from column to "continuous" or "categorical".
        on : str or Polars selector, optional
            The column of the ids. By default it is the one that the reader used.

        Returns
        -------
        polars.DataFrame
            column, level (a category, or null for a number), cluster, estimate (the category's
            share or the number's mean), lower and upper (a 95% interval), differs_from (the
            clusters whose estimate surely differs, at a risk of 5% for each column), overall (among
            everyone), known (how many of those who gave an order have a value), is_date (then the
            figures are days since 1970) and formed_clusters (whether the fit used the column).

        Examples
        --------
        >>> truth = bmmx.simulate(n_assessors=150, d_rho=10, seed=1)
        >>> posterior = bmmx.fit(truth.data, clusters=3, seed=1)
        >>> sales = pl.DataFrame({"id": truth.data.assessors, "spent": 10 * truth.labels})
        >>> posterior.profile(sales, "spent", on="id")["differs_from"].to_list()
        [[2, 3], [1, 3], [1, 2]]
        """
        table = self.findings.profile(columns_about(self.data, frame, columns, on))
        return with_names(table, self.record)

    def short_form(self, n_items: int | None = None) -> ShortForm:
        """The few items to ask in a later survey, whose order places people best.

        Parameters
        ----------
        n_items : int, optional
            From 2 to 7. By default 4, or fewer than all.

        Returns
        -------
        ShortForm
            Its `items`, their held-out `accuracy` and `agreement`, and a `table` from each order to
            the clusters. Print it for a summary.

        Raises
        ------
        ValueError
            With one cluster, or under 20 assessors who gave an order.

        Examples
        --------
        >>> data = bmmx.simulate(n_assessors=150, d_rho=10, seed=1).data
        >>> form = bmmx.fit(data, clusters=3, seed=1).short_form(3)
        >>> len(form.items), form.table.height
        (3, 6)
        """
        return short_form(self.record, self.findings.members, n_items)

    def methods(self) -> str:
        """A paragraph for a manuscript, with the version of bmmx and the citations.

        It starts no fit, and tells of the resampling and the stability only once they are made.

        Returns
        -------
        str
            The paragraph, and after an empty line a reference on each line.
        """
        paragraph, references = methods(self.findings)
        return "\n".join([paragraph, "", *references])

    def covariate_evidence(self) -> pl.DataFrame:
        """Whether each covariate is related to the preferences.

        The test shuffles the answers among the assessors. It uses no clusters, so the prior has no
        say in it. An assessor counts only for the covariates whose value is known.

        Returns
        -------
        polars.DataFrame
            covariate, p_value, supported. p_value allows for the number of covariates, and
            supported is a p_value of 0.025 or less.
        """
        return self.findings.evidence

    def covariate_effects(self) -> pl.DataFrame:
        """Which covariates matter, and which way for each cluster; the most important first.

        Returns
        -------
        polars.DataFrame
            covariate, category (null if numeric), cluster, effect, lower, upper, importance,
            importance_lower, importance_upper, measure, supported (as in `covariate_evidence`:
            without it, an effect may be chance). measure says what effect is: log odds under
            `Logistic`, and otherwise how those differ whose answers point to the cluster.

        Raises
        ------
        ValueError
            Without covariates, or with one cluster.
        """
        return with_names(self.findings.effects.clone(), self.record)

    def structure(self) -> StructureKind:
        """How the people's tastes are laid out, by what best predicts those left out of a fit.

        - "uniform": they are alike but for noise.
        - "spectrum": they differ, and one population with correlated tastes predicts better than
          clusters do. Clusters are then useful cuts, with no natural borders.
        - "groups": clusters predict better than both.
        - "unclear": the answers cannot tell. The report says why.

        It is a verdict on the answers: it tries several numbers of clusters, and no covariates.

        Returns
        -------
        str
            One of those four.
        """
        return self.findings.structure.kind

    def stability(self) -> pl.DataFrame:
        """How well each cluster comes back in another sample of people.

        The model is fitted again to random halves of the people, and places the other half. It is
        done 4 to 32 times, until it is clear whether every cluster comes back. Where covariates
        were used, a cluster must also come back by the answers alone, and has 0 if those
        cannot tell it from another.

        Returns
        -------
        polars.DataFrame
            cluster, stability: the mean overlap (Jaccard's index) of a cluster with its
            counterpart. From 0.75 it is solid, and under 0.6 it depends on the sample.
        """
        return with_names(self.findings.stability, self.record)

    def check(self) -> pl.DataFrame:
        """What people answered, beside answers drawn from the fit in the same form.

        The statistics are the shares of first choices and of pairs in order, and the distance to
        the nearest consensus.

        Returns
        -------
        polars.DataFrame
            statistic, observed, expected, lower, upper, flagged. Each interval is a 95% one.
            flagged allows for their number: data that do come from the model have a flag in at most
            one fit of twenty.
        """
        return self.findings.checks

    def read(
        self, frame: Frame, *, unknown_items: Unknown = "error", **options: Any
    ) -> Preferences:
        """Read new people's answers, as the fitted data were read.

        Parameters
        ----------
        frame : Polars or pandas frame
            A table with the columns of the fitted one. Its ids are kept. It may lack the weights,
            and all of its rows are read, even if only some of the fitted file's were.
        unknown_items : {"error", "drop"}, default "error"
            What to do with items that the fit has not seen. "drop" leaves them out, keeps the order
            of the rest, and warns with a count.
        **options
            Options of the reader, in place of the recorded ones. A `design` is never recorded.

        Returns
        -------
        Preferences
            The answers and covariates, over the fitted items.
        """
        used = design_for(self.data, self.settings).names
        return read_like(self.data, used, frame, unknown_items, options)

    def predict(self, new: Preferences | Any) -> pl.DataFrame:
        """The memberships of new assessors. Nobody's result depends on who else is among them.

        Parameters
        ----------
        new : Preferences or frame
            Their answers, as `read` gives them, or a frame of covariates alone. A frame's ids are
            kept if it has the fitted data's column of ids.

        Returns
        -------
        polars.DataFrame
            assessor, cluster, probability.

        Examples
        --------
        >>> data = bmmx.simulate(n_assessors=150, d_rho=10, seed=1).data
        >>> posterior = bmmx.fit(data.take(range(2, 150)), clusters=3, seed=1)
        >>> posterior.predict(data.take([0, 1])).shape
        (6, 3)
        """
        return with_names(scores.predict(self.record, new), self.record)

    def predict_ranks(self, new: Preferences | Any, *, k: int | None = None) -> pl.DataFrame:
        """The predicted rankings of new assessors.

        Parameters
        ----------
        new : Preferences or frame
            Their answers, with or without covariates, or a frame of covariates alone.
        k : int, optional
            The size of the top in top_k_probability. By default 3, or the number of items if that
            is smaller.

        Returns
        -------
        polars.DataFrame
            assessor, item, rank, mean_rank, top_k_probability.
        """
        return ranks.ranks_of(self.record, as_fitted(self.record, new), self._top(k))

    def score(self, data: Preferences) -> pl.DataFrame:
        """How probable each assessor's preferences are, given their covariates.

        Parameters
        ----------
        data : Preferences
            Assessors who were held out of the fit.

        Returns
        -------
        polars.DataFrame
            assessor, log_probability.
        """
        return scores.score(self.record, data)

    def accuracy(self, labels: Labels = None) -> Accuracy:
        """How well the clusters recover known labels.

        Clusters and labels are matched one to one so that most assessors are placed correctly.
        Assessors whose label is null or NaN are left out of the measures.

        Parameters
        ----------
        labels : list, array or str, optional
            A value per assessor in input order, the name of a covariate, or by default those of
            `data.with_labels`. In the last two cases, one who gave no order counts as unlabelled.

        Returns
        -------
        Accuracy
            share_correct, true_cluster_probability, adjusted_rand, matching and n_labelled.
        """
        return known_labels.accuracy(self.record, labels)

    def contingency(self, other: Posterior | Labels = None) -> pl.DataFrame:
        """The assignments against known labels or another fit's.

        Parameters
        ----------
        other : Posterior, list, array or str, optional
            Another fit, which is matched by assessor id, or labels as in `accuracy`.

        Returns
        -------
        polars.DataFrame
            cluster, label, count. Every pair has a row, and missing labels are counted under null.
        """
        against = other.record if isinstance(other, Posterior) else other
        return with_names(known_labels.contingency(self.record, against), self.record)

    def diagnostics(self) -> pl.DataFrame:
        """How well each quantity mixed.

        A quantity that never varies has an R-hat of 1, and all its draws count as effective. Under
        eight draws a chain the measures are null.

        Returns
        -------
        polars.DataFrame
            parameter, r_hat (rank-normalised and split), ess_bulk, ess_tail, acceptance_rate. The
            last is that of the moves that update the quantity (for within_distance, the consensus),
            and 1 where it is drawn without rejection. `acceptance_rates` lists every move.
        """
        return diagnostics.diagnostics(self.record)

    def acceptance_rates(self) -> pl.DataFrame:
        """How often each kind of move was accepted after warm-up.

        Returns
        -------
        polars.DataFrame
            move, chain, acceptance_rate.
        """
        return diagnostics.acceptance_rates(self.record)

    def agreement(self) -> pl.DataFrame:
        """How far the chains found the same answer, with a row per pair of chains.

        Returns
        -------
        polars.DataFrame
            chain, other_chain, adjusted_rand (of their partitions), same_assignment (the share of
            assessors), same_consensus (the share of clusters with the same CP consensus) and
            largest_rank_gap (between their mean ranks, over all clusters and items).
        """
        return diagnostics.agreement(self.record)

    def rivals(self) -> pl.DataFrame:
        """Other groupings that the data support about as well as the best. Often there are none.

        The other tables average over the groupings by their share of the draws.

        Returns
        -------
        polars.DataFrame
            rival, below (in log probability; null where the modes could not be weighed),
            share_of_draws, moved (the share of the membership that differs from the best
            grouping's), adjusted_rand (against the same) and difference (in words).
        """
        return rivals(self.record)

    def utilities(self) -> Utilities:
        """Each person's own utilities, from a second model of the same data.

        Returns
        -------
        Utilities
            What `fit_utilities` gives with this fit's seed. It is fitted when first asked for.
        """
        return Utilities(self.findings.of_data.market)

    def convergence_problems(self) -> list[str]:
        """What this fit's `ConvergenceWarning` said.

        Returns
        -------
        list of str
            Its sentences, or none.
        """
        return convergence_problems(self.record)

    @property
    def plot(self) -> PosteriorPlots:
        """Altair charts, such as `posterior.plot.consensus()`. They need the plots extra."""
        return PosteriorPlots(self.findings)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        item_labels: ItemLabels | None = None,
        noun: str | None = None,
        measurements: bool | None = None,
        adjective: str | None = None,
        profile: pl.DataFrame | None = None,
        examples: bool = False,
    ) -> None:
        """Write one HTML page that explains the fit and works offline.

        It makes the refits of `structure`, `stability` and `rank_intervals`, unless those are made.

        Parameters
        ----------
        path : str or path
            The HTML file to write.
        title : str, optional
            The page's heading.
        item_labels : list of str, or mapping, optional
            Short names: for all items in their order, or for some by name.
        noun : str, optional
            What the assessors are, such as "voters", or "mouse/mice".
        measurements : bool, optional
            Whether items are "high" and "low", not "liked". By default they are if they were read
            as scores, are twelve or more, and have hardly any ties.
        adjective : str, optional
            What the first items are, if not "liked": for example "important".
        profile : polars.DataFrame, optional
            A table from `profile`, which gets a section of its own.
        examples : bool, default False
            Whether to show two people's cells beside how they were read.
        """
        telling = Telling.of(
            self.findings,
            profile,
            title=title,
            item_labels=item_labels,
            noun=noun,
            measurements=measurements,
            adjective=adjective,
        )
        write_report(telling, path, examples=examples)

    def segments(
        self, frame: Frame | None = None, *, new: Preferences | None = None
    ) -> pl.DataFrame:
        """The user's own table, with each person's cluster added.

        Parameters
        ----------
        frame : Polars or pandas frame, optional
            The table that the data were read from. Without it, the first column is assessor.
        new : Preferences, optional
            Other people, who are placed as by `predict`. `frame` is then theirs.

        Returns
        -------
        polars.DataFrame
            The rows and columns of `frame` in their order. Then cluster, probability, answered,
            probability_1 and so on for each cluster, and rank_ and each item's name for the ranks
            of `individual_ranks`, which are empty for one who gave no order. A long table gives a
            row per person, with the columns that are the same in all of a person's rows.
        """
        if new is not None:
            check_data(new)
        return segments(self.record, frame, new)

    def save_segments(
        self,
        path: str | os.PathLike[str],
        frame: Frame | None = None,
        *,
        new: Preferences | None = None,
    ) -> None:
        """Write `segments(frame)` to a file that is safe to open in a spreadsheet.

        Parameters
        ----------
        path : str or path
            A .csv or .xlsx file.
        frame : Polars or pandas frame, optional
            The table that the data were read from. Without it, the first column is assessor.
        new : Preferences, optional
            Other people, who are placed as by `predict`. `frame` is then theirs.
        """
        write_table(self.segments(frame, new=new), path, "segments")

    def save_tables(
        self,
        path: str | os.PathLike[str],
        *,
        profile: pl.DataFrame | None = None,
        short_form: int | None = None,
        **wording: Unpack[Wording],
    ) -> None:
        """Write all the tables.

        Parameters
        ----------
        path : str or path
            A workbook if it ends in .xlsx, and otherwise a folder for CSV files. A workbook opens
            on a summary and on wide tables, which have the report's figures.
        profile : polars.DataFrame, optional
            A table from `profile`, to be written too.
        short_form : int, optional
            How many items the short form has. By default 4, or fewer than all.
        **wording
            For a workbook: title, item_labels, noun, measurements and adjective, as in `report`.
        """
        save_tables(self, path, None, profile, short_form, wording)

    def save(self, path: str | os.PathLike[str], *, people: bool = True) -> None:
        """Write the fit, with its data, to a file that `bmmx.load` reads.

        The file keeps the results of any refits so far, such as those of a report.

        Parameters
        ----------
        path : str or path
            A file already there is replaced only once the new one is complete.
        people : bool, default True
            With False, the file holds no person's id, answer or covariate. It still reads, places
            and scores new people, and whatever needs the fitted ones raises a `DataError`.
        """
        check_flag("people", people)
        record, found = self.record, self.findings.found
        if not people:
            record, found = mixture_without_people(record), replace(found, resamples=None)
        save_record(record, path, found)

    def to_arviz(self, *, log_likelihood: bool = False) -> Any:
        """The draws for ArviZ. Needs the arviz extra.

        Parameters
        ----------
        log_likelihood : bool, default False
            Whether to add the group of that name, with a value for each assessor, for `arviz.loo`
            and `arviz.compare`.

        Returns
        -------
        arviz.InferenceData
            From ArviZ 1, a `DataTree`. Its posterior group has the fields of `draws`, with
            log_likelihood named total_log_likelihood, on the dimensions cluster, item and
            covariate.
        """
        return to_arviz(self.record, scores.pointwise(self.record) if log_likelihood else None)

    def _top(self, k: int | None) -> int:
        n_items = self.data.n_items
        return min(3, n_items) if k is None else whole_number("k", k, 1, n_items)
