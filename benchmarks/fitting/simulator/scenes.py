"""Scenes that are free of noise. Many are chosen because they look like it."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image, ImageDraw
from scipy import ndimage

from benchmarks.fitting.simulator.tools import (
    Rng,
    blur,
    coloured,
    grey,
    log_uniform,
    normal,
    pick,
    resized,
    sometimes,
    stretched,
    undulation,
)
from benchmarks.quality.harm import documents, nature

Shape = tuple[int, int]
# Those of the harm benchmark's `tune` half.
FONTS = ("DejaVuSans", "STIXGeneral", "cmr10", "cmtt10", "DejaVuSerif-Italic", "cmb10")


def load_photographs(folder: Path) -> list[np.ndarray]:
    return [_loaded(path) for path in sorted(folder.glob("*.png"))]


@cache
def _loaded(path: Path) -> np.ndarray:
    return np.asarray(Image.open(path).convert("RGB"), np.float32) / 255


def close_up(rng: Rng, shape: Shape, photographs: Sequence[np.ndarray]) -> np.ndarray:
    """Real texture from edge to edge: gravel, or the busiest of a few small parts of photographs, side by side."""
    if rng.random() < 0.4:
        whole = _loaded(Path(skimage.data.__file__).with_name("gravel.png"))
        return photograph(rng, shape, [whole]) ** log_uniform(rng, 0.6, 2)
    parts = [photograph(rng, (48, 48), photographs) for _ in range(8)]
    part = max(parts, key=lambda one: np.quantile(np.abs(np.diff(one[:, :, 1])), 0.3))
    turns = [np.rot90(part, 2 * rng.integers(2))[:, :: rng.choice([-1, 1])] for _ in range(64)]
    mosaic = np.vstack([np.hstack(turns[row : row + 8]) for row in range(0, 64, 8)])
    turned = ndimage.rotate(
        mosaic[: shape[0] * 3 // 2, : shape[1] * 3 // 2], rng.uniform(0, 90), reshape=False, order=1
    )
    return turned[shape[0] // 4 :, shape[1] // 4 :][: shape[0], : shape[1]]


def photograph(rng: Rng, shape: Shape, photographs: Sequence[np.ndarray], soft: bool = False) -> np.ndarray:
    """Sharp and reduced, or enlarged until it is as `soft` as a camera's own pixels."""
    whole = np.rot90(photographs[rng.integers(len(photographs))], rng.integers(4))
    zoom = log_uniform(rng, 0.9, 8) if soft else min(log_uniform(rng, 0.3, 1.3), 1.0)
    size = [min(max(round(want / zoom), 16), have) for want, have in zip(shape, whole.shape, strict=False)]
    top, left = (rng.integers(have - want + 1) for have, want in zip(whole.shape, size, strict=False))
    part = whole[top : top + size[0], left : left + size[1]]
    if soft:
        # Enlarged, the photograph's own grain would pass for a scene.
        part = resized(part, [round(side / 1.6) for side in size], Image.Resampling.LANCZOS)
    part = resized(part, shape, pick(rng, {Image.Resampling.LANCZOS: 2, Image.Resampling.BICUBIC: 2, 4: not soft}))
    if rng.random() < 0.5:
        part = grey(part) + rng.uniform(0.5, 1.8) * (part[:, :, rng.permutation(3)] - grey(part))
    return part.clip(0, 1)


def texture(rng: Rng, shape: Shape) -> np.ndarray:
    """Of unit variance: relief, cloth, fur, gravel or water."""
    angle, stretch = rng.uniform(0, np.pi), 1 + sometimes(rng, 0.5, log_uniform(rng, 0.3, 10))
    kind, width, power = rng.integers(4), log_uniform(rng, 0.5, 6), rng.uniform(0.8, 2.3)

    def amplitude(down: np.ndarray, across: np.ndarray) -> np.ndarray:
        along, athwart = np.cos(angle) * down + np.sin(angle) * across, np.cos(angle) * across - np.sin(angle) * down
        frequency = np.hypot(stretch * along, athwart) + 1e-3
        if kind == 0:
            return np.exp(-2 * (np.pi * width * frequency) ** 2)
        knee = 0.15 / width
        return (frequency**-power, np.hypot(frequency, knee) ** -power, frequency / (frequency**3 + knee**3))[kind - 1]

    wide = (shape[0] + 32, shape[1] + 32, 1)
    field = coloured(rng, wide, amplitude)[: shape[0], : shape[1]]
    field = pick(rng, {np.positive: 5, np.abs: 1, lambda x: np.tanh(2 * x): 1, lambda x: np.exp(x / 2): 1})(field)
    field = field * np.exp(sometimes(rng, 0.5, rng.uniform(0, 0.6)) * undulation(rng, shape, rng.integers(3, 12)))
    return (field - field.mean()) / (field.std() + 1e-20)


def surface(rng: Rng, shape: Shape) -> np.ndarray:
    shade = texture(rng, shape) + sometimes(rng, 0.5, log_uniform(rng, 0.2, 4)) * undulation(rng, shape)
    return stretched(shade, *sorted(rng.uniform(0, 0.45, 2) + np.array([0, 0.55])))


def objects(rng: Rng, shape: Shape) -> np.ndarray:
    """Overlapping shapes with shading, some of them textured: from a colour chart to a heap of gravel."""
    size = log_uniform(rng, 5, 200)
    count = int(min(4 * shape[0] * shape[1] / size**2, 1500)) + 2
    labels = Image.new("I", (2 * shape[1], 2 * shape[0]))
    pen = ImageDraw.Draw(labels)
    for label in range(1, count):
        centre, reach = rng.random(2) * labels.size, size * np.exp(rng.normal(0, 0.5, 2))
        if label % 4 == 3:
            pen.line([*centre, *(centre + 6 * size * rng.normal(0, 1, 2))], label, int(rng.integers(1, 8)))
        else:
            (pen.ellipse, pen.rectangle)[label % 2]([*(centre - reach), *(centre + reach)], label)
    colours = rng.uniform(0.05, 0.9, (count, 1)) * np.exp(rng.normal(0, rng.uniform(0.03, 0.6), (count, 3)))
    rough = (rng.random((count, 1)) < rng.random()) * log_uniform(rng, 0.01, 0.3) * rng.random((count, 1))
    fine = np.hstack([colours, rough]).astype(np.float32)[np.asarray(labels)]
    painted = (fine[::2, ::2] + fine[1::2, ::2] + fine[::2, 1::2] + fine[1::2, 1::2]) / 4
    shade = rng.uniform(0, 0.25) * undulation(rng, shape, rng.integers(2, 7)) + painted[:, :, 3:] * texture(rng, shape)
    return (painted[:, :, :3] * np.exp(shade)).clip(0, 1)


def body(rng: Rng, shape: Shape, inside: np.ndarray) -> np.ndarray:
    """A slice through something, on an empty ground."""
    down, across = np.mgrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j] / rng.uniform(0.4, 1, (2, 1, 1))
    within = np.hypot(down, across)[:, :, None] + sometimes(rng, 0.6, 0.1) * undulation(rng, shape, 6) < 1
    contrast = pick(rng, {1.0: 2, log_uniform(rng, 0.005, 0.5): 1})
    return blur(np.float32(within * (0.7 + contrast * (grey(inside) - 0.5))), rng.uniform(0.3, 1))


def page(rng: Rng, shape: Shape, largest: float = 30) -> np.ndarray:
    paper = pick(rng, {"white": 3, "off-white": 2, "uneven": 1, "cream": 1})
    return documents.text(rng, shape, rng.choice(FONTS), int(log_uniform(rng, 8, largest)), paper, rng.random() < 0.25)


def in_front_of_a_camera(rng: Rng, shape: Shape, photographs: Sequence[np.ndarray]) -> np.ndarray:
    draw = {partial(photograph, photographs=photographs, soft=True): 9, partial(photograph, photographs=photographs): 2}
    scene = _tinted(rng, pick(rng, draw | {objects: 5, partial(page, largest=70): 1.5, surface: 1})(rng, shape))
    if rng.random() < 0.25:
        scene = scene * np.exp(log_uniform(rng, 0.02, 0.2) * texture(rng, shape) * (undulation(rng, shape) > 0))
    return blur(scene, log_uniform(rng, 0.4, 1.8)).clip(0, 1)


def any_scene(rng: Rng, shape: Shape, photographs: Sequence[np.ndarray]) -> np.ndarray:
    photo, font = partial(photograph, rng, shape, photographs), rng.choice(FONTS)
    scenes = {
        photo: 30,
        partial(close_up, rng, shape, photographs): 7,
        partial(photo, soft=True): 5,
        lambda: blur(objects(rng, shape), rng.uniform(0, 0.9)): 8,
        lambda: surface(rng, shape): 14,
        lambda: page(rng, shape): 12,
        lambda: body(rng, shape, photo(soft=rng.random() < 0.5)): 4,
        lambda: 0.3 + 0.1 * rng.random() * undulation(rng, shape, 2) + 0 * normal(rng, (*shape, 1)): 1,
        lambda: documents.line_drawing(rng, shape, font, rng.random() < 0.5): 2,
        lambda: documents.contour_map(rng, shape, font, True): 1.5,
        lambda: documents.screenshot(rng, shape, font, rng.random() < 0.5): 2,
        lambda: documents.halftone(rng, pick(rng, {grey: 3, np.copy: 1})(photo()), rng.uniform(3, 8)): 3,
        lambda: documents.dithered(rng, photo()): 1.5,
        lambda: nature.weave(rng, shape, rng.uniform(3, 9)): 2,
        lambda: nature.wood(rng, shape): 1.5,
        lambda: nature.fence(rng, grey(photo())[:, :, 0], rng.uniform(4, 14)): 1.5,
        lambda: nature.terrain(rng, shape, rng.uniform(1.2, 2.4), rng.random() < 0.3): 6,
        lambda: nature.water(rng, shape, log_uniform(rng, 0.4, 2), sometimes(rng, 0.4, 0.2), rng.random() < 0.5): 2.5,
        lambda: nature.choppy_water(rng, shape, rng.uniform(1.6, 2.3)): 2,
        lambda: nature.hillshade(rng, shape, rng.uniform(1.9, 2.6)): 1.5,
        lambda: nature.stars(rng, shape, rng.uniform(0.6, 2.5), int(log_uniform(rng, 10, 2000)), rng.random() ** 4): 4,
        lambda: nature.cells(rng, shape) ** rng.uniform(1, 2): 4,
    }
    scene = np.atleast_3d(pick(rng, scenes)()).astype(np.float32).clip(0, 1)
    scene = scene.swapaxes(0, 1) if shape[0] == shape[1] and rng.random() < 0.3 else scene
    return grey(scene) if rng.random() < 0.4 else _tinted(rng, scene) if rng.random() < 0.3 else scene


def _tinted(rng: Rng, image: np.ndarray) -> np.ndarray:
    image = np.atleast_3d(image).astype(np.float32)
    if image.shape[2] == 3:
        return image
    tint = np.exp(rng.normal(0, 0.3, 3) + 0.1 * rng.normal(0, 1, 3) * undulation(rng, image.shape))
    return np.float32(image ** np.exp(rng.normal(0, 0.15, 3)) * tint / tint.max())
