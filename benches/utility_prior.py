"""The utilities, simulated forwards from their prior. This shares no code with the sampler."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Worlds:
    """The first axis is the world. `shared` and `utilities` are then by person and item."""

    shared: Array
    utilities: Array
    personal_variance: Array
    task_variance: Array
    effects: Array
    """By item: what one more deviation of the numeric covariate adds, within a class."""
    first_probit: Array
    """What it adds to the probit of the first class."""


def _effects(rng: np.random.Generator, shape: tuple[int, int, int], largest: float) -> Array:
    deviations = rng.choice(np.geomspace(0.03, largest, 48), (shape[0], 1, 1))
    return np.asarray(deviations * rng.normal(size=shape))


def from_prior(
    count: int, n_items: int, classes: int, numeric: Array, codes: NDArray[np.intp], seed: int
) -> Worlds:
    """People have one standardised `numeric` covariate, and one with these `codes`."""
    rng, factors, people = np.random.default_rng(seed), n_items - 1, len(numeric)
    halves = rng.normal(size=(count, factors, factors + 1))
    precisions = halves @ halves.swapaxes(1, 2) / rng.exponential(size=(count, 1, 1))
    loadings = rng.normal(size=(count, n_items, factors)) @ np.linalg.inv(
        np.linalg.cholesky(precisions)
    )
    means = rng.normal(size=(count, 1, n_items)) / np.sqrt(rng.exponential(10, (count, 1, 1)))

    def totals(width: int) -> tuple[Array, Array]:
        sizes = (1, 1, int(codes.max()) + 1)
        constant, slope, table = (_effects(rng, (count, size, width), 3) for size in sizes)
        return constant + numeric[:, None] * slope + table[:, codes], slope

    (shifts, slopes), (probits, probit_slopes) = totals(factors), totals(max(classes - 1, 1))
    if classes > 1:
        joins = rng.random(probits.shape) < ndtr(probits)
        members = np.where(joins.any(axis=2), joins.argmax(axis=2), classes - 1)
        centres = _effects(rng, (count, classes, factors), 1)
        shifts = shifts + np.take_along_axis(centres, members[..., None], axis=1)
    shared = means + (shifts + rng.normal(size=(count, people, factors))) @ loadings.swapaxes(1, 2)
    personal, of_tasks = 1 / rng.exponential(size=(2, count))
    utilities = shared + np.sqrt(personal)[:, None, None] * rng.normal(size=shared.shape)
    effects = (slopes @ loadings.swapaxes(1, 2))[:, 0]
    return Worlds(shared, utilities, personal, of_tasks, effects, probit_slopes[:, 0, 0])


def measures(worlds: Worlds, *, noisy: bool, as_reported: bool = False) -> Array:
    """[world, measure], each bounded, and in units of the people's own noise or as reported."""
    variance = worlds.personal_variance
    if as_reported:
        variance = worlds.task_variance if noisy else variance + worlds.shared.var(axis=2).mean(1)
    unit = np.sqrt(variance)[:, None]
    gaps = (worlds.shared[..., 0] - worlds.shared[..., 1]) / unit
    others = (worlds.shared[..., 1] - worlds.shared[..., 2]) / unit
    effect = (worlds.effects[:, :1] - worlds.effects[:, 1:2]) / unit
    found = [gaps[:, :3], others[:, :2], gaps[:, :1] - gaps[:, 1:2], effect]
    found += [np.log(np.abs(values) + 0.05) / 2 for values in found]
    found += [np.log(worlds.task_variance / worlds.personal_variance)[:, None] / 3] if noisy else []
    return np.tanh(np.hstack(found))
