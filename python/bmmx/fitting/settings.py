"""Checking the options of a fit against each other and against the data."""

from collections.abc import Mapping
from typing import Literal

from bmmx import limits
from bmmx.checks import one_of, resolve_seed, whole_number
from bmmx.data.messages import listing, suggestion, warn
from bmmx.data.preferences import Preferences, check_data
from bmmx.options import (
    DISTANCES,
    LIKELIHOODS,
    Augmented,
    Distance,
    GoodnessOfFit,
    LikelihoodOption,
    Logistic,
    PaperKernel,
    Priors,
    Settings,
    Similarity,
)

SimilarityOption = Similarity | Literal["auto"] | None

# The kinds of covariate on which each option of a similarity acts.
_ACTS_ON = {
    "theta": ("continuous", "count"),
    "gamma": ("categorical",),
    "c1": ("continuous",),
    "c2": ("continuous",),
    "phi": ("categorical",),
}


def resolve_settings(
    data: Preferences,
    *,
    clusters: int,
    distance: Distance,
    similarity: SimilarityOption,
    priors: Priors,
    error_model: Literal["bernoulli"] | None,
    likelihood: LikelihoodOption,
    kernel: PaperKernel | None,
    chains: int,
    warmup: int,
    draws: int,
    thin: int | Literal["auto"],
    seed: int | None,
) -> Settings:
    check_data(data)
    clusters = whole_number("clusters", clusters, 1, limits.MAX_CLUSTERS)
    if clusters > data.n_assessors:
        raise ValueError(
            f"clusters is {clusters}, but there are only {data.n_assessors} assessors. "
            "Ask for fewer clusters."
        )
    one_of("distance", distance, DISTANCES)
    one_of("error_model", error_model, (None, "bernoulli"))
    if error_model and data.kind != "pairs":
        raise ValueError(
            "error_model is for pairwise comparisons, read by from_pairs. Leave it out for ranks."
        )
    if data.tasks is not None:
        error_model = "bernoulli"  # One person's best-worst tasks often contradict each other.
    if not isinstance(priors, Priors):
        raise TypeError(f"priors must be bmmx.Priors(...), not {priors!r}.")
    _check_kernel(kernel, data)
    one_of("likelihood", likelihood, LIKELIHOODS)
    return Settings(
        clusters=clusters,
        distance=distance,
        similarity=resolve_similarity(similarity, data, clusters),
        priors=priors,
        error_model=error_model,
        kernel=kernel,
        chains=whole_number("chains", chains, 1, limits.MAX_CHAINS),
        warmup=whole_number("warmup", warmup, 0, limits.MAX_SWEEPS),
        draws=(draws := whole_number("draws", draws, 1, limits.MAX_SWEEPS)),
        thin=_first_thin(thin, draws),
        seed=resolve_seed(seed),
        likelihood=likelihood,
    )


def _first_thin(thin: object, draws: int) -> int:
    if not isinstance(thin, str):
        thin = whole_number("thin", thin, 1, limits.MAX_THIN)
        if draws * thin > limits.MAX_SWEEPS:
            raise ValueError(
                f"draws times thin is {draws * thin:,} sweeps of each chain, and the limit is "
                f'{limits.MAX_SWEEPS:,}. Lower thin, or leave it at "auto".'
            )
        return thin
    if thin != "auto":
        raise ValueError(f'thin must be "auto" or a whole number, not {thin!r}.')
    return 1


def _check_kernel(kernel: object, data: Preferences) -> None:
    if kernel is None:
        return
    if not isinstance(kernel, PaperKernel):
        raise TypeError(f"kernel must be None or bmmx.PaperKernel(...), not {kernel!r}.")
    if kernel.leap_size >= data.n_items:
        raise ValueError(
            f"leap_size is {kernel.leap_size}, but among {data.n_items} items none can leap "
            f"further than {data.n_items - 1}. Lower it."
        )


def is_auto(similarity: object) -> bool:
    return isinstance(similarity, str) and similarity == "auto"


def resolve_similarity(similarity: object, data: Preferences, clusters: int) -> Similarity | None:
    """For "auto", the prior that stands unless cross-validation speaks against it."""
    if similarity is None:
        return None
    if is_auto(similarity):
        return Logistic() if data.covariates and clusters > 1 else None
    if not isinstance(similarity, Similarity):
        raise (ValueError if isinstance(similarity, str) else TypeError)(
            "similarity must be bmmx.GoodnessOfFit(), bmmx.Augmented(), bmmx.Logistic(), None or "
            f'"auto", not {similarity!r}.'
        )
    name = type(similarity).__name__
    if not data.covariates:
        raise ValueError(
            f"similarity is {name}, but the data has no covariates. Name them with covariates= "
            "in the reader, or leave similarity out."
        )
    if isinstance(similarity, GoodnessOfFit | Augmented):
        _check_strengths(similarity, data)
    if clusters == 1:
        warn(f"With one cluster there are no labels for {name} to inform, so it is not used.")
        return None
    return similarity


def _check_strengths(similarity: GoodnessOfFit | Augmented, data: Preferences) -> None:
    for option, given in vars(similarity).items():
        if not (kinds := _ACTS_ON.get(option)):
            continue
        names = [covariate.name for covariate in data.covariates if covariate.kind in kinds]
        kind = " or ".join(kinds)
        if isinstance(given, Mapping):
            if unknown := [name for name in given if name not in names]:
                raise ValueError(
                    f"{option} names {listing(unknown)}, which is not a {kind} covariate."
                    f"{suggestion(str(unknown[0]), names)} Those are: {listing(names) or 'none'}."
                )
        elif not names and given != getattr(type(similarity)(), option):
            warn(f"{option} acts on {kind} covariates, and the data has none. Leave it out.")
