"""`load`: from a saved file to a posterior, or to utilities."""

import os
from typing import Any

from bmmx.posterior import Posterior
from bmmx.record import FitRecord
from bmmx.storage.reading import load_record
from bmmx.utilities import Utilities
from bmmx.utility.market import Market
from bmmx.validation.findings import Findings


def load(path: str | os.PathLike[str]) -> Any:
    """Read a fit that `Posterior.save` or `Utilities.save` wrote.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Posterior or Utilities
        Whichever was saved, with its data and any findings that had been worked out.

    Raises
    ------
    DataError
        If the file is damaged, is no saved fit or has a newer format.
    MemoryError
        If it would not fit in memory.

    Examples
    --------
    >>> bmmx.fit(bmmx.simulate(seed=1).data, seed=7).save("fit.bmmx")
    >>> bmmx.load("fit.bmmx").seed
    7
    """
    record, found = load_record(path)
    if isinstance(record, FitRecord):
        return Posterior(record, Findings.of(record, saved=found))
    return Utilities(Market(record))
