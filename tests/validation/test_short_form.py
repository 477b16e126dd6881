"""The short form does in a later survey what it says it will."""

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.bridge.matching import best_matching
from generated import quiet_fit

SHORT = {"chains": 2, "warmup": 200, "draws": 100}


def people(size, seed, n=12):
    """With normal noise. Only items 1, 4 and 7 tell the three groups apart."""
    rng = np.random.default_rng(seed)
    kinds, means = rng.integers(3, size=size), np.tile(np.linspace(0.6, -0.6, n), (3, 1))
    means[:, [1, 4, 7]] = [[2.5, 0, -2.5], [-2.5, 2.5, 0], [0, -2.5, 2.5]]
    utilities = means[kinds] + rng.normal(size=(size, n))
    return pl.DataFrame((-utilities).argsort(1).argsort(1) + 1.0, orient="row"), kinds


def accuracy_later(fit, form, kinds):
    later, truth = people(5000, 99)
    ranks = later.select(form.items).to_numpy()
    orders = [" > ".join(form.items[item] for item in row) for row in ranks.argsort(1)]
    placed = pl.DataFrame({"order": orders}).join(form.table, on="order", maintain_order="left")
    kind_of = best_matching(fit.record.memberships.T @ np.eye(3)[kinds])[1]
    return (kind_of[placed["cluster"].to_numpy() - 1] == truth).mean()


def test_the_telling_items_are_found_and_the_accuracy_holds():
    frame, kinds = people(900, 1)
    fit = quiet_fit(bmmx.from_ranks(frame), clusters=3, **SHORT)
    form = fit.short_form(3)
    assert form.items == ("column_1", "column_4", "column_7")
    assert form.accuracy == pytest.approx(accuracy_later(fit, form, kinds), abs=0.05)
    assert form.baseline < fit.short_form(2).accuracy < form.accuracy <= form.full_accuracy
    assert form.ordered == 1


def test_from_subsets_the_accuracy_is_understated_and_says_so():
    frame, kinds = people(1500, 2)
    is_seen = np.random.default_rng(0).random(frame.shape).argsort(1) < 7
    seen = pl.DataFrame(np.where(is_seen, -frame.to_numpy(), np.nan), orient="row")
    fit = quiet_fit(bmmx.from_scores(seen, unranked="unseen"), clusters=3, **SHORT)
    form = fit.short_form(3)
    assert form.accuracy < accuracy_later(fit, form, kinds) > 0.85
    assert "a full order should do better" in str(form)


def test_items_that_were_picked_by_luck_get_no_credit():
    """Among many items of pure noise, some always fit the people who chose them."""
    rng = np.random.default_rng(3)
    frame = pl.DataFrame(rng.random((60, 60)).argsort(1) + 1, orient="row")
    assert quiet_fit(bmmx.from_ranks(frame), clusters=2, **SHORT).short_form(6).agreement < 0.8


def test_what_cannot_be_done_is_refused():
    data = bmmx.from_ranks(people(40, 4)[0])
    with pytest.raises(ValueError, match="has only one"):
        quiet_fit(data, **SHORT).short_form(3)
    with pytest.raises(ValueError, match="n_items"):
        quiet_fit(data, clusters=2, **SHORT).short_form(8)
