"""How well the hyper-parameters converge on photographs, and how long whole processes take beside one that runs bm3d.

python -m benchmarks.chains.convergence SET12 CASE
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import tifffile

from benchmarks.chains.paper.validation import CONFIGS
from benchmarks.cost.speed import BM3D
from benchmarks.datasets import PEAK, set12_256
from benchmarks.processes import measure
from frameden.metrics import compare

IMAGES = {"Boat": "10", "House": "02", "Cameraman": "01"}
_GAUSSIAN = ["--set", "noise.kind=gaussian", "--set", "noise.sigma=20"]
_UNIFORM = ["--set", "noise.kind=ball", "--set", "noise.delta=30"]
_ANY_ESS = ["--set", "sampler.min_ess=0"]
_CLOSELY = ["--set", "sampler.psrf=1.01", "--set", "sampler.min_ess=400"]
CASES = {
    "gaussian-denoise": ["denoise", *_GAUSSIAN],
    "uniform-denoise": ["denoise", *_UNIFORM],
    "gaussian-hyper-shifts": ["estimate-hyper", *_GAUSSIAN, "--set", "frame.kind=shifts", *_CLOSELY],
    "gaussian-hyper": ["estimate-hyper", *_GAUSSIAN, "--set", "sampler.psrf=1.05"],
    "uniform-hyper": ["estimate-hyper", *_UNIFORM, *_ANY_ESS],
    "uniform-hyper-paper": ["estimate-hyper", "-c", str(CONFIGS / "paper-table3.yaml"), *_UNIFORM, *_ANY_ESS],
}
_BM3D_ROUNDS = 3


def add_noise(clean, case):
    rng = np.random.default_rng(0)
    return clean + (rng.normal(0, 20, clean.shape) if "gaussian" in case else rng.uniform(-30, 30, clean.shape))


@click.command(help=__doc__)
@click.argument("set12", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("case", type=click.Choice(list(CASES)))
@click.option("--image", "names", multiple=True, default=list(IMAGES), help="A name, a number, or all.")
@click.option("--size", nargs=2, default=(256, 256), help="Rows and columns, cut from the top left.")
@click.option("--set", "settings", multiple=True, help="Passed to frameden.")
def main(set12, case, names, size, settings):
    images, (command, *options), peer = set12_256(set12), CASES[case], None
    print("| Image | Iterations | Seconds | Ratio to `bm3d` | CPU seconds | R-hat, median / worst ", end="")
    print("| ESS, median / least | PSNR of the mean | Within 1.96 sd |\n" + "|---" * 9 + "|")
    for name in images if names == ("all",) else names:
        with tempfile.TemporaryDirectory() as folder:
            noisy, result = f"{folder}/noisy.tif", f"{folder}/result" + ".tif" * (command == "denoise")
            clean = images[IMAGES.get(name, name)][: size[0], : size[1], 0]
            tifffile.imwrite(noisy, add_noise(clean, case).astype(np.float32))
            bm3d = [sys.executable, "-c", BM3D, noisy, f"{folder}/bm3d.tif"]
            peer = peer or statistics.median(measure(bm3d)["seconds"] for _ in range(_BM3D_ROUNDS))
            more = [word for setting in settings for word in ("--set", setting)]
            run = measure([sys.executable, "-m", "frameden", command, noisy, "-o", result, "--quiet", *options, *more])
            report = json.loads(next(Path(folder).glob("*/report.json")).read_text("utf-8"))
            mean, std = (tifffile.imread(next(Path(folder).glob(f"*/{one}.tif"))) for one in ("mean", "std"))
        accuracy = f"{compare(clean, mean, PEAK).psnr_db:.2f} | {np.mean(np.abs(mean - clean) <= 1.96 * std):.1%}"
        rhat, ess = (report["hyper_convergence"][key] for key in ("rhat", "ess"))
        time = f"{run['seconds']:.1f} | {run['seconds'] / peer:.1f} | {run['cpu_seconds']:.0f}"
        quality = f"{rhat['median']:.3f} / {rhat['worst']:.3f} | {ess['median']:.0f} / {ess['worst']:.0f}"
        print(f"| {name} | {report['iterations']} | {time} | {quality} | {accuracy} |", flush=True)
        for warning in report["warnings"]:
            print(f"{name}: {warning}", file=sys.stderr)
    print(f"\n`bm3d` took {peer:.2f} seconds.")


if __name__ == "__main__":
    main()
