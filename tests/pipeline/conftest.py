import json
import subprocess
import sys
import time
from pathlib import Path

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
def series(scene):
    """Saves a DICOM series of two slices. The seed is also the patient's ID."""
    from pydicom import Dataset, uid

    def save(folder, seed=0, number=1, prefix="IM"):
        Path(folder).mkdir(parents=True, exist_ok=True)
        for index in range(2):
            dataset = Dataset()
            dataset.update({"SOPClassUID": uid.CTImageStorage, "PatientID": str(seed), "SeriesNumber": number})
            dataset.update({"SeriesInstanceUID": f"1.2.{seed}.{number}", "ImagePositionPatient": [0, 0, index]})
            dataset.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
            dataset.set_pixel_data(scene(16, 16, seed=2 * seed + index)[1].astype("u2"), "MONOCHROME2", 12)
            dataset.save_as(Path(folder, f"{prefix}{index}"), enforce_file_format=True)

    return save


@pytest.fixture
def raw_store(scene):
    """Saves an OME-Zarr volume as other software would."""
    import zarr

    def save(name, seed=0):
        group = zarr.open_group(name, mode="w", zarr_format=2)
        planes = np.stack([scene(16, 16, seed=3 * seed + index)[1] for index in range(3)])
        group.create_array("0", data=planes.astype("u2"))
        axes = [{"name": letter, "type": "space"} for letter in "zyx"]
        level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1, 1]}]}
        group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
        return name

    return save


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
