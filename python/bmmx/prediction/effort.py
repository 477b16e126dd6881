"""How much a prediction spends on one person. It depends on the fit, and never on the batch."""

from typing import NamedTuple

from bmmx.bridge.stored_draws import StoredDraws
from bmmx.record import FitRecord

# A posterior from many people is narrow, so that few draws describe it.
_DRAWS_TIMES_PEOPLE, _FEWEST_DRAWS, _MOST_DRAWS = 400_000, 128, 20_000
# In modelled nanoseconds for one person. A posterior from a handful needs far more than the least.
_LEAST_WORK, _WORK_TIMES_PEOPLE_SQUARED = 2e6, 1e10


class Effort(NamedTuple):
    draws: StoredDraws
    work: float


def effort_of(record: FitRecord) -> Effort:
    fitted = len(record.data)
    most = min(max(_DRAWS_TIMES_PEOPLE // fitted, _FEWEST_DRAWS), _MOST_DRAWS)
    work = _LEAST_WORK + _WORK_TIMES_PEOPLE_SQUARED / fitted**2
    return Effort(StoredDraws.of(record, most), work)
