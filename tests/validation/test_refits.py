"""The checks share their refits, make each once, and keep what they found."""

import multiprocessing
import pickle
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import bmmx
import numpy as np
import pytest
import worlds
from bmmx.bridge import core
from bmmx.memo import Memo
from bmmx.prediction.scores import predicted
from bmmx.sampling.tasks import Workers
from bmmx.validation.mixtures import Mixture
from bmmx.validation.refits import HeldOut, Refits
from bmmx.validation.splits import Split
from generated import mixture, preferences, quiet_fit
from worlds import WORLDS, World

SHORT = {"chains": 2, "warmup": 60, "draws": 60}


def forbid_fits(monkeypatch):
    def refuse(*_):
        pytest.fail("A fit was started.")

    for name in ("run_chains", "run_on_samples", "run_utilities"):
        monkeypatch.setattr(core, name, refuse)


def test_each_model_is_fitted_once_to_each_split(monkeypatch, tmp_path):
    made, refit = Counter(), Mixture.refit

    def counting(model, job, threads):
        made[model, job.is_held_out.tobytes()] += 1
        return refit(model, job, threads)

    monkeypatch.setattr(Mixture, "refit", counting)
    fit = quiet_fit(WORLDS["3 groups"].sample(0, 300, 0), clusters="auto", **SHORT)
    before = made.total()
    fit.report(tmp_path / "report.html")
    assert set(made.values()) == {1}
    assert made.total() == before > 20


def test_a_refit_knows_nothing_of_those_held_out():
    data = WORLDS["3 groups"].sample(0, 200, 0)
    settings, split = quiet_fit(data, **SHORT).settings, Split(200, 2, 0, 1)
    ranks, rows = data.ranks.copy(), Refits(data, settings).rows[split.held_out(settings.seed)]
    ranks[rows] = ranks[rows, ::-1]
    (one,), (other,) = (
        Refits(answers, settings).made([(Mixture(3, bmmx.Logistic()), split)], Workers())
        for answers in (data, replace(data, ranks=ranks))
    )
    np.testing.assert_array_equal(one.draws.alpha, other.draws.alpha)
    assert one.scores.mean() > other.scores.mean() + 1


def test_a_rough_score_is_corrected_for_its_bias():
    data = World(worlds.factors(1), "spectrum", 1, worlds.best_worst).sample(0, 600, 0)
    record = quiet_fit(data, **SHORT).record
    rough, precise = (HeldOut(np.arange(600), *predicted(record, data, 2, w)) for w in (1, 6e9))
    shortfall, left = (np.mean(precise.scores - found) for found in (rough.logs, rough.scores))
    assert shortfall > 0.02
    assert abs(left) < shortfall / 2


def test_threads_that_share_a_fit_get_its_one_stability():
    data = bmmx.simulate(n_assessors=60, n_items=6, clusters=2, s=1, d_rho=3, seed=1).data
    shared, alone = (quiet_fit(data, clusters=2, similarity=None, **SHORT) for _ in range(2))
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(lambda _: shared.stability(), range(4)))
    assert all(table.equals(alone.stability()) for table in (*found, shared.stability()))


def test_work_that_failed_is_tried_again_and_then_kept():
    memo = Memo()
    with pytest.raises(ZeroDivisionError):
        memo.get("ratio", lambda: 1 / 0)
    assert [memo.get("ratio", lambda value=value: value) for value in (2, 3)] == [2, 2]


def test_a_display_starts_no_fit_and_claims_no_order(monkeypatch):
    fit = quiet_fit(preferences(mixture([100, 100], [8, 8], 6)[0]), clusters=2, **SHORT)
    with monkeypatch.context() as patch:
        forbid_fits(patch)
        assert " > " not in repr(fit)
        assert " &gt; " not in fit._repr_html_()
    assert " > " in str(fit)
    assert repr(fit) == str(fit)


@pytest.mark.parametrize("world", ["MaxDiff", "2 factors, weighted"])
def test_a_saved_or_pickled_fit_makes_its_report_with_no_refit(world, monkeypatch, tmp_path):
    fit = quiet_fit(WORLDS[world].sample(0, 200, 0), clusters=2, **SHORT)
    fit.report(tmp_path / "first.html")
    fit.save(tmp_path / "fit.bmmx")
    forbid_fits(monkeypatch)
    for copy in (bmmx.load(tmp_path / "fit.bmmx"), pickle.loads(pickle.dumps(fit))):
        copy.report(tmp_path / "again.html")
        assert (tmp_path / "again.html").read_bytes() == (tmp_path / "first.html").read_bytes()
        assert str(copy) == str(fit)


@pytest.mark.parametrize("size", [40, 2000])
def test_an_approximation_for_one_answer_alone_can_be_checked(size, tmp_path):
    ranks = mixture([size // 2] * 2, [6, 6], 6)[0].astype(float)
    ranks[0, ranks[0] > 2] = np.nan
    data = preferences(ranks, unranked="below")
    fit = quiet_fit(data, clusters=2, likelihood="approximate", **SHORT)
    assert " > " in str(fit)
    assert fit.stability()["stability"].min() > 0.6
    fit.report(tmp_path / "report.html")


def test_a_report_has_one_progress_bar(capsys, monkeypatch, tmp_path):
    tqdm = pytest.importorskip("tqdm")
    fit, bars = quiet_fit(WORLDS["MaxDiff"].sample(0, 100, 0), clusters=2, **SHORT), []
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    start = tqdm.tqdm.__init__
    monkeypatch.setattr(
        tqdm.tqdm, "__init__", lambda bar, **options: bars.append(options) or start(bar, **options)
    )
    fit.report(tmp_path / "report.html")
    assert len(bars) == 1
    quiet_fit(fit.data, clusters="auto", **SHORT)
    assert len(bars) == 2
    quiet_fit(fit.data, clusters=2, progress=False, **SHORT).report(tmp_path / "report.html")
    assert len(bars) == 2


FORKED = """
import multiprocessing, warnings, bmmx, polars
warnings.simplefilter("ignore")
data = bmmx.simulate(n_assessors=90, d_rho=10, seed=1).data

def work(path):
    fit = bmmx.fit(data, clusters="auto", chains=2, warmup=60, draws=60, thin=1, seed=1)
    try:
        fit.report(path)
    except RuntimeError as error:
        return fit.n_clusters, "spawn" in str(error)
    return fit.n_clusters, "written"

def read(from_file):
    try:
        table = bmmx.read_table("ranks.csv") if from_file else frame
        return len(bmmx.from_ranks(table))
    except RuntimeError as error:
        return "spawn" in str(error)

frame = polars.DataFrame({"a": [1, 2], "b": [2, 1]})
frame.write_csv("ranks.csv")
print(work("parent.html"))
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(work, ["child.html"]).get(60))
    print(*pool.map_async(read, [True, False]).get(60))
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_worker_fits_and_never_hangs_on_a_report_or_a_table(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", FORKED], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    parent, child, reading = done.stdout.splitlines()
    assert parent == "(3, 'written')"
    assert child in (parent, "(3, True)")
    assert reading in ("2 2", "True True")
    assert not list(tmp_path.glob(".bmmx*"))
