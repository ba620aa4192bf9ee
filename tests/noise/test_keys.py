"""The keys of the `noise` section."""

import pytest

from frameden.errors import SpecError
from frameden.spec.loading import load_spec, spec_from_mapping


def noise_of(**keys):
    return spec_from_mapping({"noise": keys}).noise.model


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "ball", "sigma": 3}, "noise.sigma belongs to kind gaussian, not ball.*noise.delta"),
        ({"kind": "auto", "delta": 3}, "set noise.kind to ball"),
        ({"p": 2}, "noise.p belongs to kind ball"),
        ({"sigma": 3, "step": 2}, "sigma and step are levels of different kinds"),
        ({"sigma": -1}, "noise.sigma must be at least 0"),
        ({"sigma": [1, float("inf")]}, r"noise.sigma\[1\] must be a finite number"),
        ({"sigma": []}, "length of noise.sigma"),
        ({"sigma": 1, "offset": 3}, "give the gain too"),
        ({"sigma": [1, 2], "gain": [1, 2, 3]}, "noise.sigma has 2, noise.gain has 3"),
        ({"sigma": 1, "gain": 1, "curve": [{"brightness": [0], "factor": [1]}]}, "keep one"),
        ({"sigma": 1, "curve": [{"brightness": [0, 1], "factor": [1]}]}, "one factor per brightness"),
        ({"sigma": 1, "curve": [{"brightness": [1, 0], "factor": [1, 1]}]}, "must increase"),
        ({"sigma": 1, "grain": [{"share": 0}]}, "share above 0"),
        ({"sigma": 1, "grain": [{"width": 100}]}, r"noise.grain\[0\].width must be at most 16"),
        ({"sigma": 1, "grain": [{"channel_correlation": [[1, 0.5], [0.4, 1]]}]}, "symmetric"),
        ({"sigma": 1, "grain": [{"channel_correlation": [[1, 1, 1], [1, 1, -1], [1, -1, 1]]}]}, "negative eigenvalue"),
    ],
)
def test_a_wrong_key_is_named(keys, message):
    with pytest.raises(SpecError, match=message):
        noise_of(**keys)


@pytest.mark.parametrize(("key", "kind"), [("sigma", "gaussian"), ("delta", "ball"), ("step", "quantized")])
def test_a_level_alone_names_its_kind(key, kind):
    noise = load_spec(None, [f"noise.{key}=4"]).noise
    assert (noise.kind, noise.level) == (kind, 4)


def test_lists_must_match_the_image():
    noise_of(sigma=[1, 2, 3]).check_channels(3)
    with pytest.raises(SpecError, match=r"noise\.sigma lists 3, but the image has 1 channel"):
        noise_of(sigma=[1, 2, 3]).check_channels(1)
    with pytest.raises(SpecError, match=r"below -0\.5"):
        noise_of(sigma=1, grain=[{"channel_correlation": -0.9}]).check_channels(3)


def test_selecting_channels_moves_every_list():
    curves = [{"brightness": [0], "factor": [factor]} for factor in (1, 2, 3)]
    matrix = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    noise = noise_of(sigma=[4, 5, 6], curve=curves, grain=[{"share": [7, 8, 9], "channel_correlation": matrix}])
    chosen = noise.law.select([2, 0, 2])
    assert chosen.sigma == (6, 4, 6)
    assert [curve.factor for curve in chosen.curve] == [(3,), (1,), (3,)]
    assert chosen.grain[0].share == (9, 7, 9)
    assert chosen.grain[0].channel_correlation == ((1, 0.2, 1), (0.2, 1, 0.2), (1, 0.2, 1))


def test_photon_noise_needs_no_sigma():
    assert [noise_of(sigma=0, gain=[0, 2]).is_noiseless(channel) for channel in (0, 1)] == [True, False]


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ({"sigma": 0}, "none"),
        ({"delta": 30, "strength": 2}, "uniform, delta 30; strength 2"),
        ({"sigma": [1, 2], "gain": 3, "offset": 100}, "Poisson-Gaussian, sigma 1/2, gain 3 from 100"),
        (
            {"sigma": 5, "grain": [{"width": [0, 1], "channel_correlation": 0.5}]},
            "Gaussian, sigma 5; correlation 0.78 across, 0.00 down, 0.50 between channels",
        ),
    ],
)
def test_description(keys, line):
    assert noise_of(**keys).describe(2) == line
