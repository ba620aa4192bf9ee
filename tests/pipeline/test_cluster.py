import json
import shutil
import socket
import subprocess
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from frameden.execution import cluster
from frameden.execution.watching import Watcher

distributed = pytest.importorskip("distributed")

LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
OPTIONS = "-c quick.yaml --set tiles.size=64 --set sampler.min_iterations=200 --set sampler.max_iterations=200"


@pytest.fixture
def scheduler(start, folder, wait_until):
    """A real scheduler's client, and two worker processes by name. They run in a folder that holds no images."""
    elsewhere = folder / "elsewhere"
    elsewhere.mkdir()
    quietly = {"module": "dask", "cwd": elsewhere, "stderr": subprocess.DEVNULL}
    start(f"scheduler --port 0 --scheduler-file scheduler.json {LOOPBACK}", **quietly)
    card = elsewhere / "scheduler.json"
    wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    workers = {
        name: start(f"worker {address} --name {name} --no-nanny --nthreads 1 --local-directory . {LOOPBACK}", **quietly)
        for name in ("doomed", "spared")
    }
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def test_a_cluster_that_loses_a_worker_writes_the_same_bytes(cli, scheduler, scene, wait_until):
    client, workers = scheduler
    np.save("wide.npy", scene(32, 256)[1])
    np.save("small.npy", scene(channels=3)[1])
    shutil.copy("quick.yaml", "bad.npy")
    (doomed,) = (key for key, about in client.scheduler_info()["workers"].items() if about["name"] == "doomed")

    def kill_when_busy():
        wait_until(lambda: client.processing()[doomed])
        workers["doomed"].kill()

    cli(f"denoise wide.npy small.npy {OPTIONS} --out-dir local --jobs 1")
    threading.Thread(target=kill_when_busy, daemon=True).start()
    remotely = f"{OPTIONS} --scheduler {client.scheduler.address}"
    cli(f"denoise wide.npy {remotely} --out-dir tiles")
    assert list(client.nthreads().values()) == [1]
    cli(f"denoise small.npy bad.npy {remotely} --out-dir images", status=1)
    for folder, name in (("tiles", "wide"), ("images", "small")):
        for file in (
            f"{name}.npy",
            *(f"{name}.report/{one}" for one in ("std.tif", "error.tif", "hyperparameters.csv")),
        ):
            assert Path(folder, file).read_bytes() == Path("local", file).read_bytes()


def test_a_scheduler_that_does_not_answer_is_one_line(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{not_listening.getsockname()[1]}"
        (message,) = cli(f"denoise noisy.png --scheduler {address}", status=1).stderr.splitlines()
    assert address in message


def test_a_tasks_own_error_is_not_blamed_on_the_cluster(scheduler):
    def fail(error):
        raise error

    with cluster.connect(scheduler[0].scheduler.address, 1, Watcher()) as runner:
        for error in (RuntimeError("no convergence"), OSError(28, "No space left"), TimeoutError("slow disk")):
            with pytest.raises(type(error), match=error.args[-1]):
                runner.call("failing", partial(fail, error))
        with pytest.raises(cluster.ClusterError, match=r"no astropy.*every worker needs frameden"):
            runner.call("failing", partial(fail, ImportError("no astropy")))
