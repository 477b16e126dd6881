"""What each simulation study varies.

The paper gives its full grids only in its figures, so these points are our own choice.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from bmmx import Augmented, GoodnessOfFit, Logistic, PaperKernel

D_RHO = (2, 6, 10)
D_X = (0, 3, 9)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Options of `bmmx.simulate`. The rest are the paper's: n = 20, N = 90, C = 3, alpha = 5."""

    d_rho: int
    s: int = 3
    d_x: int | None = None
    covariate: Literal["continuous", "categorical", "noise"] = "continuous"


@dataclass(frozen=True)
class Method:
    name: str
    similarity: GoodnessOfFit | Augmented | Logistic | None
    kernel: PaperKernel | None = None


@dataclass(frozen=True, kw_only=True)
class Study:
    """Every method on every scenario. `x` and `panels` name fields of `Scenario` for the plot."""

    title: str
    scenarios: list[Scenario]
    methods: list[Method]
    x: str
    panels: tuple[str, ...]
    measure: str = "share_correct"
    data_sets: int = 10
    chains: int = 1
    warmup: int = 300
    draws: int = 500

    def shortened(self) -> "Study":
        ends = self.scenarios[:1] + self.scenarios[1:][-1:]
        return replace(self, scenarios=ends, data_sets=2, chains=1, warmup=20, draws=20)


def _continuous(d_rhos: tuple[int, ...], swaps: tuple[int, ...] = (3,)) -> list[Scenario]:
    return [Scenario(s=s, d_rho=d_rho, d_x=d_x) for s, d_rho, d_x in product(swaps, d_rhos, D_X)]


PLAIN = Method("No covariates", None)
_CATEGORICAL = [
    Scenario(d_rho=d_rho, covariate=covariate)
    for covariate in ("categorical", "noise")
    for d_rho in D_RHO
]
_PAPER_FIT = Method("Goodness of fit, theta=1", GoodnessOfFit(theta=1))
_AUGMENTED = Method("Augmented", Augmented())
_PRINTED = Method("As printed, theta=1", GoodnessOfFit(theta=1, form="cluster_mean"))

STUDIES = {
    "priors": Study(
        title="Each prior with its defaults",
        scenarios=_continuous((2, 6)),
        methods=[
            PLAIN,
            Method("Goodness of fit", GoodnessOfFit()),
            _AUGMENTED,
            Method("Logistic", Logistic()),
            Method("Goodness of fit as printed", GoodnessOfFit(form="cluster_mean")),
        ],
        x="d_x",
        panels=("d_rho",),
        data_sets=20,
        chains=4,
        warmup=1000,
        draws=1000,
    ),
    "continuous": Study(
        title="Three continuous covariates, the paper's hyperparameters",
        scenarios=_continuous(D_RHO, swaps=(3, 4)),
        methods=[PLAIN, _PAPER_FIT, _AUGMENTED],
        x="d_x",
        panels=("s", "d_rho"),
    ),
    "c1": Study(
        title="Augmented: c1",
        scenarios=_continuous((6, 10)),
        methods=[PLAIN, *(Method(f"c1={c1}", Augmented(c1=c1)) for c1 in (0.1, 0.5, 2, 10))],
        x="d_x",
        panels=("d_rho",),
        measure="true_cluster_probability",
    ),
    "theta": Study(
        title="Goodness of fit: theta",
        scenarios=_continuous((6, 10)),
        methods=[PLAIN, *(Method(f"theta={t}", GoodnessOfFit(theta=t)) for t in (0.1, 1, 10, 100))],
        x="d_x",
        panels=("d_rho",),
        measure="true_cluster_probability",
    ),
    "gamma": Study(
        title="Goodness of fit, one categorical covariate: gamma",
        scenarios=_CATEGORICAL,
        methods=[PLAIN, *(Method(f"gamma={g}", GoodnessOfFit(gamma=g)) for g in (1, 10, 100))],
        x="d_rho",
        panels=("covariate",),
    ),
    "phi": Study(
        title="Augmented, one categorical covariate: phi",
        scenarios=_CATEGORICAL,
        methods=[PLAIN, *(Method(f"phi={phi}", Augmented(phi=phi)) for phi in (0.1, 1, 10))],
        x="d_rho",
        panels=("covariate",),
    ),
    "kernel": Study(
        title="The paper's kernel and run length",
        scenarios=[Scenario(d_rho=6, d_x=9)],
        methods=[
            replace(method, kernel=PaperKernel())
            for method in (PLAIN, _PAPER_FIT, _AUGMENTED, _PRINTED)
        ],
        x="d_x",
        panels=("d_rho",),
        warmup=1000,
        draws=9000,
    ),
}
