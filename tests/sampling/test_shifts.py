"""A model for each shifted basis, and their average."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from skimage import data

import frameden
from frameden.frames.build import build_frames
from frameden.noise.likelihood import Gaussian
from frameden.noise.section import noise_model
from frameden.pipeline.coefficients import synthesise
from frameden.prior import log_sds_over_alpha
from frameden.report.draws import groups_of
from frameden.sampling.control import Control
from frameden.sampling.driver import sample_posterior
from frameden.spec.frame import FrameSpec
from frameden.spec.loading import spec_from_mapping, spec_to_mapping
from frameden.spec.sampler import SamplerSpec

SHIFTS = FrameSpec(kind="shifts")
CLEAN = data.camera()[100:167, 200:259].astype(float)
NOISY = np.random.default_rng(0).normal(CLEAN, 20)


@pytest.fixture(scope="module")
def result():
    return frameden.denoise(NOISY, {"noise": {"sigma": 20}}, estimator="mmse", coefficients=True, error_bars=False)


@pytest.mark.parametrize("wavelet", ["haar", "db2", "sym4"])
@pytest.mark.parametrize("shape", [(1, 40), (2, 2), (9, 13), (64, 31), (101, 87)])
def test_each_basis_is_orthonormal_at_any_size_and_its_details_ignore_a_constant(wavelet, shape):
    image, bases = np.random.default_rng(0).normal(size=shape), [{"wavelet": wavelet, "shift": one} for one in range(4)]
    for frame in build_frames(FrameSpec(kind="shifts", bases=bases), shape):
        assert frame.size == image.size
        assert frame.synthesise(frame.analyse(image)) == pytest.approx(image, abs=1e-9)
        flat = frame.analyse(np.ones(shape))
        assert np.sum(frame.of_group(flat, frame.groups.index("a")) ** 2) == pytest.approx(image.size)


def test_no_atom_reaches_from_one_border_to_the_other():
    for frame in build_frames(SHIFTS, (67, 59)):
        image = np.zeros(frame.shape)
        image[0], image[:, 0] = 1, 1
        touched = frame.synthesise(
            np.random.default_rng(0).normal(size=frame.size) * (abs(frame.analyse(image)) > 1e-9)
        )
        assert not touched[32:, 32:].any()


@pytest.mark.parametrize(
    ("frame", "denoising", "estimating"),
    [
        ({}, "shifts", "union"),
        ({"levels": 2, "boundary": "periodic"}, "shifts", "union"),
        ({"groups": "level"}, "union", "union"),
        ({"bases": [{"wavelet": "db4"}]}, "union", "union"),
        ({"kind": "shifts", "bases": [{"wavelet": "db4"}]}, "shifts", "shifts"),
    ],
)
def test_the_kind_follows_the_command_unless_the_spec_implies_one(frame, denoising, estimating):
    spec = spec_from_mapping(spec_to_mapping(spec_from_mapping({"frame": frame})))
    assert [spec.with_frame(kind).frame.kind for kind in ("shifts", "union")] == [denoising, estimating]


def test_a_default_run_converges_and_keeps_the_names_of_its_groups(result):
    assert result.spec.frame.kind == "shifts" and result.converged and result.hyper_converged
    rows = {(row.group, row.parameter): row for row in result.hyperparameters}
    assert [group for group, name in rows if name == "beta"] == [*(f"{o}{n}" for n in (1, 2, 3) for o in "hvd"), "a"]
    assert replace(rows["h2", "beta"], group="d2") == rows["d2", "beta"]
    assert any("share one law" in note for note in result.notes)
    assert result.acceptance["tabled hyper"] > 0.5
    assert 0.92 < np.mean(np.abs(result.image - CLEAN) < 1.96 * result.std) < 0.99


def test_the_coefficients_synthesise_the_mean(result):
    assert synthesise(result.coefficients, result.spec.frame)[0, :, :, 0] == pytest.approx(result.mean, abs=1e-3)


def test_the_average_beats_each_basis_and_the_map_has_its_share_of_that(result):
    def error(estimator, **frame):
        spec = {"noise": {"sigma": 20}, "frame": {"kind": "shifts", **frame}}
        return np.std(frameden.denoise(NOISY, spec, estimator=estimator, error_bars=False).image - CLEAN)

    assert np.std(result.image - CLEAN) < 0.97 * error("mmse", bases=[{}])
    assert error("map") < 0.99 * error("map", bases=[{}])


def test_the_table_and_the_walk_find_the_same_posterior():
    """A periodic union of one basis is the same model. Its sweeps skip missing pixels, which the others draw."""
    values, sampler = NOISY[:64, :56].copy(), SamplerSpec(min_ess=200)
    values[10:30, 20:36], sides = np.nan, -(values <= 0).astype(np.int8)
    likelihood = Gaussian(np.maximum(values, 0), 20.0, sides)
    frame = {"levels": 2, "bases": [{}], "boundary": "periodic"}
    tabled, walked = (
        sample_posterior(likelihood, FrameSpec(kind=kind, groups="tied", **frame), sampler, stop_on="hyper")
        for kind in ("shifts", "union")
    )
    assert "tabled hyper" in tabled.acceptance and "tabled hyper" not in walked.acceptance
    for one, other in zip(tabled.summary, walked.summary, strict=True):
        assert abs(one.mean - other.mean) < 5 * np.hypot(one.sd / one.ess**0.5, other.sd / other.ess**0.5)


def test_correlated_noise_has_its_own_level_in_each_subband():
    noise = {"sigma": 20, "grain": [{"width": 0.8}]}
    noisy = noise_model(**noise).simulate(CLEAN[:, :, None], np.random.default_rng(0))[:, :, 0]
    shifts, union = (
        frameden.denoise(noisy, {"noise": noise, "frame": {"kind": kind}}, estimator="mmse", error_bars=False)
        for kind in ("shifts", "union")
    )
    assert shifts.hyper_converged and any("true variance in each" in note for note in shifts.notes)
    assert np.std(shifts.image - CLEAN) < 0.9 * min(np.std(noisy - CLEAN), np.std(union.image - CLEAN))


def test_a_run_resumes_although_some_bases_have_finished():
    class Kept:
        def __init__(self, first=None):
            self.first, self.saved = first, []

        def load(self):
            return self.first

        def due(self):
            return True

        def save(self, snapshot):
            self.saved.append(snapshot)

    def run(kept):
        return sample_posterior(
            Gaussian(NOISY, 20.0), SHIFTS, SamplerSpec(psrf=1.04), stop_on="image", control=Control(checkpoints=kept)
        )

    whole = run(kept := Kept())
    last = kept.saved[-2]
    assert len({int(last[f"chain{index}.iteration"]) for index in range(16)}) > 1
    again = run(Kept(last))
    assert np.array_equal(again.mean, whole.mean) and again.summary == whole.summary


def test_the_plotted_density_is_the_predictive_one(result):
    group = groups_of(result.posteriors[0].posterior)[0]
    # Laws of one sd, whose mean parameters stand for quite another.
    betas = np.linspace(0.2, 0.6, 50)[None]
    alphas = 14 * np.exp(-log_sds_over_alpha(betas))
    x, mean, (low, high) = replace(group, draws={"alpha": alphas, "beta": betas}).predictive()
    assert mean == pytest.approx(stats.gennorm.pdf(x[:, None], betas, scale=alphas).mean(axis=1))
    assert np.all(low < high) and np.all((low < mean) & (mean < 2 * high))
