"""A fit's draws on their way back into the core."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge.design import Design
from bmmx.bridge.problem import LabelPrior
from bmmx.options import Similarity
from bmmx.record import FitRecord


@dataclass(frozen=True, eq=False)
class StoredDraws:
    """The draws that prediction needs, as the core reads them."""

    alpha: NDArray[np.float64]
    rho: NDArray[np.uint16]
    terms: NDArray[np.float32]
    error_rate: NDArray[np.float64]

    @classmethod
    def of(cls, record: FitRecord, most: int = 20_000) -> "StoredDraws":
        draws = record.draws
        step = -(-draws.log_likelihood.size // most)
        rates = (
            np.zeros_like(draws.log_likelihood) if draws.error_rate is None else draws.error_rate
        )
        rho = draws.rho[:, ::step].astype(np.uint16)
        return cls(draws.alpha[:, ::step], rho, record.label_weights[:, ::step], rates[:, ::step])

    @classmethod
    def last_of(cls, fits: Sequence["StoredDraws"]) -> "StoredDraws":
        """The last draw of each, with only the shares of its label prior."""
        ends = [
            (f.alpha[-1, -1], f.rho[-1, -1], f.terms[-1, -1, :, :1], f.error_rate[-1, -1])
            for f in fits
        ]
        return cls(*(np.array(values) for values in zip(*ends, strict=True)))

    def under(self, similarity: Similarity | None, design: Design) -> "StoredDraws":
        """As starts of a fit whose label prior may have other terms. They then begin at zero."""
        if (width := LabelPrior.of(similarity, design).n_terms(design)) == self.terms.shape[-1]:
            return self
        padding = [(0, 0)] * (self.terms.ndim - 1) + [(0, width - 1)]
        return replace(self, terms=np.pad(self.terms[..., :1], padding))

    def spaced(self, count: int) -> "StoredDraws":
        """So many evenly spaced draws, repeated if need be."""
        picks = np.arange(count) * self.error_rate.size // count
        at = np.unravel_index(picks, self.error_rate.shape)
        return StoredDraws(*(values[at] for values in vars(self).values()))
