"""A kind without its level, and a level that the image contradicts."""

import re

import numpy as np
import pytest
from skimage import data

from frameden.noise.grain import Grain
from frameden.noise.section import noise_model
from frameden.samples.observation import Observation
from tests.noise.looking import changed, resolved

STATED = [
    noise_model(sigma=15),
    noise_model(delta=30),
    noise_model(p=1, delta=7e5),
    noise_model(p=3, delta=700),
    noise_model(step=16, rounding="down"),
]


@pytest.mark.parametrize(
    "noise", [*STATED, noise_model(sigma=12, gain=1), noise_model(sigma=12, grain=[Grain(width=0.6)])]
)
def test_the_level_is_filled_in(grey, rng, noise):
    key = noise.law.level_key
    finding = resolved(Observation(noise.simulate(grey, rng)), changed(noise, **{key: None}))
    assert finding.estimated
    assert not finding.warnings
    assert finding.noise.law.level == pytest.approx(
        noise.law.level, rel=0.09 if not (noise.spec_keys().get("gain") or noise.law.traits.has_grain) else 0.2
    )
    assert changed(finding.noise, **{key: noise.law.level}) == noise


@pytest.mark.parametrize("noise", [*STATED, noise_model(sigma=0), noise_model(sigma=10, grain=[Grain(width=0.8)])])
def test_a_true_level_passes(grey, rng, noise):
    finding = resolved(Observation(noise.simulate(grey, rng)), noise)
    assert (finding.noise, finding.estimated, finding.warnings) == (noise, False, ())


@pytest.mark.parametrize("factor", [1 / 255, 255])
@pytest.mark.parametrize("noise", STATED)
def test_a_level_in_the_wrong_units_gets_the_likely_value(grey, rng, noise, factor):
    wrong = changed(noise, **{noise.law.level_key: factor * noise.law.level})
    finding = resolved(Observation(noise.simulate(grey, rng)), wrong)
    (warning,) = finding.warnings
    assert finding.noise == wrong
    assert float(re.search(r"about ([\d.]+)", warning)[1]) == pytest.approx(noise.law.level, rel=0.09)


def test_a_tiny_bound_on_correlated_noise_is_contradicted(grey, rng):
    noisy = np.round(noise_model(sigma=4, grain=[Grain(width=0.8)]).simulate(grey, rng))
    assert "the image suggests" in resolved(Observation(noisy, True), noise_model(delta=0.1)).warnings[0]


def test_texture_does_not_contradict_a_true_level(rng):
    observation = Observation(noise_model(sigma=3).simulate(data.gravel()[:256, :256, None], rng))
    assert not resolved(observation, noise_model(sigma=3)).warnings
    # The gravel's own finest detail, with an sd of about 4, cannot be told from the noise.
    assert 2.7 < resolved(observation, noise_model(kind="gaussian")).noise.law.sigma < 6


def test_a_kind_that_does_not_suit_is_pointed_out(grey, rng):
    observation = Observation(noise_model(sigma=10, grain=[Grain(width=0.7)]).simulate(grey, rng))
    assert "is correlated" in resolved(observation, noise_model(kind="gaussian")).warnings[0]
    assert "no regular steps" in resolved(observation, noise_model(kind="quantized")).warnings[0]


def test_strength_is_kept_apart_from_the_level(grey, rng):
    observation = Observation(noise_model(sigma=10).simulate(grey, rng))
    plain, strong = (resolved(observation, noise_model(strength=strength)).noise for strength in (1, 5))
    assert strong == changed(plain, strength=5)
    assert not resolved(observation, strong).warnings


def test_a_finite_ball_spans_the_samples_that_are_present(grey, rng):
    noisy = noise_model(sigma=10).simulate(grey, rng)
    noisy[:, 128:] = np.nan
    finding = resolved(Observation(noisy), noise_model(kind="ball", p=2))
    assert finding.noise.law.delta == pytest.approx(10 * np.sqrt(256 * 128), rel=0.12)
