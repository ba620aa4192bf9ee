import math

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from frameden.errors import InputError
from frameden.metrics import compare, default_data_range


def pair(shape):
    rng = np.random.default_rng(3)
    clean = rng.random(shape).cumsum(axis=0) % 255
    return clean, clean + rng.normal(0, 9, shape)


@pytest.mark.parametrize("shape", [(11, 11), (37, 53), (40, 30, 3), (1100, 500)])
def test_agrees_with_scikit_image_and_the_papers_snr(shape):
    clean, noisy = pair(shape)
    metrics = compare(clean, noisy, 255)
    options = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": 2 if len(shape) == 3 else None}
    assert metrics.ssim == pytest.approx(structural_similarity(clean, noisy, data_range=255, **options), abs=1e-10)
    assert metrics.psnr_db == pytest.approx(peak_signal_noise_ratio(clean, noisy, data_range=255))
    assert metrics.snr_db == pytest.approx(20 * math.log10(np.linalg.norm(clean) / np.linalg.norm(clean - noisy)))


def test_unsigned_differences_do_not_wrap():
    assert compare(np.uint8([[10]]), np.uint8([[11]])).psnr_db == pytest.approx(20 * math.log10(255))


@pytest.mark.parametrize("shape", [(1, 1), (1, 256), (2, 3), (7, 40)])
def test_tiny_images_have_an_ssim(shape):
    clean, noisy = pair(shape)
    assert compare(clean, clean, 255).ssim == pytest.approx(1)
    assert -1 < compare(clean, noisy, 255).ssim < 1


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_do_not_matter(scale):
    clean, noisy = pair((20, 20))
    scaled, plain = compare(clean * scale, noisy * scale, 255 * scale), compare(clean, noisy, 255)
    assert (scaled.snr_db, scaled.psnr_db, scaled.ssim) == pytest.approx((plain.snr_db, plain.psnr_db, plain.ssim))


def test_missing_pixels_are_left_out():
    clean, noisy = pair((60, 60))
    holed = noisy.copy()
    holed[:, 50:] = np.nan
    metrics, cropped = compare(clean, holed, 255), compare(clean[:, :50], noisy[:, :50], 255)
    assert (metrics.snr_db, metrics.psnr_db) == pytest.approx((cropped.snr_db, cropped.psnr_db))
    assert metrics.ssim == pytest.approx(cropped.ssim, abs=0.02)
    with pytest.raises(InputError, match="no pixel"):
        compare(clean, clean * np.nan)


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        (np.uint8([3, 9]), 255),
        (np.int16([3, 9]), 65535),
        (np.float32([0.1, 0.8, np.nan]), 1),
        (np.float32([12, 240]), 255),
        (np.float32([-50, 900]), 950),
        (np.float64([1e-9, 3e-9]), 2e-9),
        (np.float64([0, 0]), 1),
    ],
)
def test_default_data_range(reference, expected):
    assert default_data_range(reference) == pytest.approx(expected)
