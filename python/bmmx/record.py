"""Everything that a fit produced, as plain arrays. Clusters are already relabelled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.options import Settings

StructureKind = Literal["uniform", "spectrum", "groups", "unclear"]


@dataclass(frozen=True, eq=False)
class Draws:
    """Posterior draws. The first two axes of each array are chain and draw.

    - `alpha`, `tau`: [chain, draw, cluster].
    - `rho`: [chain, draw, cluster, item], ranks from 1.
    - `within_distance`: the summed distance from each ranking to its cluster's consensus.
    - `log_likelihood`: of the rankings given the covariates, with the labels summed out. Incomplete
      preferences enter by their latent rankings, unless the fit could sum those out.
    - `error_rate`: under the Bernoulli error model, else `None`.
    - `log_posterior`: the log density that the chains target, up to a constant. `None` for a fit
      that was saved in format version 1.
    - `shrinkage`: [chain, draw, covariate] under `Logistic`, else `None`; 0 for a constant one.
    """

    alpha: NDArray[np.float64]
    tau: NDArray[np.float64]
    rho: NDArray[np.int32]
    within_distance: NDArray[np.float64]
    log_likelihood: NDArray[np.float64]
    error_rate: NDArray[np.float64] | None = None
    shrinkage: NDArray[np.float64] | None = None
    log_posterior: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False)
class Groupings:
    """The most probable way to group the assessors, then its rivals, along the first axis.

    - `below`: how far its log probability is below the first one's; NaN if it was not weighed.
    - `share`: of the draws.
    - `moved`, `adjusted_rand`: the mean total variation from the first one's memberships, and the
      agreement of their likeliest clusters.
    - `weights`, `rho`: [grouping, cluster] and [grouping, cluster, item], numbered as in the fit.
    """

    below: NDArray[np.float64]
    share: NDArray[np.float64]
    moved: NDArray[np.float64]
    adjusted_rand: NDArray[np.float64]
    weights: NDArray[np.float64]
    rho: NDArray[np.int32]


@dataclass(frozen=True)
class Earlier:
    """The fit that an update began from.

    - `weights`: its clusters' shares.
    - `moved`: the mean total variation between its assessors' memberships then and now.
    - `reordered`: the clusters, from 1, whose consensus has clearly changed.
    """

    n_assessors: int
    weights: tuple[float, ...]
    moved: float
    reordered: tuple[int, ...]


@dataclass(frozen=True)
class Asked:
    """The lengths that the user asked for, where `Settings` has those that ran. A `thin` of `None`
    is "auto".
    """

    warmup: int
    thin: int | None


@dataclass(frozen=True)
class Plan:
    """How a fit was computed. docs/architecture.md describes each choice.

    - `likelihood`: how the probability of an answer was found. Several ways are joined by commas.
    - `sweep`: "collapsed", "gibbs" or "paper".
    - `search`: "annealing", "stochastic EM" or "none".
    - `exact`: whether the chains target the model's posterior with no approximation.
    - `error`: of an approximate likelihood, the root mean square of the error in an answer's log
      probability. Otherwise `None`.
    - `scale_shifts`: the share by which that error raises each cluster's alpha. Otherwise empty.
    """

    likelihood: str
    sweep: str
    search: str
    exact: bool
    error: float | None = None
    scale_shifts: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class FitRecord:
    """A finished fit.

    - `memberships`: [assessor, cluster], the posterior probability over all chains.
    - `chain_labels`: [chain, assessor], each chain's likeliest cluster, from 0.
    - `chain_membership_gap`: [chain], the mean over assessors of the total variation distance
      between that chain's memberships and `memberships`.
    - `label_weights`: [chain, draw, cluster, term], the label prior in the core's own terms.
    - `acceptance`: for each kind of move that was tried, its rate in each chain after warm-up;
      NaN for a chain that did not try it.
    - `groupings`: `None` for a fit that was saved in format version 1.
    - `names`: of the clusters; empty unless the user gave some.
    - `asked`: `None` for a fit that was saved before format version 4.
    - `plan`: `None` for a fit that was saved before format version 5.
    - `problems`: those of convergence, if the people from whom they were found are withheld.
    - `threads`: the limit that the user gave, which holds for all later work. It is not saved.
    """

    data: Preferences
    settings: Settings
    draws: Draws
    memberships: NDArray[np.float64]
    chain_labels: NDArray[np.uint8]
    chain_membership_gap: NDArray[np.float64]
    label_weights: NDArray[np.float32]
    acceptance: Mapping[str, NDArray[np.float64]]
    groupings: Groupings | None = None
    names: tuple[str, ...] = ()
    earlier: Earlier | None = None
    asked: Asked | None = None
    plan: Plan | None = None
    problems: tuple[str, ...] | None = None
    threads: int | None = None

    @property
    def full_settings(self) -> Settings:
        """With the warm-up that was asked for, which an update cuts short."""
        return replace(self.settings, warmup=(self.asked or self.settings).warmup)


@dataclass(frozen=True)
class Structure:
    """`grounds` is a clause that says why. `tastes_differ` is `None` if that was not tested."""

    kind: StructureKind
    grounds: str
    tastes_differ: bool | None = None


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`weights` is [sample, row]: how much each of the `rows` counts in one group.

    Of very many people only a random part is resampled, and varies more than all of them would:
    `scale` is the factor that mends this.
    """

    rows: NDArray[np.intp]
    weights: NDArray[np.float32]
    scale: float


@dataclass(frozen=True, eq=False)
class Resamples:
    """Fits to bootstrap samples. `rho` is [sample, draw, cluster, item], and there are `members`
    for each cluster. A cluster has the number of the fit's with which it shares most members.
    """

    rho: NDArray[np.int32]
    members: list[Bootstrap]


@dataclass(frozen=True, eq=False)
class MeanScores:
    """`values` is [score, lower or upper, item], from the utilities of so many `people`."""

    values: NDArray[np.float64]
    people: int
    is_settled: bool


@dataclass(frozen=True, eq=False)
class Found:
    """The findings that take refits, and so are saved. Each is `None` until it is worked out.

    `overlaps` are the clusters' stabilities.
    """

    overlaps: NDArray[np.float64] | None = None
    structure: Structure | None = None
    resamples: Resamples | None = None
    charted_scores: MeanScores | None = None


@dataclass(frozen=True, eq=False)
class UtilityDraws:
    """Draws of the utilities' population. The first axis is the draw. The last has a lane for the
    items' means, and then one for each factor.

    - `items`: each item's mean and loadings, centred over the items.
    - `classes`: each class's mean factors.
    - `shifts`, `probits`: the effects on the factors and on the classes. They have a row for a
      constant, one for each numeric covariate, and one for each category and a missing one.
    - `moments`: the mean products of the fitted people's factors. The first row has their means.
    - `variances`: [draw, 2], of the part of a utility that is a person's own, and of a task's
      noise.
    """

    items: NDArray[np.float32]
    classes: NDArray[np.float32]
    shifts: NDArray[np.float32]
    probits: NDArray[np.float32]
    moments: NDArray[np.float32]
    variances: NDArray[np.float32]

    def every(self, step: int) -> "UtilityDraws":
        return UtilityDraws(**{name: table[::step] for name, table in vars(self).items()})


@dataclass(frozen=True)
class UtilityMixing:
    """Effective draws: of a typical person's utility, of a typical item's mean utility, of the item
    that has the `least`, and of the `spread` of tastes.
    """

    people: float = 0.0
    items: float = 0.0
    least: float = 0.0
    least_item: int = 0
    spread: float = 0.0


@dataclass(frozen=True)
class Outline:
    """What the scoring of new people takes from the fitted answers."""

    items_to_a_task: float
    are_clicks: bool


@dataclass(frozen=True, eq=False)
class UtilityRecord:
    """A finished fit of the utilities. `sweeps` are those of one chain, and `threads` is as in
    `FitRecord`. There is an `outline` only if the people are withheld.
    """

    data: Preferences
    draws: UtilityDraws
    seed: int
    chains: int
    sweeps: int
    mixing: UtilityMixing
    threads: int | None = None
    outline: Outline | None = None

    @property
    def noisy(self) -> bool:
        """Whether each task or pair has noise of its own."""
        return bool(self.draws.variances[0, 1] > 0)
