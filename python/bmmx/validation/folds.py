"""Cross-validation of a fitted model, with a check on each fold's own fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.options import Settings
from bmmx.prediction.scores import FULL_WORK, QUICK_WORK, Prediction, predicted
from bmmx.record import FitRecord
from bmmx.results import mixing
from bmmx.results.convergence import MIN_DRAWS_PER_CHAIN
from bmmx.sampling.progress import Show
from bmmx.validation.refits import Gain, Refit, Scores, in_order, sample_of, shortened

# Of the fit's length, for a fold's first attempt.
_SHARE = 1 / 24
_MOST_CHECKED = 10_000
# Far above the usual limit, as the chain is short and only a trend would harm its predictions.
_DRIFTING_R_HAT = 1.5
# In log probability per assessor: a mean over few draws falls short by as much.
_SLIGHT = 0.003


@dataclass(frozen=True, eq=False)
class Fold:
    """A task for `Workers`: the prediction for one fold, and whether its fit is sound.

    A fit that is not gets a second attempt, as long as one chain of the whole fit.
    """

    data: Preferences
    settings: Settings
    held_out: NDArray[np.bool_]
    number: int
    # The assessors by whom the fit is checked, and their scores under the fit to everyone.
    checked: NDArray[np.int64]
    bar: Scores

    def __call__(self, threads: int, hook: Show | None) -> tuple[Prediction, bool]:
        short = shortened(self.settings, _SHARE, self.number)
        long = replace(self.settings, chains=1, seed=short.seed)
        for settings in [short] if short == long else [short, long]:
            refit = Refit(self.data, settings, self.held_out, FULL_WORK / 8)
            record = refit.record(threads, hook)
            if is_sound := self._is_sound(record, threads):
                break
        return refit.predicted_by(record, threads), is_sound

    def _is_sound(self, record: FitRecord, threads: int) -> bool:
        """One chain cannot show that it missed a mode. But it has, if the fit to everyone explains
        its own assessors clearly better than it does.
        """
        if record.settings.draws < MIN_DRAWS_PER_CHAIN:
            return False
        if mixing.r_hat(record.draws.log_likelihood) > _DRIFTING_R_HAT:
            return False
        fitted = ~self.held_out[self.checked]
        if fitted.sum() < 2:
            return True
        own = predicted(record, self.data.take(self.checked[fitted]), threads, QUICK_WORK / 4)
        gain = Gain.of(self.bar[fitted], own.scores)
        # Spare clusters fit single people by chance, and a longer run has more such luck.
        luck = self.settings.clusters * self.data.n_items / 2 / len(record.data)
        return not (gain.is_clear and gain.mean > _SLIGHT + luck)


@dataclass(frozen=True, eq=False)
class CrossValidation:
    scores: Scores
    errors: NDArray[np.float64]
    unsound_folds: int

    @classmethod
    def of(
        cls, found: Sequence[tuple[Prediction, bool]], fold_of: NDArray[np.int64]
    ) -> "CrossValidation":
        return cls(
            in_order([prediction.scores for prediction, _ in found], fold_of),
            in_order([prediction.errors for prediction, _ in found], fold_of),
            sum(not is_sound for _, is_sound in found),
        )


def folds_of(record: FitRecord, fold_of: NDArray[np.int64], threads: int) -> list[Fold]:
    data, settings = record.data, record.settings
    checked = sample_of(len(data), _MOST_CHECKED, settings.seed)
    bar = predicted(record, data.take(checked), threads, QUICK_WORK / 4).scores
    return [
        Fold(data, settings, fold_of == number, number, checked, bar)
        for number in range(int(fold_of.max()) + 1)
    ]
