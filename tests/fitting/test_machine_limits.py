import os
import subprocess
import sys

import bmmx
import pytest
from bmmx.memory import available_bytes
from generated import preferences, quiet_fit

DATA = preferences([[1, 2, 3], [2, 1, 3], [1, 3, 2]])


def test_the_limit_of_an_outer_cgroup_binds(tmp_path):
    for folder, limit in [("slurm", "5000"), ("slurm/job", "max"), ("slurm/job/step", "9000")]:
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "memory.max").write_text(limit)
        (tmp_path / folder / "memory.stat").write_text("anon 1000\n")
    (tmp_path / "membership").write_text("0::/slurm/job/step\n")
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
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "MemoryError: This fit needs" in ran.stderr


def test_endless_requests_are_refused():
    with pytest.raises(ValueError, match="clusters has more than"):
        bmmx.compare(DATA, clusters=range(1, 10**9), folds=2)
    with pytest.raises(ValueError, match="thin"):
        bmmx.fit(DATA, thin=10**9)


def test_a_read_only_file_is_kept_and_a_failed_write_is_named(tmp_path):
    posterior, path = quiet_fit(DATA, warmup=10, draws=10), tmp_path / "fit.bmmx"
    path.write_text("precious")
    os.chmod(path, 0o444)
    with pytest.raises(PermissionError, match=r"fit\.bmmx"):
        posterior.save(path)
    assert path.read_text() == "precious"
    with pytest.raises(OSError, match=r"other\.bmmx"):
        posterior.save(tmp_path / "absent" / "other.bmmx")
