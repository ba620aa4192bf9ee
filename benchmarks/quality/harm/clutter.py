"""What lies around or over a picture and is no part of it. Each is drawn for a picture of a given shape.

No picture is moved by a multiple of 8, so that nothing is gained from a grid of blocks.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw

from benchmarks.quality.harm.documents import typeface, words
from benchmarks.quality.harm.fields import Shape, fractal, grey

Rng = np.random.Generator
_FONT = "DejaVuSans"


@dataclass(frozen=True)
class Clutter:
    paint: np.ndarray
    """Red, green, blue and opacity, from 0 to 1, over the whole canvas."""
    window: tuple[slice, slice]
    """Where the picture lies on it."""
    sd: float = 0.0
    """Of the clutter's own noise, as a share of white."""

    @property
    def covered(self) -> np.ndarray:
        """The pixels of the canvas that show only clutter."""
        return self.paint[:, :, 3] == 1

    @property
    def clear(self) -> np.ndarray:
        """The pixels of the picture that it leaves as they were. Those of a soft edge are neither."""
        return self.paint[*self.window, 3] == 0

    def added_to(self, clean: np.ndarray, noisy: np.ndarray, white: float, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
        """The truth as floats, and the noisy image in its own type. Both are grey with two axes, or colour."""
        ink, opacity = white * self.paint[:, :, :3], self.paint[:, :, 3:]
        if noisy.ndim == 2:
            ink, opacity = grey(ink), opacity[:, :, 0]

        def stored(values: np.ndarray) -> np.ndarray:
            if np.issubdtype(noisy.dtype, np.integer):
                values = np.clip(np.round(values), 0, np.iinfo(noisy.dtype).max)
            return values.astype(noisy.dtype)

        def painted(picture: np.ndarray, ink: np.ndarray) -> np.ndarray:
            canvas = np.zeros(ink.shape)
            canvas[self.window] = picture
            return (1 - opacity) * canvas + opacity * ink

        ink = stored(ink).astype(float)
        return painted(clean, ink), stored(painted(noisy, rng.normal(ink, white * self.sd)))


def zero_border(rng: Rng, shape: Shape) -> Clutter:
    return _around(shape, "black", *(_margin(rng, 5, 22) for _ in range(4)))


def black_rows(rng: Rng, shape: Shape) -> Clutter:
    return _around(shape, "black", top=_margin(rng, 1, 4), bottom=_margin(rng, 1, 4))


def bars(rng: Rng, shape: Shape, sd: float = 0.0) -> Clutter:
    """Above and below, at the black of video."""
    height = _margin(rng, shape[0] // 8, shape[0] // 4)
    return _around(shape, "#101010", top=height, bottom=height, sd=sd)


def noisy_bars(rng: Rng, shape: Shape) -> Clutter:
    return bars(rng, shape, sd=0.7 / 255)


def mat(rng: Rng, shape: Shape) -> Clutter:
    """Off-white, and about as large as the picture."""
    return _around(shape, "#f0ebde", *(_margin(rng, min(shape) // 7, min(shape) // 4) for _ in range(4)))


def clipped_shadows(rng: Rng, shape: Shape) -> Clutter:
    """A fifth of the picture fades to exact black, in ragged patches."""
    depth = fractal(rng, shape, 2.2)
    paint = np.zeros((*shape, 4))
    paint[:, :, 3] = np.interp(depth, np.quantile(depth, (0.76, 0.8)), (0, 1))
    return Clutter(paint, _window(shape))


def scale_bar(rng: Rng, shape: Shape) -> Clutter:
    """A white bar and its length over the picture, and an instrument's strip of settings below it."""
    rows, columns = shape
    strip = _margin(rng, 17, 23)
    sheet, pen = _sheet(shape, "black", bottom=strip)
    left, top = columns - columns // 4 - _margin(rng, 5, 12), rows - _margin(rng, 9, 15)
    pen.rectangle((left, top, left + columns // 4, top + 3), "white")
    pen.text((left, top - 14), f"{rng.choice([5, 20, 100])} µm", "white", typeface(_FONT, 11))
    pen.text((3, rows + 3), f"15.0 kV  x{rng.integers(2, 90)}00  WD 9.8 mm", "white", typeface(_FONT, 10))
    return Clutter(np.asarray(sheet) / 255, _window(shape))


def captions(rng: Rng, shape: Shape) -> Clutter:
    """An outlined subtitle, and a time stamp in a box."""
    rows, columns = shape
    sheet, pen = _sheet(shape, "black")
    size = max(rows // 14, 9)
    for line in (1, 2):
        place = (columns // 2, rows - 3 - round(1.2 * size * line))
        pen.text(place, words(rng, 4), "white", typeface(_FONT, size), "ma", stroke_width=1, stroke_fill="black")
    place, stamp, face = (_margin(rng, 3, 7), _margin(rng, 3, 7)), f"12:{rng.integers(10, 60)}:07", typeface(_FONT, 10)
    left, top, right, bottom = pen.textbbox(place, stamp, face)
    pen.rectangle((left - 2, top - 2, right + 2, bottom + 2), "black")
    pen.text(place, stamp, "yellow", face)
    return Clutter(np.asarray(sheet) / 255, _window(shape))


def chrome(rng: Rng, shape: Shape) -> Clutter:
    """A viewer's window, with a shaded title bar, buttons and a panel of text."""
    rows, columns = shape
    top, left = _margin(rng, 27, 38), _margin(rng, 3, 12)
    sheet, pen = _sheet(shape, "#f3f3f3", top, _margin(rng, 5, 14), left, _margin(rng, 70, 110))
    face = typeface(_FONT, 10)
    for row in range(21):
        pen.line([(0, row), (sheet.width, row)], (60 - row, 90 - row, 150 - 2 * row))
    pen.text((5, 4), words(rng, 2), "white", face)
    for place, colour in enumerate(("tomato", "gold", "limegreen")):
        pen.circle((sheet.width - 11 - 15 * place, 10), 4, colour)
    pen.rectangle((left - 1, top - 1, left + columns, top + rows), outline="grey")
    for row in range(top, top + rows - 10, 14):
        pen.text((left + columns + 7, row), words(rng, 2), "#202124", face)
    return Clutter(np.asarray(sheet) / 255, _window(shape, top, left))


def _margin(rng: Rng, least: int, most: int) -> int:
    return int(rng.choice([width for width in range(least, most + 1) if width % 8]))


def _window(shape: Shape, top: int = 0, left: int = 0) -> tuple[slice, slice]:
    return slice(top, top + shape[0]), slice(left, left + shape[1])


def _sheet(
    shape: Shape, colour: str, top: int = 0, bottom: int = 0, left: int = 0, right: int = 0
) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    """Margins of this colour, around a hole for the picture."""
    sheet = Image.new("RGBA", (left + shape[1] + right, top + shape[0] + bottom), colour)
    sheet.paste((0, 0, 0, 0), (left, top, left + shape[1], top + shape[0]))
    return sheet, ImageDraw.Draw(sheet)


def _around(
    shape: Shape, colour: str, top: int = 0, bottom: int = 0, left: int = 0, right: int = 0, sd: float = 0.0
) -> Clutter:
    sheet, _ = _sheet(shape, colour, top, bottom, left, right)
    return Clutter(np.asarray(sheet) / 255, _window(shape, top, left), sd)


CLUTTER: dict[str, Callable[[Rng, Shape], Clutter]] = {
    draw.__name__.replace("_", "-"): draw
    for draw in (zero_border, black_rows, bars, noisy_bars, mat, clipped_shadows, scale_bar, captions, chrome)
}
