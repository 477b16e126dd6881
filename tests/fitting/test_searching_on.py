"""A search that is lower than another chain's goes on, and is told only the log posterior."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from bmmx.sampling import running
from generated import assert_same_draws, mixture, preferences, quiet_fit

# So short a search leaves some chains on lower peaks.
HASTY = {"clusters": 7, "chains": 6, "warmup": 10, "draws": 20}


@pytest.fixture(scope="module")
def data():
    return preferences(mixture([400, 300, 200, 100, 100, 50, 50], [2] * 7, 14)[0])


def test_the_lower_searches_rise_and_the_highest_is_left_alone(data, monkeypatch):
    seen, next_goal = [], running._Director.next_goal
    monkeypatch.setattr(
        running._Director,
        "next_goal",
        lambda self, reached: seen.append(reached) or next_goal(self, reached),
    )
    quiet_fit(data, **HASTY)
    before, after = seen[:2]
    assert min(after) > min(before) + 2
    assert after[before.index(max(before))] == max(before)


def test_an_executor_repeats_it_exactly(data):
    with ThreadPoolExecutor(2) as executor:
        assert_same_draws(quiet_fit(data, **HASTY), quiet_fit(data, executor=executor, **HASTY))
