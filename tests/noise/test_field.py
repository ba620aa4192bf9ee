"""A level that varies over the field, and noise that was enlarged with its image."""

import numpy as np
import pytest

import frameden
from frameden.arrays import Window
from frameden.errors import SpecError
from frameden.noise.field import StatedField
from frameden.noise.section import noise_model
from frameden.samples.observed import Observed

FIELD = {"sigma": 10, "field": [[0.3, 3], [0.3, 3]]}
ENLARGED = {"sigma": 15, "enlarged": 2}


def error(noisy, clean, noise, **spec):
    return np.std(frameden.denoise(noisy, {"noise": noise, **spec}, sampler="none").image - clean)


def test_the_drawn_level_follows_the_field(rng):
    drawn = noise_model(**FIELD).simulate(np.zeros((4000, 3, 1)), rng)
    assert drawn.std(axis=0).ravel() == pytest.approx([3, np.sqrt(90), 30], rel=4.5 / np.sqrt(2 * 4000))


def test_a_tile_and_the_chains_see_their_own_part_of_the_field():
    law, window = noise_model(**FIELD).law, Window(10, 30, 40, 90)
    whole = Observed(np.zeros((1, 50, 100, 1)), None, False, None, uneven=StatedField(law.field))
    sigma = law.likelihood(whole.cut([0], window, [0]).observation()).sigma
    assert sigma == pytest.approx(np.broadcast_to(np.geomspace(3, 30, 100)[40:90], window.shape))


@pytest.mark.parametrize("more", [{}, {"gain": 1}, {"grain": [{"width": 0.7}]}])
def test_knowing_the_field_helps(grey, rng, more):
    clean = grey[:128, 64:192]
    noisy = noise_model(**FIELD, **more).simulate(clean, rng)
    assert error(noisy, clean, FIELD | more) < 0.85 * error(noisy, clean, {"sigma": 14} | more)


@pytest.mark.parametrize("more", [{}, {"field": [[0.5, 2]]}])
def test_enlarged_noise_is_removed_in_tiles_of_any_size(grey, rng, more):
    clean = np.kron(grey[:50, 100:170, 0], np.ones((2, 2)))[:-1, :-1, None]
    noisy = noise_model(**ENLARGED, **more).simulate(clean, rng)
    whole = error(noisy, clean, ENLARGED | more)
    assert whole < 0.8 * error(noisy, clean, {"sigma": 15})
    assert error(noisy, clean, ENLARGED | more, tiles={"size": 64}) == pytest.approx(whole, rel=0.03)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"field": [[1, 2], [1]]}, "same length"),
        ({"field": [[0]]}, "at least"),
        ({**ENLARGED, "grain": [{}]}, "keep one"),
    ],
)
def test_a_wrong_key_is_named(keys, message):
    with pytest.raises(SpecError, match=message):
        frameden.denoise(np.zeros((8, 8)), {"noise": {"sigma": 1, **keys}})
