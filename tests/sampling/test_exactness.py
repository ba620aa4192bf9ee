"""The short form of benchmarks/exactness. Tolerances are five standard errors."""

import itertools

import pytest

from benchmarks.exactness.joint import Z_LIMIT, joint_test
from benchmarks.exactness.moves import BLIND_TO_NOISE, CONTROLS, MOVES, applies
from benchmarks.exactness.problems import FRAMES, MORE_NOISES, NOISES, small_model
from benchmarks.exactness.rejection import PRIOR, rejection_test

SEED = 0


def cases():
    """Each move meets every noise and every frame, but not every pair of them."""
    for move in MOVES:
        noises = ("p=2",) * 3 if move in BLIND_TO_NOISE else NOISES + MORE_NOISES
        frames = [frame for frame in FRAMES if applies(move, frame, "p=2")]
        pairs = dict.fromkeys(zip(itertools.cycle(frames), noises, strict=False))
        yield from ((move, frame, noise) for frame, noise in pairs if applies(move, frame, noise))


@pytest.mark.parametrize(("move", "frame", "noise"), list(cases()))
def test_a_move_keeps_the_joint_law(move, frame, noise):
    model = small_model(frame, noise, level_is_sampled=move == "noise level")
    outcome = joint_test(model, MOVES[move](model), replicates=400, steps=6, seed=SEED)
    assert outcome.passed, outcome


@pytest.mark.parametrize("control", CONTROLS)
def test_a_broken_move_is_caught(control):
    make, noise = CONTROLS[control]
    model = small_model("union", noise)
    replicates = 1200 if "hamiltonian" in control else 400
    assert joint_test(model, make(model), replicates, steps=6, seed=SEED).worst_z > Z_LIMIT


@pytest.mark.parametrize(
    ("method", "moves", "noise"),
    [("gibbs", "local", "p=inf"), ("mh", "local", "p=3"), ("gibbs", "published", "p=2"), ("mh", "published", "p=1")],
)
def test_a_whole_sampler_agrees_with_rejection_sampling(method, moves, noise):
    assert rejection_test(noise, method, moves, runs=8, iterations=500, seed=SEED) < Z_LIMIT


def test_rejection_sampling_exposes_a_sampler_with_the_wrong_prior():
    wrong = PRIOR.model_copy(update={"sd": (1.0, 1.5)})
    assert rejection_test("p=inf", "gibbs", "local", runs=12, iterations=300, seed=SEED, assumed=wrong) > Z_LIMIT
