"""Tolerances are five standard errors, over runs with different seeds."""

import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import sparse, stats

import frameden
from benchmarks.chains.generality import noisy_signal
from frameden.cli.main import main
from frameden.frames.build import build_frame
from frameden.priors import PRIORS, family_named
from frameden.spec.frame import FrameSpec

RNG = np.random.default_rng(0)
MATRIX, SIGNAL = RNG.normal(size=(12, 20)) * RNG.uniform(0.2, 1, 20), RNG.normal(10, 3, 12)
RUNS = 24


def fixed_length(iterations, **more):
    return {"chains": 2, "min_iterations": iterations, "max_iterations": iterations, **more}


def runs(signal, spec, **options):
    options |= {"estimator": "mmse", "error_bars": False, "jobs": 1}
    return [frameden.denoise(signal, spec, seed=seed, **options) for seed in range(RUNS)]


def mean_and_error(values):
    return np.mean(values, axis=0), np.std(values, axis=0, ddof=1) / np.sqrt(len(values))


@pytest.mark.parametrize("method", ["gibbs", "mh"])
def test_a_random_frame_under_a_gaussian_prior_matches_the_closed_form(method):
    spec = {"noise": {"sigma": 2}, "prior": {"beta": [2, 2], "sd": [1, 1]}, "sampler": fixed_length(400, method=method)}
    results, prior = runs(SIGNAL, spec, frame=MATRIX), MATRIX @ MATRIX.T
    gain = prior @ np.linalg.inv(prior + 4 * np.eye(12))
    mean, error = mean_and_error([one.mean for one in results])
    assert np.abs((mean - SIGNAL.mean() - gain @ (SIGNAL - SIGNAL.mean())) / error).max() < 5
    variance, error = mean_and_error([np.mean(one.std**2) for one in results])
    assert abs(variance - np.mean(4 * gain.diagonal())) < 5 * error
    assert results[0].hyper_converged and [row.sd for row in results[0].hyperparameters] == pytest.approx([0] * 3)
    assert results[0].hyper_warnings == ()


def test_the_union_as_a_matrix_has_the_same_posterior():
    frame = {"levels": 1, "bases": [{"wavelet": "db2"}, {"wavelet": "haar", "shift": 1}], "groups": "level"}
    built, image = build_frame(FrameSpec(**frame), (6, 6)), np.random.default_rng(1).normal(np.eye(6) * 6, 1)
    spec = {"noise": {"sigma": 1}, "prior": {"beta": [0.7, 2], "sd": [0.5, 3]}, "sampler": fixed_length(200)}
    own = runs(image, spec, frame=built.matrix, groups=built.per_coefficient(np.arange(2)))
    (first, one), (second, other) = (
        mean_and_error(
            [[*one.mean.ravel(), one.std.mean(), *(row.mean for row in one.hyperparameters)] for one in each]
        )
        for each in (own, runs(image, spec | {"frame": frame}))
    )
    assert np.abs((first - second) / np.hypot(one, other)).max() < 5


@pytest.mark.parametrize("name", PRIORS)
def test_a_prior_agrees_with_scipy(name):
    family, x, beta = family_named(name), np.linspace(-4, 4, 9), np.array(1.5)
    law = {"generalised_gaussian": stats.gennorm, "student": stats.t}[name](beta, scale=2)
    assert family.log_density(x, np.log(2), beta) == pytest.approx(law.logpdf(x))
    assert family.sizes_at(family.energies(np.abs(x), beta), beta) == pytest.approx(np.abs(x))
    assert stats.kstest(family.draw(np.random.default_rng(0), 4000, 2, 1.5), law.cdf).pvalue > 1e-6


def test_the_scale_and_degrees_of_students_t_are_recovered():
    noisy = np.random.default_rng(0).normal(2 * np.random.default_rng(1).standard_t(3, 3000), 0.5)
    spec = {"noise": {"sigma": 0.5}, "prior": {"kind": "student"}}
    result = frameden.estimate_hyper(noisy, spec, frame=sparse.eye_array(3000))
    alpha, beta = result.hyperparameters
    assert result.converged and abs(alpha.mean - 2) < 5 * alpha.sd < 0.5 and abs(beta.mean - 3) < 5 * beta.sd < 1.5


@pytest.mark.parametrize("noise", [{"sigma": 1}, {"delta": 3}, {"p": 3, "delta": 14}], ids=str)
@pytest.mark.parametrize("fixed", [{"beta": [1, 1]}, {"sd": [2, 2]}], ids=str)
@pytest.mark.parametrize("moves", ["local", "published"])
def test_equal_bounds_fix_a_parameter(fixed, noise, moves):
    spec = {"noise": noise, "prior": fixed, "frame": {"kind": "shifts"}, "sampler": fixed_length(64, moves=moves)}
    result = frameden.estimate_hyper(noisy_signal("Bumps", 0, 128)[1], spec)
    betas, sds = [row for row in result.hyperparameters if row.parameter == "beta"], result.group_sds
    held, free = (betas, sds) if "beta" in fixed else (sds, betas)
    assert all((row.mean, row.sd, row.rhat) == pytest.approx((next(iter(fixed.values()))[0], 0, 1)) for row in held)
    assert all(row.sd > 1e-6 for row in free)


def test_the_predicted_error_ranks_frames_as_the_true_one_does():
    clean, noisy = noisy_signal("Blocks", 0)
    true, predicted = [], []
    for wavelet in ("haar", "db2", "sym8"):
        frame = {"kind": "shifts", "bases": [{"wavelet": wavelet, "shift": shift} for shift in range(2)]}
        result = frameden.denoise(noisy, {"noise": {"sigma": 1}, "frame": frame}, error_bars=False)
        true.append(np.mean((result.mean - clean) ** 2))
        predicted.append(result.mmse_predicted_rmse**2)
        assert "--estimator mmse" in result.notes[-1]
    assert np.argsort(true).tolist() == np.argsort(predicted).tolist()
    # Stein's estimate errs by the noise's own mean square.
    assert np.abs(np.subtract(true, predicted)).max() < 5 * np.sqrt(2 / clean.size)


@pytest.mark.parametrize(
    ("matrix", "groups", "cause"),
    [
        (MATRIX.T, None, "may be transposed"),
        (MATRIX[:, :11], None, "only 11 atoms"),
        (MATRIX * (np.arange(12) != 4)[:, None], None, "no atom covers sample 4"),
        (MATRIX[:, :8] @ MATRIX[:8], None, "linearly dependent"),
        (MATRIX * np.nan, None, "NaN"),
        (MATRIX * 1j, None, "real matrix"),
        (MATRIX, np.arange(19), "20 atoms"),
        (MATRIX, np.arange(20) / 3, "whole numbers"),
    ],
)
def test_a_matrix_that_is_no_frame_is_refused(matrix, groups, cause):
    with pytest.raises(frameden.InputError, match=cause):
        frameden.denoise(SIGNAL, {"noise": {"sigma": 1}}, frame=matrix, groups=groups)


def test_a_matrix_is_read_from_files_beside_its_spec_and_never_unpickled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spec").mkdir()
    np.save("signal.npy", SIGNAL)
    np.save("spec/dense.npy", MATRIX)
    np.save("spec/pickled.npy", MATRIX.astype(object))
    sparse.save_npz("spec/sparse.npz", sparse.coo_array(MATRIX))
    (tmp_path / "spec/groups.txt").write_text("group\n" + "7\n-2\n" * 10)

    def run(file, config="spec/run.yaml"):
        frame = {"kind": "matrix", "file": file, "group_file": "groups.txt"}
        spec = {"frame": frame, "noise": {"sigma": 1}, "estimator": "mmse", "sampler": fixed_length(32)}
        (tmp_path / "spec/run.yaml").write_text(json.dumps(spec))
        return CliRunner().invoke(main, f"denoise signal.npy -o {file}.npy -c {config} --coefficients".split())

    assert run("dense.npy").exit_code == run("sparse.npz").exit_code == 0
    assert run("again", "dense.npy.report/spec.yaml").exit_code == 0
    assert all(np.array_equal(np.load("dense.npy.npy"), np.load(one)) for one in ("sparse.npz.npy", "again.npy"))
    with np.load("again.report/coefficients.npz") as arrays:
        assert arrays["offset"] + MATRIX @ arrays["mean_atoms"] == pytest.approx(np.load("again.npy"), abs=1e-4)
    rows = list(csv.DictReader((tmp_path / "again.report/densities.csv").read_text().splitlines()))
    assert {row["group"] for row in rows} == {"group-2", "group7"} and float(rows[30]["fitted"]) > 0
    refused = run("pickled.npy")
    assert refused.exit_code == 1 and "only numbers" in refused.output
