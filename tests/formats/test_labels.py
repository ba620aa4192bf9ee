"""A label, a first match or a default is believed only as far as the data bear it out."""

import struct
from pathlib import Path

import imagecodecs
import mrcfile
import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate

from frameden.errors import InputError, OutputError
from frameden.images import plan_output, read_image
from frameden.images.codecs.jpeg_xl import libjxl
from tests.formats.converting import convert
from tests.formats.test_dicom import dataset_of, save, save_series
from tests.images.damage import refusal

PIXELS = np.random.default_rng(0).integers(1, 250, (32, 40), dtype="u1")
DEEP = PIXELS.astype("u2") * 16 + 3


def planes(name):
    return read_image(Path(name)).planes.squeeze()


def with_preview(name, photometric="minisblack", **options):
    with tifffile.TiffWriter(name) as writer:
        writer.write(PIXELS[:8, :8], subifds=1, **options)
        writer.write(DEEP, photometric=photometric)
    return Path(name)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.tif", {"extratags": [(50706, "B", 4, (1, 4, 0, 0))]}),
        ("a.tif", {"photometric": "cfa"}),
        ("a.tif", {"extratags": [(271, "s", 0, "Eastman Kodak"), (65024, "I", 1, 8)]}),
        ("a.KDC", {}),
    ],
)
def test_camera_raw_behind_a_thumbnail(name, options):
    assert "camera raw, which frameden does not read; develop it" in refusal(with_preview(name, **options))


@pytest.mark.parametrize(
    "start", [b"II*\0\x10\0\0\0CR\2", b"\0\0\0\x18ftypcrx ", b"FUJIFILMCCD-RAW", b"IIU\0", b"IIRO"]
)
def test_camera_raw_by_its_first_bytes(start):
    Path("a").write_bytes(start + bytes(600))
    assert "camera raw" in refusal(Path("a"))


def test_any_other_preview_is_not_taken_for_the_image():
    assert "only a preview" in refusal(with_preview("a.tif"))


def test_negative_values_rule_out_a_magnitude():
    save("a.dcm", dataset_of(DEEP, Modality="MR", ImageType=["ORIGINAL", "PRIMARY", "M"], RescaleIntercept=-300))
    picture = read_image(Path("a.dcm"))
    assert not picture.magnitude and "negative" in picture.warnings[0]


def test_more_planes_than_the_header_declares():
    save("a.dcm", dataset_of(DEEP, PixelData=3 * DEEP.tobytes()))
    assert "3 frames, but its header declares 1" in refusal(Path("a.dcm"))
    save("a.dcm", dataset_of(DEEP, Columns=38))
    assert "more pixels than the 32 x 38" in refusal(Path("a.dcm"))
    Path("a.pgm").write_bytes(b"P5 40 32 255\n" + PIXELS.tobytes() + b"P5 1 1 255\n\7")
    Path("b.pgm").write_bytes(b"P2 2 1 255\n1 2\n" * 3)
    assert all("several images" in refusal(Path(name)) for name in ("a.pgm", "b.pgm"))
    for name in ("a.nii", "a.mrc", "a.npy"):
        np.save("in.npy", DEEP)
        convert("in.npy", name)
        Path(name).write_bytes(Path(name).read_bytes() + DEEP.tobytes())
        assert "more planes" in refusal(Path(name))


@pytest.mark.parametrize("layers", [True, False])
def test_the_combined_pass_is_found_in_any_part(layers):
    exr = pytest.importorskip("OpenEXR")
    parts = [
        exr.Part({}, {f"{name}." * layers + channel: np.full((4, 4), value, "f4") for channel in "RGB"}, name)
        for value, name in enumerate(("View.AO", "View.Combined"))
    ]
    exr.File(parts).write("a.exr")
    assert np.all(planes("a.exr") == 1)


def test_an_illegal_fits_card_is_mended():
    fits = pytest.importorskip("astropy.io.fits")
    fits.writeto("a.fits", DEEP, fits.Header({"NOTE": "a_b"}))
    Path("a.fits").write_bytes(Path("a.fits").read_bytes().replace(b"a_b", b"a\tb"))
    assert "cards (NOTE) break the standard" in convert("a.fits", "b.fits")
    assert fits.getval("b.fits", "NOTE") == "a b" and np.array_equal(fits.getdata("b.fits"), DEEP)


def test_a_header_that_cannot_be_written_is_refused_before_the_work():
    Image.fromarray(PIXELS).save("a.png", icc_profile=b"no profile")
    with pytest.raises(OutputError, match="metadata"):
        plan_output(read_image(Path("a.png")), Path("a.jxl"))
    save("a.dcm", dataset_of(DEEP))
    picture = read_image(Path("a.dcm"))
    picture.metadata.native.datasets[0].add_new("CommandField", "US", 1)
    with pytest.raises(OutputError, match="header cannot be written"):
        plan_output(picture, Path("b.dcm"))


@pytest.mark.parametrize(("dtype", "shift"), [("u2", 4), ("i2", 4), ("u2", 0)])
def test_dicom_bits_are_taken_from_where_they_are(dtype, shift):
    values = (DEEP.astype(int) - 2040 * (dtype == "i2")).astype(dtype)
    save("a.dcm", dataset_of(values, HighBit=15, PixelData=(values << shift).tobytes()))
    convert("a.dcm", "b.dcm")
    assert np.array_equal(planes("a.dcm"), values) and np.array_equal(pydicom.dcmread("b.dcm").pixel_array, values)


def test_every_kind_of_dicom_padding_is_missing():
    dataset = dataset_of(DEEP, BitsAllocated=32, FloatPixelData=PIXELS.astype("f4").tobytes())
    del dataset.PixelData, dataset.BitsStored, dataset.HighBit, dataset.PixelRepresentation
    dataset.FloatPixelPaddingValue, dataset.FloatPixelPaddingRangeLimit = 20.0, 5.0
    save("a.dcm", dataset)
    assert np.array_equal(read_image(Path("a.dcm")).missing.squeeze(), (PIXELS >= 5) & (PIXELS <= 20))
    signed = PIXELS.astype("i2") - 100
    for index, ends in enumerate([(), (65_536 - 7,), (3, 9)]):
        dataset = dataset_of(signed, ImagePositionPatient=[-index, 0, 0])
        for keyword, end in zip(("PixelPaddingValue", "PixelPaddingRangeLimit"), ends, strict=False):
            dataset.add_new(keyword, "US", end)
        save(f"ct/IM{index}", dataset)
    expected = [np.zeros(signed.shape), signed == -7, (signed >= 3) & (signed <= 9)]
    assert np.array_equal(read_image(Path("ct")).missing.squeeze(), expected)


def test_labels_that_only_their_parent_lists():
    zarr = pytest.importorskip("zarr")
    np.save("a.npy", PIXELS)
    zarr.create_group("labels", attributes={"ome": {"version": "0.5", "labels": ["cells.zarr"]}})
    convert("a.npy", "labels/cells.zarr")
    assert "labels of regions" in refusal(Path("labels/cells.zarr"))


def series_at(positions, **each):
    for index, position in enumerate(positions):
        own = {keyword: values[index] for keyword, values in each.items()}
        save(f"ct/IM{index}", dataset_of(DEEP + index, ImagePositionPatient=list(position), **own))


@pytest.mark.parametrize(
    ("depths", "slope", "cause"),
    [((0, 2, 4, 8, 10), 0, "one is missing"), ((0, 2, 2, 4), 0, "repeated"), ((0, 2, 4), 0.25, "tilted")],
)
def test_an_irregular_series_does_not_become_an_even_grid(depths, slope, cause):
    series_at((depth, 0, slope * depth) for depth in depths)
    with pytest.raises(OutputError, match=f"even grid.*{cause}"):
        convert("ct", "a.nii")
    assert convert("ct", "out") == ""


def test_a_skewed_cell_does_not_become_an_even_grid():
    with mrcfile.new("a.mrc", np.stack([DEEP, DEEP])) as file:
        file.header.cellb.gamma = 120
    with pytest.raises(OutputError, match="skewed"):
        convert("a.mrc", "a.nii")


@pytest.mark.parametrize("step", [0.625, 0.004])
def test_close_slices_keep_their_step(step):
    series_at((round(step * index, 4), 0, 0) for index in range(6))
    convert("ct", "a.nii")
    assert nibabel.load("a.nii").header.get_zooms() == pytest.approx((0.7, 0.5, step))


def test_the_clock_orders_and_spaces_what_has_no_number_in_time():
    series_at([(0, 0, 0)] * 3, AcquisitionTime=("120001.5", "115959.5", "120003.5"))
    assert np.array_equal(planes("ct"), [DEEP + 1, DEEP, DEEP + 2]) and read_image(Path("ct")).spacing.steps["T"] == 2


def test_times_order_outranks_the_instance_numbers():
    series_at([(0, 0, 0)] * 3, InstanceNumber=(1, 2, 3), TemporalPositionIdentifier=(2, 3, 1))
    assert np.array_equal(planes("ct"), [DEEP + 2, DEEP, DEEP + 1])


@pytest.mark.parametrize("length", [0, 100, 140, 175, 400, 560])
def test_a_series_with_an_empty_or_cut_slice_is_refused(denoise, length):
    save_series("ct", [DEEP] * 4)
    Path("ct/LOCKFILE").touch()
    assert len(planes("ct")) == 4
    Path("ct/IM2").write_bytes(Path("ct/IM2").read_bytes()[:length])
    assert "its file IM2 is truncated" in denoise("ct", 20, status=1).stderr


def enlarged(content, form, size=(32, 40)):
    return bytes(content).replace(struct.pack(form, *size), struct.pack(form, 18_000, 18_000))


def false_headers():
    """Each declares 18000 x 18000 pixels, or tiles of 60000, over a few kilobytes."""
    jpeg = enlarged(imagecodecs.jpeg8_encode(PIXELS), ">HH")
    Path("arithmetic.jpg").write_bytes(jpeg.replace(b"\xff\xc0", b"\xff\xc9", 1))
    Path("a.j2k").write_bytes(enlarged(imagecodecs.jpeg2k_encode(PIXELS, codecformat="j2k"), ">II", (40, 32)))
    Image.fromarray(PIXELS).save("a.gif")
    Path("a.gif").write_bytes(
        enlarged(Path("a.gif").read_bytes()[:10], "<HH", (40, 32)) + Path("a.gif").read_bytes()[10:]
    )
    Path("a.jls").write_bytes(enlarged(imagecodecs.jpegls_encode(PIXELS), ">HH"))
    dataset = dataset_of(PIXELS, 8, PixelData=encapsulate([Path("a.jls").read_bytes()]))
    dataset.file_meta.TransferSyntaxUID = uid.JPEGLSLossless
    save("a.dcm", dataset)
    for side in (16_000, 60_000):
        tifffile.imwrite(f"{side}.tif", PIXELS, tile=(48, 48), compression="zlib")
        with tifffile.TiffFile(f"{side}.tif", mode="r+") as tiff:
            for name in ("TileWidth", "TileLength"):
                tiff.pages[0].tags[name].overwrite(side)
    return ["arithmetic.jpg", "a.j2k", "a.gif", "a.jls", "a.dcm", "16000.tif", "60000.tif"]


def test_a_size_that_the_data_could_not_fill():
    for name in false_headers():
        side = name.removesuffix(".tif") if name.endswith(".tif") else 18_000
        assert f"claims {side} x {side}" in refusal(Path(name))


def test_a_libjxl_with_another_interface_is_refused(monkeypatch):
    monkeypatch.setattr(libjxl, "_VERSIONS", range(0))
    with pytest.raises(InputError, match=r"needs the interface of libjxl 0\.9"):
        libjxl._library.__wrapped__(InputError)
