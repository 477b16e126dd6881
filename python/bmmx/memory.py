"""Refusing work that would not fit in memory, before it starts."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# By version: the controller in /proc/self/cgroup, its folder, and its files.
_CGROUPS = (
    ("", "", "memory.max", "anon"),
    ("memory", "memory", "memory.limit_in_bytes", "total_rss"),
)
# The address space that threads and their allocator take without using it.
_RESERVED = 2**28


def available_bytes(
    cgroup: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int:
    """Memory that this process can still take, within any limit of a container, a job or ulimit."""
    free = int(psutil.virtual_memory().available)
    return max(0, min([free, *_left_in_cgroups(cgroup, membership), *_left_by_ulimit()]))


def _left_in_cgroups(root: Path, membership: Path) -> Iterator[int]:
    """The limit of every group around this process binds, as Slurm and systemd nest them."""
    entries: list[list[str]] = []
    with suppress(OSError):
        entries = [line.split(":", 2) for line in membership.read_text("utf-8").splitlines()]
    for controller, folder, limit_file, key in _CGROUPS:
        paths = (
            entry[2] for entry in entries if len(entry) == 3 and controller in entry[1].split(",")
        )
        inner = Path(next(paths, "").lstrip("/"))
        for group in (root / folder / part for part in (inner, *inner.parents)):
            with suppress(OSError, ValueError, KeyError):  # No such controller, or no limit.
                stats = dict(
                    line.split() for line in (group / "memory.stat").read_text("utf-8").splitlines()
                )
                yield int((group / limit_file).read_text("utf-8")) - int(stats[key])


def _left_by_ulimit() -> Iterator[int]:
    if sys.platform != "linux":  # Others have no such limits, or do not enforce them.
        return
    process = psutil.Process()
    used = process.memory_info()
    for kind, taken in ((psutil.RLIMIT_AS, used.vms + _RESERVED), (psutil.RLIMIT_DATA, used.data)):
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
            yield limit - taken


def require_memory(needed: float, what: str, cure: str) -> None:
    """Raise `MemoryError` if `what` needs more bytes than are available."""
    if needed < 2**24:
        return
    available = available_bytes()
    if needed > available:
        raise MemoryError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, but only "
            f"{available / 2**30:,.1f} GiB is available. {cure}"
        )
