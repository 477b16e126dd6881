"""`update` gives what a fresh fit of everyone gives, with the clusters under their old numbers."""

import warnings
from dataclasses import replace
from pathlib import Path

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.data.joining import joined
from bmmx.report import questions
from bmmx.results.convergence import assess
from bmmx.sampling import updating
from bmmx.sampling.running import fit_record
from generated import mixture, preferences, quiet_fit, survey
from modes import gap

SHORT = {"chains": 2, "warmup": 500, "draws": 500}


@pytest.mark.parametrize("similarity", [None, bmmx.GoodnessOfFit(), bmmx.Logistic()])
def test_it_matches_a_fresh_fit(similarity, way):
    ranks, _, covariates, kinds = survey(450)
    ranks = np.where(ranks <= 6, ranks, np.nan)
    order = np.random.default_rng(0).permutation(450)
    data = preferences(ranks, covariates, kinds, unranked="below").take(order)
    options = {"clusters": 3, "similarity": similarity, "chains": 2, "warmup": 300, "draws": 400}
    old = quiet_fit(data.take(range(400)), **options)
    with warnings.catch_warnings(action="ignore"):
        later = old.update(data.take(range(400, 450)))
    assert later.data.assessors.tolist() == data.assessors.tolist()
    assert gap(later, quiet_fit(data, **options)) < 0.04
    assert np.abs(later.record.memberships[:400] - old.record.memberships).mean() < 0.04


def test_clusters_keep_their_numbers_and_names_when_the_second_outgrows_the_first(tmp_path):
    data = preferences(mixture([60, 140], [12, 12], 8)[0])
    old = quiet_fit(data.take(range(100)), clusters=2, **SHORT).with_names(["Owls", "Larks"])
    with warnings.catch_warnings(action="error"):
        later = old.update(data.take(range(100, 200)))
    table = later.clusters()
    assert table.select("size", "cluster_name").rows() == [(60, "Owls"), (140, "Larks")]
    assert table["weight_change"].to_list() == pytest.approx([-0.265, 0.265], abs=0.01)
    assert later.consensus()["item"].equals(old.consensus()["item"])
    assert (later.record.chain_labels == later.record.memberships.argmax(axis=1)).all()
    assert later.predict(data.take([0]))["probability"][0] > 0.9
    later.save(tmp_path / "fit.bmmx")
    assert bmmx.load(tmp_path / "fit.bmmx").clusters().equals(table)


def test_it_keeps_fewer_draws_only_where_precision_is_to_spare():
    data = preferences(mixture([120, 100], [12, 12], 8)[0])
    first, new = data.take(range(200)), data.take(range(200, 220))
    old = quiet_fit(first, clusters=2, chains=4, warmup=300, draws=1000, thin=1)
    later = old.update(new)
    assert later.draws.alpha.shape in [(4, 400, 2), (4, 450, 2)]
    assert assess(later.record).precision >= 400
    assert old.update(new, draws=700).settings.draws == 700
    longer = quiet_fit(first, clusters=2, chains=4, warmup=300, draws=1200, thin=1)
    assert longer.update(new).settings.draws == 1200
    sticky = replace(old.draws, alpha=old.draws.alpha[:, :100].repeat(10, axis=1))
    assert bmmx.Posterior(replace(old.record, draws=sticky)).update(new).settings.draws == 1000
    with pytest.raises(ValueError, match="draws"):
        old.update(new, draws=0)


def test_it_records_the_warm_up_that_ran_and_keeps_what_was_asked_for(tmp_path):
    data = preferences(mixture([120, 100], [12, 12], 8)[0])
    quiet_fit(data.take(range(200)), clusters=2, chains=2, thin=3).save(tmp_path / "fit.bmmx")
    once = bmmx.load(tmp_path / "fit.bmmx").update(data.take(range(200, 210)))
    once.save(tmp_path / "fit.bmmx")
    twice = bmmx.load(tmp_path / "fit.bmmx").update(data.take(range(210, 220)))
    assert [(fit.settings.warmup, fit.settings.thin) for fit in (once, twice)] == [(200, 3)] * 2
    assert "could begin from the earlier fit" in questions.settled(twice.record).grounds


def test_a_short_attempt_that_fails_its_checks_gives_way_to_a_whole_one(monkeypatch):
    data, warmups = preferences(mixture([60, 50], [12, 12], 8)[0]), []
    old = quiet_fit(data.take(range(100)), clusters=2, **SHORT)

    def first_in_two_modes(data, settings, **options):
        warmups.append(settings.warmup)
        record = fit_record(data, settings, **options)
        alpha = record.draws.alpha + np.array([0, 50 * (len(warmups) == 1)])[:, None, None]
        return replace(record, draws=replace(record.draws, alpha=alpha))

    monkeypatch.setattr(updating, "fit_record", first_in_two_modes)
    assert old.update(data.take(range(100, 110))).convergence_problems() == []
    assert warmups == [100, 500]


@pytest.mark.parametrize("n_items", [8, 14])
def test_a_few_newcomers_may_change_the_dominant_mode(n_items):
    """Two near tastes had a cluster each. They must now share one, to make room for a far one."""
    first = np.arange(1, n_items + 1)
    centres = [first, np.r_[first[1::-1], first[2:]], first[::-1]]
    parts = [
        bmmx.sample_mallows(c, 20, n, seed=n) for c, n in zip(centres, (160, 140, 30), strict=True)
    ]
    data = preferences(np.vstack(parts))
    old = quiet_fit(data.take(range(300)), clusters=2, **SHORT)
    with pytest.warns(bmmx.DataWarning, match="changed the dominant mode"):
        later = old.update(data.take(range(300, 330)))
    assert later.clusters()["size"].to_list() == [300, 30]
    assert gap(later, quiet_fit(data, clusters=2, **SHORT)) < 0.01
    assert "changed the dominant mode" in repr(later)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["plain", "goodness", "paper", "augmented", "logistic", "noisy"])
def test_a_file_of_version_1_can_be_updated(name):
    old = bmmx.load(Path(__file__).parents[1] / "fixtures/version-1" / f"{name}.bmmx")
    new = old.data.take(range(6))
    later = old.update(type(new)(**vars(new) | {"assessors": np.arange(6)}))
    assert len(later.data) == 36
    assert later.draws.log_posterior.shape == old.draws.log_likelihood.shape


def test_joining_numbers_on_keeps_new_categories_and_mixes_kinds():
    old = preferences([[1, np.nan, np.nan, 4]], {"zone": ["west"]}, unranked="gaps")
    new = preferences([[np.nan, 1, np.nan, 2]], {"zone": ["east"]}, unranked="below")
    both = joined(old, new)
    assert (both.kind, both.ranks.tolist()) == ("gaps", [[1, 0, 0, 4], [3, 1, 3, 2]])
    assert both.assessors.tolist() == [1, 2]
    assert (both.covariates[0].categories, both.covariates[0].values.tolist()) == (
        ("west", "east"),
        [0, 1],
    )


def test_what_cannot_be_joined_is_refused():
    frame = pl.DataFrame({"id": [7, 8], "a": [1, 2], "b": [2, 1], "w": [1, 2]})
    old = bmmx.from_ranks(frame, items=["a", "b"], assessor="id", covariates=["w"])
    for options, message in [
        ({"assessor": "id", "covariates": ["w"]}, "already holds the assessor 7"),
        ({"weight": "w"}, "survey weights"),
        ({}, "covariate 'w'"),
    ]:
        with pytest.raises(bmmx.DataError, match=message):
            joined(old, bmmx.from_ranks(frame, items=["a", "b"], **options))
