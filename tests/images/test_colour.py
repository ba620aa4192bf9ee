"""Alpha, palettes, few bits and other colour models: the output looks the same in a viewer."""

import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from frameden.errors import InputError, OutputError
from frameden.images import read_image


def seen(path):
    return np.asarray(Image.open(path).convert("RGBA"))


def grey_png(depth, row, *chunks):
    header = (b"IHDR", struct.pack(">IIBBBBB", len(row) * 8 // depth, 1, depth, 0, 0, 0, 0))
    parts = [header, *chunks, (b"IDAT", zlib.compress(b"\0" + row)), (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body)) for name, body in parts
    )


@pytest.mark.parametrize("suffixes", [(".png", ".png"), (".png", ".tif"), (".tif", ".tif"), (".tif", ".png")])
@pytest.mark.parametrize("channels", [2, 4])
def test_alpha_is_untouched(tmp_path, rng, rewrite, channels, suffixes):
    pixels = rng.integers(0, 200, (6, 5, channels), dtype=np.uint8)
    path = tmp_path / f"in{suffixes[0]}"
    Image.fromarray(pixels).save(path)
    assert read_image(path).planes.shape == (1, 6, 5, channels - 1)
    written = np.asarray(Image.open(rewrite(path, suffixes[1], lambda planes: planes + 9).path))
    assert np.array_equal(written[..., -1], pixels[..., -1])
    assert np.array_equal(written[..., :-1], pixels[..., :-1] + 9)


@pytest.mark.parametrize(
    ("suffix", "dtype", "opaque"), [(".tif", "uint16", 65535), (".tif", "float32", 1), (".npy", "float32", 255)]
)
def test_opaque_stays_opaque_in_another_type(tmp_path, rewrite, suffix, dtype, opaque):
    Image.new("RGBA", (1, 1), (9, 8, 7, 255)).save(tmp_path / "in.png")
    written = (np.load if suffix == ".npy" else tifffile.imread)(rewrite(tmp_path / "in.png", suffix, dtype=dtype).path)
    assert written.ravel().tolist() == [9, 8, 7, opaque]


def test_premultiplied_colours_stay_under_alpha_and_are_straightened_for_png(tmp_path, rewrite):
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, np.uint8([[[10, 20, 50, 51], [0, 0, 0, 0]]]), photometric="rgb", extrasamples=["assocalpha"])
    with tifffile.TiffFile(rewrite(path, change=lambda planes: planes + 5).path) as tiff:
        assert tiff.pages[0].extrasamples == (tifffile.EXTRASAMPLE.ASSOCALPHA,)
        assert tiff.asarray().tolist() == [[[15, 25, 51, 51], [0, 0, 0, 0]]]
    assert seen(rewrite(path, ".png").path).tolist() == [[[50, 100, 250, 51], [0, 0, 0, 0]]]


def test_jpeg_takes_an_opaque_image_but_no_transparency(tmp_path, rewrite):
    path = tmp_path / "in.png"
    Image.new("RGBA", (8, 8), (9, 9, 9, 255)).save(path)
    assert Image.open(rewrite(path, ".jpg").path).mode == "RGB"
    Image.new("RGBA", (8, 8), (9, 9, 9, 254)).save(path)
    with pytest.raises(OutputError, match="transparency"):
        rewrite(path, ".jpg")


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        (".png", {}),
        (".png", {"bits": 2}),
        (".png", {"transparency": bytes([0, 90, 255])}),
        (".tif", {}),
        (".bmp", {}),
    ],
)
def test_a_palette_gives_colours_not_indices(tmp_path, rng, rewrite, suffix, options):
    image = Image.fromarray(rng.integers(0, 4, (6, 5), dtype=np.uint8))
    image.putpalette([200, 0, 0, 0, 90, 10, 7, 7, 240, 50, 60, 70])
    path = tmp_path / f"in{suffix}"
    image.save(path, **options)
    assert np.array_equal(read_image(path).planes[0], seen(path)[..., :3])
    assert np.array_equal(
        seen(rewrite(path, change=lambda planes: planes + 1).path), seen(path) + np.array([1, 1, 1, 0])
    )


@pytest.mark.parametrize("depth", [1, 2, 4])
@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_few_bits_become_eight(tmp_path, rewrite, depth, suffix):
    levels = np.arange(16, dtype=np.uint8)[None] % 2**depth
    path = tmp_path / f"in{suffix}"
    if suffix == ".png":
        path.write_bytes(grey_png(depth, np.packbits(np.unpackbits(levels.T, axis=1)[:, -depth:]).tobytes()))
    else:
        tifffile.imwrite(path, levels, bitspersample=depth, photometric="minisblack")
    assert np.array_equal(Image.open(rewrite(path).path), levels * (255 // (2**depth - 1)))


def test_a_transparent_colour_stays_on_its_own_pixels(tmp_path, rewrite):
    path = tmp_path / "in.png"
    path.write_bytes(grey_png(4, b"\x56", (b"tRNS", b"\0\5")))
    assert read_image(path).missing.ravel().tolist() == [True, False]
    written = rewrite(path, change=lambda planes: np.full(planes.shape, 85.2)).path
    assert Image.open(written).mode == "L"
    assert seen(written)[0, :, 2:].tolist() == [[85, 0], [86, 255]]


@pytest.mark.parametrize("suffix", [".tif", ".png"])
@pytest.mark.parametrize("pixels", [np.uint8([[0, 60, 255]]), np.array([[True, False, True]])], ids=["grey", "bilevel"])
def test_white_is_zero_is_not_turned_into_a_negative(tmp_path, rewrite, suffix, pixels):
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, pixels, photometric="miniswhite")
    assert np.array_equal(seen(rewrite(path, suffix).path), seen(path))


@pytest.mark.parametrize("suffixes", [(".tif", ".tif"), (".jpg", ".jpg"), (".jpg", ".tif"), (".tif", ".jpg")])
def test_cmyk_stays_cmyk_and_black_is_not_alpha(tmp_path, rewrite, suffixes):
    path = tmp_path / f"in{suffixes[0]}"
    Image.new("CMYK", (16, 16), (10, 80, 160, 40)).save(path, **({"quality": 100} if suffixes[0] == ".jpg" else {}))
    written = Image.open(rewrite(path, suffixes[1], lambda planes: planes + 20).path)
    assert written.mode == "CMYK"
    assert written.getpixel((3, 3)) == pytest.approx((30, 100, 180, 60), abs=1)
    with pytest.raises(OutputError, match="CMYK"):
        rewrite(path, ".png")


def test_imagej_look_up_table_is_a_display_of_intensities(tmp_path, rng, rewrite):
    pixels, green = rng.integers(0, 200, (6, 5), dtype=np.uint8), np.outer([0, 256, 0], range(256)).astype(np.uint16)
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, pixels, imagej=True, colormap=green)
    with tifffile.TiffFile(rewrite(path, change=lambda planes: planes + 1).path) as tiff:
        assert np.array_equal(tiff.asarray(), pixels + 1)
        assert np.array_equal(tiff.pages[0].colormap, green)


def test_a_colour_model_that_would_be_misread_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "lab.tif", np.zeros((4, 4, 3), np.uint8), photometric="cielab")
    with pytest.raises(InputError, match="CIELAB"):
        read_image(tmp_path / "lab.tif")
