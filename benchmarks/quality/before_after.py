"""The manual's pictures: python -m benchmarks.quality.before_after [NAME...]

Each picture shows the files that the commands on its page make. The page gives the credit for the photograph.
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from benchmarks.manual import ROOT, run_page
from frameden.images import read_image

LARGEST_SIDE, TITLE, GAP = 400, 28, 6


@dataclass(frozen=True)
class Panel:
    title: str
    file: str
    black: float = 0
    white: float = 255
    minus: str | None = None


# By the picture's name in docs/images: its page, and its panels from left to right.
PICTURES = {
    "readme.png": (
        "README.md",
        Panel("Input", "sample_images/astronaut.noisy.png"),
        Panel("Result", "out/astronaut.png"),
        Panel("Error bars, 0 to 25", "out/astronaut.report/error.tif", white=25),
    ),
    "first-image.png": (
        "docs/start/first-image.md",
        Panel("photo.png", "photo.png"),
        Panel("photo.denoised.png", "photo.denoised.png"),
        Panel("clean.png", "clean.png"),
    ),
    "report.png": (
        "docs/start/report.md",
        Panel("Result", "coins.denoised.png"),
        Panel("Residual, -60 to 60", "coins.png", -60, 60, minus="coins.denoised.png"),
        Panel("error.tif, 0 to 20", "coins.denoised.report/error.tif", white=20),
    ),
    "photographs.jpg": (
        "docs/tasks/photographs.md",
        Panel("photo.png", "photo.png"),
        Panel("photo.denoised.png", "photo.denoised.png"),
    ),
    "jpeg.png": ("docs/tasks/jpeg.md", Panel("photo.jpg", "photo.jpg"), Panel("restored.png", "restored.png")),
    "microscopy.png": (
        "docs/tasks/microscopy.md",
        Panel("counts.tif", "counts.tif", white=13),
        Panel("counts.denoised.tif", "counts.denoised.tif", white=13),
        Panel("sensor.tif", "sensor.tif", white=13),
        Panel("sensor.denoised.tif", "sensor.denoised.tif", white=13),
    ),
    "measuring.png": (
        "docs/tasks/measuring.md",
        *(Panel(name, name, -20, 80) for name in ("stars.tif", "stars.denoised.tif", "debiased.tif")),
    ),
    "deblurring.png": (
        "docs/tasks/deblurring.md",
        *(Panel(name, name) for name in ("shaken.png", "shaken.deblurred.png", "wrong.png")),
    ),
    "volumes.png": (
        "docs/tasks/volumes.md",
        Panel("Input", "scan.nii.gz"),
        Panel("Plane by plane", "slices.nii.gz"),
        Panel("With its neighbours (the default)", "scan.denoised.nii.gz"),
    ),
    "stating-the-noise.png": (
        "docs/tasks/stating-the-noise.md",
        Panel("banded.png", "banded.png"),
        Panel("banded.denoised.png", "banded.denoised.png"),
    ),
    "troubleshooting.png": (
        "docs/tasks/troubleshooting.md",
        *(Panel(f"--strength {strength}", f"strength-{strength}.png") for strength in (0.7, 1, 2.5)),
    ),
}


def middle_plane(path: Path) -> np.ndarray:
    planes = read_image(path).planes
    return planes[len(planes) // 2].astype(float).squeeze()


def render(panel: Panel, folder: Path) -> Image.Image:
    """Enlarged by a whole factor, so that the noise is not smoothed by resampling."""
    values = middle_plane(folder / panel.file) - (middle_plane(folder / panel.minus) if panel.minus else 0)
    shown = np.interp(values, (panel.black, panel.white), (0, 255)).round().astype(np.uint8)
    zoom = max(LARGEST_SIDE // max(shown.shape), 1)
    return Image.fromarray(shown.repeat(zoom, 0).repeat(zoom, 1))


def draw(panels: list[Panel], folder: Path) -> Image.Image:
    images = [render(panel, folder) for panel in panels]
    width, height = images[0].size
    sheet = Image.new(images[0].mode, (len(images) * (width + GAP) - GAP, TITLE + height), "white")
    font = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 16)
    for place, (panel, image) in enumerate(zip(panels, images, strict=True)):
        left = place * (width + GAP)
        sheet.paste(image, (left, TITLE))
        ImageDraw.Draw(sheet).text((left + width / 2, TITLE / 2), panel.title, "black", font, anchor="mm")
    return sheet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(PICTURES)}; all by default")
    names = parser.parse_args().names or list(PICTURES)
    if unknown := set(names) - set(PICTURES):
        parser.error(f"there is no picture {', '.join(sorted(unknown))}")
    for name in names:
        page, *panels = PICTURES[name]
        with tempfile.TemporaryDirectory() as folder:
            print(f"{page}\n{run_page(ROOT / page, Path(folder))}", flush=True)
            draw(panels, Path(folder)).save(ROOT / "docs" / "images" / name, optimize=True, quality=92, subsampling=0)


if __name__ == "__main__":
    main()
