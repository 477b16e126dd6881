"""How much a prediction spends on one person. It depends on the fit, and never on the batch."""

from typing import NamedTuple

from bmmx.bridge.stored_draws import StoredDraws
from bmmx.record import FitRecord

# A posterior from many people is narrow, so that few draws describe it.
_DRAWS_TIMES_PEOPLE, _FEWEST_DRAWS, _MOST_DRAWS = 400_000, 128, 20_000
# In modelled nanoseconds: for as many people as were fitted, and the bounds for one of them.
_WORK_FOR_ALL, _LEAST_WORK, _MOST_WORK = 5e8, 2e6, 2e7


class Effort(NamedTuple):
    draws: StoredDraws
    work: float


def effort_of(record: FitRecord) -> Effort:
    fitted = len(record.data)
    most = min(max(_DRAWS_TIMES_PEOPLE // fitted, _FEWEST_DRAWS), _MOST_DRAWS)
    work = min(max(_WORK_FOR_ALL / fitted, _LEAST_WORK), _MOST_WORK)
    return Effort(StoredDraws.of(record, most), work)
