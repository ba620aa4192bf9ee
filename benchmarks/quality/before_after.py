"""The manual's pictures: python -m benchmarks.quality.before_after blind|bounded FILE.png

The photograph is NASA's portrait of Eileen Collins, in the public domain, as scikit-image ships it.
"""

import argparse
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter
from skimage import data

import frameden
from benchmarks.datasets import PEAK
from benchmarks.quality.camera_model import Camera, shot_and_average
from frameden.metrics import compare
from frameden.noise.section import noise_model

CROP = np.s_[20:240, 115:335]
SIDE = 220
TEXT = """Noise is everywhere in an image, so no part of it can be quieter than the noise: not the gaps between these
lines, nor the inside of a letter. That bounds how much there is to remove, and it is how a page of small print keeps
its commas, its dots and its thin strokes while the paper comes out clean. Where an even texture could be either grain
or cloth, it is kept, and a warning names the setting that would remove it. Nothing here was told the level."""
# The figure's size in pixels follows from these, so that no panel is resampled unevenly.
ZOOM, TITLE, GAP, DPI = 2, 30, 6, 100


Row = tuple[str, np.ndarray, np.ndarray, np.ndarray]
"""A title, and the clean, noisy and denoised images."""


def bounded() -> Iterator[Row]:
    clean = data.astronaut()[CROP].astype(float)
    for title, keys in {"Uniform noise, ±50": {"delta": 50}, "Quantised to steps of 32": {"step": 32}}.items():
        noisy = noise_model(**keys).simulate(clean, np.random.default_rng(0))
        yield title, clean, noisy, frameden.denoise(noisy, {"noise": keys}, sampler="none").image


def blind() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    scene = gaussian_filter(data.astronaut().astype(float), (0.8, 0.8, 0))
    shot, average = shot_and_average(Camera(120, 1.5, 0.3), scene, rng)
    result = frameden.denoise(shot.astype(np.uint8), sampler="none").image
    yield "A simulated camera in poor light", average[CROP], shot[CROP], result[CROP]
    page, font = Image.new("L", (SIDE, SIDE), 222), ImageFont.truetype(font_manager.findfont("DejaVu Serif"), 11)
    ImageDraw.Draw(page).multiline_text((6, 8), textwrap.fill(TEXT, 35), 30, font, spacing=4)
    scan = np.clip(np.round(np.asarray(page) + rng.normal(0, 16, page.size)), 0, PEAK).astype(np.uint8)
    yield "A noisy page", np.asarray(page, float), scan, frameden.denoise(scan, sampler="none").image


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", choices=["blind", "bounded"])
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    rows, side = list({"blind": blind, "bounded": bounded}[options.picture]()), ZOOM * SIDE
    width, height = 2 * side + GAP, len(rows) * (side + TITLE)
    figure = Figure((width / DPI, height / DPI), DPI)
    for row, (name, clean, noisy, result) in enumerate(rows):
        for column, (title, image) in enumerate({name: noisy, "frameden": result}.items()):
            left, bottom = column * (side + GAP), height - (row + 1) * (side + TITLE)
            shown = np.clip(np.round(image), 0, PEAK).astype(np.uint8).repeat(ZOOM, 0).repeat(ZOOM, 1)
            figure.figimage(shown, left, bottom, cmap="gray", vmin=0, vmax=PEAK)
            caption = f"{title}: {compare(clean, image, PEAK).psnr_db:.1f} dB"
            figure.text((left + side / 2) / width, (bottom + side + TITLE / 3) / height, caption, ha="center", size=12)
    options.output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.output, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    main()
