"""Files through the whole command, read back by other readers than ours."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image, ImageOps

from frameden.cli.main import main

PUBLIC = Path(__file__).parents[3] / "shared" / "data" / "formats"
NOISE = ("--set", "noise.kind=gaussian", "--set", "noise.sigma=10")
ROUTES = {
    "refined": ("--sampler", "none"),
    "chains": ("--estimator", "mmse", "--chains", "2", "--set", "sampler.max_iterations=60"),
}


def denoise(path, output, *options):
    return CliRunner().invoke(main, ["denoise", str(path), "-o", str(output), *options], catch_exceptions=False)


@pytest.fixture(params=ROUTES)
def denoised(request, tmp_path):
    def run(array):
        np.save(tmp_path / "in.npy", array)
        outcome = denoise(tmp_path / "in.npy", tmp_path / "out.npy", *NOISE, *ROUTES[request.param])
        assert outcome.exit_code == 0, outcome.stderr
        result = np.load(tmp_path / "out.npy")
        assert (result.shape, result.dtype) == (array.shape, array.dtype)
        return result

    return run


def error(image, clean):
    return np.sqrt(np.mean(np.square(image - clean)))


def test_a_single_pixel_comes_back(denoised):
    assert denoised(np.uint8([[77]])).item() == 77


@pytest.mark.parametrize("shape", [(1, 256), (37, 53)])
def test_odd_sizes_are_denoised_and_opposite_edges_do_not_meet(denoised, rng, shape):
    clean = np.broadcast_to(np.linspace(0, 400, shape[1]), shape)
    noisy = clean + rng.normal(0, 10, shape)
    result = denoised(noisy)
    assert error(result, clean) < error(noisy, clean)
    # Wrapping around would pull each edge towards the other, 400 away. The bound is four standard errors.
    assert np.abs((result - clean)[:, [0, -1]].mean(axis=0)).max() < 4 * 10 / np.sqrt(shape[0])


def test_a_large_odd_size(tmp_path, rng):
    Image.fromarray(rng.normal(128, 10, (516, 862)).astype(np.uint8)).save(tmp_path / "in.png")
    assert denoise(tmp_path / "in.png", tmp_path / "out.png", *NOISE, "--estimator", "wiener").exit_code == 0
    result = np.asarray(Image.open(tmp_path / "out.png"))
    assert result.shape == (516, 862) and result.std() < 7


def test_grey_stays_grey_and_a_constant_channel_stays_constant(denoised, rng):
    grey, other = rng.normal(128, 10, (2, 24, 24)).astype(np.uint8)
    result = denoised(np.dstack([grey] * 3))
    assert np.ptp(result, axis=2).max() == 0 and result.std() < 7
    result = denoised(np.dstack([grey, np.full_like(grey, 40), other]))
    assert np.all(result[..., 1] == 40) and result[..., ::2].std() < 7


def test_missing_pixels_do_not_spread(denoised, rng):
    noisy = rng.normal(500, 10, (24, 24)).astype(np.float32)
    noisy[3:6, 4:9], noisy[0, 0], noisy[20, 7] = np.nan, np.inf, -np.inf
    result, present = denoised(noisy), np.isfinite(noisy)
    np.testing.assert_array_equal(result[~present], noisy[~present])
    assert np.abs(result[present] - 500).max() < 30


def test_every_plane_of_a_stack_is_denoised(denoised, rng):
    clean = np.reshape([100.0, 300.0, 200.0], (3, 1, 1))
    result = denoised(clean + rng.normal(0, 10, (3, 20, 24)))
    assert all(error(plane, level) < 7 for plane, level in zip(result, clean, strict=True))


def decoded(path):
    """Samples with palettes looked up, as a viewer would orient them."""
    if path.suffix == ".png":
        return imagecodecs.png_decode(path.read_bytes())
    if path.suffix == ".jpg":
        return np.asarray(ImageOps.exif_transpose(Image.open(path)))
    with tifffile.TiffFile(path) as tiff:
        samples = tiff.asarray()
        if tiff.pages[0].photometric == tifffile.PHOTOMETRIC.PALETTE:
            return (tiff.pages[0].colormap.T[samples] >> 8).astype(np.uint8)
        return samples * np.uint8(255) if samples.dtype == bool else samples


@pytest.mark.parametrize(
    "path",
    sorted(path for folder in ("exif", "png", "tiff") for path in PUBLIC.glob(f"{folder}/*") if path.suffix != ".txt"),
    ids=lambda path: path.name,
)
def test_public_files_keep_their_shape_type_and_meaning(tmp_path, path):
    output, before = tmp_path / path.name, decoded(path)
    spread = float(before.max()) - float(before.min())
    level = ("--set", "noise.kind=gaussian", "--set", f"noise.sigma={spread / 200 or 1}")
    outcome = denoise(path, output, *level, "--estimator", "wiener", "--no-report")
    if path.name == "shapes_multi_size.tif":
        assert outcome.exit_code == 1 and "unequal size" in outcome.stderr
        return
    assert outcome.exit_code == 0, outcome.stderr
    after = decoded(output)
    assert (after.shape, after.dtype) == (before.shape, before.dtype)
    # Rounding to integers counts as noise too, and outweighs the stated level in a file with few values.
    rounding_sd = 12**-0.5 if before.dtype.kind in "iu" else 0.0
    assert error(after.astype(float), before) <= max(spread / 100, rounding_sd)
    if path.suffix == ".png" and before.shape[2:] in ((2,), (4,)):
        assert np.array_equal(after[..., -1], before[..., -1])
