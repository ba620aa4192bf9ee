"""Tables III and IV: the posterior mean beside the Wiener filter and the variational estimate."""

import time

import imageio.v3 as iio
import numpy as np
import pywt.data
from skimage import data as samples
from skimage.transform import downscale_local_mean

from benchmarks.chains.paper.validation import spec_of
from frameden.estimators.variational import map_estimate
from frameden.estimators.wiener import wiener_estimate
from frameden.metrics import compare
from frameden.noise.likelihood import Ball, Box
from frameden.noise.lp_ball import draw_in_ball
from frameden.sampling.driver import sample_posterior

# The spec, and the paper's SNR for the noisy image, Wiener, variational and MCMC.
ROWS = {
    "Boat": ("table3", (16.67, 18.02, 18.41, 19.20)),
    "Aerial": ("table3", (18.53, 19.27, 20.55, 20.77)),
    "Lena": ("table3", (17.69, 19.63, 21.79, 22.13)),
    "Peppers": ("table3", (21.23, 21.64, 22.40, 22.67)),
    "Grass-p1": ("table4-p1", (15.56, 16.42, 16.67, 18.11)),
    "Grass-p2": ("table4-p2", (16.46, 17.03, 17.84, 19.02)),
    "Grass-p3": ("table4-p3", (16.14, 17.05, 17.65, 19.29)),
}
_SET12 = {"Boat": "10.png", "Lena": "08.png", "Peppers": "03.png"}
_WINDOWS = (3, 5, 7, 9)
_RADII = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4)
_ESTIMATES = ("Wiener", "MAP", "MAP, best radius", "Posterior mean")


def clean_image(row, set12):
    if row.startswith("Grass"):
        return samples.grass()[192:320, 192:320].astype(float)
    image = (pywt.data.aero() if row == "Aerial" else iio.imread(set12 / _SET12[row])).astype(float)
    return downscale_local_mean(image, len(image) // 256)


def ball_around(noisy, p, delta):
    return Box(noisy - delta, noisy + delta) if np.isinf(p) else Ball(noisy, p, delta)


def run(row, set12, picture):
    """Both comparisons get the setting that suits them best, chosen by looking at the clean image."""
    spec, clean = spec_of(ROWS[row][0]), clean_image(row, set12)
    p, delta = spec.noise.p, spec.noise.delta
    noisy = clean + draw_in_ball(np.random.default_rng(0), clean.shape, p, delta)
    likelihood, began = ball_around(noisy, p, delta), time.process_time()
    posterior = sample_posterior(likelihood, spec.frame, spec.sampler, stop_on="image")
    record = {
        "cpu_seconds": time.process_time() - began,
        "iterations": posterior.iterations,
        "image_psrf": posterior.image_psrf,
        "worst_rhat": max(row.rhat for row in posterior.summary),
    }

    def best(images):
        return min(images, key=lambda image: np.sum((image - clean) ** 2))

    images = {"Noisy": noisy, "Wiener": best(wiener_estimate(likelihood, window) for window in _WINDOWS)}
    images["MAP"] = map_estimate(likelihood, spec.frame, posterior)
    smaller = (map_estimate(ball_around(noisy, p, share * delta), spec.frame, posterior) for share in _RADII)
    images["MAP, best radius"], images["Posterior mean"] = best([images["MAP"], *smaller]), posterior.mean
    strip = np.hstack([clean, noisy, images["MAP"], posterior.mean])
    iio.imwrite(picture, np.clip(strip.round(), 0, 255).astype(np.uint8))
    for name, image in images.items():
        metrics = compare(clean, image, 255.0)
        record[name] = {"snr_db": metrics.snr_db, "ssim": metrics.ssim}
    return record


def gain_table(records):
    lines = [
        f"| Image | Noisy SNR (SSIM) | {' | '.join(_ESTIMATES)} | Paper: Wiener, MAP, MCMC | Converged |",
        "|---" * 8 + "|",
    ]
    for row, record in records.items():
        noisy, published = record["Noisy"], ROWS[row][1]
        gains = [f"{record[name]['snr_db'] - noisy['snr_db']:+.2f} ({record[name]['ssim']:.3f})" for name in _ESTIMATES]
        paper = ", ".join(f"{snr - published[0]:+.2f}" for snr in published[1:])
        figures = {"image": record["image_psrf"], "hyper-parameters": record["worst_rhat"]}
        verdict = "; ".join(f"{name} {'yes' if one < 1.1 else 'no'} ({one:.2f})" for name, one in figures.items())
        lines.append(
            f"| {row} | {noisy['snr_db']:.2f} ({noisy['ssim']:.3f}) | {' | '.join(gains)} | {paper} | {verdict} |"
        )
    return lines
