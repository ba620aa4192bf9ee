"""A law and an estimator that frameden does not have, each added to a copy of the package as one file and one line."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import frameden

LAW = """
import numpy as np

from frameden.noise.filtering import Additive
from frameden.noise.keys import Levels, of_channel
from frameden.noise.law import Law, by_channel
from frameden.noise.likelihood import Box


class HazeNoise(Law):
    'Each sample is raised by anything from 0 to `lift`.'

    kind, level_key = "haze", "lift"
    lift: Levels | None = None

    def draw(self, clean, rng):
        return by_channel(self, clean, lambda plane, one: plane + of_channel(self.lift, one) * rng.random(plane.shape))

    def sds(self, observation):
        return super().sds(observation) / np.sqrt(12)

    def likelihood(self, observation):
        return Box(observation.values[:, :, 0] - self.lift, observation.values[:, :, 0])

    def filtering(self, observation):
        half = np.sqrt(3) * self.sds(observation)
        return Additive(self.sds(observation), np.inf, radii=half, shifts=-half)
"""
USE_LAW = """
main(["simulate", "clean.npy", "-o", "noisy.npy", "--set", "noise.lift=60", "-q"], standalone_mode=False)
noisy = np.load("noisy.npy")
spec = {"noise": {"lift": 60}, "sampler": {"max_iterations": 40}}
results = [frameden.denoise(noisy, spec, estimator=name, jobs=1) for name in ("refined", "mmse")]
print(json.dumps({
    "description": results[0].noise_description,
    "errors": [np.sqrt(np.mean((image - clean) ** 2)) for image in (noisy, *(one.image for one in results))],
    "lifts": [[(noisy - one.image).min(), (noisy - one.image).max()] for one in results],
}))
"""
ESTIMATOR = """
from scipy.ndimage import median_filter

from frameden.estimators.interface import Estimate, Estimator


def _estimate(problem, effort):
    return Estimate(median_filter(problem.observed.planes.astype(float), (1, 3, 3, 1)))


ESTIMATOR = Estimator(_estimate, "the median of nine samples", "unused", overlap=1)
"""
USE_ESTIMATOR = """
from scipy.ndimage import median_filter

np.save("noisy.npy", noisy := np.random.default_rng(0).normal(np.tile(clean, (2, 3)), 20))
flags = "--estimator median --set noise.sigma=20 --set tiles.size=64 -q"
main(["denoise", "noisy.npy", "-o", "out.npy", *flags.split()], standalone_mode=False)
report = json.load(open("out.report/report.json"))
difference = np.abs(np.load("out.npy") - median_filter(noisy, 3)).max()
print(json.dumps([difference, report["output"]["estimator"], report["predicted"]]))
"""
START = """
import json, numpy as np, frameden
from frameden.cli.main import main
from skimage import data

np.save("clean.npy", clean := data.camera()[120:168, 220:268].astype(float))
"""


@pytest.fixture
def extended(tmp_path):
    def run(file, text, registry, after, line, script):
        package = shutil.copytree(Path(frameden.__file__).parent, tmp_path / "frameden")
        (package / file).write_text(text)
        (package / registry).write_text((package / registry).read_text().replace(after, after + line))
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        return json.loads(
            subprocess.check_output([sys.executable, "-c", START + script], cwd=tmp_path, env=environment)
        )

    return run


def test_simulate_the_chains_and_the_refinement_all_use_a_new_law(extended):
    found = extended("noise/laws/haze.py", LAW, "noise/laws/__init__.py", "_CLASSES = (", '"haze.HazeNoise",', USE_LAW)
    assert found["description"] == "haze, lift 60"
    noisy, refined, mean = found["errors"]
    # The bias alone is 30, and the rest has an sd of 17.
    assert noisy > 30 and refined < mean < 15
    assert all(-1e-6 <= least < most <= 60 + 1e-6 for least, most in found["lifts"])


def test_a_new_estimator_gets_its_flag_its_tiles_and_its_report(extended):
    line = '"median": "median",'
    difference, name, predicted = extended(
        "estimators/median.py", ESTIMATOR, "estimator_names.py", "ESTIMATORS = {", line, USE_ESTIMATOR
    )
    assert difference < 1e-9 and name == "median" and predicted["gain_db"] > 0
