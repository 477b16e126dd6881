"""`fit_utilities`: from preferences to each person's own utilities."""

from bmmx.checks import resolve_seed
from bmmx.data.preferences import Preferences, check_data
from bmmx.fitting.screening import screen
from bmmx.utilities import Utilities
from bmmx.utility.fitting import fitted_utilities
from bmmx.utility.market import Market


def fit_utilities(
    data: Preferences,
    *,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Utilities:
    """Estimate how much each person likes each item, including those they were not asked about.

    Only the order of each person's answers is used. What one item says of another is learned from
    everyone, and so is what any covariates say. There is nothing to tune.

    Parameters
    ----------
    data : Preferences
        The answers and any covariates, from a reader such as `from_best_worst` or `from_long`.
    seed : int, optional
        Repeats the result exactly, on any number of threads. By default it is random.
    threads : int, optional
        The most threads to use, also for the result's methods. By default, all the cores that the
        process may use.
    progress : bool, optional
        Whether to show a bar. By default, for a long run in a terminal or notebook. Unless it is
        `False`, a fit of over half a minute says first how long it will take.

    Returns
    -------
    Utilities
        The fit, which gives scores, recommendations, shares and reach.

    Warns
    -----
    ConvergenceWarning
        If the chains still disagree when their budget is spent.

    Examples
    --------
    >>> utilities = bmmx.fit_utilities(bmmx.simulate(seed=1).data, seed=1)
    >>> utilities.scores().columns
    ['assessor', 'item', 'utility', 'lower', 'upper', 'score']
    """
    check_data(data)
    screen(data)
    return Utilities(Market(fitted_utilities(data, resolve_seed(seed), threads, progress)))
