"""The result of `compare`."""

import os
import textwrap
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import Unpack

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.export.tables import save_tables
from bmmx.options import ClusterChoice
from bmmx.plots.comparison import ComparisonPlots
from bmmx.posterior import Posterior
from bmmx.record import StructureKind
from bmmx.report.page import write_report
from bmmx.report.telling import Telling, Wording
from bmmx.report.verdicts import convergence_note, verdicts
from bmmx.results.item_names import ItemLabels
from bmmx.validation.scoreboard import Groups, Scoreboard

_UNTESTED = Groups(obstacle="that needs cross-validation")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Fitted models and their cross-validated scores.

    `posteriors` are in the order of the rows of `table()`. `scores` is [model, assessor]: the log
    probability of each assessor's preferences, under a fit that left the assessor out. They are NaN
    with `folds=None`.
    """

    posteriors: tuple[Posterior, ...]
    scores: NDArray[np.float64]
    _groups: Groups = _UNTESTED
    _unsound_folds: tuple[int, ...] | None = None
    _noise_note: str | None = None
    _choice: ClusterChoice | None = None

    def __post_init__(self) -> None:
        self.scores.setflags(write=False)

    def __repr__(self) -> str:
        table = self.table().drop("log_score_se")
        shown = [column for column in table.get_columns() if column.null_count() < len(column)]
        with pl.Config(
            tbl_rows=-1,
            tbl_cols=-1,
            tbl_width_chars=200,
            fmt_str_lengths=80,
            float_precision=3,
            tbl_formatting="NOTHING",
            tbl_hide_column_data_types=True,
            tbl_hide_dataframe_shape=True,
        ):
            lines = [textwrap.fill(sentence, 100) for sentence in verdicts(self._board)]
            return "\n".join([*lines, str(pl.DataFrame(shown))])

    def _repr_html_(self) -> str:
        with pl.Config(tbl_rows=-1, fmt_str_lengths=80):
            lines = "<br>".join(map(escape, verdicts(self._board)))
            return f"<div><p>{lines}</p>{self.table()._repr_html_()}</div>"

    @property
    def best(self) -> Posterior:
        """The simplest model whose score is within two standard errors of the highest.

        Fewer clusters are simpler, and so is doing without covariates. If `has_groups` is false, it
        is the model with one cluster, where that was compared. It is the best predictor, whose
        clusters may be cuts of a spectrum or depend on the sample.
        """
        return self._picked(self._board.best)

    @property
    def recommended(self) -> Posterior:
        """The model with the most clusters that each add to prediction and come back.

        It is picked by the rule of `fit(..., clusters="auto")`, among the models compared.
        """
        return self._picked(self._board.recommended)

    def _picked(self, index: int | None) -> Posterior:
        if index is None:
            raise ValueError(
                "With folds=None no model is the best. Pick one of posteriors by plot.elbow(), or "
                "compare with folds=5."
            )
        return self.posteriors[index]

    @property
    def has_groups(self) -> bool | None:
        """Whether any mixture predicts clearly better than one taste with independent noise.

        That shows that tastes differ, and a spectrum passes too: `structure` tells it from groups.
        `None` if it could not be tested; the printed summary says why.
        """
        return self._groups.are_found

    @property
    def structure(self) -> StructureKind:
        """One of "uniform", "spectrum", "groups" and "unclear", as in `Posterior.structure`."""
        return self.posteriors[0].structure()

    def table(self) -> pl.DataFrame:
        """A row per model.

        Returns
        -------
        polars.DataFrame
            clusters, similarity, within_distance (its posterior mean: the paper's elbow), log_score
            (the mean of `scores`), log_score_se, difference (from the highest log_score),
            difference_se (paired by assessor), converged, best, folds_converged, stability (of the
            least stable cluster), stable_clusters (how many reach 0.75) and recommended.
        """
        return self._board.table()

    @property
    def plot(self) -> ComparisonPlots:
        """Altair charts: `elbow()`, `scores()` and `stability()`. They need the plots extra."""
        return ComparisonPlots(self._board)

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
        """Write the report of the best model, with the comparison in it.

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
            A table from `best.profile`, which gets a section of its own.
        examples : bool, default False
            Whether to show two people's cells beside how they were read.
        """
        telling = Telling.of(
            self.best.findings,
            profile,
            title=title,
            item_labels=item_labels,
            noun=noun,
            measurements=measurements,
            adjective=adjective,
        )
        write_report(telling, path, self._board, examples=examples)

    def save_tables(
        self,
        path: str | os.PathLike[str],
        *,
        profile: pl.DataFrame | None = None,
        short_form: int | None = None,
        **wording: Unpack[Wording],
    ) -> None:
        """Write `table()` and all the tables of the best model.

        Parameters
        ----------
        path : str or path
            A workbook if it ends in .xlsx, and otherwise a folder for CSV files. A workbook opens
            on a summary and on wide tables, which have the report's figures.
        profile : polars.DataFrame, optional
            A table from `best.profile`, to be written too.
        short_form : int, optional
            How many items the short form has. By default 4, or fewer than all.
        **wording
            For a workbook: title, item_labels, noun, measurements and adjective, as in `report`.
        """
        save_tables(self.best, path, self.table(), profile, short_form, wording)

    def convergence_note(self) -> str | None:
        """What is wrong with the best fit or with the scores. `table()` marks the other fits.

        Returns
        -------
        str or None
            The text of the `ConvergenceWarning`, if there was one.
        """
        return " ".join(filter(None, [convergence_note(self._board), self._noise_note])) or None

    @cached_property
    def _board(self) -> Scoreboard:
        models = [posterior.findings for posterior in self.posteriors]
        return Scoreboard(models, self.scores, self._groups, self._unsound_folds, self._choice)
