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


@pytest.fixture(params=["summed", "walked"])
def latent(request, monkeypatch):
    """Tiny data have their latent rankings summed out, unless made to walk as large data do."""
    monkeypatch.setattr(Problem, "may_sum_out", request.param == "summed")
    return request.param
