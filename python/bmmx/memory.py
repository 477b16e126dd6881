"""Refusing work that would not fit in memory, before it starts."""

from pathlib import Path

import psutil

_CGROUP_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def available_bytes(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """Memory that this process can still take, within its container's limit if it has one."""
    available = int(psutil.virtual_memory().available)
    for limit_file, stat_file, key in _CGROUP_FILES:
        try:
            limit = int((cgroup / limit_file).read_text())
            stats = dict(line.split() for line in (cgroup / stat_file).read_text().splitlines())
            available = min(available, limit - int(stats[key]))
        except (OSError, ValueError, KeyError):
            continue  # No such controller, or no limit.
    return available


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
