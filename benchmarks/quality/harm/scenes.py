"""The scenes of each half. The halves have every family, and share no seed, font file or photograph."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeVar

import numpy as np

from benchmarks.quality.harm.documents import contour_map, dithered, halftone, line_drawing, screenshot, text
from benchmarks.quality.harm.nature import (
    bricks,
    cells,
    choppy_water,
    fence,
    hills,
    hillshade,
    photograph,
    stars,
    terrain,
    water,
    weave,
    wood,
)

HALVES = ("tune", "report")
Choice = TypeVar("Choice")
Draw = Callable[[np.random.Generator], np.ndarray]


def generator(name: str) -> np.random.Generator:
    """Seeded by name, so that adding a scene or a case changes the pixels of no other."""
    return np.random.default_rng(zlib.crc32(name.encode()))


@dataclass(frozen=True)
class Encoding:
    """How brightness from 0 to 1 is stored."""

    dtype: type
    peak: float
    """The range, from `black` to white."""
    black: float = 0.0

    @property
    def is_integer(self) -> bool:
        return np.issubdtype(self.dtype, np.integer)

    def scaled(self, brightness: np.ndarray) -> np.ndarray:
        return self.black + self.peak * brightness

    def stored(self, brightness: np.ndarray) -> np.ndarray:
        values = self.scaled(brightness)
        if self.is_integer:
            values = np.clip(np.round(values), 0, np.iinfo(self.dtype).max)
        return values.astype(self.dtype)


BYTES = Encoding(np.uint8, 255)
DETECTOR = Encoding(np.uint16, 4000, black=500)
METRES = Encoding(np.float32, 180, black=320)


@dataclass(frozen=True)
class Scene:
    half: str
    family: str
    label: str
    draw: Draw
    encoding: Encoding = BYTES
    colour: bool = False
    large: bool = False

    @property
    def name(self) -> str:
        return f"{self.half}/{self.family}/{self.label}"

    @cached_property
    def brightness(self) -> np.ndarray:
        """From 0 to 1, at levels that the encoding holds exactly."""
        stored = self.encoding.stored(self.draw(generator(self.name)))
        return (stored.astype(float) - self.encoding.black) / self.encoding.peak


@cache
def scenes(half: str) -> tuple[Scene, ...]:
    side = HALVES.index(half)

    def pick(tune: Choice, report: Choice) -> Choice:
        return (tune, report)[side]

    def scene(family: str, label: str, draw: Draw, encoding: Encoding = BYTES, **flags: bool) -> Scene:
        return Scene(half, family, label, draw, encoding, **flags)

    def page(shape: tuple[int, int], font: str, size: int, paper: str, sparse: bool = False) -> Scene:
        label = f"{font}-{size}px-{paper}{'-sparse' * sparse}"
        flags = {"colour": paper == "cream", "large": min(shape) >= 512}
        return scene("text", label, lambda rng: text(rng, shape, font, size, paper, sparse), **flags)

    def photo(family: str, file: str, shape: tuple[int, int], reduction: int, colour: bool = False) -> Scene:
        label = f"{file.partition('.')[0]}-{max(shape)}"
        flags = {"colour": colour, "large": min(shape) >= 512}
        return scene(family, label, lambda rng: photograph(rng, shape, file, reduction, colour), **flags)

    def subject(rng: np.random.Generator, colour: bool = False) -> np.ndarray:
        return photograph(rng, (128, 160), pick("astronaut.png", "motorcycle_left.png"), 3, colour)

    sans, serif = pick("DejaVuSans", "cmss10"), pick("STIXGeneral", "DejaVuSerif")
    book, mono = pick("cmr10", "STIXGeneralBol"), pick("cmtt10", "DejaVuSansMono")
    italic, bold = pick("DejaVuSerif-Italic", "STIXGeneralItalic"), pick("cmb10", "DejaVuSans-Bold")
    return (
        page((192, 256), sans, pick(8, 9), "white"),
        page((256, 256), serif, pick(14, 13), "off-white"),
        page((192, 192), book, pick(10, 8), "uneven"),
        page((256, 256), mono, pick(18, 16), "white", sparse=True),
        page((128, 192), italic, pick(20, 23), "cream"),
        page((256, 256), bold, pick(30, 28), "uneven", sparse=True),
        page((64, 96), mono, pick(12, 11), "off-white"),
        page((768, 512), serif, pick(16, 18), "off-white"),
        scene("drawing", "bilevel", lambda rng: line_drawing(rng, pick((192, 192), (160, 224)), sans, smooth=False)),
        scene("drawing", "scanned", lambda rng: line_drawing(rng, (256, 256), mono, smooth=True)),
        scene("map", "colour", lambda rng: contour_map(rng, (160, 192), sans, colour=True), colour=True),
        scene("map", "grey", lambda rng: contour_map(rng, (256, 256), italic, colour=False)),
        scene("screenshot", "light", lambda rng: screenshot(rng, (160, 224), sans, dark=False), colour=True),
        scene("screenshot", "dark", lambda rng: screenshot(rng, (128, 192), mono, dark=True), colour=True),
        scene("halftone", "grey", lambda rng: halftone(rng, subject(rng), pick(4.3, 3.6))),
        scene("halftone", "colour", lambda rng: halftone(rng, subject(rng, True), pick(5.2, 6.1)), colour=True),
        scene("halftone", "dithered", lambda rng: dithered(rng, subject(rng))),
        photo("texture", pick("gravel.png", "grass.png"), (192, 192), 2),
        scene("texture", "weave", lambda rng: weave(rng, (128, 128), pick(4.4, 5.3))),
        scene("texture", "wood", lambda rng: wood(rng, (112, 112)), colour=True),
        scene("texture", "fence", lambda rng: fence(rng, subject(rng), pick(7.0, 8.4))),
        pick(
            photo("texture", "brick.png", (128, 128), 3),
            scene("texture", "bricks", lambda rng: bricks(rng, (96, 128), 9), colour=True),
        ),
        scene("relief", "rough", lambda rng: terrain(rng, (256, 256), pick(1.7, 1.6)), METRES),
        scene("relief", "hills", lambda rng: hills(rng, (192, 192), pick(4.0, 5.5)), METRES),
        scene("relief", "ridges", lambda rng: terrain(rng, (512, 512), pick(1.9, 2.0), True), METRES, large=True),
        scene("relief", "shaded", lambda rng: hillshade(rng, (192, 192), pick(2.2, 2.3))),
        scene("stars", "sharp", lambda rng: stars(rng, (256, 256), pick(0.7, 0.8), 150), DETECTOR),
        scene("stars", "crowded", lambda rng: stars(rng, (128, 128), pick(1.2, 1.0), 700), DETECTOR),
        scene("stars", "nebula", lambda rng: stars(rng, (192, 192), pick(1.8, 2.0), 90, nebula=0.3), DETECTOR),
        photo("photograph", *pick(("camera.png", (256, 256), 2), ("motorcycle_left.png", (248, 256), 2))),
        photo("photograph", *pick(("astronaut.png", (170, 170), 3), ("chelsea.png", (150, 200), 2)), colour=True),
        photo("photograph", *pick(("coffee.png", (100, 150), 4), ("rocket.jpg", (106, 160), 4)), colour=True),
        photo("photograph", *pick(("coins.png", (64, 64), 3), ("clock_motion.png", (64, 64), 4))),
        photo("micrograph", *pick(("ihc.png", (160, 160), 2, True), ("cell.png", (192, 192), 2))),
        scene("micrograph", "fluorescence", lambda rng: cells(rng, (192, 192)), DETECTOR),
        pick(
            scene("map", "large", lambda rng: contour_map(rng, (512, 512), serif, colour=False), large=True),
            photo("photograph", "retina.jpg", (640, 640), 2),
        ),
        # New scenes go last, since each one's degradations depend on those of the scenes before it.
        scene("relief", "rugged", lambda rng: terrain(rng, (256, 256), 1.6), METRES),
        scene("relief", "jagged", lambda rng: terrain(rng, (160, 160), pick(1.5, 1.55)), METRES),
        scene("water", "fine", lambda rng: water(rng, (256, 256), pick(0.5, 0.45))),
        scene("water", "choppy", lambda rng: choppy_water(rng, (192, 192), pick(1.8, 1.9))),
        scene("water", "sky", lambda rng: water(rng, (160, 192), pick(0.9, 1.1), 0.12, colour=True), colour=True),
    )
