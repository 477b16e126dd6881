"""`clusters="auto"`: the most clusters that each add to prediction and come back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge.threads import resolve_threads, usable_threads
from bmmx.options import ClusterChoice, Similarity, Trial
from bmmx.sampling.tasks import Workers
from bmmx.validation.mixtures import Mixture
from bmmx.validation.refits import Gain, Refits, by_person
from bmmx.validation.splits import Split, splits_of
from bmmx.validation.stability import FIRST_ROUNDS, n_halved, stability

MOST_CLUSTERS = 20

# Too few clusters for real groups merge them now one way and now another, and do not come back.
# So the search goes on past such a number while its gain is this large, in log probability per
# assessor and as a share of the largest gain. Along a spectrum the gains fall off sooner.
_LARGE_GAIN, _LARGE_SHARE = 0.1, 1 / 3
# For each so many cores, one more number of clusters is refitted before it is known to be needed.
_SPARE_CORES = 8


def choice_among(trials: Iterable[Trial], are_alike: Callable[[int], bool]) -> ClusterChoice:
    """The `trials` have rising numbers from two, and only as many are made as it takes.

    Where the model's noise is wrong, more clusters predict better even if people `are_alike`, which
    is asked with the number that would be taken.
    """
    made: list[Trial] = []
    taken, is_cut_short = 1, True
    for trial in trials:
        made.append(trial)
        large = max(_LARGE_GAIN, _LARGE_SHARE * max(earlier.gain for earlier in made))
        if trial.adds and trial.comes_back:
            taken = trial.clusters
        elif not trial.adds or trial.gain < large:
            is_cut_short = False
            break
    is_noise = taken > 1 and are_alike(taken)
    return ClusterChoice(
        clusters=1 if is_noise else taken,
        trials=tuple(made),
        is_noise=is_noise,
        is_cut_short=is_cut_short,
    )


def trial_of(
    model: Mixture,
    memberships: Sequence[NDArray[np.float64]],
    gain: Gain,
    refits: Refits,
    workers: Workers,
) -> Trial:
    """The `memberships` are as `stability` takes them."""
    trial = Trial(clusters=model.clusters, gain=gain.mean, gain_se=gain.error)
    values, rounds = stability(model, memberships, refits, workers, settles=trial.adds)
    return replace(trial, stability=float(values.min()), splits=rounds)


def quick_trials(
    refits: Refits, similarity: Similarity | None, workers: Workers
) -> Iterator[Trial]:
    """A refit to everyone stands in for the full fit of each number."""
    people = n_halved(refits.data)
    numbers = range(2, min(MOST_CLUSTERS, people // 2) + 1)
    models = [Mixture(1), *(Mixture(clusters, similarity) for clusters in numbers)]
    ahead = usable_threads(resolve_threads(workers.threads)) // _SPARE_CORES
    halves = splits_of(people, 2, FIRST_ROUNDS)
    for place, model in enumerate(models[1:]):
        fewer, more, *_ = refits.by_model(models[place:][: 2 + ahead], halves, workers)
        (whole,) = refits.made([(model, Split(people))], workers)
        gain = Gain.of(by_person(more), by_person(fewer))
        yield trial_of(model, (whole.traits, np.asarray(whole.by_answers)), gain, refits, workers)
