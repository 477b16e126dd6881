"""How a fit was computed, in sentences."""

from bmmx.options import GoodnessOfFit
from bmmx.record import FitRecord
from bmmx.results.approximation import approximation_sentences

_SWEEPS = {"collapsed": "collapsed", "gibbs": "Gibbs", "paper": "the paper's own"}


def plan_sentences(record: FitRecord) -> list[str]:
    """None for a fit that was saved without its plan."""
    if (plan := record.plan) is None:
        return []
    sweep, similarity = _SWEEPS.get(plan.sweep, plan.sweep), record.settings.similarity
    used = f"Likelihood: {plan.likelihood}. Sweep: {sweep}. Search for modes: {plan.search}."
    if plan.exact:
        return [used, "The sampler makes no approximation."]
    if plan.error is not None:
        return [used, *approximation_sentences(record)]
    if isinstance(similarity, GoodnessOfFit) and similarity.form == "cluster_mean":
        return [used, "This prior's updates are not those of any joint distribution."]
    return [used, "The distance's normalising constant is approximate for this many items."]
