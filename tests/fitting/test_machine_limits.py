import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import bmmx
import numpy as np
import pytest
from bmmx.bridge import core
from bmmx.memory import available_bytes
from bmmx.sampling import tasks
from generated import preferences, quiet_fit

DATA = preferences([[1, 2, 3], [2, 1, 3], [1, 3, 2]])


def test_the_limit_of_an_outer_cgroup_binds(tmp_path):
    for folder, limit in [("slurm", "5000"), ("slurm/job", "max"), ("slurm/job/step", "9000")]:
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "memory.max").write_text(limit, "utf-8")
        (tmp_path / folder / "memory.stat").write_text("anon 1000\n", "utf-8")
    (tmp_path / "membership").write_text("0::/slurm/job/step\n", "utf-8")
    assert available_bytes(tmp_path, tmp_path / "membership") == 4000


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces it")
def test_ulimit_gives_a_memory_error_and_no_abort():
    code = """if True:
        import resource, bmmx, psutil
        data = bmmx.simulate(seed=1).data
        limit = psutil.Process().memory_info().vms + 2**29
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        bmmx.fit(data, clusters=3, draws=500_000)
    """
    ran = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, encoding="utf-8", check=False
    )
    assert "MemoryError: This fit needs" in ran.stderr


def test_endless_requests_are_refused():
    with pytest.raises(ValueError, match="clusters has more than"):
        bmmx.compare(DATA, clusters=range(1, 10**9), folds=2)
    with pytest.raises(ValueError, match="thin"):
        bmmx.fit(DATA, thin=10**9)


def test_a_read_only_file_is_kept_and_a_failed_write_is_named(tmp_path):
    posterior, path = quiet_fit(DATA, warmup=10, draws=10), tmp_path / "fit.bmmx"
    path.write_text("precious", "utf-8")
    os.chmod(path, 0o444)
    with pytest.raises(PermissionError, match=r"fit\.bmmx"):
        posterior.save(path)
    assert path.read_text("utf-8") == "precious"
    with pytest.raises(OSError, match=r"other\.bmmx"):
        posterior.save(tmp_path / "absent" / "other.bmmx")


def _recording(function, used):
    return lambda *arguments: used.append(arguments) or function(*arguments)


@pytest.mark.parametrize("way", ["fit", "auto", "compare", "update"])
def test_a_limit_on_threads_holds_for_all_later_work(way, monkeypatch, tmp_path):
    frame = bmmx.simulate(n_assessors=1200, n_items=6, s=1, d_rho=3, d_x=3, seed=1).data
    lists = replace(frame, kind="tiers", ranks=np.minimum(frame.ranks, 4))
    names = [
        "run_chains",
        "run_on_samples",
        "run_utilities",
        "spectrum_scores",
        "predict",
        "pointwise",
    ]
    calls, pools = {name: [] for name in [*names, "predict_each", "latent_ranks", "Pool"]}, []
    for name, used in calls.items():
        monkeypatch.setattr(core, name, _recording(getattr(core, name), used))
    monkeypatch.setattr(core, "available_threads", lambda: 8)
    monkeypatch.setattr(tasks, "ThreadPoolExecutor", _recording(ThreadPoolExecutor, pools))
    options = {"threads": 1, "warmup": 30, "draws": 30, "seed": 1}
    with warnings.catch_warnings(action="ignore"):
        if way == "compare":
            posterior = bmmx.compare(lists, clusters=[2], folds=2, **options).best
        else:
            old = lists.take(np.arange(1100))
            posterior = bmmx.fit(old, clusters="auto" if way == "auto" else 2, **options)
        if way == "update":
            posterior = posterior.update(lists.take(np.arange(1100, 1200)))
        posterior = posterior.with_names(list("abcdef")[: posterior.n_clusters])
        posterior.predict(lists), posterior.score(lists), posterior.segments(new=lists)
        posterior.to_arviz(log_likelihood=True)
        posterior.save_tables(tmp_path)
        posterior.structure()
    assert all(calls.values())
    assert set(calls["Pool"]) == {(1,)}
    assert set(pools) == {(1,)}
