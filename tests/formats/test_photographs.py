"""Each file is written and read back by its format's own library."""

import io
import re
from pathlib import Path

import imagecodecs
import jpeg_ls
import numpy as np
import pytest
from PIL import Image, ImageSequence

from frameden.images import read_image
from frameden.images.codecs.boxes import boxes_in, joined

XMP = b"<x:xmpmeta xmlns:x='adobe:ns:meta/'/>"
DEEP = {
    "avif": (lambda a, bits: imagecodecs.avif_encode(a, 100, bitspersample=bits, speed=10), imagecodecs.avif_decode),
    "jxl": (lambda a, bits: imagecodecs.jpegxl_encode(a, bitspersample=bits), imagecodecs.jpegxl_decode),
    "jp2": (lambda a, bits: imagecodecs.jpeg2k_encode(a, bitspersample=bits), imagecodecs.jpeg2k_decode),
    "j2k": (
        lambda a, bits: imagecodecs.jpeg2k_encode(a, bitspersample=bits, codecformat="j2k"),
        imagecodecs.jpeg2k_decode,
    ),
    "jls": (
        lambda a, bits: jpeg_ls.encode_buffer(
            a.tobytes(), 32, 40, a.size // 1280, bits, interleave_mode=2 * (a.ndim > 2)
        ),
        imagecodecs.jpegls_decode,
    ),
    "jpg": (
        lambda a, bits: imagecodecs.jpeg8_encode(a, 100, bitspersample=bits, subsampling="444"),
        imagecodecs.jpeg8_decode,
    ),
}


@pytest.mark.parametrize("channels", [(), (3,)])
@pytest.mark.parametrize("suffix", DEEP)
def test_twelve_bits_stay_twelve_and_are_written_losslessly(scene, denoise, gain, suffix, channels):
    clean, noisy = scene(4095, "u2", channels=channels)
    encode, decode = DEEP[suffix]
    Path(f"a.{suffix}").write_bytes(encode(noisy, 12))
    assert not denoise(f"a.{suffix} --no-report", 205).stderr.count("warning")
    denoise(f"a.{suffix} --no-report -o exact.npy", 205)
    result = decode(Path(f"a.denoised.{suffix}").read_bytes())
    assert gain(clean, noisy, result) > 5
    assert np.array_equal(result, np.load("exact.npy"))
    assert read_image(Path(f"a.denoised.{suffix}")).bits == 12


@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
def test_avif_keeps_its_profile_exif_and_orientation(scene, denoise, gain, icc, exif, mode):
    clean, noisy = scene(255, "u1", channels=(len(mode),))
    Image.fromarray(noisy).save("a.avif", quality=100, subsampling="4:4:4", icc_profile=icc, exif=exif, xmp=XMP)
    denoise("a.avif --no-report", 13)
    before, after = Image.open("a.avif"), Image.open("a.denoised.avif")
    assert (after.info["icc_profile"], after.info["xmp"], dict(after.getexif())) == (icc, XMP, {271: "A maker", 274: 6})
    assert gain(clean[..., :3], noisy[..., :3], np.asarray(after)[..., :3]) > 5
    assert np.array_equal(np.asarray(after)[..., 3:], np.asarray(before)[..., 3:])


def test_avif_keeps_its_hdr_colour_space_and_png_takes_it(scene, denoise):
    content = imagecodecs.avif_encode(scene(1023, "u2", channels=(3,))[1], 100, bitspersample=10, speed=10)
    Path("a.avif").write_bytes(content.replace(b"nclx\0\2\0\2", b"nclx\0\x09\0\x10"))
    denoise("a.avif --no-report", 51)
    denoise("a.avif --no-report -o a.png", 51)
    assert b"nclx\0\x09\0\x10" in Path("a.denoised.avif").read_bytes()
    assert b"cICP\x09\x10\0\1" in Path("a.png").read_bytes()


@pytest.mark.parametrize("suffix", ["avif", "jxl", "jp2", "jls"])
def test_metadata_pass_through_and_come_back(scene, cli, icc, exif, suffix):
    _, noisy = scene(255, "u1", channels=(4,))
    del exif[274]
    Image.fromarray(noisy).save("a.png", icc_profile=icc, exif=exif)
    nothing = "--set noise.kind=gaussian --set noise.sigma=0.0001"
    for source, target in (("a.png", f"b.{suffix}"), (f"b.{suffix}", f"c.{suffix}"), (f"c.{suffix}", "d.png")):
        assert not cli(f"simulate {source} -o {target} {nothing}").stderr
    back = Image.open("d.png")
    assert np.array_equal(back, noisy) and back.info["icc_profile"] == icc and back.getexif()[271] == "A maker"


def test_jpeg_xl_keeps_its_orientation_and_compressed_exif(scene, denoise, gain, exif):
    clean, noisy = scene(255, "u1", channels=(3,))
    jpeg = io.BytesIO()
    Image.fromarray(noisy).save(jpeg, "JPEG", quality=100, subsampling="4:4:4", exif=exif)
    Path("a.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(jpeg.getvalue()))
    denoise("a.jxl --no-report", 13)
    content = Path("a.denoised.jxl").read_bytes()
    assert gain(clean, noisy, imagecodecs.jpegxl_decode(content, keeporientation=True)) > 5
    assert imagecodecs.jpegxl_decode(content).shape == (40, 32, 3)
    assert b"A maker" in dict(boxes_in(content))[b"Exif"]


def test_lossy_jpeg_xl_is_read_in_its_own_profile(scene, icc):
    clean = scene(255, "u1", channels=(3,))[0].round().astype("u1")
    jpeg = io.BytesIO()
    Image.fromarray(clean).save(jpeg, "JPEG", quality=100, subsampling="4:4:4", icc_profile=icc)
    Path("profile.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(jpeg.getvalue()))
    Path("lossy.jxl").write_bytes(imagecodecs.jpegxl_encode(clean, distance=0.5))
    for name, profile in (("profile.jxl", icc), ("lossy.jxl", None)):
        picture = read_image(Path(name))
        assert picture.metadata.icc == profile and np.abs(picture.planes[0] - clean.astype(int)).mean() < 2


def test_jpeg_2000_keeps_its_resolution_and_other_boxes(scene, cli, denoise, gain):
    clean, noisy = scene(255, "u1")
    Image.fromarray(noisy).save("a.png", dpi=(300, 150))
    cli("simulate a.png -o a.jp2 --set noise.kind=gaussian --set noise.sigma=0.0001")
    Path("a.jp2").write_bytes(Path("a.jp2").read_bytes() + joined([(b"xml ", b"<place/>")]))
    denoise("a.jp2 --no-report", 13)
    result = Image.open("a.denoised.jp2")
    assert gain(clean, noisy, result) > 5 and result.info["dpi"] == pytest.approx((300, 150), rel=1e-3)
    assert b"<place/>" in Path("a.denoised.jp2").read_bytes()


def test_twelve_bit_jpeg_keeps_its_exif_and_can_become_an_ordinary_one(scene, denoise, exif):
    content, block = DEEP["jpg"][0](scene(4095, "u2")[1], 12), exif.tobytes()
    Path("a.jpg").write_bytes(content[:2] + b"\xff\xe1" + (len(block) + 2).to_bytes(2) + block + content[2:])
    denoise("a.jpg --no-report", 205)
    result = Path("a.denoised.jpg").read_bytes()
    assert block in result and imagecodecs.jpeg8_decode(result).shape == (32, 40)
    denoise("a.jpg --no-report -o b.jpg --dtype uint8", 205)
    assert np.asarray(Image.open("b.jpg")).shape == (40, 32)


@pytest.mark.parametrize(("maximum", "channels"), [(4095, ()), (1000, ()), (65535, (3,))])
def test_pnm_keeps_its_maximum(scene, denoise, gain, maximum, channels):
    clean, noisy = scene(maximum, ">u2", channels=channels)
    header = f"P{6 if channels else 5}\n40 32\n{maximum}\n".encode()
    Path("a.pnm").write_bytes(header.replace(b"\n", b" # a comment\n", 1) + noisy.tobytes())
    denoise("a.pnm --no-report", maximum / 20)
    content = re.sub(rb"# frameden.*\n", b"", Path("a.denoised.pnm").read_bytes(), count=1)
    assert content.startswith(header)
    assert gain(clean, noisy, np.frombuffer(content[len(header) :], ">u2").reshape(clean.shape)) > 5
    # Pillow stretches grey to 16 bits, and cuts colour to 8.
    assert np.mean(Image.open("a.denoised.pnm")) == pytest.approx(
        clean.mean() / maximum * (255 if channels else 65535), rel=0.02
    )


def test_pnm_in_plain_text_with_few_levels():
    Path("a.pgm").write_text("P2 3 1 15\n0 # black\n 5 15\n")
    assert read_image(Path("a.pgm")).planes.ravel().tolist() == [0, 85, 255]


def test_an_animated_gif_is_a_time_series(scene, denoise, gain):
    clean, noisy = scene(255, "u1", planes=(3,))
    first, *rest = map(Image.fromarray, noisy)
    first.save("a.gif", save_all=True, append_images=rest, duration=[50, 120, 70], loop=3)
    assert [(axis.kind, axis.size) for axis in read_image(Path("a.gif")).plane_axes] == [("time", 3)]
    assert "warning" not in denoise("a.gif --no-report", 13).stderr
    result = Image.open("a.denoised.gif")
    assert result.info["loop"] == 3
    frames = [(np.asarray(one.convert("L")), one.info["duration"]) for one in ImageSequence.Iterator(result)]
    assert gain(clean, noisy, [pixels for pixels, _ in frames]) > 5 and [time for _, time in frames] == [50, 120, 70]


def test_a_colour_gif_keeps_its_transparency_and_warns_of_its_palette(scene, denoise, gain):
    clean, noisy = scene(255, "u1", channels=(3,))
    image = Image.fromarray(noisy).quantize(255)
    image.paste(255, (0, 0, 40, 2))
    image.save("a.gif", transparency=255)
    assert "256 colours" in denoise("a.gif --no-report", 13).stderr
    before, after = (np.asarray(Image.open(name).convert("RGBA")) for name in ("a.gif", "a.denoised.gif"))
    assert np.array_equal(before[..., 3], after[..., 3]) and not after[:2, :, 3].any()
    assert gain(clean[2:], before[2:, :, :3], after[2:, :, :3]) > 3


def test_heic_becomes_an_upright_png(scene, denoise, gain, icc, exif):
    pillow_heif = pytest.importorskip("pillow_heif")
    clean, noisy = scene(255, "u1", channels=(3,))
    image = pillow_heif.from_bytes("RGB", (40, 32), noisy.tobytes())
    image.info.update(icc_profile=icc, exif=exif.tobytes())
    image.save("a.heic", quality=-1, chroma=444)
    denoise("a.heic --no-report", 13)
    result = Image.open("a.denoised.png")
    assert gain(np.rot90(clean, -1), np.rot90(noisy, -1), result) > 5
    assert result.info["icc_profile"] == icc and [result.getexif()[tag] for tag in (271, 274)] == ["A maker", 1]
    assert "does not write it" in denoise("a.heic -o b.heic", 13, status=1).stderr


def test_heic_keeps_its_ten_bits(scene, denoise, gain):
    pillow_heif = pytest.importorskip("pillow_heif")
    clean, noisy = scene(1023, "u2", channels=(3,))
    pillow_heif.from_bytes("RGB;16", (40, 32), (noisy << 6).tobytes()).save("a.heic", quality=-1, chroma=444)
    denoise("a.heic --no-report --format avif", 51)
    assert gain(clean, noisy, imagecodecs.avif_decode(Path("a.denoised.avif").read_bytes())) > 5


def test_openexr_keeps_half_floats_attributes_and_other_channels(scene, denoise, gain):
    exr = pytest.importorskip("OpenEXR")
    clean, noisy = scene(40.0, "f2", channels=(3,))
    random = np.random.default_rng(1).random((32, 40))
    others = {"A": random.astype("f2"), "Z": random.astype("f4"), "id": (random * 9).astype("u4")}
    colours = {name: noisy[..., index].copy() for index, name in enumerate("RGB")}
    window = (np.array([3, 4], "i4"), np.array([42, 35], "i4"))
    header = {"compression": exr.PIZ_COMPRESSION, "owner": "Someone", "dataWindow": window, "displayWindow": window}
    second = exr.Part({"dataWindow": window, "displayWindow": window}, {"N.X": others["Z"]}, "normals")
    exr.File([exr.Part(header, colours | others, "beauty"), second]).write("a.exr")
    assert "only the channels R, G, B" in denoise("a.exr --no-report", 2).stderr
    first, second = exr.File("a.denoised.exr", separate_channels=True).parts
    result = np.stack([first.channels[name].pixels for name in "RGB"], axis=-1)
    assert result.dtype == np.float16 and gain(clean, noisy, result) > 5
    assert all(np.array_equal(first.channels[name].pixels, pixels) for name, pixels in others.items())
    assert (first.header["owner"], first.compression(), second.name()) == ("Someone", exr.PIZ_COMPRESSION, "normals")
    assert np.array_equal(first.header["dataWindow"], window) and np.array_equal(
        second.channels["N.X"].pixels, others["Z"]
    )
