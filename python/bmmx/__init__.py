"""Bayesian clustering of rankings and other preferences, informed by covariates."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bmmx._core import __version__ as __version__
    from bmmx.comparison import Comparison
    from bmmx.data.formats.frame import read_table
    from bmmx.data.preferences import Preferences
    from bmmx.data.readers.best_worst import from_best_worst
    from bmmx.data.readers.long import from_long
    from bmmx.data.readers.orderings import from_orderings
    from bmmx.data.readers.pairs import from_pairs
    from bmmx.data.readers.preflib import read_preflib
    from bmmx.data.readers.ranks import from_ranks, from_scores
    from bmmx.errors import ConvergenceWarning, DataError, DataWarning
    from bmmx.fitting.compare import compare
    from bmmx.fitting.fit import fit
    from bmmx.fitting.fit_utilities import fit_utilities
    from bmmx.fitting.load import load
    from bmmx.fitting.similarities import log_similarity
    from bmmx.inspection.inspection import Inspection as Inspection
    from bmmx.inspection.inspection import inspect
    from bmmx.mallows import distance, expected_distance, log_normalizer, sample_mallows
    from bmmx.options import Augmented, GoodnessOfFit, Logistic, PaperKernel, Priors
    from bmmx.posterior import Posterior
    from bmmx.simulation import Simulation as Simulation
    from bmmx.simulation import simulate
    from bmmx.utilities import Utilities
    from bmmx.validation.short_form import ShortForm as ShortForm

__all__ = [
    "Augmented",
    "Comparison",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "GoodnessOfFit",
    "Logistic",
    "PaperKernel",
    "Posterior",
    "Preferences",
    "Priors",
    "Utilities",
    "compare",
    "distance",
    "expected_distance",
    "fit",
    "fit_utilities",
    "from_best_worst",
    "from_long",
    "from_orderings",
    "from_pairs",
    "from_ranks",
    "from_scores",
    "inspect",
    "load",
    "log_normalizer",
    "log_similarity",
    "read_preflib",
    "read_table",
    "sample_mallows",
    "simulate",
]

# A module is imported when first used, so that `bmmx --help` waits for none.
_NAMES_BY_MODULE = {
    "_core": "__version__",
    "comparison": "Comparison",
    "data.formats.frame": "read_table",
    "data.preferences": "Preferences",
    "data.readers.best_worst": "from_best_worst",
    "data.readers.long": "from_long",
    "data.readers.orderings": "from_orderings",
    "data.readers.pairs": "from_pairs",
    "data.readers.preflib": "read_preflib",
    "data.readers.ranks": "from_ranks from_scores",
    "errors": "ConvergenceWarning DataError DataWarning",
    "fitting.compare": "compare",
    "fitting.fit": "fit",
    "fitting.fit_utilities": "fit_utilities",
    "fitting.load": "load",
    "fitting.similarities": "log_similarity",
    "inspection.inspection": "Inspection inspect",
    "mallows": "distance expected_distance log_normalizer sample_mallows",
    "options": "Augmented GoodnessOfFit Logistic PaperKernel Priors",
    "posterior": "Posterior",
    "simulation": "Simulation simulate",
    "utilities": "Utilities",
    "validation.short_form": "ShortForm",
}

if not TYPE_CHECKING:  # Or any misspelt name would pass a type checker.

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"bmmx.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'bmmx' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
