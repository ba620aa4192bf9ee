import json
import subprocess
import sys
import time

import imageio.v3 as iio
import numpy as np
import pytest
from click.testing import CliRunner

from frameden.cli.main import main

QUICK = {
    "noise": {"kind": "gaussian", "sigma": 12},
    "frame": {"levels": 2, "bases": [{"wavelet": "db2"}]},
    "sampler": {"chains": 2, "max_iterations": 24, "psrf": 100},
}


@pytest.fixture
def quick():
    """A spec whose chains stop at once and count as converged. Keywords are merged into its sections."""

    def spec(**changes):
        merged = {key: QUICK.get(key, {}) | value for key, value in changes.items() if isinstance(value, dict)}
        return QUICK | changes | merged

    return spec


@pytest.fixture
def scene():
    """Makes a clean image of waves and edges, and a copy with Gaussian noise of sigma 12."""

    def make(rows=32, columns=32, channels=None, seed=0):
        y, x, c = np.ogrid[:rows, :columns, : channels or 1]
        clean = 120 + 40 * np.sin(x / 7 + c) * np.cos(y / 9) + 35 * ((x + 2 * y) % 47 > 23)
        clean = clean if channels else clean[..., 0]
        return clean, clean + np.random.default_rng(seed).normal(0, 12, clean.shape)

    return make


@pytest.fixture
def folder(tmp_path, monkeypatch, scene):
    """The working folder, with clean.png, noisy.png and the quick spec."""
    monkeypatch.chdir(tmp_path)
    for name, image in zip(("clean.png", "noisy.png"), scene(), strict=True):
        iio.imwrite(name, image.round().clip(0, 255).astype(np.uint8))
    (tmp_path / "quick.yaml").write_text(json.dumps(QUICK))
    return tmp_path


@pytest.fixture
def cli(folder):
    """Runs a command line in this process, and checks its exit status."""

    def run(line, *more, status=0):
        result = CliRunner().invoke(main, [*line.split(), *more], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def start(folder):
    """Starts a Python module as a real process, which is killed when the test ends."""
    started = []

    def run(line, module="frameden", **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([sys.executable, "-m", module, *line.split()], **options))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()
        if process.stderr:
            process.stderr.close()


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 280
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.01)
        return value

    return wait
