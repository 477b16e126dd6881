"""Our R-hat and effective sizes are ArviZ's."""

import arviz
import numpy as np
import pytest
from bmmx.results import mixing
from bmmx.results.chain_statistics import chi_squared_limit
from scipy.stats import chi2
from synthetic_fits import noise


@pytest.mark.parametrize("shape", [(4, 1000), (2, 101), (3, 8), (2, 9), (5, 13), (1, 500)])
@pytest.mark.parametrize("correlation", [-0.7, 0, 0.6, 0.99])
@pytest.mark.parametrize("form", [np.exp, np.round, lambda x: x + np.arange(len(x))[:, None]])
def test_they_match_arviz(shape, correlation, form):
    trace = form(2 * noise(np.random.default_rng(1), shape, correlation))
    assert mixing.ess_bulk(trace) == pytest.approx(float(arviz.ess(trace, method="bulk")))
    tail = arviz.ess(trace, method="tail", prob=(0.05, 0.95))
    assert mixing.ess_tail(trace) == pytest.approx(float(tail))
    if len(trace) > 1 and np.ptp(trace, axis=1).any():
        assert mixing.r_hat(trace) == pytest.approx(float(arviz.rhat(trace)))


@pytest.mark.parametrize("freedom", [1, 3, 7, 2047])
def test_the_chi_squared_limit(freedom):
    assert chi_squared_limit(freedom, 1e-4) == pytest.approx(chi2.isf(1e-4, freedom))
