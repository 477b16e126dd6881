"""The public docstrings pass numpydoc's linter, and their examples run."""

import doctest
import inspect

import bmmx
import polars as pl
import pytest
from bmmx.plots.comparison import ComparisonPlots
from bmmx.plots.posterior import PosteriorPlots
from numpydoc.validate import validate

# A docstring with known sections in order, that gives each parameter and what is returned.
CHECKS = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR03", "PR04", "PR07", "PR10"}
CHECKS |= {"RT01", "RT03", "YD01"}
# Users call their methods, and never their constructors.
RESULTS = [bmmx.Posterior, bmmx.Comparison, bmmx.Preferences, bmmx.Inspection]
RESULTS += [bmmx.Utilities, PosteriorPlots, ComparisonPlots]
PUBLIC = {
    f"bmmx.{name}": public
    for name in bmmx.__all__
    if (public := getattr(bmmx, name)) not in RESULTS
}
PUBLIC |= {
    f"{owner.__module__}.{owner.__name__}.{name}": member
    for owner in RESULTS
    for name, member in vars(owner).items()
    if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property))
}
MAIN = [
    "fit",
    "fit_utilities",
    "compare",
    "load",
    "inspect",
    *(name for name in bmmx.__all__ if "from_" in name),
]
WITH_EXAMPLES = [name for name, member in PUBLIC.items() if ">>>" in (member.__doc__ or "")]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    assert [error for error in validate(name)["errors"] if error[0] in CHECKS] == []


def test_the_main_functions_have_examples():
    assert {f"bmmx.{name}" for name in MAIN} <= set(WITH_EXAMPLES)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"bmmx": bmmx, "pl": pl}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
