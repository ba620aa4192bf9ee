"""Scenes that people draw or print, from 0 to 1: text, line drawings, maps, screenshots and halftones."""

from pathlib import Path
from typing import Literal

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from benchmarks.quality.harm.fields import Shape, fractal, grey, reduced, turned_axes

_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_PROSE = """the of and to in a is that for it as was with be by on not this are or from at which but have an they one
were all we when there can been has more if will would about up out into than only other time some these two may first
any such over even most made after many before through years where much way well down should because each just those
people between under never same another while last might great since against right three small found without again
place around however during number course system quickly general public water bridge valley journey figure measured
village harbour equal oxygen dozen kitchen winter letter market"""
_OVERSAMPLING = 3


def words(rng: np.random.Generator, count: int) -> str:
    """Common words in a random order, with capitals, numbers and punctuation."""
    chosen, capital = [], True
    for word in rng.choice(_PROSE.split(), count):
        word = str(rng.integers(2000)) if rng.random() < 0.04 else word.capitalize() if capital else word
        stop = rng.choice(["", ",", ".", ";", "?"], p=[0.83, 0.07, 0.08, 0.01, 0.01])
        chosen.append(word + stop)
        capital = stop in (".", "?")
    return " ".join(chosen)


def text(
    rng: np.random.Generator,
    shape: Shape,
    font: str,
    size: int,
    paper: Literal["white", "off-white", "uneven", "cream"],
    sparse: bool = False,
) -> np.ndarray:
    """White paper is rendered as on a screen. The others are scanned: skewed and a little soft."""
    scale = 1 if paper == "white" else _OVERSAMPLING
    page = Image.new("L", (shape[1] * scale, shape[0] * scale))
    pen, face = ImageDraw.Draw(page), typeface(font, size * scale)
    margin = page.width // 10 if sparse else -size
    for line, top in enumerate(np.arange(0, page.height, size * scale * (2.6 if sparse else 1.2))):
        count = rng.integers(1, 4) if sparse else shape[1] // size + 2
        if not sparse or line % 4:
            pen.text((margin, top), words(rng, count), 255, face)
    if paper == "white":
        return 1 - np.asarray(page) / 255
    skewed = np.asarray(page.rotate(rng.uniform(-1, 1), Image.Resampling.BILINEAR)) / 255
    ink = reduced(gaussian_filter(skewed, rng.uniform(0.3, 1.0)), scale)
    if paper == "cream":
        return (0.93, 0.89, 0.78) - ink[:, :, None] * (0.8, 0.75, 0.45)
    light = 0.5 + 0.45 * fractal(rng, shape, 3.5) if paper == "uneven" else rng.uniform(0.85, 0.94)
    return light * (1 - rng.uniform(0.8, 0.92) * ink)


def line_drawing(rng: np.random.Generator, shape: Shape, font: str, smooth: bool) -> np.ndarray:
    """Hatched boxes, circles, curves and dimensions. Unless `smooth`, each pixel is black or white."""
    scale = _OVERSAMPLING if smooth else 1
    sheet = Image.new("1", (shape[1] * scale, shape[0] * scale), 1)
    pen, face = ImageDraw.Draw(sheet), typeface(font, 10 * scale)
    for part in range(shape[0] * shape[1] // 2200):
        left, top = (rng.uniform(-0.1, 0.9, 2) * sheet.size).astype(int)
        width, height = rng.integers(14, 70, 2) * scale
        box, weight = (left, top, left + width, top + height), int(rng.integers(1, 3)) * scale
        if part % 4 == 0:
            pen.rectangle(box, 1, 0, weight)
            for step in range(0, width + height, int(rng.integers(4, 8)) * scale):
                start = (left + min(step, width), top + max(step - width, 0))
                pen.line([start, (left + max(step - height, 0), top + min(step, height))], 0, scale)
        elif part % 4 == 1:
            for radius in (width / 2, width / 3, scale):
                pen.circle((left, top), radius, outline=0, width=scale)
        elif part % 4 == 2:
            pen.line(_path(rng, (left, top), 4 * scale, 0.25), 0, weight)
        else:
            pen.line([(left, top + height), (left, top), (left + 2 * width, top)], 0, scale)
            pen.text((left + width / 2, top - 12 * scale), f"{rng.uniform(1, 99):.1f}", 0, face)
    drawn = reduced(np.asarray(sheet).astype(float), scale)
    return 0.1 + 0.82 * drawn if smooth else drawn


def contour_map(rng: np.random.Generator, shape: Shape, font: str, colour: bool) -> np.ndarray:
    """Lakes, woods, contours, roads, houses and names."""
    fine = (2 * shape[0], 2 * shape[1])
    height, woods = gaussian_filter(fractal(rng, fine, 2.3), 3), fractal(rng, fine, 2.2) > 0.6
    ground = np.where(woods[:, :, None], (200, 225, 180), (243, 239, 228)).astype(np.uint8)
    level = np.floor(height * shape[0] / 12)
    ground[np.hypot(*np.gradient(level)) > 0] = (180, 135, 90)
    ground[height < np.quantile(height, 0.15)] = (165, 205, 230)
    sheet = Image.fromarray(ground)
    pen = ImageDraw.Draw(sheet)
    for _ in range(shape[0] * shape[1] // 5000):
        road = _path(rng, rng.random(2) * sheet.size, 12, 0.12)
        pen.line(road, (80, 80, 80), 7, "curve")
        pen.line(road, ("white", "gold", "salmon")[rng.integers(3)], 4, "curve")
        for left, top in np.array(road[:12]) + rng.normal(0, 12, (12, 2)):
            pen.rectangle((left, top, left + rng.integers(4, 10), top + rng.integers(4, 10)), (70, 60, 60))
        pen.text(
            road[0], words(rng, 1), "black", typeface(font, rng.integers(18, 26)), stroke_width=2, stroke_fill="white"
        )
    drawn = reduced(np.asarray(sheet) / 255, 2)
    return drawn if colour else grey(drawn)


def screenshot(rng: np.random.Generator, shape: Shape, font: str, dark: bool) -> np.ndarray:
    """A window with a shaded title bar, a list with icons, coloured text and a bar chart."""
    rows, columns = shape
    back, panel, ink = ("#1e1f24", "#2c2e36", "#d8d8d8") if dark else ("#ffffff", "#eceef1", "#202124")
    accents = [tuple(rng.integers(90, 256, 3) if dark else rng.integers(0, 200, 3)) for _ in range(5)]
    screen = Image.new("RGB", (columns, rows), back)
    pen, face, side = ImageDraw.Draw(screen), typeface(font, rng.integers(10, 13)), columns // 3
    for row in range(18):
        pen.line([(0, row), (columns, row)], tuple(int(value * (0.7 - row / 70)) for value in accents[0]))
    pen.text((5, 2), words(rng, 3), "white", face)
    pen.rectangle((0, 18, side, rows), panel, "grey")
    for top in range(23, rows, 17):
        pen.rounded_rectangle((4, top + 1, 14, top + 11), 3, accents[rng.integers(5)])
        pen.text((18, top), words(rng, 1)[: side // 10], ink, face)
    for top in range(22, rows * 2 // 3 - 12, 14):
        left = side + 5 + 10 * rng.integers(3)
        for word in words(rng, rng.integers(2, 8)).split():
            pen.text((left, top), word, accents[rng.integers(5)] if rng.random() < 0.4 else ink, face)
            left += face.getlength(word + " ")
    for top in range(rows * 2 // 3 + 4, rows, 10):
        pen.line([(side + 4, top), (columns, top)], panel)
    for left in range(side + 8, columns - 8, 11):
        pen.rectangle((left, rows - rng.integers(6, rows // 3 - 4), left + 7, rows - 4), accents[1 + left % 2])
    return np.asarray(screen) / 255


def halftone(rng: np.random.Generator, picture: np.ndarray, period: float) -> np.ndarray:
    """A scan of printed dots, `period` pixels apart, with a screen at its own angle for each ink."""
    fine = np.atleast_3d(picture).repeat(_OVERSAMPLING, 0).repeat(_OVERSAMPLING, 1)
    inks = []
    for channel in range(fine.shape[2]):
        axes = turned_axes(fine.shape[:2], 45 + 30 * channel + rng.uniform(-2, 2))
        screen = 0.5 + sum(np.cos(2 * np.pi * axis / (period * _OVERSAMPLING)) for axis in axes) / 4
        inks.append(gaussian_filter((fine[:, :, channel] > screen).astype(float), 1))
    return 0.1 + 0.82 * reduced(np.dstack(inks), _OVERSAMPLING).reshape(picture.shape)


def dithered(rng: np.random.Generator, picture: np.ndarray) -> np.ndarray:
    """Error diffusion, with each dot two pixels wide."""
    dots = Image.fromarray(np.uint8(255 * reduced(grey(picture), 2))).convert("1")
    return np.kron(np.asarray(dots), np.full((2, 2), rng.uniform(0.75, 0.85))) + 0.1


def typeface(font: str, size: float) -> ImageFont.FreeTypeFont:
    # The basic layout is the one that every build of Pillow has.
    return ImageFont.truetype(_FONTS / f"{font}.ttf", int(size), layout_engine=ImageFont.Layout.BASIC)


def _path(rng: np.random.Generator, start: np.ndarray | tuple[int, int], step: float, bend: float) -> list[tuple]:
    heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, bend, 40))
    return [tuple(point) for point in start + step * np.cumsum(np.c_[np.cos(heading), np.sin(heading)], axis=0)]
