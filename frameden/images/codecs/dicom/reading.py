"""From DICOM files to a picture."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from pydicom.encaps import generate_frames
from pydicom.pixels import apply_color_lut, get_decoder, pixel_array
from pydicom.uid import JPEG2000TransferSyntaxes

from frameden.errors import InputError
from frameden.images.codecs.dicom import decoders
from frameden.images.codecs.dicom.datasets import PIXEL_KEYWORDS, Source, frame_count, of_frame, open_dataset, values_of
from frameden.images.codecs.dicom.series import Arrangement, arrange_files, arrange_frames, holds_image, kind_of
from frameden.images.codecs.jpeg_2000 import CODESTREAM_START, check_codestream
from frameden.images.codecs.jpeg_scans import check_scans
from frameden.images.layout import Layout, Samples
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, Spacing, picture_from_stored

_MAGNITUDE = {"M", "MAGNITUDE", "M_SE", "M_FFE", "M_IR"}
_DESCRIBING_PIXELS = ("Rows", "Columns", "SamplesPerPixel", "BitsAllocated", "PhotometricInterpretation")

decoders.register()


def read(path: Path) -> Picture:
    header = _checked(open_dataset(path, pixels=False), 1)
    dataset, stored = _decoded(path)
    return _picture(Source((dataset,), (path.name,)), stored, arrange_frames(header), "DICOM")


def read_series(paths: Sequence[Path]) -> Picture:
    headers = [open_dataset(path, pixels=False) for path in paths]
    _checked(headers[0], len(paths))
    arrangement = arrange_files(headers)
    ordered, slices = [paths[index] for index in arrangement.order], []
    for path in ordered:
        try:
            slices.append(_decoded(path))
        except (InputError, ValueError, RuntimeError, EOFError) as error:
            raise InputError(f"its file {path.name} is truncated or damaged ({str(error).splitlines()[0]})") from error
    datasets, planes = zip(*slices, strict=True)
    source = Source(datasets, tuple(path.name for path in ordered))
    return _picture(source, np.concatenate(planes), arrangement, "DICOM series")


def _checked(header: Any, files: int) -> Any:
    if not holds_image(header):
        raise InputError(f"it is DICOM of a kind that holds no image ({kind_of(header)})")
    if absent := [keyword for keyword in _DESCRIBING_PIXELS if not header.get(keyword)]:
        raise InputError(f"it is DICOM without pixels, or truncated before them (it has no {absent[0]})")
    if header.BitsAllocated == 1 or header.get("Modality") == "SEG":
        raise InputError("it is a segmentation or a mask of single bits, and holds no intensities")
    if header.PhotometricInterpretation in ("CMYK", "ARGB", "HSV") or header.SamplesPerPixel not in (1, 3):
        raise InputError(f"DICOM in the colour model {header.PhotometricInterpretation} is not supported")
    check_size(files * frame_count(header), header.Rows, header.Columns, header.SamplesPerPixel)
    return header


def _decoded(path: Path) -> tuple[Any, Samples]:
    """The dataset without its pixels, and those as planes of grey or RGB."""
    dataset = open_dataset(path, pixels=True)
    keyword = next((keyword for keyword in PIXEL_KEYWORDS if keyword in dataset), None)
    if keyword is None:
        raise InputError("it is DICOM without pixels, or truncated before their end")
    syntax, frames = dataset.file_meta.TransferSyntaxUID, frame_count(dataset)
    try:
        get_decoder(syntax)
    except NotImplementedError:
        raise InputError(f"DICOM compressed as {syntax.name} is not supported") from None
    if syntax in decoders.JPEG_SYNTAXES:
        for frame in generate_frames(dataset.PixelData, number_of_frames=frames):
            check_scans(frame, imagecodecs.jpeg8_decode)
    if syntax in JPEG2000TransferSyntaxes:
        for frame in generate_frames(dataset.PixelData, number_of_frames=frames):
            check_codestream(frame[max(frame.find(CODESTREAM_START), 0) :])
    stored = pixel_array(dataset).reshape(frames, dataset.Rows, dataset.Columns, -1)
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        stored = apply_color_lut(stored[..., 0], dataset)[..., :3]
        dataset.BitsStored = 8 * stored.itemsize
    del dataset[keyword]
    return dataset, stored


def _picture(source: Source, stored: Samples, arrangement: Arrangement, format_name: str) -> Picture:
    first = source.datasets[0]
    axes = {letter: size for letter, size in arrangement.axes.items() if size > 1}
    axes |= dict(zip("YXS" if stored.shape[3] > 1 else "YX", stored.shape[1:], strict=False))
    padding = _padding(first, stored)
    metadata = Metadata(
        icc=first.get("ICCProfile") or None,
        nodata=None if padding is None else first.PixelPaddingValue,
        format=format_name,
        native=source,
        native_names=("DICOM geometry and attributes",),
    )
    scalings = [_scaling(dataset, frame) for dataset in source.datasets for frame in range(frame_count(dataset))]
    bits = None if stored.dtype.kind == "f" else min(first.get("BitsStored") or 64, 8 * stored.itemsize)
    picture = picture_from_stored(stored, Layout("".join(axes), tuple(axes.values())), metadata, scalings, bits)
    table = "its modality table is not applied, so the spec and the report are in stored units"
    return replace(
        picture,
        colour="white-is-zero" if first.PhotometricInterpretation == "MONOCHROME1" else picture.colour,
        fills=padding if padding is not None and padding.any() else None,
        spacing=_spacing(first, arrangement),
        magnitude=_is_magnitude(first),
        privacy="burned-in" if any(map(_shows_text, source.datasets)) else "patient",
    ).warned({table: "ModalityLUTSequence" in first})


def _scaling(dataset: Any, frame: int) -> tuple[float, float]:
    slope, intercept = (
        of_frame(dataset, frame, "PixelValueTransformationSequence", keyword)
        for keyword in ("RescaleSlope", "RescaleIntercept")
    )
    return float(slope or dataset.get("DoseGridScaling") or 1), float(intercept or 0)


def _padding(dataset: Any, stored: Samples) -> Any:
    """Where the samples only fill the frame, as outside a CT scanner's circle."""
    if not isinstance(value := dataset.get("PixelPaddingValue"), int):
        return None
    limit = dataset.get("PixelPaddingRangeLimit")
    ends = [value, limit if isinstance(limit, int) else value]
    return (stored >= min(ends)) & (stored <= max(ends))


def _spacing(dataset: Any, arrangement: Arrangement) -> Spacing:
    sides = values_of(of_frame(dataset, 0, "PixelMeasuresSequence", "PixelSpacing"))
    return Spacing.of({**dict(zip("YX", sides, strict=False)), "Z": arrangement.depth_step}, True)


def _is_magnitude(dataset: Any) -> bool:
    """The standard has an attribute for it in enhanced files; in others, vendors say so in the image type."""
    said = {*values_of(dataset.get("ImageType"))[2:], dataset.get("ComplexImageComponent")}
    return dataset.get("Modality") == "MR" and bool(said & _MAGNITUDE)


def _shows_text(dataset: Any) -> bool:
    """Ultrasound scanners usually write the patient's name on the image, and seldom say so."""
    said = dataset.get("BurnedInAnnotation")
    return said == "YES" or (not said and dataset.get("Modality") == "US")
