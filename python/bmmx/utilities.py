"""The result of `fit_utilities`. Each method hands its work to the module for that job."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl

from bmmx.bridge.design import Design
from bmmx.checks import whole_number
from bmmx.data.checks.frames import Frame
from bmmx.data.checks.items import places_of
from bmmx.data.checks.rank_values import check_flag
from bmmx.data.messages import listing, warn
from bmmx.data.preferences import Preferences, Unknown
from bmmx.data.readers.rereading import read_like
from bmmx.export.spreadsheets import write_table
from bmmx.export.without_people import utilities_without_people
from bmmx.record import UtilityRecord
from bmmx.results.covariate_groups import covariate_named, groups_by
from bmmx.storage.writing import save_record
from bmmx.utility import convergence, people, summary
from bmmx.utility.consistency import consistency
from bmmx.utility.market import Market, score_table, usual_likes

Names = str | Sequence[str]


@dataclass(frozen=True, eq=False, repr=False)
class Utilities:
    """Each person's own utility for each item, as `fit_utilities` and `load` return them.

    Higher is better, and a person's utilities have a mean of zero. For best-worst tasks, and pairs
    that contradict each other, they are on the logit scale. Otherwise their unit is the typical
    distance of a utility from zero. Tables are Polars frames, and intervals are 95% ones.
    """

    market: Market

    def __repr__(self) -> str:
        return summary.as_text(self.record)

    @property
    def record(self) -> UtilityRecord:
        """All that the fit produced, as arrays."""
        return self.market.record

    @property
    def data(self) -> Preferences:
        """The data that was fitted."""
        return self.record.data

    @property
    def items(self) -> tuple[str, ...]:
        """The items, in the data's order."""
        return self.record.data.items

    @property
    def seed(self) -> int:
        """The seed that repeats this fit, also when none was given."""
        return self.record.seed

    @property
    def n_factors(self) -> int:
        """The number of directions in which tastes were found to differ together."""
        return summary.n_factors(self.record)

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
        used = Design.of(self.data.covariates).names
        return read_like(self.data, used, frame, unknown_items, options)

    def scores(self, new: Preferences | Frame | None = None) -> pl.DataFrame:
        """Each person's utility and score for every item, whether or not they were asked about it.

        Parameters
        ----------
        new : Preferences, or a Polars or pandas frame, optional
            Other people's answers, or a table of their covariates alone. By default, the fitted
            people.

        Returns
        -------
        polars.DataFrame
            assessor, item, utility, lower, upper, score. The interval is that of the utility. A
            score is the item's chance of being picked from a task whose other items are average,
            rescaled so that each person's scores sum to 100.
        """
        data = people.people_of(self.record, new)
        found = self.market.summaries if new is None else people.summaries(self.record, data)
        return people.scores(self.record, data, found)

    def mean_scores(self) -> pl.DataFrame:
        """The mean of the people's scores, with any survey weights.

        Returns
        -------
        polars.DataFrame
            item, score, lower, upper, with the best item first. The interval is for the
            population.
        """
        table = score_table(self.market.mean_scores, self.items)
        return table.sort("score", descending=True, maintain_order=True)

    def recommend(
        self, k: int, new: Preferences | Frame | None = None, *, include_named: bool = False
    ) -> pl.DataFrame:
        """The best items for each person, among those that they have not named.

        Parameters
        ----------
        k : int
            How many to recommend. Someone with fewer unnamed items gets fewer rows.
        new : Preferences, or a Polars or pandas frame, optional
            Other people's answers, or a table of their covariates alone. By default, the fitted
            people.
        include_named : bool, default False
            Whether to consider also the items that a person ranked, rated, clicked or compared.

        Returns
        -------
        polars.DataFrame
            assessor, rank, item, probability. The items are in the order of their utilities, and
            probability is that of truly being among the person's best `k` of those considered.
        """
        k, data = whole_number("k", k, 1), people.people_of(self.record, new)
        candidates = people.is_unnamed(data, self.record) | bool(include_named)
        if not candidates.any():
            warn(
                "Everyone named every item, so there is nothing to recommend. Pass "
                "include_named=True for each person's best of all the items."
            )
        return people.recommend(self.record, data, min(k, data.n_items), candidates)

    def shares(self, items: Sequence[str], *, by: str | None = None) -> pl.DataFrame:
        """The share of the population who would choose each item, if only these were on offer.

        Parameters
        ----------
        items : list of str
            The items on offer.
        by : str, optional
            A covariate, or the known labels. A number is cut into thirds.

        Returns
        -------
        polars.DataFrame
            group ("all" without `by`), item, share, lower, upper. Survey weights apply, and those
            who gave no order are left out.
        """
        offered = places_of(items, self.items, "items")
        if len(offered) < 2:
            raise ValueError("items must name at least two items, between which people choose.")
        groups = {"all": np.arange(len(self.data))}
        if by is not None:
            groups = groups_by(self.data, covariate_named(self.data, by, "by"))
            if not groups:
                raise ValueError(f"by is {by!r}, which is missing for everyone who gave an order.")
        return self.market.shares(offered, groups)

    def reach(
        self,
        size: int,
        *,
        likes: int | Literal["above average"] | None = None,
        forced: Names = (),
        excluded: Names = (),
        sets: int = 10,
    ) -> pl.DataFrame:
        """The sets of items that give most people something they like (TURF).

        Parameters
        ----------
        size : int
            The number of items in a set, with any that are forced.
        likes : int or "above average", optional
            A person likes their best so many of all the items, or those above their own average.
            By default it is their best 3, or their best 2 of up to eight items and 1 of up to five.
        forced : str or list of str, optional
            Items that every set must have.
        excluded : str or list of str, optional
            Items that no set may have.
        sets : int, default 10
            How many of the best sets to give.

        Returns
        -------
        polars.DataFrame
            items (a list), reach, lower, upper, with the best set first. Survey weights apply.

        Warns
        -----
        DataWarning
            If the sets were too many to be sure that none is better.
        """
        n = len(self.items)
        kept, dropped = (
            places_of(forced, self.items, "forced"),
            places_of(excluded, self.items, "excluded"),
        )
        if both := [self.items[item] for item in kept if item in dropped]:
            raise ValueError(f"{listing(both)} cannot be both forced and excluded.")
        size = whole_number("size", size, max(1, len(kept)), max(n - len(dropped), 0))
        if likes is None:
            likes = usual_likes(n)
        elif isinstance(likes, str) and likes != "above average":
            raise ValueError(f'likes must be a number of items or "above average", not {likes!r}.')
        elif not isinstance(likes, str):
            likes = whole_number("likes", likes, 1, n - 1)
        free = sorted(set(range(n)) - {*kept, *dropped})
        return self.market.reach(size, likes, kept, free, whole_number("sets", sets, 1, 10_000))

    def consistency(self) -> pl.DataFrame:
        """How well each person's utilities account for their answers, against random answering.

        Returns
        -------
        polars.DataFrame
            assessor, fit, as_if_random. fit is the geometric mean of the probabilities of the
            person's choices, which for MaxDiff is the root likelihood (RLH). as_if_random marks a
            fit below the 95th percentile of simulated random answers to the same tasks. Both are
            null for someone who gave no order.

        Warns
        -----
        DataWarning
            If so many are marked that the answers seem too short to tell.
        """
        return consistency(self.record)

    def convergence_problems(self) -> list[str]:
        """What this fit's `ConvergenceWarning` said.

        Returns
        -------
        list of str
            Its sentences, or none.
        """
        return convergence.problems(self.record.mixing, self.items)

    def save_scores(
        self, path: str | os.PathLike[str], new: Preferences | Frame | None = None
    ) -> None:
        """Write the scores, with a row per person and a column per item.

        Parameters
        ----------
        path : str or path
            A .csv or .xlsx file.
        new : Preferences, or a Polars or pandas frame, optional
            Other people, as for `scores`.
        """
        write_table(people.score_sheet(self.scores(new), self.items), path, "scores")

    def save(self, path: str | os.PathLike[str], *, people: bool = True) -> None:
        """Write the fit, with its data, to a file that `bmmx.load` reads.

        Parameters
        ----------
        path : str or path
            A file already there is replaced only once the new one is complete.
        people : bool, default True
            With False, the file holds no person's id, answer or covariate. It still reads, places
            and scores new people, and whatever needs the fitted ones raises a `DataError`.
        """
        check_flag("people", people)
        save_record(self.record if people else utilities_without_people(self.record), path)
