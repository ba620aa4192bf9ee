"""The law `jpeg` from end to end."""

import io
import json

import numpy as np
import pytest
import tifffile
import yaml
from click.testing import CliRunner
from PIL import Image, ImageDraw, ImageOps
from scipy.fft import dctn
from scipy.stats import truncnorm

import frameden
from frameden.cli.main import main
from frameden.errors import InputError, SpecError
from frameden.jpeg.codestream import read_compressed
from frameden.jpeg.compressed import Component
from frameden.jpeg.intervals import cut_gaussian_means
from frameden.noise.section import noise_model

QUICK = ("--sampler", "none", "--no-report")


def gain(clean, given, result):
    before, after = (
        np.mean((np.atleast_3d(image) - np.atleast_3d(clean).astype(float)) ** 2) for image in (given, result)
    )
    return 10 * np.log10(before / after)


@pytest.fixture
def denoise(tmp_path):
    """Runs the command on a JPEG's bytes. Gives the result in float, and what was printed."""

    def run(content, *flags, name="in.jpg"):
        (tmp_path / name).write_bytes(content)
        files = [str(tmp_path / name), "-o", str(tmp_path / "out.tif"), "--dtype", "float32"]
        outcome = CliRunner().invoke(main, ["denoise", *files, *map(str, flags)], catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return np.atleast_3d(tifffile.imread(tmp_path / "out.tif")), outcome.output

    return run


def lettering():
    page = Image.new("RGB", (128, 96), "white")
    for line, colour in enumerate(["black", "red", "blue"] * 2):
        ImageDraw.Draw(page).text((3, 15 * line), "The quick brown fox jumps", fill=colour, font_size=11)
    return np.asarray(page)


def test_the_mean_of_a_cut_gaussian_is_scipys_even_far_out():
    rng = np.random.default_rng(0)
    component = Component(rng.integers(-3, 4, (4, 5, 8, 8)), rng.integers(1, 100, (8, 8)).astype(np.float32))
    sds = component.steps * np.exp(rng.uniform(-4, 2, component.indices.shape))
    means = component.centres + component.steps * rng.normal(0, 1, sds.shape)
    lower, upper = ((component.centres + end * component.steps - means) / sds for end in (-0.5, 0.5))
    errors = cut_gaussian_means(component, means, sds) - truncnorm.mean(lower, upper, means, sds)
    assert np.all(np.abs(errors) < 0.01 * sds)


@pytest.mark.parametrize(
    "options",
    [
        {"quality": 10},
        {"quality": 50, "subsampling": "4:2:2", "progressive": True},
        {"quality": 30, "subsampling": "4:4:4"},
        {"quality": 30, "keep_rgb": True},
        {"qtables": "web_low"},
    ],
)
def test_a_jpeg_gains_with_no_spec(photo, encode, denoise, options):
    content, pixels = encode(photo, **options)
    result, printed = denoise(content, *QUICK)
    assert "JPEG, quality" in printed
    assert gain(photo, pixels, result) > 0.7


@pytest.mark.parametrize("quality", [5, 90, 100])
def test_no_quality_loses(photo, encode, denoise, quality):
    content, pixels = encode(photo[:, :, 1], quality=quality)
    assert gain(photo[:, :, 1], pixels, denoise(content, *QUICK, "--set", "noise.kind=jpeg")[0]) > 0


def test_text_gains_and_stays_inside_the_intervals_and_the_range(encode, denoise):
    content, pixels = encode(lettering(), quality=60)
    result, _ = denoise(content, *QUICK)
    assert gain(lettering(), pixels, result) > 3
    assert result.min() >= 0 and result.max() <= 255
    luminance = result @ [0.299, 0.587, 0.114]
    planes = luminance - 128, (result[:, :, 2] - luminance) / 1.772, (result[:, :, 0] - luminance) / 1.402
    for plane, part in zip(planes, read_compressed(content).components, strict=True):
        rows, columns = part.indices.shape[:2]
        blocks = plane.reshape(rows, 8, part.factors[0], columns, 8, part.factors[1]).mean(axis=(2, 5)).swapaxes(1, 2)
        assert np.all(np.abs(dctn(blocks, axes=(2, 3), norm="ortho") - part.centres) < part.steps / 2 + 0.25)


@pytest.mark.parametrize("shape", [(1, 2), (3, 40), (9, 7)])
def test_any_size_will_do(photo, encode, denoise, shape):
    content, pixels = encode(np.ascontiguousarray(photo[::9, ::3][: shape[0], : shape[1]]), quality=95)
    assert np.abs(denoise(content, *QUICK)[0].reshape(pixels.shape) - pixels).max() < 25


def test_a_colour_jpeg_of_a_grey_picture_stays_grey(photo, encode, denoise):
    grey = photo[:, :, [1, 1, 1]]
    content, pixels = encode(np.ascontiguousarray(grey), quality=20)
    result, _ = denoise(content, *QUICK)
    assert np.ptp(result, axis=2).max() == 0
    assert gain(grey, pixels, result) > 0.5


def test_a_turned_file_gains_as_much(photo, encode, denoise):
    exif = Image.Exif()
    exif[0x0112] = 6
    content, pixels = encode(photo, quality=20, subsampling="4:2:2", exif=exif)
    assert ImageOps.exif_transpose(Image.open(io.BytesIO(content))).size == photo.shape[:2]
    turned, plain = denoise(content, *QUICK)[0], denoise(encode(photo, quality=20, subsampling="4:2:2")[0], *QUICK)[0]
    assert gain(photo, pixels, np.rot90(turned)) == pytest.approx(gain(photo, pixels, plain), abs=0.05)


def test_tiles_agree_with_the_whole(encode, denoise):
    from skimage import data

    content, pixels = encode(data.chelsea()[100:170, 50:300], quality=20)
    whole, tiled = (denoise(content, *QUICK, "--set", f"tiles.size={size}")[0] for size in (1024, 90))
    assert np.abs(whole - tiled).max() > 0
    assert np.std(whole - tiled) < 0.05 * np.std(whole - pixels)


def test_noise_under_the_compression_is_found_and_removed(encode, denoise):
    rng, (down, across) = np.random.default_rng(0), np.indices((128, 128))
    clean = np.where(np.hypot(down - 60, across - 50) < 35, 170, 70) + across / 4
    content, pixels = encode(np.rint(clean + rng.normal(0, 10, clean.shape)).astype(np.uint8), quality=60)
    (both, printed), (alone, warned) = denoise(content, *QUICK), denoise(content, *QUICK, "--set", "noise.kind=jpeg")
    assert float(printed.split("over Gaussian, sigma ")[1].split()[0]) == pytest.approx(10, rel=0.15)
    assert gain(clean, pixels, both) > gain(clean, pixels, alone) + 5
    assert "add --set noise.sigma=" in warned


def test_stated_grain_is_removed_after_the_compression(photo):
    spec = {"noise": {"quality": 80, "sigma": 10, "grain": [{"width": 0.8, "channel_correlation": 0.5}]}}
    noisy = noise_model(**spec["noise"]).simulate(photo, np.random.default_rng(0))
    both, alone = (frameden.denoise(noisy, one, sampler="none").image for one in (spec, {"noise": {"quality": 80}}))
    assert gain(photo, noisy, both) > gain(photo, noisy, alone) + 1


def test_impulses_that_were_taken_out_do_not_come_back_from_the_file(photo, encode, denoise):
    clean = photo[:, :, 1]
    spotted = clean.copy()
    spotted[10::25, 10::25] = 255
    result, _ = denoise(
        encode(spotted, quality=95)[0], *QUICK, "--set", "noise.kind=jpeg", "--set", "noise.impulses=0.002"
    )
    assert np.median(np.abs(result[:, :, 0] - clean)[10::25, 10::25]) < 15


def test_the_resolved_spec_repeats_the_run_and_suits_another_file(photo, encode, denoise, tmp_path):
    content, _ = encode(photo[:48, :48, 1], quality=20)
    first, _ = denoise(content, "--set", "sampler.max_iterations=40", "--set", "sampler.min_iterations=20")
    report = json.loads((tmp_path / "out.report" / "report.json").read_text())
    assert "do not use the JPEG's intervals" in json.dumps(report)
    (tmp_path / "spec.yaml").write_text((tmp_path / "out.report" / "spec.yaml").read_text())
    assert yaml.safe_load((tmp_path / "spec.yaml").read_text())["noise"]["kind"] == "jpeg"
    np.testing.assert_array_equal(denoise(content, *QUICK, "-c", tmp_path / "spec.yaml")[0], first)
    other, _ = encode(photo, quality=60)
    np.testing.assert_array_equal(denoise(other, *QUICK, "-c", tmp_path / "spec.yaml")[0], denoise(other, *QUICK)[0])


def test_a_files_own_tables_win_over_a_quality_unless_it_is_a_later_copy(photo, encode, denoise):
    content, pixels = encode(photo, quality=20)
    assert "own tables (quality 20, 4:2:0) are used" in denoise(content, *QUICK, "--set", "noise.quality=80")[1]
    copy, _ = encode(pixels, quality=95)
    stated, own = (denoise(copy, *QUICK, "--set", key)[0] for key in ("noise.quality=20", "noise.kind=jpeg"))
    assert gain(photo, pixels, stated) > gain(photo, pixels, own) + 0.3


@pytest.mark.parametrize("crop", [(0, 0), (3, 5)])
def test_a_jpeg_that_was_saved_again_is_restored_from_its_first_table(photo, encode, denoise, crop):
    clean, first = (np.ascontiguousarray(one[crop[0] :, crop[1] :]) for one in (photo, encode(photo, quality=25)[1]))
    content, pixels = encode(first, quality=88)
    result, printed = denoise(content, *QUICK)
    assert "JPEG, quality 25" in printed
    assert gain(clean, pixels, result) > 0.6


@pytest.mark.parametrize("options", [{"quality": 15}, {"quality": 70, "subsampling": "4:2:2"}, {"qtables": "web_low"}])
@pytest.mark.parametrize("grey", [False, True])
def test_cropped_pixels_that_were_a_jpeg_are_restored(photo, encode, options, grey):
    clean = photo[:, :, 1] if grey else photo
    pixels, clean = encode(clean, **options)[1][11:, 5:], clean[11:, 5:]
    result = frameden.denoise(pixels, sampler="none")
    noise = result.spec.noise
    assert (noise.kind, noise.quality) == ("jpeg", options.get("quality"))
    assert (noise.grid[0] % 8, noise.grid[1] % 8) == (5, 3)
    if "quality" in options and not grey:
        assert noise.subsampling == options.get("subsampling", "4:2:0")
    assert gain(clean, pixels, result.image) > 0.5
    np.testing.assert_array_equal(frameden.denoise(pixels, result.spec).image, result.image)


def test_pixels_that_were_never_a_jpeg_are_not_taken_for_one(photo):
    dithered = np.tile([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]], (24, 24))
    others = [photo, photo[:16, :16].repeat(8, 0).repeat(8, 1), np.where(photo[:96, :96, 1] > 16 * dithered, 230, 20)]
    for image in others:
        with pytest.raises(InputError, match="no trace"):
            frameden.denoise(image.astype(np.uint8), {"noise": {"kind": "jpeg"}}, sampler="none")
    warnings = frameden.denoise(photo[:64, :64], {"noise": {"quality": 30}}, sampler="none").warnings
    assert any("not those of a JPEG of quality 30" in warning for warning in warnings)


def test_missing_pixels_stay_missing(photo, encode):
    pixels = encode(photo, quality=20)[1].astype(float)
    pixels[40:44, 50:60] = np.nan
    image, known = frameden.denoise(pixels, {"noise": {"quality": 20}}, sampler="none").image, ~np.isnan(pixels)
    np.testing.assert_array_equal(np.isnan(image), ~known)
    assert gain(photo[known], pixels[known], image[known]) > 0.5


@pytest.mark.parametrize("subsampling", ["4:4:4", "4:2:0"])
def test_simulate_compresses_as_libjpeg_does(photo, encode, subsampling):
    simulated = noise_model(quality=30, subsampling=subsampling).simulate(photo, np.random.default_rng(0))
    pixels = encode(photo, quality=30, subsampling=subsampling)[1]
    assert np.mean(np.abs(simulated - pixels) <= 2) > 0.85
    assert np.std(simulated - photo) == pytest.approx(np.std(pixels - photo.astype(float)), rel=0.02)


@pytest.mark.parametrize(
    ("noise", "scale", "error", "words"),
    [
        ({"quality": 30}, 257.0, InputError, "8-bit"),
        ({"quality": 30}, 1 / 255, InputError, "8-bit"),
        ({"quality": 0}, 1, SpecError, "quality"),
        ({"quality": 30, "tables": [[9] * 64]}, 1, SpecError, "keep one"),
        ({"kind": "jpeg", "tables": [[9] * 63]}, 1, SpecError, "tables"),
        ({"kind": "jpeg", "grain": [{"width": 1}]}, 1, SpecError, "give noise.sigma"),
        ({"kind": "gaussian", "quality": 30}, 1, SpecError, "belongs to kind jpeg"),
    ],
)
def test_what_cannot_work_is_refused(photo, noise, scale, error, words):
    with pytest.raises(error, match=words):
        frameden.denoise(photo * scale, {"noise": noise}, sampler="none")


def test_a_cameras_grain_is_removed_although_compression_hides_it(encode, denoise):
    from scipy.ndimage import gaussian_filter

    rng, (down, across) = np.random.default_rng(0), np.indices((256, 256))
    shapes = (np.hypot(down - 120, across - 100) < 70) + 0.5 * (across > 190)
    clean = gaussian_filter(shapes, 1.5)[:, :, None] * [90, 70, 40] + 60
    grain = noise_model(sigma=2.5, grain=[{"width": 0.9, "channel_correlation": 0.9}])
    content, pixels = encode(np.rint(grain.simulate(clean, rng)).astype(np.uint8), quality=75)
    blind, alone = denoise(content, *QUICK)[0], denoise(content, *QUICK, "--set", "noise.kind=jpeg")[0]
    assert gain(clean, pixels, blind) > gain(clean, pixels, alone) + 1
