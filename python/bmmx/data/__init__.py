"""Readers that turn tables and files into checked `Preferences`."""

from bmmx.data.covariate import Covariate
from bmmx.data.long import from_long
from bmmx.data.orderings import from_orderings
from bmmx.data.pairs import from_pairs
from bmmx.data.preferences import Preferences
from bmmx.data.preflib import read_preflib
from bmmx.data.ranks import from_ranks, from_scores

__all__ = [
    "Covariate",
    "Preferences",
    "from_long",
    "from_orderings",
    "from_pairs",
    "from_ranks",
    "from_scores",
    "read_preflib",
]
