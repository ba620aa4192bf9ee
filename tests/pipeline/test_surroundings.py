"""Closed and full streams, mixed folders, limits on cores and memory, and clusters that fall short."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

FAST = "-c quick.yaml --estimator wiener --jobs 1"
LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
GIB = 1 << 30


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("line", "status"),
    [("evaluate clean.png noisy.png --json", 1), ("--version", 1), (f"denoise noisy.png {FAST} --no-report", 0)],
)
def test_a_full_standard_output_is_one_line(start, line, status):
    with open("/dev/full", "w") as full:
        process = start(line, stdout=full)
    (message,) = process.communicate()[1].splitlines()
    assert process.returncode == status and "No space" in message


def test_closed_streams_cost_no_image_but_lost_scores_are_an_error(start):
    assert start(f"denoise noisy.png {FAST} --no-report", preexec_fn=lambda: os.close(2)).wait() == 0
    assert Path("noisy.denoised.png").exists()
    assert start("evaluate clean.png noisy.png", preexec_fn=lambda: os.close(1)).wait() == 1


def test_a_batch_names_what_it_leaves_out(cli):
    Path("in/more").mkdir(parents=True)
    shutil.copy("noisy.png", "in")
    for name in ("a.NEF", "b.czi", "notes.txt"):
        Path("in", name).write_text("?")
    result = cli(f"denoise in {FAST} --no-report --out-dir out")
    assert "1 done, 2 skipped" in result.stdout
    assert all(name in result.stderr for name in ("a.NEF", "b.czi", "notes.txt", "in/more"))
    assert "in/b.czi,,skipped" in Path("out/summary.csv").read_text()


def test_a_report_is_replaced_where_is_mount_is_not_implemented(cli, monkeypatch):
    monkeypatch.setattr(Path, "is_mount", lambda _: pytest.fail("Windows has none before Python 3.12"))
    for _ in range(2):
        cli(f"denoise noisy.png {FAST}")


@pytest.mark.parametrize(
    ("groups", "files", "variables"),
    [
        ("0::/", {"cpu.max": "250000 100000", "memory.max": GIB}, {}),
        (
            "0::/a/b",
            {"a/cpu.max": "3 1", "a/b/cpu.max": "max 100000", "a/memory.max": GIB, "a/b/memory.max": "max"},
            {},
        ),
        (
            "4:cpu,cpuacct:/docker/x\n3:memory:/job",
            {"cpu/cpu.cfs_quota_us": 300, "cpu/cpu.cfs_period_us": 100, "memory/job/memory.limit_in_bytes": GIB},
            {},
        ),
        (
            "1:cpu:/",
            {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100},
            {"SLURM_CPUS_PER_TASK": "3", "SLURM_MEM_PER_NODE": "1024"},
        ),
    ],
)
def test_limits_of_containers_and_slurm(tmp_path, monkeypatch, groups, files, variables):
    from frameden.execution.limits import available_cores, available_memory

    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "environ", variables)
    for name, content in {**files, "../../../proc/self/cgroup": groups}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{content}\n")
    assert (available_cores(tmp_path), available_memory(tmp_path)) == (3, GIB)


def test_a_batch_keeps_within_the_memory_that_slurm_grants(monkeypatch):
    from frameden.jobs.machines import _images_that_fit

    monkeypatch.setenv("SLURM_MEM_PER_CPU", "1024")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert _images_that_fit() == 1


@pytest.fixture
def scheduler(start, folder, wait_until):
    """A scheduler's client, and a function that gives it a worker."""
    distributed = pytest.importorskip("distributed")
    start(f"scheduler --port 0 --scheduler-file card.json {LOOPBACK}", "dask", stderr=subprocess.DEVNULL)
    card = folder / "card.json"
    wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    with distributed.Client(address, set_as_default=False) as client:

        def add_worker(**options):
            line = f"worker {address} --no-nanny --nthreads 1 --local-directory . {LOOPBACK}"
            worker = start(line, "dask", stderr=subprocess.DEVNULL, **options)
            client.wait_for_workers(1, timeout=120)
            return worker

        yield client, add_worker


def test_a_worker_without_frameden_is_named_and_survives(start, scheduler, folder):
    client, add_worker = scheduler
    (folder / "bare").mkdir()
    (folder / "bare/frameden.py").write_text("raise ModuleNotFoundError('No module named frameden')")
    worker = add_worker(env={**os.environ, "PYTHONPATH": str(folder / "bare")})
    run = start(f"denoise noisy.png {FAST} --scheduler {client.scheduler.address}")
    (message,) = run.communicate(timeout=60)[1].splitlines()
    assert run.returncode == 1 and f"{next(iter(client.nthreads()))} needs frameden" in message
    assert worker.poll() is None


def test_losing_the_last_worker_is_said_and_ends_the_run(start, scheduler, wait_until):
    client, add_worker = scheduler
    worker = add_worker()
    endless = "--set sampler.min_iterations=99999999 --set sampler.max_iterations=99999999"
    run = start(
        f"denoise noisy.png -c quick.yaml {endless} --scheduler {client.scheduler.address} --wait-for-workers 1"
    )
    wait_until(lambda: run.poll() is not None or any(client.processing().values()))
    worker.kill()
    warning, error = run.communicate(timeout=60)[1].splitlines()
    assert run.returncode == 1 and "no worker is left" in warning and "no worker for 1 s" in error
