"""Whole processes on Boat-256 with uniform noise in ±30, in turn, as ratios to a process that runs bm3d.

python -m benchmarks.cost.speed SET12
"""

import compileall
import statistics
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import tifffile

import frameden
from benchmarks.datasets import boat_256
from benchmarks.processes import measure

BM3D = """
import sys, bm3d, tifffile
tifffile.imwrite(sys.argv[2], bm3d.bm3d(tifffile.imread(sys.argv[1]), 30 / 3**0.5).astype("float32"))
"""
KNOWN = ["--set", "noise.kind=ball", "--set", "noise.delta=30"]
VARIANTS = {
    "`--estimator mmse`": [*KNOWN, "--estimator", "mmse"],
    "`--sampler none --no-report`": [*KNOWN, "--sampler", "none", "--no-report"],
    "the same, noise estimated": ["--sampler", "none", "--no-report"],
    "`--sampler none`, with error bars": [*KNOWN, "--sampler", "none"],
    "default, noise given": KNOWN,
    "default, noise estimated": [],
}


@click.command(help=__doc__)
@click.argument("set12", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--rounds", default=5, show_default=True, help="After one that compiles the kernels.")
def main(set12, rounds):
    # As pip does for an installed package, and has done for bm3d.
    compileall.compile_dir(Path(frameden.__file__).parent, quiet=1)
    clean, program = boat_256(set12)[:, :, 0], [sys.executable, "-m", "frameden"]
    with tempfile.TemporaryDirectory() as folder:
        noisy, result = f"{folder}/noisy.tif", f"{folder}/result.tif"
        tifffile.imwrite(noisy, (clean + np.random.default_rng(0).uniform(-30, 30, clean.shape)).astype(np.float32))
        commands = {
            "`bm3d`": [sys.executable, "-c", BM3D, noisy, result],
            **{
                name: [*program, "denoise", noisy, "-o", f"{folder}/{index}.tif", "--quiet", *more]
                for index, (name, more) in enumerate(VARIANTS.items())
            },
            "`frameden --help`": [*program, "--help"],
        }
        turns = [{name: measure(command) for name, command in commands.items()} for _ in range(rounds + 1)][1:]
    print("| Process | Seconds | Ratio to `bm3d` | CPU seconds | Peak MiB |\n|---|---|---|---|---|")
    for name in commands:
        seconds, cpu, peak = (
            statistics.median(turn[name][key] for turn in turns) for key in ("seconds", "cpu_seconds", "peak_mib")
        )
        ratio = statistics.median(turn[name]["seconds"] / turn["`bm3d`"]["seconds"] for turn in turns)
        print(f"| {name} | {seconds:.2f} | {ratio:.2f} | {cpu:.2f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
