"""The distances between samples that ImageJ's and OME's descriptions state."""

import re

from tifffile import TiffFile

from frameden.images.picture import Spacing

_MILLIMETRES = {"nm": 1e-6, "µm": 1e-3, "um": 1e-3, "micron": 1e-3, "\\u00B5m": 1e-3, "mm": 1.0, "cm": 10.0, "m": 1e3}


def spacing_of(tiff: TiffFile) -> Spacing:
    try:
        return _of_ome(tiff.ome_metadata or "") if tiff.is_ome else _of_imagej(tiff)
    except (ValueError, TypeError, ZeroDivisionError):  # A calibration that makes no sense is none.
        return Spacing({})


def _of_ome(description: str) -> Spacing:
    stated = dict(reversed(re.findall(r'\bPhysicalSize(\w+)="([^"]*)"', description)))
    units = {axis: _MILLIMETRES.get(stated.get(f"{axis}Unit", "µm"), 0.0) for axis in "XYZ"}
    return Spacing.of({axis: float(stated.get(axis, 0)) * unit for axis, unit in units.items()}, True)


def _of_imagej(tiff: TiffFile) -> Spacing:
    stated = tiff.imagej_metadata or {}
    if "unit" not in stated:
        return Spacing({})
    unit, (across, down) = _MILLIMETRES.get(stated["unit"]), tiff.pages.first.resolution
    lengths = {"X": 1 / across, "Y": 1 / down, "Z": abs(stated.get("spacing", 1.0))}
    steps = {axis: length * (unit or 1.0) for axis, length in lengths.items()}
    return Spacing.of({**steps, "T": stated.get("finterval", 0.0)}, unit is not None)
