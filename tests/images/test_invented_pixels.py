"""What a file does not hold is never made up, and what an output cannot hold is never garbled."""

import io
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from frameden.errors import InputError
from frameden.images import plan_output, read_image, write_image, write_std
from frameden.metrics import compare

PIXELS = np.random.default_rng(0).integers(0, 256, (64, 72, 3), np.uint8)
JPEGS = [{}, {"progressive": True}, {"restart_marker_blocks": 2}, {"subsampling": 0, "optimize": True}]
END = b"\xff\xd9"


def jpeg(pixels=PIXELS, **options):
    Image.fromarray(pixels).save(buffer := io.BytesIO(), "JPEG", **options)
    return buffer.getvalue()


def read(path, content):
    path.write_bytes(content)
    return read_image(path)


def copied(source, path):
    picture = read_image(source)
    plan = plan_output(picture, path)
    write_image(plan, picture, picture.planes.astype(float))
    return " ".join(plan.warnings)


@pytest.mark.parametrize("options", JPEGS)
def test_a_jpeg_whose_scan_ends_early_is_refused(tmp_path, options):
    whole = jpeg(**options)
    scan = whole.rindex(b"\xff\xda") + 14
    cuts = [*range(scan, len(whole) - 4, 97), len(whole) - 12]
    for cut in [*cuts, *([whole.rindex(b"\xff\xd3")] if "restart_marker_blocks" in options else [])]:
        with pytest.raises(InputError, match="truncated"):
            read(tmp_path / "a.jpg", whole[:cut] + END)


@pytest.mark.parametrize("options", JPEGS)
@pytest.mark.parametrize("pixels", [PIXELS, PIXELS[:1, :1], PIXELS[:9, :17, 0], np.zeros((640, 640), np.uint8)])
def test_a_whole_jpeg_is_read_whatever_follows_it(tmp_path, options, pixels):
    whole = jpeg(pixels, **options)
    for content in (whole, whole + whole[:700], whole[:-2] + b"\0\0\xff" + END):
        assert np.array_equal(read(tmp_path / "a.jpg", content).planes.ravel(), np.ravel(Image.open(io.BytesIO(whole))))


def test_a_false_size_is_refused_without_decoding(tmp_path, monkeypatch):
    content = bytearray(jpeg(PIXELS[..., 0]))
    struct.pack_into(">HH", content, content.index(b"\xff\xc0") + 5, 30_000, 30_000)
    monkeypatch.setattr("PIL.ImageFile.ImageFile.load", lambda _: pytest.fail("it was decoded"))
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path / "a.jpg", content)


@pytest.mark.parametrize(
    ("options", "tag", "change"),
    [
        ({"compression": "zlib", "rowsperstrip": 16}, "ImageLength", lambda rows: 2 * rows),
        ({"compression": "zlib", "tile": (16, 16)}, "ImageLength", lambda rows: 2 * rows),
        ({"compression": "zlib", "rowsperstrip": 16}, "StripByteCounts", lambda sizes: (*sizes[:-1], 0)),
        ({"compression": "jpeg", "rowsperstrip": 16}, "StripByteCounts", lambda sizes: (*sizes[:-1], sizes[-1] - 300)),
        ({}, "StripByteCounts", lambda sizes: sizes[0] // 2),
    ],
)
def test_a_tiff_that_lacks_pixels_is_refused(tmp_path, options, tag, change):
    tifffile.imwrite(path := tmp_path / "a.tif", PIXELS, metadata=None, **options)
    assert read_image(path).planes.shape == (1, *PIXELS.shape)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[0].tags[tag].overwrite(change(tiff.pages[0].tags[tag].value))
    with pytest.raises(InputError, match="truncated"):
        read_image(path)


def test_the_absent_blocks_of_a_sparse_map_are_missing(tmp_path):
    tiles = iter([np.ones((16, 16), np.int16), None])
    options = {"shape": (16, 32), "dtype": "int16", "tile": (16, 16), "extratags": [(42113, "s", 0, "-5", True)]}
    tifffile.imwrite(tmp_path / "a.tif", tiles, **options)
    assert read_image(tmp_path / "a.tif").missing.sum() == 256


def test_a_png_with_too_few_rows_is_refused(tmp_path):
    Image.fromarray(PIXELS).save(path := tmp_path / "a.png")
    content = bytearray(path.read_bytes())
    struct.pack_into(">I", content, 20, 128)
    struct.pack_into(">I", content, 29, zlib.crc32(content[12:29]))
    with pytest.raises(InputError, match="truncated"):
        read(path, content)


@pytest.mark.parametrize(
    ("dtype", "scale", "fills"),
    [
        ("float32", 1, [np.finfo("float32").min]),
        ("float32", 1, [-3.4e38, 9.96921e36, -9999]),
        ("float32", 1e-3, [1e20]),
        ("float64", 1e200, [np.finfo("float64").min]),
        ("int16", 10, [-32768]),
    ],
)
def test_untagged_fills_are_missing_and_come_back(tmp_path, dtype, scale, fills):
    values = (PIXELS[..., 0] * float(scale)).astype(dtype)
    values[: len(fills)] = np.array(fills, dtype)[:, None]
    tifffile.imwrite(tmp_path / "a.tif", values)
    picture = read_image(tmp_path / "a.tif")
    assert picture.missing[0, : len(fills)].all() and picture.missing.sum() == 72 * len(fills)
    assert "treated as missing" in picture.warnings[0]
    write_image(plan_output(picture, tmp_path / "b.tif"), picture, np.zeros(picture.planes.shape))
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif")[: len(fills)], values[: len(fills)])


@pytest.mark.parametrize(
    "values",
    [
        PIXELS * 1e200,
        (PIXELS > 99) * 1e200,
        np.exp(PIXELS / 3),
        PIXELS * 100.0 - 9999,
        np.where(PIXELS > 99, 32767, -32768).astype("int16"),
    ],
)
def test_large_or_low_data_are_not_fills(tmp_path, values):
    np.save(tmp_path / "a.npy", values)
    assert read_image(tmp_path / "a.npy").missing is None


@pytest.mark.filterwarnings("error")
def test_scores_and_error_bars_near_1e200(tmp_path):
    clean, noisy = PIXELS[..., 0] * 1.0, PIXELS[..., 0] + PIXELS[..., 1] / 9
    usual, scaled = compare(clean, noisy, 255), compare(clean * 1e200, noisy * 1e200, 255)
    assert (scaled.snr_db, scaled.psnr_db) == pytest.approx((usual.snr_db, usual.psnr_db - 4000))
    assert scaled.ssim == pytest.approx(usual.ssim, abs=1e-3)
    assert np.isfinite(compare((clean - 128) * 1e306, (noisy - 128) * 1e306).psnr_db)
    np.save(tmp_path / "a.npy", clean * 1e200)
    picture = read_image(tmp_path / "a.npy")
    write_std(tmp_path / "std.tif", picture, picture.planes)
    assert np.array_equal(tifffile.imread(tmp_path / "std.tif"), clean * 1e200)


@pytest.mark.parametrize("suffix", ["jpg", "png", "bmp", "tif"])
@pytest.mark.parametrize("per_centimetre", [0.001, 0.3, 118, 100_000, 50_000_000])
def test_a_resolution_is_kept_or_warned_of(tmp_path, suffix, per_centimetre):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS, resolution=(per_centimetre,) * 2, resolutionunit="centimeter")
    warned = "resolution" in copied(tmp_path / "a.tif", tmp_path / f"b.{suffix}")
    assert not (warned and per_centimetre == 118)
    expected = None if warned else pytest.approx((2.54 * per_centimetre,) * 2, rel=0.01)
    assert read_image(tmp_path / f"b.{suffix}").metadata.dpi == expected


def test_extended_xmp_is_kept_or_warned_of(tmp_path):
    body = b"http://ns.adobe.com/xmp/extension/\0" + b"A" * 32 + struct.pack(">II", 5, 0) + b"depth"
    segment = b"\xff\xe1" + struct.pack(">H", len(body) + 2) + body
    (tmp_path / "a.jpg").write_bytes(jpeg(extra=segment, xmp=b"<main/>"))
    assert "XMP" not in copied(tmp_path / "a.jpg", tmp_path / "b.jpg")
    assert segment in (tmp_path / "b.jpg").read_bytes().partition(b"<main/>")[2]
    assert "extended XMP" in copied(tmp_path / "a.jpg", tmp_path / "b.png")
