"""Which planes are taken together."""

import numpy as np
import pytest
from skimage import data

from benchmarks import stacks
from frameden.identify.finding import find_noise
from frameden.identify.planes.runs import find_runs
from frameden.noise.section import noise_model
from frameden.samples.axes import Axis
from frameden.samples.observed import Observed

SHAPE = (6, 64, 64)
PAGES = ("astronaut", "brick", "coins", "gravel", "text")


def runs_of(planes, forced=False, **axes):
    observed = Observed(planes[..., None], None, False, None, axes=tuple(Axis(*axis) for axis in axes.items()))
    return find_runs(observed, noise_model(sigma=20).law, [(0,)] * len(planes), forced).runs


def planes_of(planes, **options):
    return [run.planes for run in runs_of(planes, **options)]


def test_unrelated_pages_come_out_as_they_do_one_by_one(rng, noisy, denoise):
    pages = noisy(np.concatenate([stacks.still(name, (1, 48, 48), rng) for name in PAGES]))
    result = denoise(pages)
    assert np.array_equal(result.image, np.concatenate([denoise(page[None]).image for page in pages]))
    assert any("one by one" in note for note in result.notes)
    assert planes_of(pages, forced=True) == [(0, 1, 2, 3, 4)]


def test_a_cut_ends_a_run(rng, noisy):
    scenes = [
        stacks.clip("astronaut", SHAPE, rng),
        stacks.still("brick", SHAPE, rng)[:1],
        stacks.clip("coins", SHAPE, rng),
    ]
    assert planes_of(noisy(np.concatenate(scenes))) == [tuple(range(6)), tuple(range(7, 13))]


def test_channels_are_never_mixed(rng, noisy):
    frames = noisy(stacks.still("astronaut", SHAPE, rng))
    assert planes_of(frames, channels=6) == planes_of(frames, channels=6, forced=True) == []
    assert planes_of(frames, time=3, channels=2) == [(0, 2, 4), (1, 3, 5)]


def test_nor_are_channels_that_the_file_does_not_name(noisy):
    colours = np.moveaxis(data.chelsea()[60:188:2, 120:248:2], 2, 0).astype(float)
    assert planes_of(noisy(colours)) == []
    assert planes_of(noisy(np.tile(colours, (4, 1, 1)))) == [(0, 3, 6, 9), (1, 4, 7, 10), (2, 5, 8, 11)]


def test_planes_with_the_same_noise_are_not_neighbours(rng, noisy):
    frames = noisy(stacks.still("astronaut", SHAPE, rng))
    assert planes_of(frames[[0] * 6], time=6) == []
    assert planes_of(frames.repeat(2, axis=0), time=12) == [tuple(range(0, 12, 2)), tuple(range(1, 12, 2))]


def test_of_two_axes_the_one_with_more_in_common_is_taken(rng, noisy):
    thick = stacks.solid("coins", (4, 64, 64), rng, thickness=3)
    assert planes_of(noisy(np.tile(thick, (4, 1, 1))), time=4, depth=4)[0] == (0, 4, 8, 12)
    volumes = [stacks.solid("coins", (4, 64, 64), rng) for _ in range(4)]
    assert planes_of(noisy(np.concatenate(volumes)), time=4, depth=4)[0] == (0, 1, 2, 3)


def test_a_drift_is_found(rng, noisy):
    (run,) = runs_of(noisy(stacks.still("astronaut", SHAPE, rng, (3, -9))))
    assert run.stack.drift.tolist() == [[-3 * frame, 9 * frame] for frame in range(6)]


def test_the_samples_tell_a_solid_from_a_clip(rng, noisy):
    scenes = stacks.time_lapse("coins", SHAPE, rng), stacks.solid("coins", SHAPE, rng)
    assert [runs_of(noisy(scene))[0].stack.character for scene in scenes] == ["moving", "solid"]


@pytest.mark.parametrize("sigma", [4, 25])
def test_differences_tell_the_noise_from_a_still_texture(rng, sigma):
    texture = stacks.smooth_field((96, 96), 0.5, rng) * 20 + stacks.smooth_field((96, 96), 8, rng) * 40
    observed = Observed((texture + rng.normal(0, sigma, (6, 96, 96)))[..., None], None, False, None)
    alone, helped = (
        find_noise(observed, noise_model(), across_planes=across).noise.law.sds(observed.observation())[0]
        for across in (False, True)
    )
    assert helped == pytest.approx(sigma, rel=0.05)
    assert alone != pytest.approx(sigma, rel=0.1)


def test_a_clean_texture_that_trembles_is_not_given_noise(rng):
    places = np.indices((8, 96, 96))[1:] + rng.normal(0, 0.3, (2, 8, 1, 1))
    observed = Observed(stacks.sampled(stacks.photograph("grass"), places, rng)[..., None], None, False, None)
    alone, helped = (
        find_noise(observed, noise_model(), across_planes=across).noise.law.sds(observed.observation())[0]
        for across in (False, True)
    )
    assert helped <= alone


def test_a_few_repeats_are_joined_before_many_slices_that_differ(rng, noisy):
    volume = 20 * stacks.solid("astronaut", (12, 48, 48), rng)
    runs = planes_of(noisy(np.concatenate([volume] * 3)), time=3, depth=12)
    assert runs == [(first, first + 12, first + 24) for first in range(12)]
