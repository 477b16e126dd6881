"""Distances, normalisers and draws against enumeration."""

import bmmx
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare
from tiny_models import DISTANCES

pytestmark = pytest.mark.parametrize("distance", DISTANCES)
three_rankings = st.integers(2, 14).flatmap(
    lambda n: st.tuples(*[st.permutations(range(1, n + 1)).map(np.array)] * 3)
)


@given(three_rankings)
def test_distance_matches_its_definition(distance, rankings):
    a, b, _ = rankings
    assert bmmx.distance(a, b, distance) == oracle.distance(a, b, distance)


@given(three_rankings)
def test_distance_is_right_invariant(distance, rankings):
    a, b, renaming = rankings
    renamed = bmmx.distance(a[renaming - 1], b[renaming - 1], distance)
    assert renamed == bmmx.distance(a, b, distance)


@pytest.mark.parametrize("n", [2, 3, 6])
def test_normaliser_and_expected_distance(distance, n):
    distances = oracle.distances_from(tuple(range(1, n + 1)), distance)
    for alpha in (0, 1e-6, 0.3, 2, 9, 40, 1e6):
        log_z = oracle.log_normalizer(alpha, n, distance)
        mean = np.exp(-alpha / n * distances - log_z) @ distances
        assert bmmx.log_normalizer(alpha, n, distance) == pytest.approx(log_z, rel=1e-11, abs=1e-14)
        assert bmmx.expected_distance(alpha, n, distance) == pytest.approx(mean, rel=1e-8)


@pytest.mark.parametrize("alpha", [0, 1.5])
def test_draws_have_the_mallows_distribution(distance, alpha):
    consensus, size = np.array([2, 4, 1, 3]), 100_000
    draws = np.asarray(bmmx.sample_mallows(consensus, alpha, size, distance=distance, seed=1))
    expected = size * oracle.mallows(oracle.index_of(consensus), alpha, 4, distance)
    assert (np.sort(draws) == [1, 2, 3, 4]).all()
    counts = np.bincount(oracle.index_of(draws), minlength=len(expected))
    assert chisquare(counts, expected).pvalue > 1e-4
