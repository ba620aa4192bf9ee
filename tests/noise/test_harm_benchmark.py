"""The benchmark of harm is repeatable, its halves are apart, and its rules can be broken."""

import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.quality.harm import HALVES, cases, scoring
from benchmarks.quality.harm.degradations import DEGRADATIONS
from benchmarks.quality.harm.scenes import scenes


def smallest(degradation):
    matching = (case for case in cases("tune") if case.degradation.name == degradation)
    return min(matching, key=lambda case: case.scene.brightness.size)


@pytest.mark.parametrize("half", HALVES)
def test_each_half_has_enough_cases_and_every_degradation(half):
    listed = list(cases(half))
    assert len({case.name for case in listed}) == len(listed) >= 200
    assert {case.degradation for case in listed} == set(DEGRADATIONS)


def test_the_halves_share_families_but_no_scene():
    tune, report = map(scenes, HALVES)
    assert {scene.family for scene in tune} == {scene.family for scene in report}
    assert len({scene.brightness.tobytes() for scene in tune + report}) == len(tune + report)


@pytest.mark.parametrize("half", HALVES)
def test_scenes_are_repeatable_and_as_declared(half):
    for scene in scenes(half):
        np.testing.assert_array_equal(replace(scene).brightness, scene.brightness, scene.name)
        assert scene.colour == (scene.brightness.ndim == 3), scene.name
        assert scene.large == (min(scene.brightness.shape[:2]) >= 512), scene.name


@pytest.mark.parametrize("degradation", [entry.name for entry in DEGRADATIONS])
def test_degradations_are_repeatable_and_change_the_scene(degradation):
    case = smallest(degradation)
    np.testing.assert_array_equal(replace(case).noisy, case.noisy)
    assert case.noisy.shape == case.clean.shape
    assert np.allclose(case.noisy, case.clean) == (degradation == "clean")


def test_the_told_spec_states_the_noise_that_was_drawn():
    for case in cases("tune"):
        if case.degradation.name == "gauss10-float":
            standard_error = (2 * case.noisy.size) ** -0.5
            assert np.std(case.noisy - case.clean) == pytest.approx(case.told["noise"]["sigma"], rel=5 * standard_error)


@pytest.mark.parametrize(
    ("degradation", "denoiser", "breaches"),
    [
        ("clean", lambda case: case.noisy, []),
        ("clean", lambda case: case.clean + case.peak / 50, ["alters clean"]),
        ("gauss10-float", lambda case: case.clean, []),
        ("gauss10-float", lambda case: case.noisy, ["short"]),
        ("jpeg75", lambda case: case.clean + 1.1 * (case.noisy - case.clean), ["loses"]),
        ("jpeg75", lambda case: case.clean * np.nan, ["failed"]),
    ],
)
def test_each_rule_catches_a_denoiser_that_breaks_it(monkeypatch, degradation, denoiser, breaches):
    case = smallest(degradation)
    monkeypatch.setattr(scoring, "blind", lambda case: (denoiser(case), ""))
    assert scoring.score(case, {scoring.told_key(case): 35.0}).breaches == breaches


def test_a_jpeg_comes_back_from_the_command_as_floats_in_its_own_units():
    case = smallest("jpeg90")
    image, noise = scoring.blind(case)
    assert (image.dtype, image.shape) == (np.float32, case.noisy.shape)
    assert image.mean() == pytest.approx(case.noisy.mean(), rel=0.02)
    assert noise


@pytest.mark.parametrize("family", ["text", "photograph"])
def test_the_halves_share_no_font_or_photograph(family):
    tune, report = (
        {re.sub(r"-\d.*", "", scene.label) for scene in scenes(half) if scene.family == family} for half in HALVES
    )
    assert tune.isdisjoint(report)
