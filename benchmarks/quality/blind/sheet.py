"""Before, after and their difference, for looking at."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from benchmarks.quality.blind.files import Outcome

_SIDE, _CAPTION, _GAP, _COLUMNS = 256, 26, 4, 2


def write_sheet(path: Path, outcomes: Sequence[Outcome]) -> None:
    """The middle plane, and of many bands the one that changed most. The difference spans 3 times its rms each way."""
    width, height = 3 * (_SIDE + _GAP) + 2 * _GAP, _SIDE + _CAPTION + _GAP
    sheet = Image.new("RGB", (_COLUMNS * width, -(-len(outcomes) // _COLUMNS) * height), "#445")
    pen = ImageDraw.Draw(sheet)
    for index, outcome in enumerate(outcomes):
        left, top = index % _COLUMNS * width, index // _COLUMNS * height
        before, after = _shown(outcome)
        scale, reach = np.nanquantile(before, (0.002, 0.998)), 3 * np.sqrt(np.nanmean((before - after) ** 2))
        panels = ((before, scale), (after, scale), (before - after, (-reach, reach) if reach else (-1, 1)))
        for place, (values, ends) in enumerate(panels):
            pixels = np.nan_to_num(np.interp(values, ends, (0, 255))).round().astype(np.uint8)
            sheet.paste(Image.fromarray(pixels), (left + place * (_SIDE + _GAP), top + _CAPTION))
        pen.text((left, top), f"{outcome.name}, difference +-{reach:.3g}\n{outcome.noise[:150]}", "white", spacing=1)
    path.parent.mkdir(parents=True, exist_ok=True)
    sheet.save(path)


def _shown(outcome: Outcome) -> np.ndarray:
    """Cropped, or enlarged by a whole factor: resampling would hide the noise."""
    pair = np.stack([planes[len(planes) // 2, :_SIDE, :_SIDE] for planes in (outcome.before, outcome.after)])
    if pair.shape[3] != 3:
        pair = pair[..., np.nansum((pair[0] - pair[1]) ** 2, axis=(0, 1)).argmax()]
    factor = _SIDE // max(pair.shape[1:3])
    return pair.repeat(factor, axis=1).repeat(factor, axis=2)
