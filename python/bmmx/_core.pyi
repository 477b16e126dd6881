from collections.abc import Callable, Sequence
from typing import Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge.problem import Answers, Problem
from bmmx.bridge.run import Run
from bmmx.bridge.stored_draws import StoredDraws
from bmmx.record import UtilityDraws

__version__: str
WIDTH: int

_Floats = NDArray[np.float64]
_Singles = NDArray[np.float32]

class CycleError(ValueError): ...

class Pool:
    def __init__(self, threads: int) -> None: ...
    def close(self) -> None: ...

class _Mode(TypedDict):
    log_mass: float
    blur: float
    rho: NDArray[np.uint16]
    memberships: NDArray[np.float32]

class _Trace(TypedDict):
    alpha: _Floats
    tau: _Floats
    rho: NDArray[np.uint16]
    terms: NDArray[np.float32]
    shrinkage: _Floats
    within_distance: _Floats
    log_likelihood: _Floats
    log_posterior: _Floats
    modes: list[_Mode]
    compared: NDArray[np.uint32]
    mode: NDArray[np.uint8]
    probabilities: NDArray[np.uint16]
    rows: NDArray[np.uint32]
    sweep_work: float
    warm_up_work: float
    error_rate: _Floats
    memberships: NDArray[np.float32]
    acceptance: list[tuple[str, float]]

_Plan = tuple[list[str], str, str, bool]

class _Spectrum(Protocol):
    @property
    def means(self) -> _Floats: ...
    @property
    def covariance(self) -> _Floats: ...
    @property
    def error_rate(self) -> float: ...

class _Director(Protocol):
    may_go_on: bool
    def planned(self, chain_work: float, chain_span: float) -> None: ...
    def next_goal(self, reached: list[float | None]) -> float | None: ...
    def next_thin(self, traces: list[_Trace], plan: _Plan) -> int | None: ...

def vector_paths() -> list[str]: ...
def available_threads() -> int: ...
def timeline_of(work: Callable[[], object]) -> tuple[list[str], NDArray[np.uint64]]: ...
def move_names() -> list[str]: ...
def run_chains(
    problem: Problem,
    settings: Run,
    chains: Sequence[int],
    pool: Pool,
    progress: Callable[[int], None] | None,
    director: _Director,
    starts: StoredDraws | None,
    search: int | None,
) -> None: ...
def run_on_samples(
    problem: Problem,
    settings: Run,
    search: int,
    samples: Sequence[NDArray[np.uintp]],
    starts: StoredDraws,
    pool: Pool,
) -> list[_Trace]: ...
def assign(costs: _Floats, rows: int) -> list[int]: ...
def compare_modes(
    modes: Sequence[tuple[NDArray[np.float32], float]], clusters: int
) -> tuple[bool, float]: ...
def approximation_error(
    problem: object, draws: object, rows: Sequence[int], pool: Pool
) -> tuple[float, list[float]]: ...
def relabel_jointly(
    probabilities: Sequence[NDArray[np.uint16]],
    sample: NDArray[np.uint32],
    clusters: int,
    n_rows: int,
    pool: Pool,
) -> tuple[NDArray[np.uint8], NDArray[np.float32]]: ...
def predict(
    problem: Problem, draws: StoredDraws, work: float, seed: int, pool: Pool
) -> tuple[_Floats, _Floats, _Floats]: ...
def predict_each(
    problem: Problem, draws: StoredDraws, work: float, seed: int, pool: Pool
) -> tuple[_Floats, _Floats, _Floats]: ...
def pointwise(
    problem: Problem, draws: StoredDraws, work: float, seed: int, pool: Pool
) -> tuple[_Floats, bool]: ...
def latent_ranks(
    problem: Problem, draws: StoredDraws, work: float, k: int, seed: int, pool: Pool
) -> tuple[_Floats, _Floats]: ...
def spectrum_scores(
    problem: Answers,
    rows: NDArray[np.uint32],
    spectrum: _Spectrum,
    particles: int,
    seed: int,
    pool: Pool,
) -> tuple[_Floats, _Floats, _Floats]: ...
def run_utilities(
    problem: Answers,
    chains: int,
    classes: int,
    seed: int,
    pool: Pool,
    progress: Callable[[int], None] | None,
    next_stage: Callable[[list[dict[str, _Singles]], float], tuple[int, int] | None],
) -> None: ...
def utility_summaries(
    problem: Answers,
    draws: UtilityDraws,
    best: int,
    candidates: NDArray[np.bool_],
    seed: int,
    pool: Pool,
) -> list[_Singles]: ...
def utility_draws(problem: Answers, draws: UtilityDraws, seed: int, pool: Pool) -> _Singles: ...
def utility_fits(
    problem: Answers, draws: UtilityDraws, rows: list[int], at_random: bool, seed: int, pool: Pool
) -> _Floats: ...
def best_sets(
    bits: NDArray[np.uint64], weights: _Singles, size: int, count: int, budget: float, pool: Pool
) -> tuple[list[list[int]], bool]: ...
def distances(
    a: NDArray[np.uint16], b: NDArray[np.uint16], n: int, name: str
) -> NDArray[np.int64]: ...
def log_normalizers(alphas: _Floats, n: int, name: str) -> _Floats: ...
def expected_distances(alphas: _Floats, n: int, name: str) -> _Floats: ...
def sample_mallows(alpha: float, n: int, size: int, name: str, seed: int) -> NDArray[np.uint16]: ...
