"""The exact posterior of tiny models, by enumeration and quadrature. It shares no code with bmmx.

A ranking is a row of ranks from 1, one per item. What an assessor said is reduced to its evidence:
the likelihood of that statement under each possible ranking.
"""

from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
from scipy.special import gammaln, logsumexp, softmax
from scipy.stats import beta, halfnorm, norm, qmc


@cache
def rankings(n):
    return np.array(list(permutations(range(1, n + 1))))


def index_of(ranks):
    """The row of `rankings(n)` for each ranking on the last axis."""
    n = ranks.shape[-1]
    digits = (n + 1) ** np.arange(n)[::-1]
    return np.searchsorted(rankings(n) @ digits, ranks @ digits)


def distance(a, b, name):
    a, b = np.asarray(a, dtype=int), np.asarray(b, dtype=int)
    items = range(len(a))
    if name == "footrule":
        return int(np.abs(a - b).sum())
    if name == "spearman":
        return int(((a - b) ** 2).sum())
    if name == "hamming":
        return int((a != b).sum())
    if name == "kendall":
        return sum(bool(a[i] < a[j]) != bool(b[i] < b[j]) for i, j in combinations(items, 2))
    if name == "cayley":
        a, swaps = list(a), 0
        for i in items:
            if (j := a.index(b[i])) != i:
                a[i], a[j], swaps = a[j], a[i], swaps + 1
        return swaps
    assert name == "ulam"
    # The items that need not move are the longest common subsequence of the two orderings.
    first, second = np.argsort(a), np.argsort(b)
    common = np.zeros((len(a) + 1, len(a) + 1), dtype=int)
    for i, j in product(items, items):
        match = common[i, j] + (first[i] == second[j])
        common[i + 1, j + 1] = max(match, common[i, j + 1], common[i + 1, j])
    return len(a) - int(common[-1, -1])


@cache
def distances_from(consensus, name):
    return np.array([distance(ranks, consensus, name) for ranks in rankings(len(consensus))])


@cache
def distance_table(n, name):
    return np.array([distances_from(tuple(consensus), name) for consensus in rankings(n)])


def log_normalizer(alpha, n, name):
    distances = distances_from(tuple(range(1, n + 1)), name)
    return logsumexp(-np.multiply.outer(alpha, distances) / n, axis=-1)


def mallows(consensus, alpha, n, name):
    """The probability of every ranking, on a new last axis; `consensus` indexes `rankings(n)`."""
    return softmax(-np.asarray(alpha)[..., None] / n * distance_table(n, name)[consensus], axis=-1)


def rank_evidence(row, unranked=None):
    """Which rankings agree with a row of ranks, in which None is unranked and equals are tied."""
    every = rankings(len(row))
    if unranked == "gaps":
        agrees = [every[:, item] == rank for item, rank in enumerate(row) if rank is not None]
    else:
        absent = np.inf if unranked == "below" else np.nan
        level = [absent if rank is None else rank for rank in row]
        pairs = permutations(range(len(row)), 2)
        agrees = [every[:, a] < every[:, b] for a, b in pairs if level[a] < level[b]]
    return np.prod([np.ones(len(every)), *agrees], axis=0)


def pair_evidence(pairs, n, error_rate=0.0):
    """The probability of these (winner, loser) outcomes under each ranking."""
    every = rankings(n)
    chances = [np.where(every[:, a] < every[:, b], 1 - error_rate, error_rate) for a, b in pairs]
    return np.prod([np.ones(len(every)), *chances], axis=0)


def quadrature(edges, nodes):
    points, weights = np.polynomial.legendre.leggauss(nodes)
    half = np.diff(edges)[:, None] / 2
    return (np.array(edges)[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()


def error_rate_prior():
    rates, weights = quadrature([0, 0.5], 12)
    weights = weights * beta.pdf(rates, 1, 3)
    return rates, weights / weights.sum()


def standardised(values):
    values = np.array(values, dtype=float)
    return (values - np.nanmean(values)) / np.nanstd(values, ddof=1)


def categories(values):
    """One column of indicators per category that occurs; a missing value is a row of zeros."""
    present = sorted({value for value in values if value is not None})
    return np.array([[value == category for category in present] for value in values], dtype=float)


def informative(covariates):
    return [(kind, x) for kind, x in covariates if len(set(x) - {None}) > 1]


@dataclass
class LabelPrior:
    """For every labelling: its prior weight, and prior expectations given that labelling."""

    members: np.ndarray  # [labelling, cluster, assessor]
    weight: np.ndarray
    tau: np.ndarray
    expectations: dict = field(default_factory=dict)


def labellings(assessors, clusters):
    labels = np.array(list(product(range(clusters), repeat=assessors)))
    return labels[:, None, :] == np.arange(clusters)[:, None]


def dirichlet_prior(assessors, clusters, psi):
    members = labellings(assessors, clusters)
    shape, total = psi + members.sum(axis=2), clusters * psi + assessors
    weight = np.exp(gammaln(shape).sum(axis=1) - gammaln(total))
    weight *= np.exp(gammaln(clusters * psi) - clusters * gammaln(psi))
    squares = (shape * (shape + 1)).sum(axis=1) / (total * (total + 1))
    return LabelPrior(members, weight, shape / total, {"tau squared": squares})


def augmented_prior(covariates, clusters, psi, c1, c2, phi, weight):
    """`covariates` is a list of (kind, values). Factors common to all labellings are left out."""
    prior = dirichlet_prior(len(covariates[0][1]), clusters, psi)
    for kind, values in informative(covariates):
        powers = weight * prior.members * np.array([value is not None for value in values])
        size = powers.sum(axis=2)
        if kind == "continuous":
            precision = size / c1**2 + 1 / c2**2
            pull = powers @ np.nan_to_num(standardised(values)) / c1**2
            log_g = pull**2 / (2 * precision) - np.log(precision) / 2
        elif kind == "count":
            counts = np.array(values, dtype=float)
            shape = 1 + powers @ np.nan_to_num(counts)
            log_g = gammaln(shape) - shape * np.log(1 / np.nanmean(counts) + size)
        else:
            shape = phi + powers @ categories(values)
            log_g = gammaln(shape).sum(axis=2) - gammaln(shape.sum(axis=2))
        prior.weight = prior.weight * softmax(log_g.sum(axis=1))
    return prior


def closeness(kind, values, theta, gamma):
    """delta as [assessor, centroid], where each assessor's known value is a centroid."""
    is_known = np.array([value is not None for value in values])
    if kind == "categorical":
        return (1 + gamma * categories(values) @ categories(values).T)[:, is_known]
    x = standardised(values)
    return np.nan_to_num(1 / (1 + theta * np.abs(x[:, None] - x[is_known])), nan=1)


def goodness_prior(covariates, clusters, psi, theta, gamma):
    prior = dirichlet_prior(len(covariates[0][1]), clusters, psi)
    for kind, values in informative(covariates):
        fits = np.exp(prior.members @ np.log(closeness(kind, values, theta, gamma)))
        prior.weight = prior.weight * fits.mean(axis=2).prod(axis=1)
    return prior


def logistic_design(covariates):
    """The design matrix, and which covariate each of its columns belongs to."""
    blocks = []
    for kind, values in informative(covariates):
        if kind == "categorical":
            indicators = categories(values)
            known = indicators.sum(axis=1, keepdims=True)
            blocks.append(indicators - known * indicators.sum(axis=0) / known.sum())
        else:
            blocks.append(np.nan_to_num(standardised(values))[:, None])
    return np.hstack(blocks), np.repeat(range(len(blocks)), [b.shape[1] for b in blocks])


def logistic_draws(covariates, clusters, psi, size, seed):
    """Prior draws of the scales [draw, covariate] and of P(z | x) [draw, assessor, cluster]."""
    design, owner = logistic_design(covariates)
    scales = owner.max() + 1
    # Sobol points leave the oracle's own error well below that of the chains.
    uniform = qmc.Sobol(1 + scales + clusters * len(owner), seed=seed, bits=52).random(size)
    overall = halfnorm.ppf(uniform[:, :1], scale=0.5)
    shrinkage = overall * np.tan(uniform[:, 1 : 1 + scales] * np.arctan(5 / overall))
    effects = norm.ppf(uniform[:, 1 + scales :]).reshape(size, len(owner), clusters)
    weights = np.random.default_rng(seed).dirichlet([psi] * clusters, size)
    logits = np.log(weights)[:, None] + design @ (effects * shrinkage[:, owner, None])
    return shrinkage, softmax(logits, axis=2)


def shrinkage_functionals(shrinkage):
    return {"shrinkage": shrinkage, "root shrinkage": shrinkage**0.5, "small": shrinkage < 0.1}


def logistic_prior(covariates, clusters, psi, size=2**18, twins=()):
    """`twins` adds new assessors with those rows' covariates, which leave the scaling alone."""
    shrinkage, chances = logistic_draws(covariates, clusters, psi, size, seed=1)
    chances = np.concatenate([chances, chances[:, list(twins)]], axis=1)
    tau, members = chances.mean(axis=1), labellings(chances.shape[1], clusters)
    values = {"tau": tau, "tau squared": (tau**2).sum(axis=1), **shrinkage_functionals(shrinkage)}
    logs = np.log(chances).transpose(0, 2, 1).reshape(size, -1)
    weight, sums = 0, dict.fromkeys(values, 0)
    for rows in np.split(np.arange(size), 64):
        likelihood = np.exp(members.reshape(len(members), -1) @ logs[rows].T)
        weight += likelihood.sum(axis=1)
        for name, value in values.items():
            sums[name] += likelihood @ value[rows]
    given = {name: (total.T / weight).T for name, total in sums.items()}
    return LabelPrior(members, weight / size, given.pop("tau"), given)


def alpha_functionals(alpha):
    return np.stack([alpha, np.exp(-alpha), np.exp(-alpha / 4)], axis=-1)


@dataclass
class Exact:
    """The marginal likelihood, posterior expectations, and P(R_j) as [assessor, ranking]."""

    marginal: float
    expectations: dict
    latent: np.ndarray


def posterior(evidence, n, name, prior, alpha_rate, alpha_max=1e6, approximation=None):
    """Sum over labellings; given one, the clusters are independent.

    An `approximation` gives the likelihood for each alpha. It knows nothing of whole rankings.
    """
    top = min(alpha_max, 40 / alpha_rate)
    alpha, alpha_weight = quadrature([0, *(top / 2.0 ** np.arange(8, -1, -1))], 6)
    alpha_weight = alpha_weight * np.exp(-alpha_rate * alpha)
    table, evidence = distance_table(n, name), np.asarray(evidence)
    model = mallows(np.arange(len(table))[:, None], alpha[None, :], n, name)  # [rho, alpha, R]
    likelihood = np.maximum(model @ evidence.T, 1e-300)  # [rho, alpha, assessor]
    if approximation:
        likelihood = np.stack([approximation(each) for each in alpha], axis=1)
    own_distance = (model * table[:, None]) @ evidence.T / likelihood
    own_decay = (model * np.exp(-table / n)[:, None]) @ evidence.T / likelihood

    @cache
    def cluster(members):
        inside = np.array(members)
        joint = likelihood[..., inside].prod(axis=2) * alpha_weight / alpha_weight.sum()
        marginal, joint = joint.sum() / len(table), joint / joint.sum()
        return (
            marginal,
            joint.sum(axis=1),
            joint.sum(axis=0) @ alpha_functionals(alpha),
            (joint * own_distance[..., inside].sum(axis=2)).sum(),
            (joint * own_decay[..., inside].prod(axis=2)).sum(),
            np.tensordot(joint[..., None] / likelihood * inside, model, ([0, 1], [0, 1])),
        )

    parts = [[cluster(tuple(members)) for members in labelling] for labelling in prior.members]
    marginal, rho, scale, within, decay, latent = (
        np.array([[part[index] for part in labelling] for labelling in parts]) for index in range(6)
    )
    given = {
        "rho": rho.sum(axis=1),
        "rho by tau": (rho * prior.tau[..., None]).sum(axis=1),
        "alpha": scale.sum(axis=1),
        "alpha by tau": (scale * prior.tau[..., None]).sum(axis=1),
        "within": within.sum(axis=1),
        "within decay": decay.prod(axis=1),
        **prior.expectations,
    }
    if pairs := list(combinations(range(rho.shape[1]), 2)):
        given["rho gap"] = sum((rho[:, a] @ table * rho[:, b]).sum(axis=1) for a, b in pairs)
    weight = prior.weight * marginal.prod(axis=1)
    chance = weight / weight.sum()
    expectations = {key: np.tensordot(chance, value, 1) for key, value in given.items()}
    if approximation:
        expectations |= {"within": None, "within decay": None}
    return Exact(weight.sum(), expectations, np.tensordot(chance, latent.sum(axis=1), 1) * evidence)


def bernoulli_posterior(pairs_by_assessor, n, name, prior, alpha_rate):
    rates, weights = error_rate_prior()
    evidence = [[pair_evidence(pairs, n, rate) for pairs in pairs_by_assessor] for rate in rates]
    fixed = [posterior(each, n, name, prior, alpha_rate) for each in evidence]
    weights = weights * [exact.marginal for exact in fixed]
    chance = weights / weights.sum()
    expectations = {
        key: np.tensordot(chance, [exact.expectations[key] for exact in fixed], 1)
        for key in fixed[0].expectations
    }
    expectations["error rate"] = chance @ np.column_stack([rates, rates**2])
    latent = np.tensordot(chance, [exact.latent for exact in fixed], 1)
    return Exact(weights.sum(), expectations, latent)


def functionals(draws, name):
    """From a fit's draws, the label-invariant quantities whose expectations `posterior` gives."""
    n, tau = draws.rho.shape[-1], draws.tau[..., None]
    index, table = index_of(draws.rho), distance_table(n, name)
    rho, scale = index[..., None] == np.arange(len(table)), alpha_functionals(draws.alpha)
    values = {
        "rho": rho.sum(axis=2),
        "rho by tau": (rho * tau).sum(axis=2),
        "alpha": scale.sum(axis=2),
        "alpha by tau": (scale * tau).sum(axis=2),
        "within": draws.within_distance,
        "within decay": np.exp(-draws.within_distance / n),
        "tau squared": (draws.tau**2).sum(axis=2),
    }
    if pairs := list(combinations(range(index.shape[2]), 2)):
        values["rho gap"] = sum(table[index[..., a], index[..., b]] for a, b in pairs)
    if draws.error_rate is not None:
        values["error rate"] = np.stack([draws.error_rate, draws.error_rate**2], axis=-1)
    if draws.shrinkage is not None:
        values |= shrinkage_functionals(draws.shrinkage)
    return values
