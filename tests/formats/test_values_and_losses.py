"""Values keep their meaning in another format, and whatever an output lacks is named."""

import struct
from pathlib import Path

import imagecodecs
import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image, PngImagePlugin
from pydicom import uid
from pydicom.dataset import Dataset
from pydicom.encaps import encapsulate

from frameden.errors import OutputError
from frameden.images import read_image
from frameden.images.codecs.jpeg_xl import libjxl
from frameden.images.maps import write_map
from frameden.jpeg.markers import APP1, packed
from tests.formats.converting import convert
from tests.formats.test_dicom import dataset_of, save

RAMP = np.tile(np.arange(0, 200, 10, dtype="u1"), (16, 1))
COLOURS = np.dstack([RAMP, RAMP // 2, RAMP // 3])


def png_with(name, **chunks):
    Image.fromarray(COLOURS).save(name)
    content = Path(name).read_bytes()
    with open(name, "wb") as file:
        file.write(content[:33])
        for kind, body in chunks.items():
            PngImagePlugin.putchunk(file, kind.encode(), body)
        file.write(content[33:])


def error_map(name):
    picture = read_image(Path(name))
    write_map(Path(), picture, np.ones(picture.planes.shape), "")


@pytest.mark.parametrize("name", ["signed.dcm", "rescaled.dcm", "float.tif", "fractions.tif"])
def test_white_is_zero_looks_the_same_as_png(name):
    save("signed.dcm", dataset_of(RAMP.astype("i2"), PhotometricInterpretation="MONOCHROME1"))
    save("rescaled.dcm", dataset_of(RAMP.astype("u2") * 2, PhotometricInterpretation="MONOCHROME1", RescaleSlope=0.5))
    tifffile.imwrite("float.tif", RAMP.astype("f4"), photometric="miniswhite")
    tifffile.imwrite("fractions.tif", RAMP / 190, photometric="miniswhite")
    convert(name, "a.png")
    shown = np.asarray(Image.open("a.png"))
    assert np.allclose(shown * (190 / shown.max()), 190 - RAMP, atol=0.01)


def test_imagejs_signed_samples():
    calibration = {"cf": 0, "c0": -32768.0, "c1": 1.0}
    tifffile.imwrite("a.tif", RAMP + np.uint16(32_700), imagej=True, metadata=calibration)
    for name, dtype in (("b.nii", None), ("b.tif", None), ("c.tif", "float32")):
        convert("a.tif", name, dtype)
    assert np.array_equal(nibabel.load("b.nii").get_fdata().T, RAMP - 68.0)
    with tifffile.TiffFile("b.tif") as same, tifffile.TiffFile("c.tif") as floats:
        assert np.array_equal(same.asarray(), tifffile.imread("a.tif")) and same.imagej_metadata["c0"] == -32768
        assert np.array_equal(floats.asarray(), RAMP - 68.0) and "c0" not in floats.imagej_metadata
    tifffile.imwrite("a.tif", RAMP, imagej=True, metadata=calibration | {"c1": 0.5})
    assert "calibration of values" in convert("a.tif", "b.nii")


@pytest.mark.parametrize("scaling", [{}, {"BSCALE": 0.5, "BZERO": 10}])
def test_blanks_become_nan_where_no_number_can_stand_for_them(scaling):
    fits = pytest.importorskip("astropy.io.fits")
    unit = fits.PrimaryHDU(np.where(RAMP == 50, -32768, RAMP.astype("i2")))
    unit.header.update({"BLANK": -32768, **scaling})
    unit.writeto("a.fits")
    assert "NaN" in convert("a.fits", "a.nii")
    assert np.array_equal(nibabel.load("a.nii").get_fdata().T, fits.getdata("a.fits"), equal_nan=True)


def transfer_of_jxl(name):
    encoding = libjxl._ENCODING.unpack(libjxl.decode(Path(name).read_bytes())[2].encoding)
    return encoding[4], encoding[-3]


def test_linear_light_is_tagged_or_named():
    exr = pytest.importorskip("OpenEXR")
    exr.File({}, {"RGB": (COLOURS / 255).astype("f4")}).write("a.exr")
    assert convert("a.exr", "b.exr") == convert("a.exr", "a.jxl") == "" and transfer_of_jxl("a.jxl") == (1, 8)
    convert("a.exr", "a.png")
    assert Image.open("a.png").info["gamma"] == 1 and b"cICP\1\x08\0\1" in Path("a.png").read_bytes()
    assert "colour space" in convert("a.exr", "a.webp")


def test_pq_is_tagged_and_a_narrow_range_is_not_passed_off_as_full():
    png_with("full.png", cICP=bytes([9, 16, 0, 1]))
    png_with("narrow.png", cICP=bytes([9, 16, 0, 0]))
    assert convert("full.png", "a.jxl") == convert("narrow.png", "a.png") == "" and transfer_of_jxl("a.jxl") == (9, 16)
    for name in ("a.avif", "a.jxl"):
        with pytest.raises(OutputError, match="narrow range"):
            convert("narrow.png", name)


def test_a_grey_profile_does_not_go_with_colours(icc):
    Image.fromarray(RAMP).save("a.png", icc_profile=icc[:16] + b"GRAY" + icc[20:])
    assert "ICC profile" in convert("a.png", "a.webp") and "icc_profile" not in Image.open("a.webp").info
    assert not convert("a.png", "a.tif")


def test_premultiplied_jpeg_2000_is_made_straight():
    Image.fromarray(np.dstack([COLOURS // 3, np.full_like(RAMP, 85)])).save("a.png")
    convert("a.png", "a.jp2")
    straight, premultiplied = (struct.pack(">HHH", 3, kind, 0) for kind in (1, 2))
    Path("a.jp2").write_bytes(Path("a.jp2").read_bytes().replace(straight, premultiplied, 1))
    convert("a.jp2", "b.jp2")
    assert np.array_equal(np.asarray(Image.open("b.jp2"))[..., :3], COLOURS // 3 * 3)


def test_no_jpeg_declares_a_gain_map_or_video_that_it_lacks():
    xmp = (
        b'<rdf:Description xmlns:hdrgm="h" hdrgm:Version="1.0" GCamera:MotionPhoto="1" xmp:Rating="5">'
        b'<Container:Directory><Container:Item Item:Semantic="GainMap"/></Container:Directory></rdf:Description>'
    )
    Image.fromarray(COLOURS).save("a.jpg", xmp=xmp)
    Path("a.jpg").write_bytes(Path("a.jpg").read_bytes() * 2 + b"\0\0\0\x08ftyp\0\0\0\x08moov")
    assert "gain maps), video" in convert("a.jpg", "b.jpg")
    assert Image.open("b.jpg").info["xmp"] == b'<rdf:Description xmp:Rating="5"></rdf:Description>'


@pytest.mark.parametrize(("body", "name"), [(b"FLIR\0\1", "radiometric data"), (b"Acme\0\1", "APP1 Acme")])
def test_every_jpeg_segment_is_carried_or_named(body, name):
    Image.fromarray(COLOURS).save("a.jpg", extra=packed(APP1, body), comment="mine")
    assert name in convert("a.jpg", "b.jpg") and Image.open("b.jpg").info["comment"] == b"mine"


@pytest.mark.parametrize("suffix", ["png", "jpg", "jls", "webp", "ppm", "nii", "npy"])
def test_what_follows_an_image_is_named(suffix):
    np.save("in.npy", COLOURS)
    convert("in.npy", name := f"a.{suffix}")
    assert "does not keep" not in convert(name, f"b.{suffix}")
    Path(name).write_bytes(Path(name).read_bytes() + b"a note")
    assert "after the end of the image" in convert(name, f"b.{suffix}")


@pytest.mark.parametrize("suffix", ["jp2", "avif"])
def test_unknown_boxes_are_named(suffix):
    np.save("in.npy", COLOURS)
    convert("in.npy", name := f"a.{suffix}")
    Path(name).write_bytes(Path(name).read_bytes() + b"\0\0\0\x09jumb!")
    assert convert(name, f"b.{suffix}").endswith("input's boxes (jumb)")


def test_no_resolution_is_invented(exif):
    Image.fromarray(COLOURS).save("a.jpg", exif=exif)
    convert("a.jpg", "a.png")
    convert("a.jpg", "b.jpg")
    assert "dpi" not in Image.open("a.png").info and Image.open("b.jpg").info["jfif_unit"] == 0


def test_primaries_significant_bits_and_aspect_ratio_are_named():
    tifffile.imwrite("a.tif", COLOURS, extratags=[(319, "2I", 6, (1, 3) * 6)])
    assert "PrimaryChromaticities" in convert("a.tif", "b.png") and not convert("a.tif", "b.tif")
    png_with("a.png", sBIT=b"\5\6\5", pHYs=struct.pack(">IIB", 1, 2, 0))
    assert convert("a.png", "b.png").endswith("input's PNG chunks (sBIT)") and Image.open("b.png").info["aspect"] == (
        1,
        2,
    )
    assert "pixel aspect ratio" in convert("a.png", "b.tif")


def test_a_nifti_extension_keeps_its_last_zeros():
    image = nibabel.Nifti1Image(RAMP, None)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension(18, b"\1" + bytes(55)))
    image.to_filename("a.nii")
    convert("a.nii", "b.nii")
    assert Path("b.nii").read_bytes()[348:] == Path("a.nii").read_bytes()[348:]


def test_an_error_map_keeps_the_old_form_of_a_rotation():
    fits = pytest.importorskip("astropy.io.fits")
    cards = {"PC001001": 0.6, "PC001002": -0.8, "CD002001": 0.8}
    fits.writeto("a.fits", RAMP, fits.Header(cards))
    error_map("a.fits")
    assert {key: fits.getval("error.fits", key) for key in cards} == cards


@pytest.mark.parametrize("frames", [1, 2])
def test_dicom_keeps_earlier_sources_and_its_error_map_claims_no_scanner(frames):
    earlier = Dataset()
    earlier.ReferencedSOPInstanceUID = "1.2.3.9"
    source = dataset_of(np.stack([RAMP] * frames).squeeze(), 8, SOPClassUID=uid.MRImageStorage, Modality="MR")
    source.SourceImageSequence = [earlier]
    save("a.dcm", source)
    convert("a.dcm", "b.dcm")
    references = [item.ReferencedSOPInstanceUID for item in pydicom.dcmread("b.dcm").SourceImageSequence]
    assert references == ["1.2.3.9", source.SOPInstanceUID]
    error_map("a.dcm")
    error = pydicom.dcmread("error.dcm")
    assert "Secondary Capture" in error.SOPClassUID.name and error.ConversionType and error.Modality == "OT"
    assert frames == 1 or ("Multi-frame" in error.SOPClassUID.name and error.FrameIncrementPointer in error)


@pytest.mark.parametrize(
    ("syntax", "reversible", "said", "lossy"),
    [
        (uid.JPEG2000, False, None, "01"),
        (uid.JPEG2000, False, "00", "01"),
        (uid.JPEG2000, True, "00", "00"),
        (uid.JPEG2000Lossless, True, None, ""),
    ],
)
def test_lossy_jpeg_2000_in_dicom_is_marked(syntax, reversible, said, lossy):
    frame = imagecodecs.jpeg2k_encode(RAMP, None if reversible else 40, codecformat="j2k", reversible=reversible)
    dataset = dataset_of(RAMP, 8, PixelData=encapsulate([bytes(frame)]), LossyImageCompression=said)
    dataset.file_meta.TransferSyntaxUID = syntax
    save("a.dcm", dataset)
    convert("a.dcm", "b.dcm")
    assert pydicom.dcmread("b.dcm").LossyImageCompression == lossy
