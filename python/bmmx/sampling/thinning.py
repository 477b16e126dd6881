"""`thin="auto"`: whether a fit should run longer, and how much.

Nothing here looks at a clock, so a seed gives the same answer on any machine.
"""

import math
from dataclasses import dataclass

from bmmx.options import Settings
from bmmx.record import FitRecord
from bmmx.results.convergence import MIN_DRAWS_PER_CHAIN, MIN_EFFECTIVE_DRAWS, assess

# In modelled nanoseconds, over all chains: about as many of one core. The search and
# warm-up count too, for at most two thirds.
BUDGET = 30e9
# A fit whose effective draws so far say that it will pass may take so many times its first stage.
LONGEST_TIMES = 4
MAX_THIN = 100
# A fit that passes its checks goes on only for precision, and may spend less on that.
_PRECISION_BUDGET = 4e9
WANTED_EFFECTIVE_DRAWS = 400
# Chains that never meet are still worth about this many.
_TELLING_DRAWS = 20


def can_extend(settings: Settings) -> bool:
    """No thinning turns too few draws into enough."""
    stored = settings.chains * settings.draws
    return settings.draws >= MIN_DRAWS_PER_CHAIN and stored >= 1.5 * MIN_EFFECTIVE_DRAWS


@dataclass
class AutoThinning:
    """A fit that fails its checks is left as it is, if going on would cost more than `patience`."""

    patience: float = math.inf
    was_stuck: bool = False

    def next_thin(self, record: FitRecord, sweep_work: float, warm_up_work: float) -> int | None:
        """The work is that of all chains together. The result is a multiple of the last thinning,
        or `None` if the fit is done.
        """
        settings = record.settings
        stored, work = settings.chains * settings.draws, sweep_work * settings.draws
        if not can_extend(settings):
            return None
        found = assess(record)
        wanted = min(WANTED_EFFECTIVE_DRAWS, stored / 4)
        shortfall = max(wanted, MIN_EFFECTIVE_DRAWS) / found.precision
        # Chains that each mix well, but in different places, are not brought together by waiting.
        is_stuck = bool(found.disagreements) and found.least_effective > stored / 4
        if is_stuck and (self.was_stuck or settings.kernel is not None):
            return None
        self.was_stuck = is_stuck
        fails = bool(found.disagreements or found.slow)
        if not fails and shortfall <= 1:
            return None
        needed = work * settings.thin * max(1.5 * MIN_EFFECTIVE_DRAWS / found.precision, 2)
        longest = max(BUDGET, LONGEST_TIMES * (warm_up_work + work))
        is_on_course = found.precision > _TELLING_DRAWS and warm_up_work + needed < longest
        whole = longest if is_on_course else BUDGET
        budget = whole - min(warm_up_work, whole * 2 / 3) if fails else _PRECISION_BUDGET
        most = min(budget / work, MAX_THIN) / settings.thin
        # What is cheap is spent on precision too. Beyond that, a failing fit aims only to pass.
        precise = min(math.ceil(1.25 * shortfall), _PRECISION_BUDGET / work / settings.thin)
        passing = math.ceil(2 * MIN_EFFECTIVE_DRAWS / found.precision) if fails else 0
        factor = min(max(precise, passing, 2), 16)
        # A stage that would leave too little for another takes all that there is.
        is_last = fails and 2 * factor > most and not is_on_course
        factor = math.floor(min(most, 16) if is_last else min(factor, most))
        thin = factor * settings.thin
        return None if factor < 2 or (fails and thin * work > self.patience) else thin
