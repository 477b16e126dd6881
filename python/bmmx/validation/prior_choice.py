"""`similarity="auto"`: `Logistic`, unless goodness of fit predicts better by a margin."""

from dataclasses import replace

from bmmx.bridge.design import Design
from bmmx.options import GoodnessOfFit, Logistic, PriorChoice, Settings
from bmmx.sampling.tasks import Workers
from bmmx.validation.mixtures import Mixture
from bmmx.validation.refits import Gain, Refits, by_person
from bmmx.validation.splits import splits_of
from bmmx.validation.stability import FIRST_ROUNDS, n_halved

_FEWEST_PER_CLUSTER = 8


def with_chosen_prior(settings: Settings, refits: Refits, workers: Workers) -> Settings:
    """For settings with covariates and several clusters."""
    people, choice = n_halved(refits.data), PriorChoice()
    is_enough = people >= _FEWEST_PER_CLUSTER * settings.clusters
    if is_enough and Design.of(refits.first(people).covariates).names:
        models = [
            Mixture(settings.clusters, prior) for prior in (Logistic(), GoodnessOfFit(), None)
        ]
        found = refits.by_model(models, splits_of(people, 2, FIRST_ROUNDS), workers)
        logistic, goodness, plain = map(by_person, found)
        over_goodness, over_none = Gain.of(logistic, goodness), Gain.of(goodness, plain)
        choice = PriorChoice(
            n_assessors=people,
            logistic_over_goodness=over_goodness.mean,
            logistic_over_goodness_se=over_goodness.error,
            goodness_over_none=over_none.mean,
            goodness_over_none_se=over_none.error,
        )
    is_worth_it = choice.goodness_is_much_better and not choice.goodness_does_harm
    similarity = GoodnessOfFit() if is_worth_it else Logistic()
    return replace(settings, similarity=similarity, prior_choice=choice)
