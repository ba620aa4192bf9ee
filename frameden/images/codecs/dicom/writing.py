"""From a picture to DICOM files: the attributes that it came with, as a derived series."""

import copy
import hashlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pydicom
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.valuerep import format_number_as_ds

from frameden.images.codecs.dicom.datasets import Source, frame_count, open_dataset, values_of
from frameden.images.layout import Samples
from frameden.images.picture import History, Picture
from frameden.images.storage import integer_limits

_GROUPS = ("SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence")
_OF_THE_OLD_PIXELS = (
    *("SmallestImagePixelValue", "LargestImagePixelValue", "SmallestPixelValueInSeries", "LargestPixelValueInSeries"),
    *(
        "IconImageSequence",
        "ExtendedOffsetTable",
        "ExtendedOffsetTableLengths",
        "EncapsulatedPixelDataValueTotalLength",
    ),
    *("DigitalSignaturesSequence", "MACParametersSequence", "DataSetTrailingPadding"),
)
_GEOMETRY = (
    *("InstanceNumber", "Rows", "Columns", "NumberOfFrames"),
    *("FrameOfReferenceUID", "ImagePositionPatient", "ImageOrientationPatient", "PatientOrientation", "SliceLocation"),
    *("PixelSpacing", "ImagerPixelSpacing", "SliceThickness", "SpacingBetweenSlices", "GridFrameOffsetVector"),
    *("FrameIncrementPointer", "FrameTime", "FrameTimeVector", "TemporalPositionIdentifier", *_GROUPS),
    *("PlanePositionSequence", "PlaneOrientationSequence", "PixelMeasuresSequence"),
)
_REQUIRED_BUT_EMPTY = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "StudyDate", "StudyTime", "StudyID"),
    *("AccessionNumber", "ReferringPhysicianName", "SeriesNumber", "Manufacturer"),
)
_LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLSNearLossless)
_PERHAPS_LOSSY = (uid.JPEG2000, uid.JPEG2000MC, uid.HTJ2K)
_LONGEST_DESCRIPTION = 64
_SOURCE_FOR_PROCESSING: Any = {
    "CodeValue": "121322",
    "CodingSchemeDesignator": "DCM",
    "CodeMeaning": "Source image for image processing operation",
}


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    """There is one dataset, except when the headers of a series are tried out."""
    for dataset in _derived(picture):
        _save(file, dataset)


def write_folder(folder: Path, picture: Picture) -> None:
    for name, dataset in zip(picture.metadata.native.names, _derived(picture), strict=True):
        with (folder / name.removesuffix(".gz")).open("xb") as file:
            _save(file, dataset)


def may_replace(folder: Path, native: Any) -> bool:
    """Only slices that frameden derived, under names that the new ones will take."""
    names = {name.removesuffix(".gz") for name in native.names}
    try:
        return all(
            path.name in names
            and os.path.isfile(path)
            and History.is_ours(open_dataset(path, pixels=False).get("DerivationDescription", ""))
            for path in folder.iterdir()
        )
    except Exception:  # Whatever cannot be read is not ours.
        return False


def geometry_only(native: Source) -> Source:
    """Only attributes known to be harmless are taken. The frame of reference is what lets a viewer overlay the two."""
    datasets = []
    for original in native.datasets:
        dataset = _geometry_of(original)
        dataset.update(dict.fromkeys(_REQUIRED_BUT_EMPTY))
        for keyword in ("StudyInstanceUID", "SeriesInstanceUID"):
            setattr(dataset, keyword, _uid(keyword, original.get(keyword)))
        dataset.PatientIdentityRemoved, dataset.DeidentificationMethod = "YES", "All but geometry removed"
        _mark_as_capture(dataset)
        dataset.file_meta = FileMetaDataset()
        dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        datasets.append(dataset)
    return Source(tuple(datasets), tuple(f"{index:05}.dcm" for index in range(1, len(datasets) + 1)))


def _mark_as_capture(dataset: Any) -> None:
    """A scanner's own class requires attributes of the acquisition, which a map does not have."""
    dataset.SOPClassUID, dataset.Modality, dataset.ConversionType = uid.SecondaryCaptureImageStorage, "OT", "WSD"
    dataset.PhotometricInterpretation, dataset.BurnedInAnnotation = "MONOCHROME2", "NO"
    dataset.update({keyword: None for keyword in ("InstanceNumber", "PatientOrientation") if keyword not in dataset})
    if "NumberOfFrames" in dataset:
        dataset.SOPClassUID = uid.MultiFrameGrayscaleWordSecondaryCaptureImageStorage
        dataset.PresentationLUTShape = "IDENTITY"
        pointers = values_of(dataset.get("FrameIncrementPointer"))
        if frame_count(dataset) > 1 and not (pointers and all(tag in dataset for tag in pointers)):
            dataset.PageNumberVector = list(range(1, frame_count(dataset) + 1))
            dataset.FrameIncrementPointer = dataset["PageNumberVector"].tag


def _geometry_of(original: Any) -> Any:
    dataset = Dataset()
    for keyword in filter(original.__contains__, _GEOMETRY):
        value = original.get(keyword)
        setattr(dataset, keyword, [_geometry_of(item) for item in value] if keyword.endswith("Sequence") else value)
    return dataset


def _derived(picture: Picture) -> Iterator[Any]:
    sources, history, first = picture.metadata.native.datasets, picture.metadata.history, 0
    # Not from the pixels, so that slices that are denoised one by one, in the same way, stay one series.
    series = _uid(sources[0].get("SeriesInstanceUID"), history.action, history.recipe, len(sources))
    for source in sources:
        dataset, planes = copy.deepcopy(source), picture.planes[first : first + frame_count(source)]
        _set_pixels(dataset, planes, picture)
        _mark_as_derived(dataset, history)
        content = hashlib.sha256(np.ascontiguousarray(planes).data).hexdigest()
        dataset.SeriesInstanceUID = series
        dataset.SOPInstanceUID = _uid(series, source.get("SOPInstanceUID"), first, content)
        first += len(planes)
        yield dataset


def _set_pixels(dataset: Any, planes: Samples, picture: Picture) -> None:
    syntax, colour = dataset.file_meta.TransferSyntaxUID, planes.shape[3] == 3
    if syntax in _LOSSY or (syntax in _PERHAPS_LOSSY and dataset.get("LossyImageCompression") != "00"):
        dataset.LossyImageCompression = "01"
    if syntax.is_compressed or syntax.is_deflated:
        syntax = uid.ExplicitVRLittleEndian
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    for element in list(dataset.elements()):
        keyword = pydicom.datadict.keyword_for_tag(element.tag)
        if keyword in _OF_THE_OLD_PIXELS or (colour and "PaletteColorLookupTable" in keyword):
            del dataset[element.tag]
        elif element.VR is None and not syntax.is_implicit_VR:
            # The file named the wrong encoding. Looking an element up gives it its type.
            dataset[element.tag] = dataset[element.tag]
    dataset.SamplesPerPixel, dataset.BitsAllocated = planes.shape[3], 8 * planes.itemsize
    if colour:
        dataset.PhotometricInterpretation, dataset.PlanarConfiguration = "RGB", 0
    content = planes.astype(planes.dtype.newbyteorder("<" if syntax.is_little_endian else ">")).tobytes()
    if planes.dtype.kind == "f":
        setattr(dataset, "FloatPixelData" if planes.itemsize == 4 else "DoubleFloatPixelData", content)
        return
    if picture.storage and "BitsStored" not in dataset:
        _state_scaling(dataset, picture.storage.scalings[0][0], planes)
    dataset.BitsStored = min(dataset.BitsStored, dataset.BitsAllocated)
    dataset.HighBit, dataset.PixelRepresentation = dataset.BitsStored - 1, int(planes.dtype.kind == "i")
    dataset.add_new("PixelData", "OB" if planes.itemsize == 1 else "OW", content + bytes(len(content) % 2))


def _state_scaling(dataset: Any, slope: float, planes: Samples) -> None:
    """For a map, whose dataset is bare geometry."""
    span = slope * integer_limits(planes.dtype)[1]
    dataset.BitsStored, dataset.RescaleIntercept, dataset.RescaleType = 8 * planes.itemsize, 0, "US"
    dataset.RescaleSlope = format_number_as_ds(slope)
    dataset.WindowCenter, dataset.WindowWidth = format_number_as_ds(span / 2), format_number_as_ds(max(span, 1.0))


def _mark_as_derived(dataset: Any, history: History) -> None:
    dataset.ImageType = ["DERIVED", *(values_of(dataset.get("ImageType"))[1:] or ["SECONDARY"])]
    for groups in (item for keyword in _GROUPS for item in dataset.get(keyword) or ()):
        for item in (item for element in groups if element.VR == "SQ" for item in element.value):
            if item.get("FrameType"):
                item.FrameType = ["DERIVED", *values_of(item.FrameType)[1:]]
    dataset.DerivationDescription = "; ".join(filter(None, (dataset.get("DerivationDescription"), history.text)))[
        -1024:
    ]
    described = str(dataset.get("SeriesDescription") or "")[: _LONGEST_DESCRIPTION - len(history.action) - 1]
    dataset.SeriesDescription = f"{described} {history.action}".strip()
    dataset.SOPClassUID = dataset.get("SOPClassUID") or uid.SecondaryCaptureImageStorage
    if dataset.get("SOPInstanceUID"):
        reference, purpose = Dataset(), Dataset()
        purpose.update(_SOURCE_FOR_PROCESSING)
        reference.ReferencedSOPClassUID, reference.ReferencedSOPInstanceUID = (
            dataset.SOPClassUID,
            dataset.SOPInstanceUID,
        )
        reference.PurposeOfReferenceCodeSequence = [purpose]
        dataset.SourceImageSequence = [*(dataset.get("SourceImageSequence") or ()), reference]


def _uid(*origins: object) -> str:
    """Under the root for UUIDs, and the same whenever its origins are."""
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, repr(origins)).int}"


def _save(file: BinaryIO, dataset: Any) -> None:
    # The old preamble may be a TIFF header that points at the old pixels.
    dataset.preamble = bytes(128)
    pydicom.dcmwrite(file, dataset, enforce_file_format=True)
