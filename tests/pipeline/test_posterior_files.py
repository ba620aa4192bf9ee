"""What the chains are run for: verdicts, mean.tif and coefficients.npz. None of it bears on the refined image."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

import frameden
from frameden.pipeline import run
from frameden.pipeline.coefficients import synthesise
from frameden.spec.loading import load_spec


@pytest.mark.parametrize("noise", ["gaussian", "ball"])
def test_the_image_is_the_same_bytes_whatever_else_is_asked_for(cli, folder, noise):
    line = f"denoise noisy.png --set noise.kind={noise} --set sampler.max_iterations=16 --dtype float64 -o"
    printed = [cli(f"{line} {more}").stdout for more in ("a.npy", "b.npy --sampler none", "c.npy --no-report")]
    assert len({(folder / f"{name}.npy").read_bytes() for name in "abc"}) == 1
    assert ["chains" in text for text in printed] == [True, False, False]


def test_strict_runs_the_chains_without_a_report(cli):
    cli("denoise noisy.png -c quick.yaml --set sampler.psrf=1.00001 --no-report --strict", status=3)


def test_the_terminal_gives_both_verdicts(cli):
    printed = cli("denoise noisy.png -c quick.yaml --set sampler.psrf=1.3").stdout
    assert "chains, image: converged" in printed and "chains, hyper-parameters: NOT converged" in printed
    printed = cli("estimate-hyper noisy.png -c quick.yaml -o hyper").stdout
    assert "chains, hyper-parameters: converged" in printed and "accepted: " in printed


@pytest.mark.parametrize("command", ["denoise noisy.png -o out.png", "estimate-hyper noisy.png -o out.report"])
def test_the_coefficients_synthesise_the_mean(cli, command):
    cli(f"{command} -c quick.yaml --coefficients")
    with np.load("out.report/coefficients.npz") as arrays:
        assert arrays["mean_h1_2"].shape == arrays["sd_h1_2"].shape and (arrays["sd_h1_2"] > 0).all()
        mean = synthesise(arrays, load_spec(Path("out.report/spec.yaml")).frame)
    stored = tifffile.imread("out.report/mean.tif")
    assert stored.dtype == np.float32 and mean.squeeze() == pytest.approx(stored, abs=0.01)
    cli(f"{command} -c quick.yaml")
    assert not Path("out.report/coefficients.npz").exists()


def test_they_do_so_over_tiles_channels_and_planes_above_the_budget(scene, quick):
    stack = np.stack([scene(40, 120, channels=3, seed=seed)[1] for seed in (0, 1)])
    stack[..., 2] = stack[..., 0]
    spec = quick(tiles={"size": 64, "budget": 1000, "sample": 1})
    result = frameden.denoise(stack, spec, coefficients=True)
    assert len(result.coefficients["runs"]) == 8 > len(result.posteriors)
    assert synthesise(result.coefficients, result.spec.frame) == pytest.approx(result.mean, abs=0.01)
    assert np.array_equal(result.mean, frameden.denoise(stack, spec, estimator="mmse").image)


def test_chains_that_finished_without_coefficients_are_run_again(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    line = "denoise noisy.png -c quick.yaml -o out.png --checkpoint-every 0"
    with monkeypatch.context() as patch:
        patch.setattr(run, "assemble", interrupt)
        cli(line, status=130)
    assert "resuming" in cli(f"{line} --resume --coefficients").stderr
    assert Path("out.report/coefficients.npz").exists()


def test_fills_in_an_array_are_missing(scene, quick):
    clean, noisy = scene()
    noisy[8:12, 8:12] = -9999
    result = frameden.denoise(noisy, quick(), sampler="none")
    assert any("no-data" in text for text in result.warnings) and (result.image[8:12, 8:12] == -9999).all()
    assert np.abs(result.image - clean)[noisy > -9999].max() < 50
