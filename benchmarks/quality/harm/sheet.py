"""A contact sheet of the inputs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from benchmarks.quality.harm.plan import Case

_SIDE, _CAPTION, _GAP, _COLUMNS = 192, 26, 4, 9


def write_sheet(path: Path, cases: Sequence[Case]) -> None:
    """The top left of each input, pixel for pixel. Those that are not 8-bit are stretched to the truth's range."""
    width, height = _SIDE + _GAP, _SIDE + _CAPTION + _GAP
    sheet = Image.new("RGB", (min(len(cases), _COLUMNS) * width, -(-len(cases) // _COLUMNS) * height), "#445")
    pen = ImageDraw.Draw(sheet)
    for index, case in enumerate(cases):
        left, top = index % _COLUMNS * width, index // _COLUMNS * height
        pixels = case.noisy[:_SIDE, :_SIDE]
        if pixels.dtype != np.uint8:
            pixels = np.interp(pixels, np.quantile(case.clean, (0, 0.998)), (0, 255)).astype(np.uint8)
        sheet.paste(Image.fromarray(pixels), (left, top + _CAPTION))
        pen.text((left, top), f"{case.scene.family}/{case.scene.label}\n{case.degradation.name}", "white", spacing=1)
    sheet.save(path)
