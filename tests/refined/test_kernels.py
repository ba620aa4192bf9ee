"""Each kernel against plain NumPy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, optimize, stats

from frameden.estimators.refined.propagation import Cavity
from frameden.estimators.refined.saturation import desaturated
from frameden.estimators.refined.thin_plate import bend
from frameden.estimators.refined.tilting import power_law_step
from frameden.patches import matrices
from frameden.patches.filtering import Filter, filter_groups
from frameden.patches.matching import Search, match_patches
from frameden.patches.windows import local_mean


def square(flat):
    return flat[: matrices.LARGEST * matrices.PITCH].reshape(matrices.LARGEST, matrices.PITCH)


@pytest.mark.parametrize("size", [1, 7, 16, 25, 49, 128])
def test_inverse_ignores_what_lies_in_the_margins(size, rng):
    factor = rng.standard_normal((size, size))
    matrix = factor @ factor.T + np.eye(size)
    matrix /= matrix.diagonal().max()
    flat, panel = matrices.new_matrices(2)
    flat[:] = rng.standard_normal(flat.size)
    square(flat)[:size, :size] = matrix
    matrices.negated_inverse(flat, size, panel)
    np.testing.assert_allclose(-square(flat)[:size, :size] @ matrix, np.eye(size), atol=1e-3)


@pytest.mark.parametrize(("shape", "radius"), [((1, 30, 45), 9), ((3, 21, 50), 23), ((2, 1, 40), 15)])
def test_matches_are_the_nearest_patches_in_order(shape, radius, rng):
    guide = rng.standard_normal(shape).astype(np.float32)
    groups = match_patches(guide[:, None], Search(5, 12, 4, radius, nearness=0.01))
    patches = sliding_window_view(guide, groups.patch, axis=(1, 2))
    rows, columns = np.indices(patches.shape[1:3])
    for corners in groups.corners:
        row, column = divmod(corners[0], shape[2])
        distances = ((patches - patches[:, row, column, None, None]) ** 2).sum(axis=(0, 3, 4))
        distances += 0.01 * np.prod(groups.patch) * np.hypot(rows - row, columns - column)
        distances[np.maximum(abs(rows - row), abs(columns - column)) > radius] = np.inf
        np.testing.assert_allclose(distances[divmod(corners, shape[2])], np.sort(distances, axis=None)[:12], rtol=1e-4)


def test_equal_patches_still_make_a_group_of_distinct_members():
    groups = match_patches(np.zeros((1, 1, 40, 40), np.float32), Search(5, 32, 4, nearness=0.0))
    assert groups.corners.min() >= 0
    assert all(len(set(corners)) == 32 for corners in groups.corners)


def plain_filter(noisy, pilot, groups, rule):
    sums, leverages, weights = np.zeros((3, *noisy.shape))
    height, width = groups.patch
    for corners in groups.corners:
        windows = [np.s_[:, r : r + height, c : c + width] for r, c in np.transpose(divmod(corners, noisy.shape[2]))]
        y, x = (np.array([image[window].ravel() for window in windows], float) for image in (noisy, pilot))
        count, size = y.shape
        centring = np.eye(count) - 1 / count
        x = centring @ x
        if rule.mixes == "patches":
            mix = np.eye(count) - rule.removal * np.linalg.solve(x @ x.T / size + rule.ridge * np.eye(count), centring)
            estimate, leverage, weight = mix @ y, np.repeat(mix.diagonal(), size), 1 / (mix**2).sum(axis=1)
        else:
            mix = np.eye(size) - rule.removal * np.linalg.inv(x.T @ x / count + rule.ridge * np.eye(size))
            estimate = y.mean(axis=0) + centring @ y @ mix
            per_channel = mix.diagonal().reshape(len(noisy), -1).mean(axis=1) * (1 - 1 / count) + 1 / count
            leverage = np.tile(np.repeat(per_channel, height * width), count)
            weight = np.full(count, 1 / ((mix**2).sum() / size * (1 - 1 / count) + 1 / count))
        shape = (count, -1, height, width)
        for window, patch, own, share in zip(
            windows, estimate.reshape(shape), leverage.reshape(shape), weight, strict=True
        ):
            sums[window] += share * patch
            leverages[window] += share * own
            weights[window] += share
    return sums / weights, leverages / weights


@pytest.mark.parametrize(("mixes", "channels"), [("patches", 1), ("pixels", 1), ("pixels", 3)])
def test_filter_is_the_formula(mixes, channels, rng):
    pilot = rng.standard_normal((channels, 23, 29)).astype(np.float32)
    noisy = pilot + rng.standard_normal(pilot.shape).astype(np.float32)
    groups, rule = match_patches(pilot[:, None], Search(5, 20, 4)), Filter(mixes, 0.8, 0.9)
    estimate, leverage = filter_groups(*np.array([3 * noisy, 3 * pilot, 0 * noisy + 9])[:, :, None], groups, rule)
    np.testing.assert_allclose(
        [estimate[:, 0] / 3, leverage[:, 0]], plain_filter(noisy, pilot, groups, rule), atol=1e-4
    )


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 2, 30), (2, 21, 13)])
def test_local_mean_uses_only_the_image(rng, shape):
    planes = rng.standard_normal(shape)
    sums, counts = (ndimage.uniform_filter(one, (1, 7, 7), mode="constant") for one in (planes, np.ones_like(planes)))
    np.testing.assert_allclose(local_mean(planes, 3), sums / counts, atol=1e-6)


def test_plate_reaches_the_constrained_minimum(rng):
    target = rng.standard_normal((7, 9)).astype(np.float32)
    units = np.eye(target.size).reshape(-1, *target.shape)
    parts = [np.diff(units, 2, 1), np.diff(units, 2, 2), np.sqrt(2) * np.diff(np.diff(units, 1, 1), 1, 2), units]
    design = np.vstack([part.reshape(target.size, -1).T for part in parts])
    wanted = np.r_[np.zeros(len(design) - target.size), target.ravel()]
    best = optimize.lsq_linear(design, wanted, (target.ravel() - 0.5, target.ravel() + 0.5), method="bvls").x
    plate = bend(target, np.ones(target.shape, bool), (target - 0.5, target + 0.5), target, np.ones_like(target), 600)
    np.testing.assert_allclose(plate.ravel(), best, atol=1e-3)


def weigh(p, values, side, means, variance):
    values, means, variances = (np.array(one, np.float32) for one in np.broadcast_arrays(values, means, variance))
    sides = np.full(values.shape, side, np.int8)
    return power_law_step(p, False, values, sides, np.zeros(values.shape, bool), Cavity(means, variances))


@pytest.mark.parametrize("sd", [0.2, 0.5, 1.3])
def test_uniform_noise_cuts_the_belief_to_the_bound(sd):
    means = np.linspace(-2.2, 2.2, 41)
    cut = stats.truncnorm.mean((-np.sqrt(3) - means) / sd, (np.sqrt(3) - means) / sd, means, sd)
    np.testing.assert_allclose(weigh(np.inf, 0, 0, means, sd**2).estimate, cut, atol=0.01)


def test_a_gaussian_sample_stands_for_itself():
    values = np.linspace(-3, 3, 13)
    moments = weigh(2.0, values, 0, 0.4, 0.3)
    np.testing.assert_allclose(moments.values, values, atol=0.01)
    np.testing.assert_allclose(moments.variance, 1, atol=0.03)


@pytest.mark.parametrize("side", [1, -1])
def test_a_saturated_gaussian_sample_stands_for_the_mean_beyond_the_limit(side):
    means = np.linspace(-2, 4, 13)
    beyond = stats.truncnorm.mean(-means / np.sqrt(1.3), np.inf, means, np.sqrt(1.3))
    np.testing.assert_allclose(weigh(2.0, 0, side, side * means, 0.3).values, side * beyond, atol=0.02)
    completed = desaturated(np.zeros(13), np.full(13, side), lambda _: (side * means, np.sqrt(1.3)))
    np.testing.assert_allclose(completed, side * beyond, atol=1e-4)


@pytest.mark.parametrize("p", [1.0, 4.0, np.inf])
def test_stand_ins_have_the_stated_variance(p, rng):
    size, law = 100_000, stats.uniform(-1, 2) if np.isinf(p) else stats.gennorm(p)
    values = law.rvs(size, random_state=rng) / law.std()
    moments = weigh(p, values, 0, 0.4 * rng.standard_normal(size), 0.16)
    squares = moments.values.astype(float) ** 2
    assert moments.variance[0] < 0.95
    # Four standard errors, and the error of interpolating in the table.
    assert abs(squares.mean() - moments.variance[0]) < 4 * squares.std() / np.sqrt(size) + 0.01
