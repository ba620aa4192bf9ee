"""The short form of benchmarks/chains/exactness. Tolerances are five standard errors."""

import pytest

from benchmarks.chains.exactness.controls import CONTROLS
from benchmarks.chains.exactness.joint import Z_LIMIT, joint_test
from benchmarks.chains.exactness.moves import MOVES, cases_of
from benchmarks.chains.exactness.problems import small_model
from benchmarks.chains.exactness.rejection import PRIOR, rejection_test
from frameden.sampling.samplers import build_sampler
from frameden.spec.sampler import SamplerSpec

SEED = 0
CASES = [(move, case) for move in MOVES for case in cases_of(move, every_pair=False)]


@pytest.mark.parametrize(("move", "case"), CASES, ids=lambda value: str(value).removeprefix("Case"))
def test_a_move_keeps_the_joint_law(move, case):
    outcome = joint_test(case, MOVES[move], replicates=300, steps=2 if "whole" in move else 5, seed=SEED)
    assert outcome.passed, outcome


@pytest.mark.parametrize("control", CONTROLS)
def test_a_broken_move_is_caught(control):
    make, case = CONTROLS[control]
    subtle = control.startswith(("hamiltonian", "low-noise", "polyphase carry with"))
    outcome = joint_test(
        case, make, replicates=3000 if "Student" in control else 1500 if subtle else 400, steps=6, seed=SEED
    )
    assert outcome.wrong, outcome


def test_the_cases_reach_every_lane_and_the_low_noise_moves():
    assert (small_model("shared", "p=2").layout.coefficients >= 0).any(axis=0).all()
    turns = build_sampler(small_model("union", "faint p=2"), SamplerSpec(), "hyper").turns
    assert {"null hamiltonian", "null redraw", "transfer", "exchange"} <= {turn.name for turn in turns}
    turns = build_sampler(small_model("undecimated even", "faint p=2"), SamplerSpec(), "hyper").turns
    assert "polyphase carry" in {turn.name for turn in turns}


@pytest.mark.parametrize(
    ("method", "moves", "noise"),
    [("gibbs", "local", "p=inf"), ("mh", "local", "p=3"), ("gibbs", "published", "p=2"), ("mh", "published", "p=1")],
)
def test_a_whole_sampler_agrees_with_rejection_sampling(method, moves, noise):
    assert rejection_test(noise, method, moves, runs=8, iterations=500, seed=SEED) < Z_LIMIT


def test_rejection_sampling_exposes_a_sampler_with_the_wrong_prior():
    wrong = PRIOR.model_copy(update={"sd": (1.0, 1.5)})
    assert rejection_test("p=inf", "gibbs", "local", runs=12, iterations=300, seed=SEED, assumed=wrong) > Z_LIMIT
