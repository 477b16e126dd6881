"""`similarity="auto"`: `Logistic`, unless goodness of fit predicts better by a margin."""

from dataclasses import replace

from bmmx.bridge.design import Design
from bmmx.options import CLEARLY, GOODNESS_MARGIN, GoodnessOfFit, Logistic, PriorChoice, Settings
from bmmx.sampling.tasks import Workers
from bmmx.validation.mixtures import Mixture
from bmmx.validation.refits import Gain, Refits, by_person
from bmmx.validation.splits import splits_of
from bmmx.validation.stability import n_halved

_FEWEST_PER_CLUSTER = 8
_ROUNDS = (1, 2, 4)


def with_chosen_prior(settings: Settings, refits: Refits, workers: Workers) -> Settings:
    """For settings with covariates and several clusters."""
    people, choice = n_halved(refits.data), PriorChoice()
    is_enough = people >= _FEWEST_PER_CLUSTER * settings.clusters
    can_try = is_enough and Design.of(refits.first(people).covariates).names
    # Goodness of fit leans on the prior of the shares, so that must be the fit's.
    priors = (Logistic(), GoodnessOfFit(), None)
    models = [Mixture(settings.clusters, prior, frees_shares=False) for prior in priors]
    for rounds in _ROUNDS if can_try else ():
        found = refits.by_model(models, splits_of(people, 2, rounds), workers)
        logistic, goodness, plain = map(by_person, found)
        over_goodness, over_none = Gain.of(logistic, goodness), Gain.of(goodness, plain)
        choice = PriorChoice(
            n_assessors=people,
            logistic_over_goodness=over_goodness.mean,
            logistic_over_goodness_se=over_goodness.error,
            goodness_over_none=over_none.mean,
            goodness_over_none_se=over_none.error,
        )
        if abs(over_goodness.mean + GOODNESS_MARGIN) > CLEARLY * over_goodness.error:
            break
    is_worth_it = choice.goodness_is_much_better and not choice.goodness_does_harm
    similarity = GoodnessOfFit() if is_worth_it else Logistic()
    return replace(settings, similarity=similarity, prior_choice=choice)
