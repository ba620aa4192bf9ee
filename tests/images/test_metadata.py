"""Orientation and metadata are kept where the output can hold them, and named in a warning where not."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image, ImageCms, ImageOps, PngImagePlugin

from frameden.images import plan_output, read_image, write_image, write_std

Tag = ExifTags.Base
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><title>Harbour</title></x:xmpmeta>'
GEO_TAGS = [
    (33550, "d", 3, (30.0, 30.0, 0.0)),
    (33922, "d", 6, (0.0, 0.0, 0.0, 5e5, 4.6e6, 0.0)),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32631)),
    (34737, "s", 0, "WGS 84 / UTM zone 31N|"),
]


def displayed(path):
    with path.open("rb") as file:
        return np.asarray(ImageOps.exif_transpose(Image.open(file)), int)


def photograph(path, orientation=1):
    exif = Image.Exif()
    exif.update({Tag.Orientation: orientation, Tag.Make: "Lumen"})
    exif[ExifTags.IFD.Exif] = {Tag.ISOSpeedRatings: 3200, Tag.DateTimeOriginal: "2020:01:02 03:04:05"}
    exif[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    blocks = np.kron(np.arange(6, dtype=np.uint8).reshape(2, 3) * 40, np.ones((8, 8), np.uint8))
    Image.fromarray(blocks).convert("RGB").save(path, exif=exif.tobytes(), icc_profile=PROFILE, dpi=(300, 150), xmp=XMP)
    return path


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".bmp"])
@pytest.mark.parametrize("orientation", range(9))
def test_the_output_displays_the_same_way_up(tmp_path, rewrite, orientation, suffix):
    path = photograph(tmp_path / "in.jpg", orientation)
    assert np.array_equal(read_image(path).planes[0], displayed(path))
    written = rewrite(path, suffix).path
    np.testing.assert_allclose(displayed(written), displayed(path), atol=2)
    if suffix == ".jpg":
        assert (Image.open(written).size, Image.open(written).getexif()[Tag.Orientation]) == ((24, 16), orientation)
    else:
        assert Image.open(written).info["dpi"] == pytest.approx((150, 300) if orientation > 4 else (300, 150), abs=0.1)


@pytest.mark.parametrize("output", [".png", ".tif"])
@pytest.mark.parametrize("given", [".png", ".tif"])
def test_png_and_tiff_have_orientations_too(tmp_path, rewrite, given, output):
    path = photograph(tmp_path / f"in{given}", 7)
    assert np.array_equal(read_image(path).planes[0], displayed(path))
    assert np.array_equal(displayed(rewrite(path, output).path), displayed(path))


@pytest.mark.parametrize("output", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("given", [".jpg", ".png", ".tif"])
def test_profile_resolution_and_exif_pass_between_formats(tmp_path, rewrite, given, output):
    plan = rewrite(photograph(tmp_path / f"in{given}"), output)
    written = Image.open(plan.path)
    exif = written.getexif()
    assert written.info["icc_profile"] == PROFILE
    assert written.info["dpi"] == pytest.approx((300, 150), abs=0.1)
    assert exif[Tag.Make] == "Lumen"
    assert exif.get_ifd(ExifTags.IFD.Exif)[Tag.ISOSpeedRatings] == 3200
    assert exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSLatitudeRef] == "N"
    assert given != ".jpg" or written.info["xmp"] == XMP
    assert not any("does not keep" in warning for warning in plan.warnings)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("bigtiff", [False, True])
def test_exif_in_every_kind_of_tiff(tmp_path, bigtiff, byteorder, rewrite):
    tifffile.imwrite(tmp_path / "plain.tif", np.zeros((4, 4), np.uint8), bigtiff=bigtiff, byteorder=byteorder)
    picture = read_image(tmp_path / "plain.tif")
    exif = read_image(photograph(tmp_path / "photo.jpg")).metadata.exif
    picture = replace(picture, metadata=replace(picture.metadata, exif=exif))
    write_image(plan_output(picture, tmp_path / "in.tif"), picture, np.zeros((1, 4, 4, 1)))
    with tifffile.TiffFile(rewrite(tmp_path / "in.tif").path) as tiff:
        assert tiff.pages[0].tags["ExifTag"].value["ISOSpeedRatings"] == 3200


def test_what_the_output_cannot_hold_is_named(tmp_path, rewrite):
    (warning,) = rewrite(photograph(tmp_path / "in.jpg"), ".npy").warnings
    assert warning.endswith("ICC profile, EXIF, XMP, resolution")


def test_broken_exif_does_not_cost_the_image(tmp_path, rewrite):
    Image.new("L", (8, 4), 70).save(tmp_path / "in.jpg", exif=b"Exif\0\0MM\0*\xff\xff\xff\xffnonsense")
    for suffix in (".jpg", ".tif"):
        assert read_image(rewrite(tmp_path / "in.jpg", suffix).path).planes.mean() == 70


def test_png_keeps_its_gamma_and_text(tmp_path, rewrite):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", (100_000).to_bytes(4))
    chunks.add_text("Title", "Harbour")
    Image.new("L", (4, 4)).save(tmp_path / "in.png", pnginfo=chunks)
    assert Image.open(rewrite(tmp_path / "in.png").path).info == {"gamma": 1.0, "Title": "Harbour"}
    assert "PNG gamma and colour space, PNG text" in rewrite(tmp_path / "in.png", ".tif").warnings[0]


@pytest.mark.parametrize("byteorder", "<>")
def test_geotiff_tags_are_kept_in_the_image_and_its_std(tmp_path, rewrite, byteorder):
    path = tmp_path / "in.tif"
    others = [(42113, "s", 0, "0"), (318, "2I", 2, (3127, 10000, 329, 1000))]
    tifffile.imwrite(path, np.ones((5, 6), np.uint16), extratags=GEO_TAGS + others, byteorder=byteorder)
    write_std(tmp_path / "std.tif", read_image(path), np.full((1, 5, 6, 1), 0.5))
    with tifffile.TiffFile(rewrite(path).path) as image, tifffile.TiffFile(tmp_path / "std.tif") as std:
        assert all(image.pages[0].tags[code].value == value for code, _, _, value in GEO_TAGS + others)
        assert std.geotiff_metadata == image.geotiff_metadata
        assert 42113 not in std.pages[0].tags
        np.testing.assert_array_equal(std.asarray(), np.full((5, 6), 0.5, np.float32), strict=True)
    assert "no-data value, GeoTIFF tags" in rewrite(path, ".png").warnings[0]


def test_a_tiffs_copyright_reaches_other_formats(tmp_path, rewrite):
    tifffile.imwrite(tmp_path / "in.tif", np.ones((5, 6), np.uint8), extratags=[(33432, "s", 0, "CC0")])
    assert Image.open(rewrite(tmp_path / "in.tif", ".png").path).getexif()[Tag.Copyright] == "CC0"


def test_what_a_jpeg_loses_is_named(tmp_path, rewrite):
    image, iptc = Image.new("RGB", (8, 8)), b"Photoshop 3.0\x008BIM\4\4\0\0\0\0\0\6\x1c\2x\0\1A"
    image.save(tmp_path / "captioned.jpg", extra=b"\xff\xed" + (len(iptc) + 2).to_bytes(2) + iptc)
    image.save(tmp_path / "two.jpg", "MPO", save_all=True, append_images=[image])
    assert "IPTC" in rewrite(tmp_path / "captioned.jpg").warnings[-1]
    assert "secondary images" in rewrite(tmp_path / "two.jpg").warnings[-1]


def test_private_tiff_tags_are_dropped_with_a_warning(tmp_path, rewrite):
    tifffile.imwrite(tmp_path / "in.tif", np.ones((5, 6), np.uint8), extratags=[(61000, "I", 1, 77)])
    assert "61000" in rewrite(tmp_path / "in.tif").warnings[0]
