"""The README's picture: python -m benchmarks.before_after docs/images/before-after.png

The photograph is NASA's portrait of Eileen Collins, in the public domain, as scikit-image ships it.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from skimage import data

from benchmarks.datasets import PEAK
from frameden.estimators.refined.estimator import refine
from frameden.metrics import compare
from frameden.noise.observation import Observation
from frameden.noise.section import noise_model

NOISES = {"Uniform noise, ±50": noise_model(delta=50.0), "Quantised to steps of 32": noise_model(step=32.0)}
CROP = np.s_[20:240, 115:335]
# The figure's size in pixels follows from these, so that no panel is resampled unevenly.
ZOOM, TITLE, GAP, DPI = 2, 30, 6, 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    output = parser.parse_args().output
    clean = data.astronaut()[CROP].astype(float)
    side = ZOOM * len(clean)
    width, height = 2 * side + GAP, len(NOISES) * (side + TITLE)
    figure = Figure((width / DPI, height / DPI), DPI)
    for row, (name, noise) in enumerate(NOISES.items()):
        noisy = noise.simulate(clean, np.random.default_rng(0))
        panels = {name: noisy, "frameden": refine(Observation(noisy), noise).image}
        for column, (title, image) in enumerate(panels.items()):
            left, bottom = column * (side + GAP), height - (row + 1) * (side + TITLE)
            shown = np.clip(np.round(image), 0, PEAK).astype(np.uint8)
            figure.figimage(shown.repeat(ZOOM, 0).repeat(ZOOM, 1), left, bottom)
            caption = f"{title}: {compare(clean, image, PEAK).psnr_db:.1f} dB"
            figure.text((left + side / 2) / width, (bottom + side + TITLE / 3) / height, caption, ha="center", size=12)
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    main()
