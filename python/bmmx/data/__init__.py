"""Readers that turn tables and files into checked `Preferences`."""

from bmmx.data.covariate import Covariate
from bmmx.data.preferences import Preferences
from bmmx.data.ranks import from_ranks, from_scores

__all__ = ["Covariate", "Preferences", "from_ranks", "from_scores"]
