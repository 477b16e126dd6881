"""`load`: from a saved file to a posterior."""

import os

from bmmx.posterior import Posterior
from bmmx.storage.reading import load_record


def load(path: str | os.PathLike[str]) -> Posterior:
    """Read a fit that `Posterior.save` wrote.

    Raises `DataError` if the file is damaged, is no saved fit or has a newer format, and
    `MemoryError` if it would not fit in memory.
    """
    return Posterior(load_record(path))
