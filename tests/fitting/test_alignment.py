"""Chains whose labels are switched are aligned."""

import numpy as np
from bmmx.bridge.matching import aligned


def test_switches_planted_between_chains_are_undone():
    rng = np.random.default_rng(4)
    planted = np.array([np.arange(5), *(rng.permutation(5) for _ in range(7))])
    truth = np.eye(5)[np.arange(100) % 5]
    weights = [
        np.exp(2 * truth[:, order.argsort()] + rng.uniform(0, 3, (100, 5))) for order in planted
    ]
    chains = [table / table.sum(axis=1, keepdims=True) for table in weights]
    np.testing.assert_array_equal(aligned(chains), planted)
