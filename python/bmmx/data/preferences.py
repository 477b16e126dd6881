"""What assessors said about items, and what is known about the assessors."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bmmx.data.covariate import Covariate

PreferenceKind = Literal["complete", "tiers", "gaps", "pairs"]


@dataclass(frozen=True, eq=False)
class Preferences:
    """Checked preferences, ready to fit. Build one with a reader such as `from_ranks`.

    It holds no Polars object, so it can be sent to any worker process. By `kind`:

    - "complete": each row of `ranks` is a permutation of 1..n.
    - "tiers": `ranks` holds dense levels from 1. An item comes before every item of a higher level,
      equal levels are tied, and level 0 is unconstrained.
    - "gaps": `ranks` holds absolute ranks, 0 for none. m items that share rank r fill r..r+m-1.
    - "pairs": `ranks` has no columns, and each row of `pairs` is (assessor, winner, loser), as
      indices from 0, sorted by assessor. `drawn` lists drawn pairs alike; they constrain nothing.
    """

    items: tuple[str, ...]
    assessors: NDArray[Any]
    kind: PreferenceKind
    ranks: NDArray[np.uint16]
    pairs: NDArray[np.uint32]
    drawn: NDArray[np.uint32]
    covariates: tuple[Covariate, ...] = ()

    @property
    def n_assessors(self) -> int:
        return len(self.assessors)

    @property
    def n_items(self) -> int:
        return len(self.items)
