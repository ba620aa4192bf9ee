import contextlib
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from frameden.cli.console import Console
from frameden.execution import checkpoints
from frameden.pipeline.tasks import ChainTask, EstimateTask

TILED = "denoise wide.npy -c quick.yaml --set tiles.size=64 --set sampler.min_iterations=24 --jobs 1"


@pytest.fixture
def wide(folder, scene):
    np.save("wide.npy", scene(32, 192)[1])


@pytest.fixture
def interrupt(cli, wide, monkeypatch):
    """Runs a command until its progress meets a condition."""

    def run(line, condition):
        def advance(_self, progress):
            if condition(progress):
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(Console, "advance", advance)
            return cli(line, status=130)

    return run


@pytest.fixture
def tasks_run(monkeypatch):
    names = []
    for kind in (ChainTask, EstimateTask):
        monkeypatch.setattr(
            kind, "run", lambda task, *given, run=kind.run: names.append(task.name) or run(task, *given)
        )
    return names


def during_refinement(progress):
    return progress.stage == "refined" and progress.fraction > 0.7


def test_finished_chains_and_tiles_are_not_run_again(cli, interrupt, tasks_run):
    cli(f"{TILED} -o straight.npy")
    interrupt(f"{TILED} -o out.npy", during_refinement)
    assert not Path("out.npy").exists() and not Path("out.report").exists()
    tasks_run.clear()
    assert "resuming" in cli(f"{TILED} -o out.npy --resume").stderr
    assert tasks_run == ["estimate-0-2"]
    assert Path("out.npy").read_bytes() == Path("straight.npy").read_bytes()
    for name in ("hyperparameters.csv", "std.tif"):
        assert Path("out.report", name).read_bytes() == Path("straight.report", name).read_bytes()
    assert not Path("out.npy.checkpoint").exists()


def test_chains_go_on_from_their_last_checkpoint(cli, interrupt, monkeypatch):
    line = "estimate-hyper noisy.png -c quick.yaml --set frame.levels=1 --checkpoint-every 0"
    cli(f"{line} -o straight")
    interrupt(f"{line} -o hyper", lambda _: any(Path("hyper").glob("checkpoint/*.running.npz")))
    restored, load = [], checkpoints.ChainCheckpoints.load
    monkeypatch.setattr(checkpoints.ChainCheckpoints, "load", lambda self: restored.append(load(self)) or restored[-1])
    cli(f"{line} -o hyper --resume")
    assert restored[0]
    assert Path("hyper/hyperparameters.csv").read_bytes() == Path("straight/hyperparameters.csv").read_bytes()


@pytest.mark.parametrize("change", ["spec", "input", "version", "damage"])
def test_a_checkpoint_that_does_not_fit_is_not_used(cli, interrupt, tasks_run, monkeypatch, change):
    line = f"{TILED} -o out.npy --estimator mmse --no-report"
    interrupt(line, lambda progress: progress.stage == "chains" and progress.fraction > 0.7)
    if change == "input":
        np.save("wide.npy", np.load("wide.npy")[::-1])
    elif change == "version":
        monkeypatch.setattr(checkpoints, "VERSION", 0)
    elif change == "damage":
        for path in Path("out.npy.checkpoint").iterdir():
            path.write_bytes(path.read_bytes()[:-100])
    tasks_run.clear()
    assert "starting afresh" in cli(f"{line} --resume --seed {int(change == 'spec')}").stderr
    assert len(tasks_run) == 3


def test_a_run_goes_on_when_checkpoints_cannot_be_written(cli, wide):
    Path("out.npy.checkpoint").touch()
    result = cli(f"{TILED} -o out.npy --estimator mmse --no-report --checkpoint-every 0")
    assert "without further checkpoints" in result.stderr and Path("out.npy").exists()


def test_killed_at_random_moments_and_resumed(cli, start, wide, wait_until):
    line = f"{TILED} --set sampler.min_iterations=400 --set sampler.max_iterations=400"
    cli(f"{line} -o straight.npy")
    expected, output, moments = Path("straight.npy").read_bytes(), Path("out.npy"), random.Random(0)

    def saved():
        with contextlib.suppress(FileNotFoundError):
            return {(path.name, path.inode()) for path in os.scandir("out.npy.checkpoint") if path.name[0] != "."}
        return set()

    interruptions = 0
    for number in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGINT):
        before = saved()
        process = start(f"{line} -o out.npy --resume --checkpoint-every 0")
        wait_until(lambda before=before, process=process: output.exists() or process.poll() or saved() != before)
        time.sleep(moments.uniform(0, 0.15))
        process.send_signal(number)
        assert "Traceback" not in process.communicate()[1]
        if output.exists():
            break
        assert process.returncode == (-number if number == signal.SIGKILL else 130)
        interruptions += 1
    assert interruptions
    if not output.exists():
        assert "resuming" in cli(f"{line} -o out.npy --resume").stderr
    assert output.read_bytes() == expected
    assert Path("out.report/std.tif").read_bytes() == Path("straight.report/std.tif").read_bytes()


def test_a_signal_ends_code_that_python_cannot_interrupt():
    code = """
import hashlib
from frameden.execution.interrupts import stopping_within
with stopping_within(0.1, lambda: print("last words", flush=True)):
    print("ready", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.terminate()
            assert process.communicate(timeout=60)[0] == "last words\n"
        finally:
            process.kill()
    assert process.returncode == 130
