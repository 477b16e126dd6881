"""The option objects of `fit`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from bmmx.checks import number, one_of, whole_number

Distance = Literal["footrule", "spearman", "kendall", "cayley", "hamming", "ulam"]
LikelihoodOption = Literal["auto", "exact", "approximate"]
LIKELIHOODS: tuple[LikelihoodOption, ...] = get_args(LikelihoodOption)
DISTANCES: tuple[Distance, ...] = get_args(Distance)

DEFAULT_NA = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")
"""What a file may hold for an empty cell."""

CLEARLY = 2.0
"""The standard errors by which one model must predict better than another to count as better."""

GOODNESS_MARGIN = 0.04
"""The gain over `Logistic`, in log probability per assessor, for which "auto" takes goodness of
fit. Where the two predict alike, it makes segments that the answers do not show."""

LEAST_GAIN = 0.01
"""What one more cluster must add to the log probability per assessor, however clearly it does."""

STABLE = 0.75
"""The usual bar for a solid cluster (Hennig 2007)."""

UNSTABLE = 0.6
"""Under this stability, a cluster depends on the sample."""

CLEARLY_STABLE = 0.8
"""From this stability a report says that a cluster comes back, and "auto" takes its number. It is
above the usual bar, which a cut of a spectrum too often passes by luck."""


def _check_range(options: object, name: str, low: float, high: float) -> None:
    value = number(name, getattr(options, name), low, high)
    object.__setattr__(options, name, value)


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Priors on the scales and the weights.

    Parameters
    ----------
    alpha_rate : float, default 0.001
        The rate of each alpha's exponential prior.
    alpha_max : float, default 1e6
        Where that prior is cut off.
    psi : float, default 10
        The concentration of the weights' Dirichlet prior.
    """

    alpha_rate: float = 0.001
    alpha_max: float = 1e6
    psi: float = 10

    def __post_init__(self) -> None:
        _check_range(self, "alpha_rate", 1e-12, 1e6)
        _check_range(self, "alpha_max", 1e-6, 1e9)
        _check_range(self, "psi", 1e-3, 1e9)


@dataclass(frozen=True, kw_only=True)
class GoodnessOfFit:
    """Favour the cluster whose centroid is near the assessor's covariates.

    Parameters
    ----------
    theta : float, or mapping, default 3
        The strength of continuous and count covariates. A mapping gives it by covariate, and the
        others keep the default.
    gamma : float, or mapping, default 1
        The same for categorical covariates.
    form : {"assessor", "cluster_mean"}, default "assessor"
        "cluster_mean" is the paper's Algorithm 1 as printed, whose time grows with the square of
        the number of assessors.
    """

    theta: float | Mapping[str, float] = 3
    gamma: float | Mapping[str, float] = 1
    form: Literal["assessor", "cluster_mean"] = "assessor"

    def __post_init__(self) -> None:
        one_of("form", self.form, ("assessor", "cluster_mean"))
        for name in ("theta", "gamma"):
            value = getattr(self, name)
            if isinstance(value, Mapping):
                checked = {key: number(f"{name}[{key!r}]", v, 0, 1e6) for key, v in value.items()}
                object.__setattr__(self, name, checked)
            else:
                _check_range(self, name, 0, 1e6)


@dataclass(frozen=True, kw_only=True)
class Augmented:
    """The product partition prior: each cluster has its own distribution of each covariate.

    Continuous covariates are normal, counts Poisson, and categories Dirichlet-multinomial.

    Parameters
    ----------
    c1 : float, default 0.5
        A continuous covariate's standard deviation within a cluster, over its overall one.
    c2 : float, default 10
        The prior deviation of a cluster's mean, in the same unit.
    phi : float, default 1
        The concentration of the categories' Dirichlet prior.
    weight : float, default 1
        A power on the covariates' likelihood.
    """

    c1: float = 0.5
    c2: float = 10
    phi: float = 1
    weight: float = 1

    def __post_init__(self) -> None:
        for name in ("c1", "c2", "phi"):
            _check_range(self, name, 1e-3, 1e6)
        _check_range(self, "weight", 0, 1e3)


@dataclass(frozen=True, kw_only=True)
class Logistic:
    """Multinomial regression of the label on the covariates, each with a learned shrinkage."""


Similarity = GoodnessOfFit | Augmented | Logistic


@dataclass(frozen=True, kw_only=True)
class PaperKernel:
    """The paper's own sampler, from random starts and with no search for the dominant mode.

    Parameters
    ----------
    leap_size : int, default 1
        The most ranks by which a sweep's one leap-and-shift proposal moves an item.
    alpha_step : float, default 0.1
        The deviation of the log-normal proposal for each alpha.
    alpha_jump : int, default 1
        The sweeps between those proposals.
    """

    leap_size: int = 1
    alpha_step: float = 0.1
    alpha_jump: int = 1

    def __post_init__(self) -> None:
        _check_range(self, "alpha_step", 1e-6, 100)
        for name in ("leap_size", "alpha_jump"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 1, 10**9))


@dataclass(frozen=True, kw_only=True)
class PriorChoice:
    """What `similarity="auto"` went by: mean differences in the held-out log probability of
    `n_assessors`, with their standard errors. If there were too few assessors to try, all are 0.
    """

    n_assessors: int = 0
    logistic_over_goodness: float = 0
    logistic_over_goodness_se: float = 0
    goodness_over_none: float = 0
    goodness_over_none_se: float = 0

    @property
    def goodness_is_much_better(self) -> bool:
        return -self.logistic_over_goodness > GOODNESS_MARGIN

    @property
    def logistic_is_better(self) -> bool:
        return self.logistic_over_goodness > CLEARLY * self.logistic_over_goodness_se

    @property
    def goodness_does_harm(self) -> bool:
        return self.goodness_over_none < -CLEARLY * self.goodness_over_none_se


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One number of `clusters`: its `gain` in held-out log probability per assessor over the number
    before, and the `stability` of its least stable cluster in so many `splits` of the people.
    """

    clusters: int
    gain: float
    gain_se: float
    stability: float | None = None
    splits: int = 0

    @property
    def adds(self) -> bool:
        return self.gain > max(LEAST_GAIN, CLEARLY * self.gain_se)

    @property
    def comes_back(self) -> bool:
        return (self.stability or 0) >= CLEARLY_STABLE


@dataclass(frozen=True, kw_only=True)
class ClusterChoice:
    """What `clusters="auto"` went by.

    `is_noise` says that a number passed its trial, but tastes were not shown to differ.
    `is_cut_short` says that no trial ended the search, so that still more clusters may do.
    """

    clusters: int
    trials: tuple[Trial, ...] = ()
    is_noise: bool = False
    is_cut_short: bool = False


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every option that shaped a fit, with "auto" and the seed resolved.

    `prior_choice` says why `similarity="auto"` took the prior that it did, and `cluster_choice` why
    `clusters="auto"` took the number. Otherwise they are `None`.
    """

    clusters: int
    distance: Distance
    similarity: Similarity | None
    priors: Priors
    error_model: Literal["bernoulli"] | None
    kernel: PaperKernel | None
    chains: int
    warmup: int
    draws: int
    thin: int
    seed: int
    likelihood: LikelihoodOption = "auto"
    prior_choice: PriorChoice | None = field(default=None, compare=False)
    cluster_choice: ClusterChoice | None = field(default=None, compare=False)
