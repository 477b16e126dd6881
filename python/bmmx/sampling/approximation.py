"""Measuring the error of an approximate likelihood, on the fit's own data and draws."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bmmx.bridge import core
from bmmx.bridge.problem import Problem
from bmmx.bridge.stored_draws import StoredDraws
from bmmx.bridge.threads import pool_of
from bmmx.record import FitRecord, Plan

# The exact likelihood of a subset costs about the square of the items.
_MOST_ASSESSORS, _FEWEST_ASSESSORS, _MOST_CELLS = 300, 24, 3e6


def with_plan(
    record: FitRecord, problem: Problem, described: core._Plan, threads: int
) -> FitRecord:
    likelihoods, sweep, search, is_exact = described
    plan = Plan(", ".join(likelihoods), sweep, search, is_exact)
    if "marginals" in likelihoods:
        size = int(np.clip(_MOST_CELLS / problem.n_items**2, _FEWEST_ASSESSORS, _MOST_ASSESSORS))
        rows = np.random.default_rng(record.settings.seed).permutation(problem.n_assessors)[:size]
        with pool_of(threads) as pool:
            draws = StoredDraws.of(record)
            error, shifts = core.approximation_error(problem, draws, rows.tolist(), pool)
        plan = replace(plan, error=error, scale_shifts=tuple(shifts))
    return replace(record, plan=plan)
