"""Results with known draws, so that reports are tested without running chains."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from frameden.arrays import Window
from frameden.findings import Finding
from frameden.images import picture_from_array
from frameden.metrics import compare
from frameden.pipeline.result import Coverage, DenoiseResult, HyperResult, LabelledPosterior
from frameden.report.folder import write_report
from frameden.sampling.pooling import summarise
from frameden.sampling.posterior import Histogram, Posterior
from frameden.spec.loading import spec_from_mapping

GROUPS = ("h1", "a")
BROWSER_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def made_up_posterior(rng, count=200):
    """The chains agree on `h1` and not on `a`."""
    alpha, beta = rng.gamma(100, 0.1, (4, count, 2)), rng.gamma(100, 0.01, (4, count, 2))
    alpha[0, :, 1] += 20
    draws = {"alpha": alpha, "beta": beta, "gamma": alpha**beta}
    by_parameter = [summarise(GROUPS, name, values) for name, values in draws.items()]
    density, edges = np.histogram(rng.laplace(0, 10, 2000), 31, density=True)
    levels = rng.normal(20, 0.1, (4, count))
    return Posterior(
        mean=np.zeros((1, 1)),
        std=np.ones((1, 1)),
        groups=GROUPS,
        draws=draws,
        draw_iterations=tuple(range(count + 1, 2 * count + 1)),
        summary=tuple(row for rows in zip(*by_parameter, strict=True) for row in rows),
        histograms=(Histogram(edges, density),) * 2,
        iterations=2 * count,
        stop_on="image",
        converged=True,
        image_psrf=1.04,
        findings=(),
        acceptance={"gibbs sweep": 1.0, "rescale": 0.25},
        sd_draws=2 * alpha,
        sd_summary=tuple(summarise(GROUPS, "sd", 2 * alpha)),
        sd_upper_bounds={"a": 0.93},
        noise_draws=levels,
        noise_summary=summarise(["noise"], "sigma", levels[:, :, None])[0],
    )


@pytest.fixture
def posterior():
    return made_up_posterior(np.random.default_rng(2))


@pytest.fixture
def report(tmp_path):
    """Write a report for a black input and a white result. `counts` are each channel's number of draws."""

    def write(name="out.report", *, counts=(200,), hyper=False, picture=None, input_name="in.png", **changes):
        rng = np.random.default_rng(2)
        picture = picture or picture_from_array(np.zeros((24, 32), np.uint8))
        window = Window(0, picture.planes.shape[1], 0, picture.planes.shape[2])
        labels = [f"channel{index}" for index in range(len(counts))] if len(counts) > 1 else [""]
        fields = {
            "spec": spec_from_mapping({"noise": {"kind": "ball", "delta": 30}}),
            "shape": picture.planes.shape,
            "noise_description": "uniform in ±30",
            "noise_estimated": False,
            "posteriors": tuple(
                LabelledPosterior(labels[channel], 0, channel, window, made_up_posterior(rng, count))
                for channel, count in enumerate(counts)
            ),
            "coverage": Coverage("whole", 1.0, "The chains covered the whole image."),
            "std_planes": rng.random(picture.planes.shape, np.float32) if counts else None,
            "converged": True if counts else None,
            "iterations": 2 * max(counts, default=0),
            "psrf": 1.04 if counts else None,
            "image_psrf": 1.04 if counts else None,
            "findings": (Finding("group", "not converged: a"),) if counts else (),
            "timings": {"total": 1.5},
        }
        if not hyper:
            white = np.full(picture.planes.shape, 255.0)
            fields |= {
                "planes": white,
                "metrics": {"noisy": compare(white, picture.planes), "result": compare(white, white)},
            }
        result = (HyperResult if hyper else DenoiseResult)(**fields | changes)
        folder = tmp_path / name
        write_report(
            folder, result, picture, input_path=Path(input_name), output_path=None if hyper else Path("out.png")
        )
        return folder, result

    return write


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)
        yield launched
        launched.close()
