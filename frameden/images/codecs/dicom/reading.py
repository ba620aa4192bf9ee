"""From DICOM files to a picture."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from pydicom.datadict import keyword_for_tag
from pydicom.encaps import generate_frames
from pydicom.pixels import apply_color_lut, get_decoder, pixel_array
from pydicom.uid import JPEG2000TransferSyntaxes, JPEGLSTransferSyntaxes

from frameden.errors import InputError
from frameden.images.codecs.dicom import decoders
from frameden.images.codecs.dicom.datasets import PIXEL_KEYWORDS, Source, frame_count, of_frame, open_dataset, values_of
from frameden.images.codecs.dicom.series import (
    Arrangement,
    absent_attribute,
    arrange_files,
    arrange_frames,
    holds_image,
    kind_of,
)
from frameden.images.codecs.jpeg_2000 import check_codestream, is_irreversible
from frameden.images.codecs.jpeg_scans import check_scans, frame_shape
from frameden.images.layout import Layout, Samples
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, listed, picture_from_stored
from frameden.images.spacing import Scale, Spacing

_MAGNITUDE = {"M", "MAGNITUDE", "M_SE", "M_FFE", "M_IR"}
_NEVER_KEPT = ("IconImageSequence", "DigitalSignaturesSequence")
_PADDINGS = ("PixelPadding", "FloatPixelPadding", "DoubleFloatPixelPadding")
# From SamplesPerPixel to PixelRepresentation, and the rescaling: any output states these in its own way.
_OF_THE_PIXELS = {*range(0x0028_0002, 0x0028_0104), 0x0028_1052, 0x0028_1053}

decoders.register()


def read(path: Path) -> Picture:
    header = _checked(open_dataset(path, pixels=False), 1)
    dataset, stored = _decoded(path)
    return _picture(Source((dataset,), (path.name,)), stored, arrange_frames(header), "DICOM")


def read_series(paths: Sequence[Path]) -> Picture:
    headers, slices = [], []
    for path in paths:
        with _naming(path):
            headers.append(open_dataset(path, pixels=False))
            if absent := absent_attribute(headers[-1]):
                raise InputError(f"it has no {absent}")
    _checked(headers[0], len(paths))
    arrangement = arrange_files(headers)
    ordered = [paths[index] for index in arrangement.order]
    for path in ordered:
        with _naming(path):
            slices.append(_decoded(path))
    datasets, planes = zip(*slices, strict=True)
    source = Source(datasets, tuple(path.name for path in ordered))
    return _picture(source, np.concatenate(planes), arrangement, "DICOM series")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # On damaged data, pydicom raises every kind of exception.
        cause = str(error).partition("\n")[0]
        raise InputError(f"its file {path.name} is truncated or damaged ({cause})") from error


def _checked(header: Any, files: int) -> Any:
    if not holds_image(header):
        raise InputError(f"it is DICOM of a kind that holds no image ({kind_of(header)})")
    if absent := absent_attribute(header):
        raise InputError(f"it is DICOM without pixels, or truncated before them (it has no {absent})")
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
    shape = (frames, dataset.Rows, dataset.Columns, dataset.SamplesPerPixel)
    if syntax.is_encapsulated:
        check_size(*shape, within=len(dataset.PixelData))
        for frame in generate_frames(dataset.PixelData, number_of_frames=frames):
            _check_frame(frame, dataset)
    stored = pixel_array(dataset)
    if stored.size != math.prod(shape):
        raise InputError(f"it holds {stored.size // math.prod(shape[1:])} frames, but its header declares {frames}")
    if not syntax.is_encapsulated and keyword == "PixelData":
        # Some writers pad with a row, or with zeros.
        if len(dataset.PixelData.rstrip(b"\0")) > stored.nbytes + stored.itemsize * math.prod(shape[2:]):
            raise InputError(f"it holds more pixels than the {dataset.Rows} x {dataset.Columns} of its header")
        stored = _from_high_bits(dataset, stored)
    stored = stored.reshape(shape)
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        stored = apply_color_lut(stored[..., 0], dataset)[..., :3]
        dataset.BitsStored = 8 * stored.itemsize
    del dataset[keyword]
    return dataset, stored


def _check_frame(frame: bytes, dataset: Any) -> None:
    """Decoders believe the frame's own header."""
    syntax = dataset.file_meta.TransferSyntaxUID
    rows, columns, _ = check_codestream(frame) if syntax in JPEG2000TransferSyntaxes else (0, 0, 0)
    if syntax in (*decoders.JPEG_SYNTAXES, *JPEGLSTransferSyntaxes):
        rows, columns, _ = frame_shape(frame)
    if rows * columns > dataset.Rows * dataset.Columns:
        declared = f"{dataset.Rows} x {dataset.Columns}"
        raise InputError(
            f"it is damaged: a compressed frame claims {rows} x {columns} pixels, in an image of {declared}"
        )
    if syntax in decoders.JPEG_SYNTAXES:
        check_scans(frame, imagecodecs.jpeg8_decode)
    if syntax in JPEG2000TransferSyntaxes and is_irreversible(frame):
        dataset.LossyImageCompression = "01"


def _from_high_bits(dataset: Any, stored: Samples) -> Samples:
    """pydicom takes a word's lowest bits, whatever HighBit says. They stand only if the data belie that label."""
    shift = (dataset.get("HighBit") or 0) + 1 - dataset.BitsStored
    if not 0 < shift <= dataset.BitsAllocated - dataset.BitsStored:
        return stored
    words = pixel_array(dataset, correct_unused_bits=False)
    if np.array_equal(words, stored) and (words % 2**shift).any():
        return stored
    spare = dataset.BitsAllocated - 1 - dataset.HighBit
    return words << spare >> (spare + shift)


def _picture(source: Source, stored: Samples, arrangement: Arrangement, format_name: str) -> Picture:
    first = source.datasets[0]
    axes = {letter: size for letter, size in arrangement.axes.items() if size > 1}
    axes |= dict(zip("YXS" if stored.shape[3] > 1 else "YX", stored.shape[1:], strict=False))
    ranges = [_padding(dataset, stored.dtype) for dataset in source.datasets for _ in range(frame_count(dataset))]
    low, high = np.array(ranges).T[..., None, None, None]
    padding = (stored >= low) & (stored <= high) if not np.isnan(low).all() else None
    metadata = Metadata(
        icc=first.get("ICCProfile") or None,
        nodata=ranges[0][0] if padding is not None and len(set(ranges)) == 1 else None,
        format=format_name,
        native=source,
        native_names=_contents(first),
        unkept=listed("DICOM attributes", filter(first.__contains__, _NEVER_KEPT)),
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


def _contents(dataset: Any) -> tuple[str, ...]:
    tags = dataset.keys()  # A dataset's own iteration would parse every value.
    keywords = (keyword_for_tag(tag) or "private" for tag in tags if tag.element and tag not in _OF_THE_PIXELS)
    placed = of_frame(dataset, 0, "PlaneOrientationSequence", "ImageOrientationPatient")
    return *(["orientation and position"] if placed else []), *listed("DICOM attributes", keywords)


def _scaling(dataset: Any, frame: int) -> tuple[float, float]:
    slope, intercept = (
        of_frame(dataset, frame, "PixelValueTransformationSequence", keyword)
        for keyword in ("RescaleSlope", "RescaleIntercept")
    )
    return float(slope or dataset.get("DoseGridScaling") or 1), float(intercept or 0)


def _padding(dataset: Any, dtype: np.dtype[Any]) -> tuple[float, float]:
    """The range of the numbers that only fill the frame, as outside a CT scanner's circle. NaN if there is none."""
    stated = [dataset.get(name + end) for name in _PADDINGS for end in ("Value", "RangeLimit")]
    # Signed samples often have theirs written as unsigned.
    ends = [
        float(np.array(end).astype(np.int16) if dtype == np.int16 else end)
        for end in stated
        if isinstance(end, int | float)
    ]
    return min(ends, default=math.nan), max(ends, default=math.nan)


def _spacing(dataset: Any, arrangement: Arrangement) -> Spacing:
    sides = values_of(of_frame(dataset, 0, "PixelMeasuresSequence", "PixelSpacing"))
    lengths = {**dict(zip("YX", sides, strict=False)), "Z": arrangement.depth_step}
    scales = {letter: Scale.of(step, "mm") for letter, step in lengths.items()}
    return Spacing.of({**scales, "T": Scale.of(arrangement.time_step, "s")}, arrangement.irregular)


def _is_magnitude(dataset: Any) -> bool:
    """The standard has an attribute for it in enhanced files; in others, vendors say so in the image type."""
    said = {*values_of(dataset.get("ImageType"))[2:], dataset.get("ComplexImageComponent")}
    return dataset.get("Modality") == "MR" and bool(said & _MAGNITUDE)


def _shows_text(dataset: Any) -> bool:
    """Ultrasound scanners usually write the patient's name on the image, and seldom say so."""
    said = dataset.get("BurnedInAnnotation")
    return said == "YES" or (not said and dataset.get("Modality") == "US")
