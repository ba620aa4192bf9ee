import numpy as np
import pytest
import yaml

from benchmarks.fitting import schedule as fit_schedule
from benchmarks.fitting import volumes as fit_volumes
from frameden.patches.exposure import exposures
from frameden.patches.matching import STRAY, Search, match_patches
from frameden.samples.stack import Stack

DRIFT = np.array([[0, 0], [2, -9], [3, -11], [3, -11], [-4, -2]])


@pytest.mark.parametrize("depth", [1, 2])
def test_groups_are_those_of_an_exhaustive_search(rng, depth):
    rows, columns, stack = 26, 37, Stack(DRIFT)
    guide = rng.standard_normal((2, len(stack), rows, columns)).astype(np.float32)
    search = Search(patch=5, count=24, stride=5, radius=9, nearness=0.0, depth=depth, reach=1)
    groups = match_patches(guide, search, stack)
    layers = stack.layers(guide, depth)
    patches = np.lib.stride_tricks.sliding_window_view(layers, (5, 5), axis=(2, 3))
    places = np.indices(patches.shape[1:4])
    for group in groups.corners[::7]:
        own, *corner = np.unravel_index(group[0], layers.shape[1:])
        distances = np.sum((patches - patches[:, own, *corner][:, None, None, None]) ** 2, axis=(0, 4, 5))
        centres = np.clip(corner + DRIFT[: layers.shape[1]] - DRIFT[own], 0, (rows - 5, columns - 5))
        away = np.abs(places[1:] - centres.T[:, :, None, None]).max(axis=0)
        middle = np.clip(own, 1, layers.shape[1] - 2)
        allowed = (np.abs(places[0] - middle) <= 1) & (away <= np.where(places[0] == own, 9, STRAY))
        found = np.unravel_index(group, layers.shape[1:])
        assert allowed[found].all()
        assert distances[found] == pytest.approx(np.sort(distances[allowed])[:24], rel=1e-4)


def test_layers_follow_the_drift_and_fold_back_in_place(rng):
    scene, stack = rng.standard_normal((60, 60)), Stack(DRIFT)
    planes = np.stack([scene[20 - down :, 20 - across :][:24, :24] for down, across in DRIFT])[None]
    layers = stack.layers(planes, 2)
    assert np.array_equal(layers[0, :, 9:-9, 9:-9], layers[1, :, 9:-9, 9:-9])
    counts = stack.folded(np.ones((2, 4, 24, 24)), 2)
    assert stack.folded(layers, 2) == pytest.approx(counts * planes)


def test_gains_and_offsets_are_found(rng):
    scene = np.kron(rng.normal(0, 4, (8, 8)), np.ones((8, 8)))
    gains, offsets = np.array([0.7, 1.0, 1.3]), np.array([2.0, 0.0, -1.0])
    planes = gains[:, None, None] * scene + offsets[:, None, None] + rng.standard_normal((3, 64, 64))
    found = exposures(planes[None], np.ones((1, 3, 64, 64)), Stack(np.zeros((3, 2), int)))
    assert found[0].ravel() == pytest.approx(gains, abs=0.03)
    assert found[1].ravel() == pytest.approx(offsets, abs=0.15)


def test_the_fit_is_seeded_and_mends_a_spoilt_schedule():
    tree = yaml.safe_load(fit_schedule.schedule_path("solid").read_text())
    tree["passes"] = tree["passes"][-1:]
    tree["passes"][0]["filter"]["removal"] *= 0.6
    score = fit_volumes.Cases("solid", fit_volumes.FITTED, (4, 16, 16), np.random.default_rng(0)).psnr
    constants = fit_schedule.CONSTANTS | fit_volumes.SIZES
    first, second = (fit_schedule.search(tree, score, 30, np.random.default_rng(1), constants) for _ in range(2))
    assert first == second
    assert score(first) > score(tree) + 0.1
