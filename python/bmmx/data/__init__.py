"""Readers that turn tables and files into checked `Preferences`."""

from bmmx.data.covariates.covariate import Covariate
from bmmx.data.formats.frame import read_table
from bmmx.data.preferences import Preferences
from bmmx.data.readers.best_worst import from_best_worst
from bmmx.data.readers.long import from_long
from bmmx.data.readers.orderings import from_orderings
from bmmx.data.readers.pairs import from_pairs
from bmmx.data.readers.preflib import read_preflib
from bmmx.data.readers.ranks import from_ranks, from_scores

__all__ = [
    "Covariate",
    "Preferences",
    "from_best_worst",
    "from_long",
    "from_orderings",
    "from_pairs",
    "from_ranks",
    "from_scores",
    "read_preflib",
    "read_table",
]
