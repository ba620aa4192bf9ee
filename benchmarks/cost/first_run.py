"""What an empty kernel cache adds to a default run on Boat-256, as a ratio to a whole process that runs bm3d.

python -m benchmarks.cost.first_run SET12
"""

import os
import statistics
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import tifffile

from benchmarks.cost.speed import BM3D
from benchmarks.datasets import boat_256
from benchmarks.processes import measure


def one_round(noisy, more):
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(path := f"{folder}/noisy.tif", noisy)
        os.environ["NUMBA_CACHE_DIR"] = f"{folder}/cache"
        runs = {"bm3d": measure([sys.executable, "-c", BM3D, path, f"{folder}/bm3d.tif"])}
        for name in ("cold", "warm"):
            output = f"{folder}/{name}.tif"
            runs[name] = measure([sys.executable, "-m", "frameden", "denoise", path, "-o", output, "--quiet", *more])
        if Path(folder, "cold.tif").read_bytes() != Path(folder, "warm.tif").read_bytes():
            raise click.ClickException("the cold and the warm run wrote different images")
    return runs


@click.command(help=__doc__)
@click.argument("set12", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--rounds", default=3, show_default=True)
@click.option("--jobs", help="Passed to frameden.")
def main(set12, rounds, jobs):
    clean = boat_256(set12)[:, :, 0]
    noisy = (clean + np.random.default_rng(0).uniform(-30, 30, clean.shape)).astype(np.float32)
    turns = [one_round(noisy, ["--jobs", jobs] if jobs else []) for _ in range(rounds)]
    print("| Process | Seconds | CPU seconds |\n|---|---|---|")
    for name in turns[0]:
        seconds, cpu = (statistics.median(turn[name][key] for turn in turns) for key in ("seconds", "cpu_seconds"))
        print(f"| {name} | {seconds:.2f} | {cpu:.2f} |")
    ratios = [(turn["cold"]["seconds"] - turn["warm"]["seconds"]) / turn["bm3d"]["seconds"] for turn in turns]
    print(f"\n(cold - warm) / bm3d: median {statistics.median(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main()
