"""Sample types and units: what goes in comes out, rounded and clipped."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from frameden.errors import OutputError, SpecError
from frameden.images import picture_from_array, plan_output, read_image, write_image

TYPES = ["uint8", "uint16", "uint32", "int8", "int16", "int32", "float16", "float32", "float64"]
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def saved(path, array, **options):
    if path.suffix == ".npy":
        np.save(path, array)
    elif path.suffix == ".png":
        path.write_bytes(imagecodecs.png_encode(array))
    else:
        tifffile.imwrite(path, array, **options)
    return path


def loaded(path):
    return np.load(path) if path.suffix == ".npy" else imagecodecs.imread(path)


@pytest.mark.parametrize("channels", [3, 4])
def test_16_bit_colour_png_keeps_every_bit(tmp_path, rng, rewrite, channels):
    pixels = rng.integers(0, 65535, (9, 7, channels), dtype=np.uint16)
    written = loaded(rewrite(saved(tmp_path / "in.png", pixels), change=lambda planes: planes + 1).path)
    assert written.dtype == np.uint16
    assert np.array_equal(written, pixels + [1, 1, 1, 0][:channels])


@pytest.mark.parametrize("suffix", [".tif", ".npy"])
@pytest.mark.parametrize("dtype", [*TYPES[:6], "int64", "uint64"])
def test_integers_are_rounded_and_clipped_never_wrapped(tmp_path, rewrite, dtype, suffix):
    limits = np.iinfo(dtype)
    values = np.reshape([-1e30, limits.min - 1.0, 2.4, 2.6, limits.max + 1.0, 1e30], (1, 2, 3, 1))
    written = loaded(rewrite(saved(tmp_path / f"in{suffix}", np.ones((2, 3), dtype)), change=lambda _: values).path)
    assert written.dtype == dtype
    assert written.ravel().tolist()[:4] == [limits.min, limits.min, 2, 3]
    assert written[1, 1] == written[1, 2] >= limits.max - (limits.max >> 52)


@pytest.mark.parametrize("byteorder", "<>")
def test_packed_12_bit_tiff_stays_12_bit(tmp_path, rng, rewrite, byteorder):
    pixels = rng.integers(0, 4096, (6, 7), dtype=np.uint16)
    options = {"bitspersample": 12, "byteorder": byteorder, "extratags": [(297, "H", 2, (1, 2))]}
    path = saved(tmp_path / "in.tif", pixels, **options)
    if not np.array_equal(tifffile.imread(path), pixels):
        # Some versions of tifffile swap before they pack, and need big-endian samples handed over swapped.
        path = saved(path, pixels.byteswap(), **options)
    assert read_image(path).limits == (0, 4095)
    with tifffile.TiffFile(rewrite(path, change=lambda planes: planes + 1000).path) as tiff:
        assert (tiff.pages[0].bitspersample, tiff.pages[0].tags[297].value) == (12, (1, 2))
        assert np.array_equal(tiff.asarray(), np.minimum(pixels + 1000, 4095))
    assert np.array_equal(loaded(rewrite(path, ".png").path), np.rint(pixels * (65535 / 4095)))


@pytest.mark.parametrize("suffix", [".tif", ".png"])
def test_12_bit_values_in_16_bit_samples_are_not_stretched(tmp_path, rng, rewrite, suffix):
    pixels = rng.integers(0, 4096, (6, 7), dtype=np.uint16)
    assert np.array_equal(loaded(rewrite(saved(tmp_path / "in.tif", pixels), suffix).path), pixels)


@pytest.mark.parametrize(
    "options",
    [
        {"byteorder": ">"},
        {"bigtiff": True, "byteorder": ">"},
        {"tile": (16, 16)},
        {"compression": "lzw", "predictor": True},
        {"compression": "zlib", "tile": (16, 32), "byteorder": ">", "predictor": True},
        {"planarconfig": "separate"},
    ],
    ids=str,
)
@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_tiff_encodings_are_read_and_kept(tmp_path, rng, rewrite, options, dtype):
    pixels = (rng.random((21, 37, 3)) * 6e4).astype(dtype)
    stored = np.moveaxis(pixels, 2, 0) if "planarconfig" in options else pixels
    path = saved(tmp_path / "in.tif", stored, photometric="rgb", **options)
    assert np.array_equal(read_image(path).planes[0], pixels)
    with tifffile.TiffFile(path) as before, tifffile.TiffFile(rewrite(path).path) as after:
        assert np.array_equal(after.asarray(), stored)
        assert (after.byteorder, after.is_bigtiff) == (before.byteorder, before.is_bigtiff)
        for name in ("dtype", "tile", "compression", "predictor", "planarconfig", "photometric"):
            assert getattr(after.pages[0], name) == getattr(before.pages[0], name)


def test_jpeg_compressed_tiff_is_written_without_loss(tmp_path, rng, rewrite):
    path = saved(tmp_path / "in.tif", rng.integers(0, 255, (32, 32, 3), dtype=np.uint8), compression="jpeg")
    with tifffile.TiffFile(rewrite(path).path) as tiff:
        assert tiff.pages[0].photometric == tifffile.PHOTOMETRIC.RGB
        assert np.array_equal(tiff.asarray(), tifffile.imread(path))


def test_a_deeper_png_looks_the_same_and_keeps_the_fractions(tmp_path, rewrite):
    path = saved(tmp_path / "in.png", np.array([[[0, 255], [100, 128], [255, 0]]], np.uint8))
    plan = rewrite(path, change=lambda planes: planes + 0.25, dtype="uint16")
    assert loaded(plan.path).tolist() == [[[64, 65535], [25764, 128 * 257], [65535, 0]]]
    assert "looks the same" in plan.warnings[0]


@pytest.mark.parametrize(
    ("given", "dtype", "expected"),
    [
        (np.uint8([[0, 200]]), "float32", [0.25, 200.25]),
        (np.uint8([[0, 200]]), "int16", [0, 200]),
        (np.uint8([[0, 200]]), "uint16", [0, 200]),
        (np.uint16([[57, 65535]]), "uint8", [57, 255]),
        (np.int16([[-5, 300]]), "uint16", [0, 300]),
        (np.float32([[10, 300]]), "uint8", [10, 255]),
    ],
)
def test_tiff_keeps_its_units_in_another_type(tmp_path, rewrite, given, dtype, expected):
    written = loaded(rewrite(saved(tmp_path / "in.tif", given), change=lambda planes: planes + 0.25, dtype=dtype).path)
    assert (written.dtype, written[0].tolist()) == (dtype, expected)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(("white", "expected"), [(1, np.uint16([0, 13107, 65535])), (255, np.uint8([0, 51, 255]))])
def test_floats_with_a_familiar_range_are_settled_for_png(tmp_path, rewrite, white, expected, dtype):
    plan = rewrite(saved(tmp_path / "in.tif", np.array([[0, 0.2, 1]], dtype) * white), ".png")
    assert loaded(plan.path).dtype == expected.dtype
    assert np.array_equal(loaded(plan.path)[0], expected)
    assert expected.dtype.name in plan.warnings[0]


@pytest.mark.parametrize(
    ("array", "name", "dtype", "cause"),
    [
        (np.float32([[0, 5000]]), "out.png", None, "cannot hold float32 values from 0 to 5000.*--dtype"),
        (np.int16([[-900, 900]]), "out.png", None, "cannot hold int16"),
        (np.float32([[1e-9, 3e-9]]), "out.png", None, "nothing would be left"),
        (np.float32([[1e6, 2e6]]), "out.png", "uint16", "nothing would be left"),
        (np.float32([[0, 1.2]]), "out.tif", "uint16", "nothing would be left"),
        (np.float32([[np.nan, 20]]), "out.tif", "uint8", "NaN"),
        (np.float64([[0, 1e60]]), "out.tif", "float32", "too large"),
        (np.uint8([[0, 9]]), "out.png", "float32", "PNG holds uint8 or uint16"),
        (np.zeros((2, 9, 9), np.uint8), "out.png", None, "stack of 2 planes"),
        (np.zeros((20, 20, 5), np.uint8), "out.png", None, "5 channels"),
        (np.zeros((1, 70_000), np.uint8), "out.jpg", None, "65,500 pixels a side"),
    ],
)
def test_an_impossible_output_is_refused_when_it_is_planned(tmp_path, array, name, dtype, cause):
    with pytest.raises(OutputError, match=cause):
        plan_output(picture_from_array(array), tmp_path / name, dtype)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "dtype"), [("out.xyz", None), ("out", None), ("out.tif", "complex64")])
def test_an_unknown_format_or_type_is_wrong_usage(tmp_path, name, dtype):
    with pytest.raises(SpecError, match="one of"):
        plan_output(picture_from_array(np.zeros((2, 2))), tmp_path / name, dtype)


def test_a_lossy_format_gets_a_warning(tmp_path, rewrite):
    path = saved(tmp_path / "in.png", np.full((8, 8), 100 * 257, np.uint16))
    plan = rewrite(path, ".jpg")
    assert any("lossy" in warning for warning in plan.warnings)
    assert np.all(np.asarray(Image.open(plan.path)) == 100)
    assert rewrite(path, ".tif").warnings == ()


def test_nan_and_infinity_are_missing_and_come_back(tmp_path, rewrite):
    path = saved(tmp_path / "in.tif", np.float32([[1, np.nan, np.inf, -np.inf]]))
    assert read_image(path).missing.ravel().tolist() == [False, True, True, True]
    written = loaded(rewrite(path, change=lambda planes: np.full(planes.shape, 7.0)).path)
    np.testing.assert_array_equal(written, [[7, np.nan, np.inf, -np.inf]])


@pytest.mark.parametrize(
    ("dtype", "declared"),
    [("int16", "-9999"), ("uint8", "0"), ("uint8", "255"), ("float32", "-3.4028234663852886e+38"), ("float32", "0.1")],
)
def test_no_data_comes_back_and_no_real_pixel_turns_into_it(tmp_path, rewrite, dtype, declared):
    nodata = np.array(float(declared)).astype(dtype)
    path = saved(tmp_path / "in.tif", np.array([[nodata, 5]], dtype), extratags=[(42113, "s", 0, declared)])
    assert read_image(path).missing.ravel().tolist() == [True, False]
    plan = rewrite(path, change=lambda planes: planes[:, :, ::-1])
    assert loaded(plan.path)[0, 0] == nodata
    assert 0 < abs(float(loaded(plan.path)[0, 1]) - float(nodata)) <= max(1, abs(float(nodata)) * 1e-6)
    assert read_image(plan.path).missing.ravel().tolist() == [True, False]


@st.composite
def files(draw):
    suffix = draw(st.sampled_from([".png", ".tif", ".npy"]))
    sides = draw(st.tuples(st.integers(1, 9), st.integers(5, 9)))
    channels = draw(st.sampled_from([(), (2,), (3,), (4,)]))
    planes = () if suffix == ".png" else draw(st.sampled_from([(), (1,), (2,), (3, 2)]))
    dtype = np.dtype(draw(st.sampled_from(TYPES[:2] if suffix == ".png" else TYPES)))
    options = {
        "photometric": "minisblack",
        "planarconfig": "contig" if channels else None,
        "byteorder": draw(st.sampled_from("<>")),
        "compression": draw(st.sampled_from([None, "lzw", "zlib"])),
    }
    return suffix, draw(arrays(dtype, (*planes, *sides, *channels))), options


@SEEDED
@given(files(), st.sampled_from([None, ".tif", ".npy"]))
def test_any_array_survives_a_round_trip_and_gives_the_same_bytes(tmp_path_factory, file, output_suffix):
    suffix, array, options = file
    folder = tmp_path_factory.mktemp("round-trip")
    picture = read_image(saved(folder / f"in{suffix}", array, **options))
    paths = [folder / f"{name}{output_suffix or suffix}" for name in ("first", "second")]
    for path in paths:
        with np.errstate(invalid="ignore"):
            write_image(plan_output(picture, path), picture, picture.planes.astype(np.float64))
    written = tifffile.imread(paths[0]) if paths[0].suffix == ".tif" else loaded(paths[0])
    np.testing.assert_array_equal(written, array, strict=True)
    assert paths[0].read_bytes() == paths[1].read_bytes()


@pytest.mark.parametrize("suffix", [".bmp", ".webp", ".pnm"])
@pytest.mark.parametrize("shape", [(7, 5, 3), (3, 4, 3), (7, 3), (1, 1)])
def test_the_other_lossless_formats(tmp_path, rng, rewrite, suffix, shape):
    pixels = rng.integers(0, 256, shape, dtype=np.uint8)
    written = rewrite(saved(tmp_path / "in.png", pixels), suffix).path
    assert np.array_equal(Image.open(written).convert("RGB"), Image.fromarray(pixels).convert("RGB"))
    assert np.all(read_image(written).planes[0] == np.atleast_3d(pixels))


def test_16_bit_pgm_keeps_its_depth(tmp_path, rewrite):
    path = tmp_path / "in.pgm"
    path.write_bytes(b"P5\n# a comment\n2 1\n65535\n\x01\x02\xff\xfe")
    assert rewrite(path).path.read_bytes().endswith(b"65535\n\x01\x02\xff\xfe")
