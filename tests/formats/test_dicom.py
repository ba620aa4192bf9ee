import base64
import io
import json
import re
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image
from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.encaps import encapsulate
from pydicom.pixels import apply_modality_lut

from frameden.images import read_image

IDENTITY = {
    "PatientName": "Quennell^Jocasta",
    "PatientID": "ID-8675309",
    "PatientBirthDate": "19570412",
    "InstitutionName": "Saint Elsewhere",
    "StudyInstanceUID": "1.2.3.987654321",
}
GEOMETRY = {
    "ImageOrientationPatient": [0, 1, 0, 0, 0, -1],
    "PixelSpacing": [0.5, 0.7],
    "FrameOfReferenceUID": "1.2.3.4",
}


def dataset_of(pixels, bits=12, **attributes):
    dataset = Dataset()
    dataset.update({"SOPClassUID": uid.CTImageStorage, "Modality": "CT", "SeriesInstanceUID": "1.2.3.5"})
    dataset.update(IDENTITY | GEOMETRY | {"ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"]})
    dataset.set_pixel_data(pixels, "RGB" if pixels.shape[-1] == 3 else "MONOCHROME2", bits)
    dataset.update(attributes)
    return dataset


def save(name, dataset):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    dataset.save_as(name, enforce_file_format=True)


def save_series(folder, planes, slopes=None, prefix="IM", **attributes):
    """Under names that are neither in order nor those of images."""
    for index, plane in enumerate(planes):
        place = {"ImagePositionPatient": [-2.5 * index, 0, 0], "RescaleSlope": slopes[index] if slopes else 1}
        save(f"{folder}/{prefix}{(index + 1) % len(planes)}", dataset_of(plane, **place, **attributes))


def values(name):
    dataset = pydicom.dcmread(name)
    return apply_modality_lut(dataset.pixel_array, dataset)


def assert_names_no_one(report):
    files = [path for path in Path(report).rglob("*") if path.is_file()]
    assert len(files) > 3
    for word in ("Quennell", "Jocasta", *IDENTITY.values()):
        assert not [path for path in files if word.encode() in path.read_bytes() or word in path.name]


@pytest.mark.parametrize("dtype", ["u2", "i2"])
def test_a_file_keeps_its_geometry_and_scaling_and_is_marked_as_derived(scene, denoise, gain, dtype):
    clean, noisy = scene(2000, dtype)
    noisy[:2] = 7
    source = dataset_of(noisy, RescaleSlope=2, RescaleIntercept=-1024, ImagePositionPatient=[1, 2, 3])
    source.add_new("PixelPaddingValue", "US" if dtype == "u2" else "SS", 7)
    save("Quennell/Jocasta.dcm", source)
    denoise("Quennell/Jocasta.dcm", 100 * 2)
    result = pydicom.dcmread("Quennell/Jocasta.denoised.dcm")
    assert gain(clean[2:], noisy[2:], result.pixel_array[2:]) > 5 and (result.pixel_array[:2] == 7).all()
    kept = (*GEOMETRY, *IDENTITY, "ImagePositionPatient", "RescaleSlope", "RescaleIntercept", "BitsStored")
    assert all(result[keyword] == source[keyword] for keyword in (*kept, "PixelRepresentation"))
    assert result.ImageType == ["DERIVED", "PRIMARY", "AXIAL"] and "frameden" in result.DerivationDescription
    for keyword in ("SOPInstanceUID", "SeriesInstanceUID"):
        assert result.get(keyword) != source.get(keyword) and result.get(keyword).is_valid
    assert result.file_meta.MediaStorageSOPInstanceUID == result.SOPInstanceUID
    assert result.SourceImageSequence[0].ReferencedSOPInstanceUID == source.SOPInstanceUID

    report = Path("Quennell/Jocasta.denoised.report")
    assert_names_no_one(report)
    error = pydicom.dcmread(report / "error.dcm")
    assert all(error[keyword] == source[keyword] for keyword in (*GEOMETRY, "ImagePositionPatient"))
    assert np.allclose(values(report / "error.dcm")[2:], tifffile.imread(report / "error.tif")[2:], atol=0.01)


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.JPEGLosslessSV1, lambda pixels: imagecodecs.jpeg8_encode(pixels, lossless=True, bitspersample=12)),
        (uid.JPEGExtended12Bit, lambda pixels: imagecodecs.jpeg8_encode(pixels, 100, bitspersample=12)),
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEG2000Lossless, lambda pixels: imagecodecs.jpeg2k_encode(pixels, codecformat="j2k", bitspersample=12)),
    ],
)
def test_compressed_frames(scene, denoise, gain, syntax, encode):
    clean, noisy = scene(4095, "u2", planes=(2,))
    dataset, frames = dataset_of(noisy, FrameTime=40), [bytes(encode(frame)) for frame in noisy]
    dataset.file_meta.TransferSyntaxUID = syntax
    for name, last in (
        ("a.dcm", frames[1]),
        ("cut.dcm", frames[1][:900] + b"\xff\xd9" * (syntax != uid.JPEG2000Lossless)),
    ):
        dataset.PixelData = encapsulate([frames[0], last])
        save(name, dataset)
    denoise("a.dcm --no-report", 205)
    result = pydicom.dcmread("a.denoised.dcm")
    assert gain(clean, noisy, result.pixel_array) > 5
    assert (result.get("LossyImageCompression") == "01") == (syntax == uid.JPEGExtended12Bit)
    assert "truncated" in denoise("cut.dcm", 205, status=1).stderr


def test_a_series_is_one_volume_in_order_with_each_slices_own_scaling(scene, cli, denoise, gain):
    clean, noisy = scene(1000, "f8", planes=(4,))
    slopes = [0.25, 0.5, 0.3, 0.4]
    stored = [(plane / slope).round().astype("u2") for plane, slope in zip(noisy, slopes, strict=True)]
    save_series("Quennell", stored, slopes, RescaleIntercept=0)
    picture = read_image(Path("Quennell"))
    assert np.allclose(picture.planes[..., 0], noisy, atol=0.26) and picture.plane_axes == (("Z", 4, 2.5),)
    assert picture.spacing.steps == {"X": 0.7, "Y": 0.5, "Z": 2.5}
    for _ in range(2):
        denoise("Quennell", 50)
    names = [f"Quennell.denoised/IM{number}" for number in (1, 2, 3, 0)]
    assert gain(clean, noisy, [values(name) for name in names]) > 5
    results = [pydicom.dcmread(name) for name in names]
    assert len({one.SeriesInstanceUID for one in results}) == 1 and len({one.SOPInstanceUID for one in results}) == 4
    assert [one.RescaleSlope for one in results] == slopes
    assert_names_no_one("Quennell.denoised.report")
    error = read_image(Path("Quennell.denoised.report/error.dicom"))
    assert np.allclose(error.planes[..., 0], tifffile.imread("Quennell.denoised.report/error.tif"), atol=0.01)
    np.save("clean.npy", clean)
    before, after = json.loads(cli("evaluate clean.npy Quennell Quennell.denoised --json").stdout)
    assert after["snr_db"] > before["snr_db"] + 5
    cli("simulate Quennell.denoised -o again --set noise.kind=gaussian --set noise.sigma=20")
    assert np.std(values("again/IM1") - values(names[0])) == pytest.approx(20, rel=0.1)


def test_slices_denoised_one_by_one_stay_one_series(scene, denoise):
    save_series("ct", scene(4095, "u2", planes=(2,))[1], prefix="IM.")
    denoise("ct/IM.0 ct/IM.1 --out-dir out --no-report", 205)
    denoise("ct/IM.0 -o stronger.dcm --no-report", 300)
    first, second, third = (pydicom.dcmread(name) for name in ("out/IM.0.dcm", "out/IM.1.dcm", "stronger.dcm"))
    assert first.SeriesInstanceUID == second.SeriesInstanceUID != third.SeriesInstanceUID


def test_a_batch_takes_each_series_of_a_folder_and_of_its_subfolders(scene, denoise):
    planes = scene(4095, "u2", planes=(2,))[1]
    save_series("study", planes, prefix="A", SeriesNumber=3)
    save_series("study", planes, prefix="B", SeriesNumber=4, SeriesInstanceUID="1.2.3.6")
    save_series("study/later", planes)
    plan = dataset_of(planes[0], SOPClassUID=uid.RTPlanStorage)
    del plan.Rows, plan.PixelData
    save("study/plan.dcm", plan)
    for _ in range(2):
        result = denoise("study --no-report", 205)
        assert "3 done" in result.stdout and "plan.dcm" in result.stderr
    results = {path.relative_to("study").as_posix() for path in Path("study").glob("*.denoised/*0")}
    assert results == {"study-series3.denoised/A0", "study-series4.denoised/B0", "later.denoised/IM0"}


def test_no_folder_is_replaced_but_an_earlier_result(scene, denoise):
    planes = scene(4095, "u2", planes=(2,))[1]
    for folder in ("in/ct", "other"):
        save_series(folder, planes)
    denoise("in/ct -o out --no-report", 205)
    Path("out/notes.txt").write_text("mine")
    everything = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    for target, status, cause in (
        ("-o out", 1, "more than an earlier result"),
        ("-o other", 1, "more than an earlier result"),
        ("-o in", 2, "overwrite the input"),
        ("-o in/ct/IM0", 2, "overwrite the input"),
        ("--out-dir in", 2, "overwrite the input"),
        ("-o one.dcm", 1, "name a folder"),
    ):
        assert cause in denoise(f"in/ct {target} --no-report", 205, status=status).stderr
    assert everything == {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_series_with_a_truncated_slice_names_it(scene, denoise):
    save_series("ct", scene(4095, "u2", planes=(3,))[1])
    Path("ct/IM1").write_bytes(Path("ct/IM1").read_bytes()[:-100])
    assert "its file IM1 is truncated" in denoise("ct", 205, status=1).stderr


def test_a_header_that_claims_billions_of_samples(scene, denoise):
    save("a.dcm", dataset_of(scene(4095, "u2")[1], Rows=60_000, Columns=60_000))
    assert "claims 60000 x 60000" in denoise("a.dcm", 205, status=1).stderr


@pytest.mark.parametrize(("modality", "kind", "magnitude"), [("MR", "M", True), ("MR", "P", False), ("CT", "M", False)])
def test_magnitude_mri_says_so(scene, modality, kind, magnitude):
    from frameden.jobs.requests import observed_of

    save("a.dcm", dataset_of(scene(4095, "u2")[1], Modality=modality, ImageType=["ORIGINAL", "PRIMARY", kind]))
    assert observed_of(read_image(Path("a.dcm"))).magnitude == magnitude


def test_pixels_that_may_show_a_name_stay_out_of_the_report(scene, denoise):
    save("a.dcm", dataset_of(scene(255, "u1", channels=(3,))[1], 8, BurnedInAnnotation="YES"))
    assert "left blank" in denoise("a.dcm", 13).stderr
    assert {path.name for path in Path("a.denoised.report").iterdir()} == {"report.json", "report.html", "spec.yaml"}
    pictures = re.findall(r'src="data:image/\w+;base64,([^"]+)', Path("a.denoised.report/report.html").read_text())
    assert {np.ptp(Image.open(io.BytesIO(base64.b64decode(one)))) for one in pictures} == {0}
