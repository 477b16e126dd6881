"""Files in each released format must go on loading, and on meaning what they meant.

If this fails, mend the reader; do not make the files anew. Each folder was made in tests/results by

    recorded = {}
    for name, (kind, options) in generated_surveys.MODELS.items():
        data = generated_surveys.survey(kind, size=30)
        fit = bmmx.fit(data, **options, clusters=2, chains=2, warmup=200, draws=20, seed=1)
        fit.save(folder / f"{name}.bmmx")
        recorded[name] = answers(fit)
    (folder / "answers.json").write_text(json.dumps(recorded, indent=1) + "\\n")
"""

import json
from pathlib import Path

import bmmx
import polars as pl
import pytest
from synthetic_fits import assert_same_record

FIXTURES = Path(__file__).parents[1] / "fixtures"
RANKS = {"tea": [1, 3], "coffee": [2, 2], "juice": [3, 1], "milk": [4, 5], "water": [5, 4]}
ABOUT = {"age": [44.0, None], "children": [2, 0], "region": ["east", "west"]}
NEW = bmmx.from_ranks(pl.DataFrame(RANKS | ABOUT), items=list(RANKS), covariates=list(ABOUT))


def answers(posterior):
    """Complete rankings make prediction exact, so these depend on the file alone."""
    return {
        "consensus": posterior.consensus()["item"].to_list(),
        "alpha": posterior.clusters()["alpha"].to_list(),
        "predict": posterior.predict(NEW)["probability"].to_list(),
        "score": posterior.score(NEW)["log_probability"].to_list(),
    }


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5, 6, 7, 8])
@pytest.mark.parametrize("name", ["plain", "goodness", "paper", "augmented", "logistic", "noisy"])
def test_a_file_gives_its_recorded_answers_also_when_saved_again(name, version, tmp_path):
    folder = FIXTURES / f"version-{version}"
    recorded = json.loads((folder / "answers.json").read_text("utf-8"))[name]
    posterior = bmmx.load(folder / f"{name}.bmmx")
    found = answers(posterior)
    assert found["consensus"] == recorded["consensus"]
    for key in ("alpha", "predict", "score"):
        assert found[key] == pytest.approx(recorded[key], rel=1e-4)
    assert (posterior.draws.log_posterior is None) == (version == 1)
    assert (posterior.plan is None) == (version < 5)
    assert "2 clusters" in repr(posterior)
    posterior.save(tmp_path / "again.bmmx")
    assert_same_record(bmmx.load(tmp_path / "again.bmmx").record, posterior.record)


def test_version_1_says_that_it_recorded_no_rivals(tmp_path):
    posterior = bmmx.load(FIXTURES / "version-1" / "logistic.bmmx")
    with pytest.warns(bmmx.DataWarning, match="before rivals were recorded"):
        assert posterior.rivals().is_empty()
    posterior.report(tmp_path / "report.html")


def test_version_4_holds_known_labels_and_the_choice_of_clusters():
    """Made like the others, from `survey(size=120).with_labels("region")` with "auto" clusters."""
    posterior = bmmx.load(FIXTURES / "version-4" / "chosen.bmmx")
    assert [trial.clusters for trial in posterior.settings.cluster_choice.trials] == [2, 3]
    assert posterior.accuracy().n_labelled == 119
    assert "2 clusters were taken" in repr(posterior)


def test_version_6_holds_the_error_of_an_approximation():
    """Made like the others, from 400 people's orders of 4 of 30 items, likelihood="approximate"."""
    posterior = bmmx.load(FIXTURES / "version-6" / "approximate.bmmx")
    assert (posterior.settings.likelihood, posterior.plan.likelihood) == (
        "approximate",
        "marginals",
    )
    assert 0 < posterior.plan.error < 0.15
    assert len(posterior.plan.scale_shifts) == 2
    assert bmmx.load(FIXTURES / "version-5" / "plain.bmmx").settings.likelihood == "auto"


def test_version_7_holds_what_the_checks_found(monkeypatch, tmp_path):
    """Made like the others, from `survey(size=120)`, and saved after its report."""
    posterior = bmmx.load(FIXTURES / "version-7" / "checked.bmmx")
    monkeypatch.delattr("bmmx.bridge.core.run_on_samples")
    monkeypatch.delattr("bmmx.validation.refits.Refits.made")
    assert posterior.structure() == "groups"
    assert posterior.stability()["stability"].to_list() == pytest.approx([1, 1], abs=0.01)
    assert "juice > water > coffee > milk > tea" in str(posterior)
    posterior.report(tmp_path / "report.html")


def test_version_8_may_be_without_its_people():
    """It is logistic.bmmx, saved with people=False."""
    folder = FIXTURES / "version-8"
    recorded = json.loads((folder / "answers.json").read_text("utf-8"))["logistic"]
    posterior = bmmx.load(folder / "without_people.bmmx")
    assert posterior.score(NEW)["log_probability"].to_list() == pytest.approx(
        recorded["score"], rel=1e-4
    )
