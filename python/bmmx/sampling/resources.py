"""The memory that a fit will need."""

from bmmx import limits
from bmmx.bridge.problem import Problem
from bmmx.memory import require_memory
from bmmx.options import Settings


def estimate_bytes(
    problem: Problem, settings: Settings, threads: int, extends: bool
) -> dict[str, float]:
    """The peak memory of a fit beyond its data, by what it grows with."""
    n, clusters, chains = problem.n_items, settings.clusters, settings.chains
    design, running = problem.design, min(threads, chains)
    shared = 10 * n + 52 + 24 * len(design.numeric) + 8 * len(design.categorical)
    # The search holds a few copies of a chain, and latent rankings belong to the chain.
    per_chain = 4 * clusters + 8 + (0 if problem.kind == "complete" else 11 * n + 24)
    # The collapsed moves hold a few columns for each cluster.
    columns = 8 * clusters * (5 if design.names else 3) + 48
    # A chain that may have to go on waits for the others.
    kept = chains * (per_chain + 4 * clusters if extends else 0)
    pairs = 200 * len(problem.pairs)
    per_assessor = (
        shared
        + kept
        + running * (per_chain + columns)
        + chains * (4 * clusters + 1)
        + 24 * clusters
    )
    per_draw = clusters * (48 + 8 * n + 10 * problem.label_prior.n_terms(design)) + 64
    # Each draw's memberships are kept, and copied once, while they are few.
    kept_probabilities = (
        4 * min(clusters * problem.n_assessors, 2**24 / settings.draws) * (clusters > 1)
    )
    # Small chains climb several at once.
    climbers = running * min(8 * problem.n_assessors * (per_chain + columns), 2**26)
    return {
        "assessors": problem.n_assessors * per_assessor + pairs + climbers,
        "draws": chains * settings.draws * (per_draw + 24 * len(design.names) + kept_probabilities),
        "items": running * clusters * n * n * 50,
    }


_CURES = {
    "assessors": "Run fewer chains or clusters, or fit a sample of the assessors (data.take) and "
    "predict the rest.",
    "draws": "Keep fewer draws; raise thin to run as long.",
    "items": "Use fewer threads, clusters or items.",
}


def check_resources(
    problem: Problem, settings: Settings, threads: int, *, fits: int = 1, extends: bool = True
) -> None:
    """Refuse a fit that is past the limits, or `fits` like it at once that are past the memory."""
    parts = estimate_bytes(problem, settings, threads, extends)
    stored = settings.chains * settings.draws
    if stored > limits.MAX_STORED_DRAWS:
        raise ValueError(
            f"chains times draws is {stored:,}, which would take about "
            f"{parts['draws'] / 2**30:,.1f} GiB of memory; the limit is "
            f"{limits.MAX_STORED_DRAWS:,} stored draws. {_CURES['draws']}"
        )
    largest = max(parts, key=parts.__getitem__)
    what = "This fit" if fits == 1 else "This comparison"
    require_memory(fits * sum(parts.values()), what, _CURES[largest])
