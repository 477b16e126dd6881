"""Scores with too many completions to list, against all 5,040 rankings of seven items."""

from itertools import permutations

import bmmx
import numpy as np
import pytest
from generated import mixture, preferences, quiet_fit

ALL = np.array(list(permutations(range(1, 8))))
_ = np.nan
CASES = {
    "below": ([_, _, 1, _, _, _, _], ALL[:, 2] == 1),
    "gaps": ([_, 4, _, _, _, _, _], ALL[:, 1] == 4),
    "unseen": (
        [3, _, 1, _, 1, _, 4],
        (ALL[:, [2, 4]].max(axis=1) < ALL[:, 0]) & (ALL[:, 0] < ALL[:, 6]),
    ),
}


@pytest.mark.parametrize("distance", ["footrule", "kendall", "ulam"])
@pytest.mark.parametrize("unranked", CASES)
@pytest.mark.parametrize("way", ["summed", "walked"], indirect=True)
def test_the_estimate_matches_the_sum(unranked, distance, way):
    training = preferences(mixture([30, 20], [4, 6], 7, distance=distance)[0])
    posterior = quiet_fit(training, clusters=2, distance=distance, chains=1, warmup=100, draws=20)
    draws, (row, obeys) = posterior.draws, CASES[unranked]
    expected = 0
    for tau, alpha, rho in zip(
        draws.tau.ravel(), draws.alpha.ravel(), draws.rho.reshape(-1, 7), strict=True
    ):
        weights = np.exp(-alpha / 7 * bmmx.distance(ALL, rho, distance))
        expected += tau * weights[obeys].sum() / weights.sum() / 20
    found = posterior.score(preferences([row], unranked=unranked, ties=True))["log_probability"][0]
    is_estimate = way == "walked" or distance == "ulam"
    assert found == pytest.approx(np.log(expected), abs=0.03 if is_estimate else 1e-4)
