"""Fits beside other work: threads, processes, executors, Ctrl-C and progress."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import bmmx
import polars as pl
import psutil
import pytest
from generated import assert_same_draws, preferences, quiet_fit, survey

OPTIONS = {"clusters": 3, "warmup": 40, "draws": 50, "thin": "auto", "seed": 3}
pytestmark = pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")


@pytest.fixture(scope="module")
def data():
    ranks, _, covariates, kinds = survey(600)
    return preferences(ranks, covariates, kinds)


@pytest.fixture(scope="module")
def local(data):
    return quiet_fit(data, **OPTIONS)


def test_fits_from_several_threads_at_once(data, local):
    with ThreadPoolExecutor(4) as pool:
        for posterior in pool.map(lambda _: bmmx.fit(data, **OPTIONS), range(4)):
            assert_same_draws(posterior, local)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_worker_process_started_after_a_fit(data, local, method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert_same_draws(pool.apply_async(partial(bmmx.fit, data, **OPTIONS)).get(120), local)


def test_a_process_pool_gives_the_local_result_and_the_local_errors(data, local):
    cyclic = pl.DataFrame({"who": [1, 1], "w": ["a", "b"], "l": ["b", "a"]})
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same_draws(bmmx.fit(data, executor=pool, **OPTIONS), local)
        with pytest.raises(bmmx.DataError, match="a > b > a"):
            bmmx.fit(bmmx.from_pairs(cyclic, assessor="who", winner="w", loser="l"), executor=pool)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


def test_dask_gives_the_local_results(client, data, local):
    assert_same_draws(bmmx.fit(data, executor=client.get_executor(), **OPTIONS), local)
    grid = OPTIONS | {"clusters": [1, 3], "similarities": [None, bmmx.Augmented()], "folds": 2}
    remote = bmmx.compare(data, executor=client.get_executor(), **grid)
    assert remote.table().equals(bmmx.compare(data, **grid).table())


def test_dask_survives_a_worker_killed_midway(client, data):
    def sampling_pid(dask_worker):
        return os.getpid() if dask_worker.state.executing else None

    killed, is_over = [], threading.Event()

    def kill_a_busy_worker():
        while not (killed or is_over.is_set()):
            for pid in filter(None, client.run(sampling_pid).values()):
                psutil.Process(pid).kill()
                killed.append(pid)
                break

    options = OPTIONS | {"thin": 40}
    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    try:
        remote = bmmx.fit(data, executor=client.get_executor(), **options)
    finally:
        is_over.set()
        killer.join()
    assert killed
    assert_same_draws(remote, bmmx.fit(data, **options))


ENDLESS = """
import os, signal, threading, time, bmmx
from bmmx.utility.fitting import Run
data, _ = bmmx.simulate(n_assessors=3000, seed=1).data, (bmmx.fit, bmmx.compare)
# This thread can only run if the fit has let go of the GIL.
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    bmmx.{call}
except KeyboardInterrupt:
    print("interrupted", bmmx.fit(data.take(range(20)), seed=1).n_clusters)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "call",
    [
        "fit(data, clusters=3, warmup=10**9)",
        "fit(data, clusters=3, warmup=1, similarity=bmmx.GoodnessOfFit(form='cluster_mean'))",
        "compare(data, clusters=[2, 3], warmup=10, thin=10**5)",
        "utility.fitting.utility_record(data, Run(thin=10**7), 1, 2, noisy=False)",
    ],
)
def test_ctrl_c_ends_an_endless_fit(call):
    command = [sys.executable, "-c", ENDLESS.format(call=call)]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    assert result.stdout == "interrupted 1\n"


def test_the_progress_bar_runs_to_the_end_only_if_asked(data, capsys):
    bmmx.fit(data, progress=True, **OPTIONS)
    assert "100%" in capsys.readouterr().err
    bmmx.fit(data, **OPTIONS)
    assert capsys.readouterr().err == ""
