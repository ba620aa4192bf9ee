"""A law that frameden does not have, added to a copy of the package as one file and one line."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import frameden

LAW = """
import numpy as np

from frameden.noise.evidence import TiltedMoments
from frameden.noise.keys import Levels, of_channel
from frameden.noise.likelihood import Box
from frameden.noise.model import NoiseModel


class CoinNoise(NoiseModel):
    'Each sample is off by exactly `jump`, up or down.'

    kind, level_key = "coin", "jump"
    jump: Levels | None = None

    @property
    def schedule(self):
        return "independent"

    def draw(self, clean, channel, rng):
        return clean + of_channel(self.jump, channel) * rng.choice([-1, 1], clean.shape)

    def likelihood(self, observation):
        values = observation.values[:, :, 0]
        return Box(values - self.jump, values + self.jump)

    def tilted_moments(self, samples, cavity):
        up = np.tanh((cavity.mean - samples.values) / np.maximum(cavity.variance, 0.05))
        mean = samples.values + up
        return TiltedMoments(mean, mean, np.clip(1 - up**2, 0.1, 1))
"""
USE = """
import json, numpy as np, frameden
from frameden.cli.main import main
from skimage import data

clean = data.camera()[120:168, 220:268].astype(float)
np.save("clean.npy", clean)
main(["simulate", "clean.npy", "-o", "noisy.npy", "--set", "noise.jump=20", "-q"], standalone_mode=False)
noisy = np.load("noisy.npy")

def run(noise, **options):
    return frameden.denoise(noisy, {"noise": noise, "sampler": {"max_iterations": 40}}, jobs=1, **options)

coin, gaussian = run({"jump": 20}, sampler="none"), run({"sigma": 20}, sampler="none")
means = [run(noise, estimator="mmse").image for noise in ({"jump": 20}, {"sigma": 20})]
print(json.dumps({
    "errors": np.unique(noisy - clean).tolist(),
    "description": coin.noise_description,
    "refined": [np.std(result.image - clean) for result in (coin, gaussian)],
    "furthest mean": [np.abs(mean - noisy).max() for mean in means],
}))
"""


def test_simulate_the_chains_and_the_refinement_all_use_it(tmp_path):
    laws = shutil.copytree(Path(frameden.__file__).parent, tmp_path / "frameden") / "noise" / "laws"
    (laws / "coin.py").write_text(LAW)
    registry = laws / "__init__.py"
    registry.write_text(registry.read_text().replace("_CLASSES = (\n", '_CLASSES = (\n    "coin.CoinNoise",\n'))
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    found = json.loads(subprocess.check_output([sys.executable, "-c", USE], cwd=tmp_path, env=environment))
    assert (found["errors"], found["description"]) == ([-20, 20], "coin, jump 20")
    assert found["refined"][0] < 0.8 * found["refined"][1]
    assert found["furthest mean"][0] <= 20 < found["furthest mean"][1]
