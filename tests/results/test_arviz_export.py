import sys

import numpy as np
import pytest
from bmmx import ConvergenceWarning
from bmmx.posterior import Posterior
from generated import quiet_fit
from generated_surveys import survey
from synthetic_fits import make_record, with_draws

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning:arviz")


@pytest.fixture(scope="module")
def posterior():
    record = make_record(correlation=0.6, seed=2**64 - 1)
    return Posterior(with_draws(record, shrinkage=record.draws.alpha[..., :2] / 9))


def test_arviz_finds_the_draws_by_name(posterior):
    pytest.importorskip("arviz")
    found, draws = posterior.to_arviz().posterior, posterior.draws
    assert found["rho"].dims == ("chain", "draw", "cluster", "item")
    np.testing.assert_array_equal(found["rho"].sel(cluster=2, item="item 4"), draws.rho[:, :, 1, 4])
    np.testing.assert_array_equal(found["shrinkage"].sel(covariate="age"), draws.shrinkage[..., 0])
    np.testing.assert_array_equal(found["total_log_likelihood"], draws.log_likelihood)
    assert int(found.attrs["seed"]) == posterior.seed


def test_arviz_computes_the_same_diagnostics(posterior):
    arviz = pytest.importorskip("arviz")
    exported, ours = posterior.to_arviz(), posterior.diagnostics().head(3)
    theirs = {
        "r_hat": arviz.rhat(exported, var_names="alpha"),
        "ess_bulk": arviz.ess(exported, var_names="alpha"),
        "ess_tail": arviz.ess(exported, var_names="alpha", method="tail", prob=(0.05, 0.95)),
    }
    for column, values in theirs.items():
        np.testing.assert_allclose(ours[column], values["alpha"], rtol=1e-6)


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("arviz", "arviz", lambda posterior, path: posterior.to_arviz()),
        ("altair", "plots", lambda posterior, path: posterior.plot.consensus()),
    ],
)
def test_a_missing_extra_gives_its_install_command(
    posterior, module, extra, use, monkeypatch, tmp_path
):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'{extra} extra. To add that, run: pip install "[a-z]'):
        use(posterior, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


def test_each_assessors_log_likelihood_serves_loo_and_compare():
    arviz, data = pytest.importorskip("arviz"), survey(size=80)
    options = {"chains": 2, "warmup": 200, "draws": 400}
    fits = {f"{count}": quiet_fit(data, clusters=count, **options) for count in (1, 2)}
    exported = {name: fit.to_arviz(log_likelihood=True) for name, fit in fits.items()}
    logs = exported["2"].log_likelihood["preferences"]
    assert logs.dims == ("chain", "draw", "assessor")
    np.testing.assert_allclose(logs.sum("assessor"), fits["2"].draws.log_likelihood, rtol=1e-5)
    scores = np.log(np.exp(logs).mean(["chain", "draw"]))
    np.testing.assert_allclose(scores, fits["2"].score(data)["log_probability"], rtol=1e-6)
    assert list(arviz.compare(exported).index) == ["2", "1"]
    assert not hasattr(fits["1"].to_arviz(), "log_likelihood")


def test_estimated_log_likelihoods_come_with_a_warning():
    noisy = quiet_fit(survey("pairs"), error_model="bernoulli", chains=1, warmup=20, draws=5)
    with pytest.warns(ConvergenceWarning, match="noisy estimate"):
        noisy.to_arviz(log_likelihood=True)
