"""A kind without its level, and a level that the image contradicts."""

import re

import numpy as np
import pytest
from skimage import data

from frameden.noise.observation import Observation
from frameden.noise.resolve import resolve_noise
from frameden.noise.simulation import add_noise
from frameden.spec.noise import LEVEL_KEYS, Grain, NoiseSpec

STATED = [
    NoiseSpec(sigma=15),
    NoiseSpec(delta=30),
    NoiseSpec(p=1, delta=7e5),
    NoiseSpec(p=3, delta=700),
    NoiseSpec(step=16, rounding="down"),
]


@pytest.mark.parametrize("noise", [*STATED, NoiseSpec(sigma=12, gain=1), NoiseSpec(sigma=12, grain=[Grain(width=0.6)])])
def test_the_level_is_filled_in(grey, rng, noise):
    key = LEVEL_KEYS[noise.kind]
    finding = resolve_noise(Observation(add_noise(grey, noise, rng)), noise.model_copy(update={key: None}))
    assert finding.estimated
    assert not finding.warnings
    assert finding.noise.level == pytest.approx(noise.level, rel=0.09 if noise.is_white else 0.2)
    assert finding.noise.model_copy(update={key: noise.level}) == noise


@pytest.mark.parametrize("noise", [*STATED, NoiseSpec(sigma=0), NoiseSpec(sigma=10, grain=[Grain(width=0.8)])])
def test_a_true_level_passes(grey, rng, noise):
    finding = resolve_noise(Observation(add_noise(grey, noise, rng)), noise)
    assert (finding.noise, finding.estimated, finding.warnings) == (noise, False, ())


@pytest.mark.parametrize("factor", [1 / 255, 255])
@pytest.mark.parametrize("noise", STATED)
def test_a_level_in_the_wrong_units_gets_the_likely_value(grey, rng, noise, factor):
    wrong = noise.model_copy(update={LEVEL_KEYS[noise.kind]: factor * noise.level})
    finding = resolve_noise(Observation(add_noise(grey, noise, rng)), wrong)
    (warning,) = finding.warnings
    assert finding.noise == wrong
    assert float(re.search(r"about ([\d.]+)", warning)[1]) == pytest.approx(noise.level, rel=0.09)


def test_a_tiny_bound_on_correlated_noise_is_contradicted(grey, rng):
    noisy = np.round(add_noise(grey, NoiseSpec(sigma=4, grain=[Grain(width=0.8)]), rng))
    assert "the image suggests" in resolve_noise(Observation(noisy, True), NoiseSpec(delta=0.1)).warnings[0]


def test_texture_does_not_contradict_a_true_level(rng):
    observation = Observation(add_noise(data.gravel()[:256, :256, None], NoiseSpec(sigma=3), rng))
    assert not resolve_noise(observation, NoiseSpec(sigma=3)).warnings
    # The gravel's own finest detail, with an sd of about 4, cannot be told from the noise.
    assert 2.7 < resolve_noise(observation, NoiseSpec(kind="gaussian")).noise.sigma < 6


def test_a_kind_that_does_not_suit_is_pointed_out(grey, rng):
    observation = Observation(add_noise(grey, NoiseSpec(sigma=10, grain=[Grain(width=0.7)]), rng))
    assert "is correlated" in resolve_noise(observation, NoiseSpec(kind="gaussian")).warnings[0]
    assert "no regular steps" in resolve_noise(observation, NoiseSpec(kind="quantized")).warnings[0]


def test_strength_is_kept_apart_from_the_level(grey, rng):
    observation = Observation(add_noise(grey, NoiseSpec(sigma=10), rng))
    plain, strong = (resolve_noise(observation, NoiseSpec(strength=strength)).noise for strength in (1, 5))
    assert strong == plain.model_copy(update={"strength": 5})
    assert not resolve_noise(observation, strong).warnings


def test_a_finite_ball_spans_the_samples_that_are_present(grey, rng):
    noisy = add_noise(grey, NoiseSpec(sigma=10), rng)
    noisy[:, 128:] = np.nan
    finding = resolve_noise(Observation(noisy), NoiseSpec(kind="ball", p=2))
    assert finding.noise.delta == pytest.approx(10 * np.sqrt(256 * 128), rel=0.12)
