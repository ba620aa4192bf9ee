"""The long form: every move on its cases, then the controls, then whole samplers."""

import itertools
import sys

import click

from benchmarks.chains.exactness.controls import CONTROLS
from benchmarks.chains.exactness.joint import Z_LIMIT, joint_test
from benchmarks.chains.exactness.moves import MOVES, cases_of
from benchmarks.chains.exactness.problems import NOISES
from benchmarks.chains.exactness.rejection import PRIOR, rejection_test

_STEPS = 6


@click.command()
@click.option("--replicates", default=3000, show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(replicates, seed):
    wrong = 0
    print("| Move | Cases | Worst z | Failed |\n|---|---|---|---|")
    for index, (name, make) in enumerate(MOVES.items()):
        outcomes = {
            case: joint_test(case, make, replicates, _STEPS, (seed, index, number))
            for number, case in enumerate(cases_of(name))
        }
        failed = {case: outcome for case, outcome in outcomes.items() if not outcome.passed}
        wrong += len(failed)
        worst = max(outcome.worst_z for outcome in outcomes.values())
        print(f"| {name} | {len(outcomes)} | {worst:.1f} | {failed or 'none'} |", flush=True)

    print("\n| Control | Worst z | Caught |\n|---|---|---|")
    for name, (make, case) in CONTROLS.items():
        outcome = joint_test(case, make, replicates, _STEPS, seed)
        wrong += not outcome.wrong
        caught = outcome.wrong if outcome.consistent else "True: it leaves the ball"
        print(f"| {name} | {outcome.worst_z:.1f} | {caught} |", flush=True)
    worst = rejection_test(
        "p=2", "gibbs", "local", 24, replicates // 2, seed, PRIOR.model_copy(update={"sd": (0.5, 1.5)})
    )
    wrong += worst < Z_LIMIT
    print(f"| whole sampler with a wrong bound on sd | {worst:.1f} | {worst >= Z_LIMIT} |")

    print(f"\n| Against rejection, worst z | {' | '.join(NOISES)} |\n|---|{'---|' * len(NOISES)}")
    for method, moves in itertools.product(("gibbs", "mh"), ("local", "published")):
        scores = [rejection_test(noise, method, moves, 16, replicates // 2, seed) for noise in NOISES]
        wrong += sum(score >= Z_LIMIT for score in scores)
        print(f"| {method}, {moves} | {' | '.join(f'{score:.1f}' for score in scores)} |", flush=True)
    sys.exit(1 if wrong else 0)


if __name__ == "__main__":
    main()
