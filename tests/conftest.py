import os
from pathlib import Path

import pytest
from bmmx.bridge.problem import Problem
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets, which may not be shipped with the project."""
    folder = os.environ.get("BMMX_DATA")
    if not folder:
        pytest.skip("BMMX_DATA is not set")
    return Path(folder)


# Tiny data get the collapsed sweep, unless made to take the ways of large data.
WITHOUT = {
    "collapsed": [],
    "summed": ["collapsed_sampler"],
    "walked": ["collapsed_sampler", "summing_out"],
}


@pytest.fixture(params=WITHOUT)
def way(request, monkeypatch):
    monkeypatch.setattr(Problem, "without", WITHOUT[request.param])
    return request.param
