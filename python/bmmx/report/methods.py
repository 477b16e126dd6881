"""What was done, as a paragraph for a manuscript."""

from bmmx.bridge import core
from bmmx.data.silence import is_silent
from bmmx.options import CLEARLY_STABLE, Augmented, GoodnessOfFit, Logistic
from bmmx.record import FitRecord
from bmmx.results.approximation import approximation_sentences
from bmmx.results.convergence import convergence_problems
from bmmx.results.weighting import weights_sentence
from bmmx.results.words import counted, listed
from bmmx.validation.findings import Findings

_REFERENCES = {
    "Bolck, Croon and Hagenaars": "Bolck, A., Croon, M. and Hagenaars, J. (2004). Estimating "
    "latent structure models with categorical variables: one-step versus three-step estimators. "
    "Political Analysis, 12(1), 3-27.",
    "Eliseussen, Frigessi and Vitelli": "Eliseussen, E., Frigessi, A. and Vitelli, V. (2023). "
    "Rank-based Bayesian clustering via covariate-informed Mallows mixtures. arXiv:2312.12966.",
    "Vitelli et al.": "Vitelli, V., Sørensen, Ø., Crispino, M., Frigessi, A. and Arjas, E. (2018). "
    "Probabilistic preference learning with the Mallows rank model. Journal of Machine Learning "
    "Research, 18(158), 1-49.",
}
_PRIORS = {
    GoodnessOfFit: "the goodness-of-fit prior of that paper",
    Augmented: "the augmented product partition prior of that paper",
    Logistic: "a multinomial logistic regression with shrinkage, in place of that paper's priors",
}


def methods(findings: Findings, *, has_profile: bool = False) -> tuple[str, list[str]]:
    """The paragraph, and the works that it cites. It tells only of checks that have been made."""
    record, found = findings.record, findings.found
    sentences = [*_model(record), *_sampling(record)]
    if found.overlaps is not None and record.settings.clusters > 1:
        sentences.append(
            "A cluster's stability is its mean Jaccard overlap with its counterpart in fits to "
            "random halves of the assessors."
        )
    if found.resamples is not None:
        sentences.append(
            "Margins of error come from resampling the assessors, with the model fitted again to "
            f"{len(found.resamples.rho)} bootstrap samples."
        )
    if has_profile:
        sentences.append(
            "Profiles were corrected for misclassification as in Bolck, Croon and Hagenaars (2004)."
        )
    text = " ".join(filter(None, [*sentences, weights_sentence(record.data)]))
    return text, [reference for name, reference in _REFERENCES.items() if name in text]


def _model(record: FitRecord) -> list[str]:
    data, settings = record.data, record.settings
    answered, choice = int((~is_silent(data)).sum()), settings.cluster_choice
    distance = settings.distance.capitalize().replace("Footrule", "footrule")
    sentences = [
        f"The preferences of {counted(answered, 'assessor')} over {counted(data.n_items, 'item')} "
        "were analysed with a Bayesian mixture of Mallows models (Vitelli et al., 2018), with "
        f"{counted(settings.clusters, 'cluster')} and the {distance} "
        f"distance. The software was bmmx {core.__version__}, which implements the "
        "covariate-informed mixture of Eliseussen, Frigessi and Vitelli (2023).",
        f"Another {len(data) - answered:,} gave no order." * (answered < len(data)),
        "Each comparison was allowed to be wrong, at a rate that was estimated."
        * bool(settings.error_model),
    ]
    if settings.similarity is None:
        sentences.append("No covariates were used to form the clusters.")
    else:
        names = listed([f"“{covariate.name}”" for covariate in data.covariates], 12)
        chosen = " That prior was chosen by how well it predicted assessors who were left out."
        sentences.append(
            f"Cluster membership was informed by {names}, through "
            f"{_PRIORS[type(settings.similarity)]}."
            + chosen
            * bool(settings.prior_choice and settings.prior_choice.n_assessors)
        )
    if choice is not None and choice.trials:
        sentences.append(
            "The number of clusters was the largest that improved the prediction of assessors who "
            f"were left out, and whose clusters all had a stability of at least {CLEARLY_STABLE}."
            + " One cluster was taken instead, as tastes were not shown to differ."
            * choice.is_noise
        )
    return sentences


def _sampling(record: FitRecord) -> list[str]:
    settings, priors = record.settings, record.settings.priors
    shares = f" The clusters' shares had a Dirichlet prior with concentration {priors.psi:g}."
    has_shares = settings.clusters > 1 and not isinstance(settings.similarity, Logistic)
    verdict = "did not pass" if convergence_problems(record) else "passed"
    return [
        "Each consensus ranking had a uniform prior, and each scale an exponential prior with rate "
        f"{priors.alpha_rate:g}.{shares * has_shares}",
        f"The posterior was sampled by Markov chain Monte Carlo, in "
        f"{counted(settings.chains, 'chain')} of {counted(settings.draws, 'draw')} after "
        f"{counted(settings.warmup, 'sweep')} of warm-up (thinning {settings.thin}, seed "
        f"{settings.seed}). The draws {verdict} the checks of convergence, which include R-hat and "
        "the effective sample size.",
        *approximation_sentences(record),
    ]
