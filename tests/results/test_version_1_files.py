"""Files in format version 1 must go on loading, and on meaning what they meant.

If this fails, mend the reader; do not make the files anew. They were made in tests/results by

    recorded = {}
    for name, (kind, options) in generated_surveys.MODELS.items():
        data = generated_surveys.survey(kind, size=30)
        fit = bmmx.fit(data, **options, clusters=2, chains=2, warmup=200, draws=20, seed=1)
        fit.save(FIXTURES / f"{name}.bmmx")
        recorded[name] = answers(fit)
    (FIXTURES / "answers.json").write_text(json.dumps(recorded, indent=1) + "\\n")
"""

import json
from pathlib import Path

import bmmx
import polars as pl
import pytest

FIXTURES = Path(__file__).parents[1] / "fixtures" / "version-1"


def answers(posterior):
    """Complete rankings make prediction exact, so these depend on the file alone."""
    ranks = {"tea": [1, 3], "coffee": [2, 2], "juice": [3, 1], "milk": [4, 5], "water": [5, 4]}
    about = {"age": [44.0, None], "children": [2, 0], "region": ["east", "west"]}
    new = bmmx.from_ranks(pl.DataFrame(ranks | about), items=list(ranks), covariates=list(about))
    return {
        "consensus": posterior.consensus()["item"].to_list(),
        "alpha": posterior.clusters()["alpha"].to_list(),
        "predict": posterior.predict(new)["probability"].to_list(),
        "score": posterior.score(new)["log_probability"].to_list(),
    }


@pytest.mark.parametrize("name", ["plain", "goodness", "paper", "augmented", "logistic", "noisy"])
def test_a_version_1_file_gives_its_recorded_answers(name):
    recorded = json.loads((FIXTURES / "answers.json").read_text())[name]
    found = answers(bmmx.load(FIXTURES / f"{name}.bmmx"))
    assert found["consensus"] == recorded["consensus"]
    for key in ("alpha", "predict", "score"):
        assert found[key] == pytest.approx(recorded[key], rel=1e-4)
