"""What ImageJ's and OME's descriptions say: the distances between samples, and what else they hold."""

import html
import re

import numpy as np
from tifffile import OmeXml, TiffFile

from frameden.images.picture import Picture, listed
from frameden.images.spacing import Scale, Spacing

_OME_STEPS = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}
_OME_STRUCTURE = {"OME", "Image", "Pixels", "Channel", "LightPath", "TiffData", "UUID", "ID", "SamplesPerPixel"}
_IMAGEJ_STRUCTURE = re.compile(
    r"ImageJ|images|channels|slices|frames|hyperstack|mode|loop|[yzt]?unit|spacing|finterval|[xyz]origin|cf|c\d|vunit"
)
SIGNED_SHIFT = -32768.0


def spacing_of(tiff: TiffFile) -> Spacing:
    try:
        return _of_ome(tiff.ome_metadata or "") if tiff.is_ome else _of_imagej(tiff)
    except (ValueError, TypeError, ZeroDivisionError):  # A calibration that makes no sense is none.
        return Spacing()


def is_signed(tiff: TiffFile) -> bool:
    """ImageJ stores signed 16-bit samples as unsigned ones, with a calibration that shifts them back."""
    stated = tiff.imagej_metadata or {}
    shifted = [stated.get(key) for key in ("cf", "c0", "c1")] == [0, SIGNED_SHIFT, 1]
    return shifted and tiff.pages.first.dtype == np.uint16


def other_contents(tiff: TiffFile) -> tuple[str, ...]:
    stated, description = tiff.imagej_metadata or {}, tiff.ome_metadata or ""
    of_channels = re.findall(r'(\w+)="', " ".join(re.findall(r"<(?:\w+:)?Channel\b[^>]*", description)))
    elements = [name for name in re.findall(r"<(?:\w+:)?(\w+)", description) if name not in _OME_STRUCTURE]
    calibrated = "cf" in stated and not is_signed(tiff)
    return (
        *(["calibration of values (the raw numbers are written)"] if calibrated else []),
        *listed("ImageJ entries", (key for key in stated if not _IMAGEJ_STRUCTURE.fullmatch(key))),
        *listed("OME entries", [*(f"Channel {name}" for name in of_channels if name not in _OME_STRUCTURE), *elements]),
    )


def ome_description(picture: Picture, shape: tuple[int, ...]) -> bytes:
    """In OME's own units, micrometres and seconds."""
    axes, xml = picture.layout.axes, OmeXml(Creator=picture.metadata.history.text, UUID="0")
    steps = {_OME_STEPS[axis]: step * (1 if axis == "T" else 1e3) for axis, step in picture.spacing.steps.items()}
    pages, (rows, columns) = int(np.prod(shape[: axes.index("Y")])), picture.planes.shape[1:3]
    stored = (pages, 1, 1, rows, columns, shape[-1] if "S" in axes else 1)
    xml.addimage(picture.planes.dtype, shape, stored, axes=axes, **{key: f"{step:.12g}" for key, step in steps.items()})
    # A UUID is optional, and would make each run's bytes differ.
    return re.sub(r' UUID="[^"]*"', "", xml.tostring(declaration=True)).encode()


def _of_ome(description: str) -> Spacing:
    def stated(attribute: str, default: str) -> str:
        """Images that disagree have no one value."""
        values = set(re.findall(rf"""\b{attribute}=["']([^"']*)""", description)) or {default}
        return html.unescape(values.pop()) if len(values) == 1 else "0"

    units = {axis: stated(f"{key}Unit", "s" if axis == "T" else "µm") for axis, key in _OME_STEPS.items()}
    return Spacing.of({axis: Scale.of(stated(key, "0"), units[axis]) for axis, key in _OME_STEPS.items()})


def _of_imagej(tiff: TiffFile) -> Spacing:
    stated = tiff.imagej_metadata or {}

    def unit(key: str, default: object) -> str:
        return re.sub(r"\\u(\w{4})", lambda code: chr(int(code[1], 16)), str(stated.get(key, default)))

    scales = {"T": Scale.of(stated.get("finterval", 0), unit("tunit", "s"))}
    if "unit" in stated:
        across, down = tiff.pages.first.resolution
        # ImageJ leaves out a spacing of 1, and counts its origins in pixels.
        for axis, step in {"x": 1 / across, "y": 1 / down, "z": abs(stated.get("spacing", 1.0))}.items():
            origin = -step * stated.get(f"{axis}origin", 0)
            scales[axis.upper()] = Scale.of(step, unit(f"{axis}unit", stated["unit"]), origin)
    return Spacing.of(scales)
