"""The number of threads changes no result, in runs that split each of the core's loops."""

import re
import warnings
from pathlib import Path

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx import _core
from bmmx.utility.fitting import Run, utility_record
from generated import mixture, preferences, survey

SHORT = {"clusters": 3, "chains": 2, "warmup": 20, "draws": 10, "thin": 1, "seed": 1}
RUST = Path(__file__).parents[2] / "rust"


def surveyed(n_assessors, top=8):
    ranks, _, covariates, kinds = survey(n_assessors)
    return preferences(np.where(ranks <= top, ranks, np.nan), covariates, kinds, unranked="below")


def ranks_of(n_assessors, n_items):
    return mixture([n_assessors // 3] * 3, [4] * 3, n_items)[0]


def top_lists(n_assessors, n_items, top):
    ranks = ranks_of(n_assessors, n_items)
    return preferences(np.where(ranks <= top, ranks, np.nan), unranked="below")


def widely_surveyed(n_assessors, count):
    values = np.random.default_rng(0).normal(size=(count, n_assessors))
    return preferences(ranks_of(n_assessors, 5), {f"x{k}": x for k, x in enumerate(values)})


def subsets(n_assessors, n_items, seen):
    shown = np.random.default_rng(0).random((n_assessors, n_items)).argsort(axis=1) < seen
    scores = np.where(shown, ranks_of(n_assessors, n_items), np.nan)
    return bmmx.from_scores(pl.DataFrame(scores, orient="row"), unranked="unseen")


def ratings(n_assessors, n_items):
    return bmmx.from_scores(pl.DataFrame(ranks_of(n_assessors, n_items) // 7, orient="row"))


def pairs(n_assessors, n_items, count):
    rng, rows = np.random.default_rng(0), []
    for who, ranks in enumerate(ranks_of(n_assessors, n_items)):
        for pair in (rng.choice(n_items, 2, replace=False) for _ in range(count)):
            rows.append((who, *pair[ranks[pair].argsort()]))
    frame = pl.DataFrame(rows, schema=["who", "won", "lost"], orient="row")
    return bmmx.from_pairs(frame, assessor="who", winner="won", loser="lost")


def numbers_of(posterior):
    return [*vars(posterior.draws).values(), posterior.record.memberships]


def fitting(**options):
    return lambda data, threads: numbers_of(bmmx.fit(data, threads=threads, **SHORT | options))


def predicting(**options):
    def work(data, threads):
        posterior = bmmx.fit(data, threads=threads, **SHORT | options)
        pointwise = posterior.to_arviz(log_likelihood=True).log_likelihood.to_dataarray().values
        tables = [posterior.score(data), posterior.predict(data), posterior.predict_ranks(data)]
        return [*numbers_of(posterior), pointwise, *tables]

    return work


def comparing(data, threads):
    options = SHORT | {"clusters": [2, 3], "folds": 2}
    return [bmmx.compare(data, threads=threads, **options).table()]


def judging(data, threads):
    posterior = bmmx.fit(data, threads=threads, **SHORT)
    findings = posterior.findings
    return [repr(findings.structure), posterior.stability(), findings.resamples.rho]


def wanting(data, threads):
    utilities = bmmx.fit_utilities(data, seed=1, threads=threads)
    return [*vars(utilities.record.draws).values(), utilities.scores(), utilities.reach(2)]


def briefly_wanting(data, threads):
    run = Run(chains=1, warmup=0, draws=2, thin=1, extends=False)
    return list(vars(utility_record(data, run, 1, threads, noisy=False).draws).values())


CASES = {
    "utilities": (lambda: subsets(450, 30, 5), wanting),
    "many utilities": (lambda: surveyed(9_000), briefly_wanting),
    "goodness": (lambda: surveyed(30_000), fitting(similarity=bmmx.GoodnessOfFit())),
    "augmented": (lambda: surveyed(30_000), fitting(similarity=bmmx.Augmented())),
    "logistic": (lambda: surveyed(9_000, 3), fitting(similarity=bmmx.Logistic())),
    "few people": (lambda: surveyed(450), fitting(warmup=300, draws=100, thin="auto")),
    "collapsed": (lambda: surveyed(3_000, 3), predicting(warmup=10)),
    "many items": (lambda: preferences(ranks_of(300, 300)), fitting(warmup=300)),
    "kendall": (lambda: preferences(ranks_of(3_000, 30)), fitting(distance="kendall")),
    "cayley": (lambda: preferences(ranks_of(600, 20)), fitting(distance="cayley")),
    "listed": (lambda: top_lists(600, 7, 3), predicting(distance="cayley")),
    "top lists": (lambda: top_lists(3_000, 30, 8), fitting()),
    "ratings": (lambda: ratings(1_500, 25), fitting()),
    "subsets": (lambda: subsets(600, 14, 4), predicting()),
    "few of many": (lambda: subsets(1_500, 60, 5), fitting(likelihood="approximate")),
    "short lists": (lambda: top_lists(1_500, 60, 3), fitting(likelihood="approximate")),
    "slips": (lambda: pairs(600, 15, 20), fitting(error_model="bernoulli")),
    "comparison": (lambda: surveyed(900), comparing),
    "grades": (lambda: ratings(600, 15), judging),
    "graded clusters": (lambda: ratings(600, 15), fitting(clusters=5, warmup=100)),
    "spare clusters": (lambda: surveyed(900), fitting(clusters=6, similarity=None)),
    "rival modes": (lambda: surveyed(900), fitting(clusters=6, similarity=None, warmup=200)),
    "a long consensus": (lambda: preferences(ranks_of(150, 1_000)), fitting(clusters=1)),
    "distinct rankings": (lambda: preferences(ranks_of(6_000, 40)), predicting(clusters=2)),
    "distinct lists": (lambda: top_lists(30_000, 12, 6), fitting(clusters=2)),
    "wide": (lambda: widely_surveyed(6_000, 40), fitting(similarity=bmmx.Logistic())),
    "repeated rankings": (lambda: surveyed(30_000, 2), fitting()),
    "pairs": (lambda: pairs(3_000, 10, 2), fitting(clusters=1)),
    "one cluster": (lambda: top_lists(6_000, 30, 8), fitting(clusters=1)),
    "centroids": (lambda: surveyed(30_000, 2), fitting(similarity=bmmx.GoodnessOfFit())),
    "shares": (lambda: surveyed(30_000, 2), fitting(similarity=bmmx.Augmented())),
}
# The loops that each case is there to split.
SPLITS = {
    "utilities": "answers, chains of utilities, followed people, gains in reach, items, people",
    "many utilities": "effects, mixed factors, moments, raters, scatter",
    "goodness": (
        "bins of centroids, blocks of steps, centroids, chains, climbs, clusters given labels, "
        "counts of labels, draws to relabel, first labels, labels, layout of covariates, "
        "layout of rankings, nearest members, relabelled chains, relabelled memberships, "
        "steps in a block, sums of memberships, tables to relabel"
    ),
    "augmented": "labels, counts of labels",
    "logistic": (
        "blocks of a regression, clusters in lanes, clusters of a climb, clusters of exact draws, "
        "columns, columns of a chain, covariates of rows, curvature, exact draws, gathered rows, "
        "gradient, layout of levels, nudged columns, one cluster, other clusters, rows into lanes, "
        "totals, visits to members"
    ),
    "few people": (
        "cold and hot rungs, draws of a prediction, pilot runs, shapes of modes, sums over draws"
    ),
    "collapsed": (
        "distances of members, hot rungs, members by row, memberships, people alone, ways of people"
    ),
    "many items": "clusters of a block, distances, normalisers, summaries",
    "kendall": "counts of rankings, tiles",
    "cayley": "distances within",
    "listed": "first rankings, listed answers, walks",
    "top lists": "sums of ties",
    "ratings": "blocks to retile, rows from lanes, steps without labels",
    "subsets": "subsets, swaps given labels",
    "few of many": "approximated orders, cells of orders",
    "short lists": "approximated placings",
    "slips": "layout of pairs, members of a swap, non-centred swaps, particles",
    "comparison": "spectrum answers",
    "grades": "samples",
    "graded clusters": "columns of steps",
    "spare clusters": "starts of relabelling",
    "rival modes": "trial jumps",
    "a long consensus": "stretches in lanes",
    "distinct rankings": "complete rankings",
    "distinct lists": "answers in tiers",
    "wide": "factors of the mass",
    "repeated rankings": "rows of a regression, whole columns",
    "pairs": "look-ups in tables",
    "one cluster": "distances within ties",
    "centroids": "one term",
    "shares": "labels from rows",
}


@pytest.mark.parametrize("case", CASES)
def test_three_threads_give_the_results_of_one(case, monkeypatch):
    monkeypatch.setattr(_core, "available_threads", lambda: 3)
    read, work = CASES[case]
    data, shared = read(), []
    with warnings.catch_warnings(action="ignore"):
        split, _ = _core.timeline_of(lambda: shared.extend(work(data, 3)))
        alone = work(data, 1)
    assert set(SPLITS[case].split(", ")) <= set(split)
    for first, second in zip(alone, shared, strict=True):
        if isinstance(first, pl.DataFrame):
            assert first.equals(second)
        else:
            np.testing.assert_array_equal(first, second)


def test_every_loop_has_a_case():
    sources = (path for path in RUST.glob("*/src/**/*.rs") if path.name != "tests.rs")
    naming = re.compile(r'(?:Tasks::(?:new|long)|by_\w+|mixing)\(\s*"([^"]+)"')
    loops = {name for path in sources for name in naming.findall(path.read_text("utf-8"))}
    assert loops == {name for names in SPLITS.values() for name in names.split(", ")}
