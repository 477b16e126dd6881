"""Every kind of move runs in a comparison with the exact posterior.

Moves that could do its work are switched off where they can be, since they would hide its faults.
"""

import approximation
import bmmx
import numpy as np
import oracle
import pytest
from bmmx import _core
from bmmx.bridge.problem import Problem
from random_designs import exact_rank_probabilities, random_design, rank_probabilities
from tiny_models import DRAWS, KINDS, PRIORS, Ranks, assert_matches, assert_ran, fit, plain_prior

AIDS = {"tempering", "long_moves", "newton_step", "sharp_scale", "jumps", "near_ties", "reseeding"}
GIBBS = {*AIDS, "collapsed_sampler"}
WALKED = {*GIBBS, "summing_out"}
COPIES = Ranks([[2, 3, 1]] * 4 + [[3, 1, 2]] * 2 + [[1, 3, 2]])
NEAR_TIES = Ranks([[2, 3, 1, 4]] * 3 + [[3, 2, 1, 4]] * 2 + [[4, 1, 3, 2]] * 2)
_ = None
SHORT_LISTS = Ranks([[2, _, 1, _]] * 2 + [[_, _, 1, _], [_, 1, _, 2], [_, 1, _, _]], "below")
SHORT_ORDERS = Ranks([[1, 2, _, _]] * 3 + [[_, 1, 2, 2], [3, 2, _, 1]], "unseen", ties=True)
VAGUE = bmmx.Priors(alpha_rate=0.02, psi=2)
X = [("continuous", [1.0, None, 1.5, 6.0, 7.0])]
PAPER = {"kernel": bmmx.PaperKernel(leap_size=1, alpha_step=1), "thin": 5}


def plain(case, priors=PRIORS, clusters=2):
    exact = case.exact("footrule", plain_prior(case, clusters, priors), priors)
    return exact, case.data(), {"priors": priors, "clusters": clusters}


def approximated(case, likelihood):
    def of_all(alpha):
        return np.column_stack([likelihood(row, alpha) for row in case.rows])

    prior = plain_prior(case, 2)
    exact = oracle.posterior(
        case.evidence(), case.n, "footrule", prior, PRIORS.alpha_rate, approximation=of_all
    )
    return exact, case.data(), {"clusters": 2, "likelihood": "approximate"}


def informed(similarity, prior, **options):
    exact = KINDS["below"].exact("footrule", prior(X, 2, PRIORS.psi, **options))
    return exact, KINDS["below"].data(X), {"similarity": similarity(**options), "clusters": 2}


MODELS = {
    "complete": lambda: plain(KINDS["complete"]),
    "three clusters": lambda: plain(KINDS["complete"], clusters=3),
    "top-k": lambda: plain(KINDS["below"]),
    "equal top-k": lambda: plain(
        Ranks([[None, 2, 1, None]] * 4 + [[1, None, None, None]] * 2, "below")
    ),
    "subsets": lambda: plain(KINDS["ties with unseen"]),
    "gaps": lambda: plain(KINDS["gaps"]),
    "approximated tiers": lambda: approximated(SHORT_LISTS, approximation.of_tiers),
    "approximated orders": lambda: approximated(SHORT_ORDERS, approximation.of_order),
    "pairs": lambda: plain(KINDS["pairs"]),
    "copies": lambda: plain(COPIES, VAGUE),
    "near ties": lambda: plain(NEAR_TIES, bmmx.Priors(alpha_rate=0.05, psi=2)),
    "goodness": lambda: informed(bmmx.GoodnessOfFit, oracle.goodness_prior, theta=5, gamma=1),
    "augmented": lambda: informed(
        bmmx.Augmented, oracle.augmented_prior, c1=0.7, c2=2, phi=1, weight=1
    ),
    "logistic": lambda: informed(bmmx.Logistic, oracle.logistic_prior),
}
JUMPS = {*AIDS, "merging_modes"} - {"jumps"}
# The moves, the model, what the sampler does without, and any options.
CASES = [
    (["consensus swap", "consensus shift"], "complete", GIBBS, {}),
    (["leap and shift", "alpha step"], "complete", (), PAPER),
    (["centroid"], "goodness", WALKED, {}),
    (["centroid without labels"], "goodness", AIDS, {}),
    (["swap without labels", "scale or weight without labels"], "top-k", AIDS, {}),
    (["long move without labels"], "top-k", AIDS - {"long_moves"}, {}),
    (["sharp scale without labels"], "copies", AIDS - {"sharp_scale"}, {}),
    (["scales and weights without labels"], "three clusters", AIDS - {"newton_step"}, {}),
    (["scales and weights without labels"], "logistic", GIBBS - {"newton_step"}, {}),
    (["scales and weights without labels"], "augmented", GIBBS - {"newton_step"}, {}),
    (["swap without labels", "scale or weight without labels"], "augmented", GIBBS, {}),
    *(
        (["small cluster drawn anew"], model, AIDS - {"reseeding"}, {})
        for model in ("copies", "top-k", "subsets", "gaps", "goodness")
    ),
    (["swap of a near tie"], "near ties", AIDS - {"near_ties"}, {}),
    (["swap of a near tie"], "near ties", GIBBS - {"near_ties"}, {}),
    # The approximation brings swaps given the labels along, and has a posterior of its own.
    (["consensus swap"], "approximated tiers", AIDS, {}),
    (["consensus swap"], "approximated orders", AIDS, {}),
    (["swap with latent rankings"], "top-k", GIBBS | {"lane_shifts"}, {}),
    (["shift with latent rankings"], "top-k", GIBBS, {}),
    (["shift with latent rankings"], "gaps", GIBBS, {}),
    (["shift with latent rankings", "latent shift"], "subsets", WALKED, {}),
    (["exchange of temperatures"], "copies", AIDS - {"tempering"}, {}),
    (["exchange of temperatures"], "goodness", AIDS - {"tempering"}, {}),
    (["mode jump"], "copies", JUMPS, {}),
    (["mode jump"], "three clusters", JUMPS, {}),
    (["mode jump"], "goodness", JUMPS, {}),
    (["mode jump"], "augmented", JUMPS | GIBBS - {"jumps"}, {}),
    (["mode jump"], "logistic", JUMPS | GIBBS - {"jumps"}, {}),
    (
        ["latent swap", "swap with latent rankings", "label with latent ranking"],
        "top-k",
        WALKED,
        {},
    ),
    *(
        (["mode jump", "latent swap"], model, JUMPS | GIBBS - {"jumps"} | {"exact_draws"}, {})
        for model in ("logistic", "goodness")
    ),
    (["swap without labels", "latent swap"], "equal top-k", GIBBS | {"exact_draws"}, {}),
    (["latent swap of neighbours"], "pairs", WALKED, {}),
    (["latent swap", "label with latent ranking"], "augmented", WALKED, {}),
    (["coefficients", "shrinkage", "label with latent ranking"], "logistic", WALKED, {}),
]


@pytest.mark.parametrize(
    ("moves", "model", "without", "options"), CASES, ids=[f"{c[0][0]}, {c[1]}" for c in CASES]
)
def test_a_move_keeps_the_posterior(moves, model, without, options, monkeypatch):
    monkeypatch.setattr(Problem, "without", sorted(without))
    exact, data, of_model = MODELS[model]()
    assert_matches(exact, data, moves=moves, draws=3 * DRAWS, **of_model, **options)


@pytest.mark.parametrize("seed", [34, 101])
def test_jumps_alone_weigh_modes_of_unequal_mass(seed, monkeypatch):
    monkeypatch.setattr(Problem, "without", ["tempering", "long_moves", "near_ties", "reseeding"])
    design = random_design(seed)
    posterior = fit(design.data(), priors=bmmx.Priors(), warmup=1000)
    assert_ran(posterior, ["mode jump"])
    assert abs(rank_probabilities(posterior) - exact_rank_probabilities(design)).max() < 0.025


def test_every_move_has_a_case():
    assert {move for case in CASES for move in case[0]} == set(_core.move_names())
