"""The cores and memory that this process may use: the machine's, less what cgroups and SLURM withhold."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def available_cores(root: Path = Path("/")) -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups("cpu", root):
        for quota in (_numbers(group / "cpu.max"), _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")):
            if len(quota) == 2:
                limits.append(math.ceil(quota[0] / quota[1]))
    return min(filter(None, (*limits, _variable("SLURM_CPUS_PER_TASK"))))


def available_memory(root: Path = Path("/")) -> int | None:
    """In bytes; None if nothing tells."""
    cpus = _variable("SLURM_CPUS_PER_TASK") or _variable("SLURM_CPUS_ON_NODE") or 1
    limits = [_variable("SLURM_MEM_PER_NODE") << 20, cpus * _variable("SLURM_MEM_PER_CPU") << 20]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for group in _control_groups("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(group / name)
    return min((limit for limit in limits if limit > 0), default=None)


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's group and of all above it, in cgroup v1 and v2. Each one's limit binds."""
    mounted = root / "sys/fs/cgroup"
    yield mounted
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                # In a container the group itself is often mounted at the top, and its path leads nowhere.
                for top in {mounted / controllers, mounted / controller} if controllers else {mounted}:
                    yield from (top / level for level in (group, *group.parents))


def _numbers(*files: Path) -> list[int]:
    """The positive numbers in the files. No limit is spelled `max` or -1."""
    try:
        return [int(word) for file in files for word in file.read_text().split() if word.isdecimal() and int(word)]
    except OSError:
        return []


def _variable(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0
