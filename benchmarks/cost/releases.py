"""The same small runs under two source trees: how far their results differ, and the ratio of their processor times.

\b
    mkdir -p out/before && git archive REVISION | tar -x -C out/before
    python -m benchmarks.cost.releases out/before .

Each tree has a process of its own, and is used through the public API alone. The two take turns on one thread, after
an untimed run that compiles the kernels. Differences are in grey levels of 0 to 255.
"""

import math
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import click
import numpy as np
from scipy import stats
from scipy.ndimage import gaussian_filter
from skimage import data

SHORT_CHAINS = {"chains": 2, "min_iterations": 60, "max_iterations": 60}
TWO_BASES = {"levels": 2, "bases": [{"wavelet": "db4"}, {"wavelet": "db2", "shift": 1}]}


@dataclass(frozen=True)
class Case:
    noisy: np.ndarray
    spec: dict
    keywords: dict = field(default_factory=dict)
    function: str = "denoise"


@dataclass(frozen=True)
class Run:
    arrays: dict[str, np.ndarray | None]
    cpu_seconds: float


def spec(noise, estimator="refined", sampler=None, **sections):
    return {"noise": noise, "estimator": estimator, "sampler": SHORT_CHAINS | (sampler or {}), **sections}


def draw_cases() -> dict[str, Case]:
    """The noise is drawn here, so that both trees get the same samples."""
    rng = np.random.default_rng(0)
    camera = data.camera().astype(float)
    grey, wide = camera[100:196, 200:296], camera[120:168, 160:352]
    colour = data.astronaut()[80:144, 180:244].astype(float)

    def gaussian(clean, sd=15.0):
        return clean + sd * rng.standard_normal(clean.shape)

    def on_sphere(errors, p, clean=grey):
        errors *= 15 / errors.std()
        return clean + errors, {"p": p, "delta": float(np.linalg.norm(errors.ravel(), p))}

    uniform, box, white = grey + rng.uniform(-30, 30, grey.shape), {"delta": 30}, {"sigma": 15}
    l1, l1_ball = on_sphere(rng.laplace(size=grey.shape), 1)
    l2, l2_ball = on_sphere(rng.standard_normal(grey.shape), 2)
    l3, l3_ball = on_sphere(rng.gamma(1 / 3, size=grey.shape) ** (1 / 3) * rng.choice([-1, 1], grey.shape), 3)
    curve = {"brightness": [0, 60, 255], "factor": [0.5, 1.4, 0.7]}
    curved = gaussian(grey, 10 * np.interp(grey, curve["brightness"], curve["factor"]))
    blurred = gaussian_filter(rng.standard_normal(colour.shape), (0.8, 0.8, 0))
    grainy = colour + blurred * 10 / blurred.std()
    photons = gaussian(grey, np.sqrt(9 + 2 * grey))
    holed = np.where(rng.random(grey.shape) < 0.05, np.nan, uniform)
    holed[40:52, 30:44] = np.nan
    saturated = gaussian(1.6 * grey - 40).round().clip(0, 255).astype(np.uint8)
    stack = gaussian(np.stack([grey[:48, :48], grey[48:, :48], grey[48:, 48:]]))
    texture, paper_frame = data.grass()[192:320, 192:320], {"kind": "undecimated", "bases": [{"wavelet": "sym4"}]}
    errors = {p: stats.gennorm.rvs(p, size=texture.shape, random_state=rng) for p in (1, 2, 3)}
    textures = {p: on_sphere(error, p, texture) for p, error in errors.items()}
    mh, none, published = {"method": "mh"}, {"method": "none"}, {"moves": "published"}
    return {
        "ball inf": Case(uniform, spec(box)),
        "ball inf, no chains": Case(uniform, spec(box, sampler=none)),
        "ball 1, mh": Case(l1, spec(l1_ball, sampler=mh)),
        "ball 2, map": Case(l2, spec(l2_ball, "map", frame=TWO_BASES)),
        "ball 3": Case(l3, spec(l3_ball)),
        "gaussian, colour": Case(gaussian(colour, np.array([8, 5, 12])), spec({"sigma": [8, 5, 12]})),
        "gaussian, wiener": Case(gaussian(camera), spec(white, "wiener")),
        "gain": Case(photons, spec({"sigma": 3, "gain": 2})),
        "curve": Case(curved, spec({"sigma": 10, "curve": [curve]})),
        "grain, colour": Case(grainy, spec({"sigma": 10, "grain": [{"width": 0.8}]})),
        "quantized, nearest": Case(16 * np.round(grey / 16), spec({"step": 16})),
        "quantized, down": Case(16 * np.floor(grey / 16), spec({"step": 16, "rounding": "down"})),
        "blind, photons": Case(photons, spec({})),
        "blind, grain": Case(grainy, spec({}, sampler=none)),
        "gaussian without a level": Case(gaussian(grey), spec({"kind": "gaussian"}, "mmse")),
        "ball without a level": Case(uniform, spec({"kind": "ball"}, "mmse")),
        "published gibbs": Case(l2, spec(l2_ball, "mmse", published, frame=TWO_BASES)),
        "published mh": Case(uniform, spec(box, "mmse", published | mh, frame=TWO_BASES)),
        "undecimated": Case(uniform, spec(box, "mmse", frame={"kind": "undecimated", "levels": 2})),
        **{
            f"undecimated sym4, ball {p}": Case(noisy, spec(ball, "mmse", mh, frame=paper_frame))
            for p, (noisy, ball) in textures.items()
        },
        "tiles": Case(gaussian(wide), spec(white, tiles={"size": 64})),
        "a sample of tiles": Case(gaussian(wide), spec(white, tiles={"size": 64, "budget": 4096})),
        "stack": Case(stack, spec(white), {"stack": True}),
        "missing": Case(holed, spec(box)),
        "saturated": Case(saturated, spec(white)),
        "estimate-hyper": Case(
            gaussian(grey[:48, :48], 1), spec({"sigma": 1}, frame=TWO_BASES), function="estimate_hyper"
        ),
    }


def use_tree(tree: Path) -> None:
    sys.path.insert(0, str(tree))


def run_case(tree: Path, case: Case) -> Run:
    import frameden

    started = time.process_time()
    result = getattr(frameden, case.function)(case.noisy, case.spec, jobs=1, **case.keywords)
    cpu_seconds = time.process_time() - started
    # An editable installation supplies whatever module the tree lacks, and would be compared in its place.
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "frameden" and not Path(module.__file__).is_relative_to(tree / "frameden"):
            raise ImportError(f"{name} came from {module.__file__}, not from {tree}")
    betas = [row.mean for row in result.hyperparameters if row.parameter == "beta"]
    arrays = {"image": getattr(result, "image", None), "std": result.std, "beta": np.array(betas) if betas else None}
    return Run(arrays, cpu_seconds)


def take_turn(workers: list[tuple[Path, ProcessPoolExecutor]], case: Case, reverse: bool) -> list[Run]:
    """A run under each tree. Going second can be an advantage, so the order can be reversed."""
    order = slice(None, None, -1 if reverse else 1)
    return [pool.submit(run_case, tree, case).result() for tree, pool in workers[order]][order]


def largest_difference(before: np.ndarray | None, after: np.ndarray | None) -> float | None:
    """None if neither run has the array. Infinite if only one has, or if shapes or missing samples differ."""
    if before is None and after is None:
        return None
    if before is None or after is None or not np.array_equal(np.isnan(before), np.isnan(after)):
        return math.inf
    return float(np.nanmax(np.abs(before - after)))


TREE = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)


@click.command(help=__doc__)
@click.argument("before", type=TREE)
@click.argument("after", type=TREE)
@click.option("--rounds", default=4, type=click.IntRange(1), show_default=True, help="Timed runs; the least counts.")
@click.option("--only", default="", metavar="TEXT", help="Run the cases whose names contain this.")
def main(before, after, rounds, only):
    cases = {name: case for name, case in draw_cases().items() if only in name}
    if not cases:
        raise click.UsageError(f"no case has '{only}' in its name")
    for tree in (before, after):
        if not (tree / "frameden" / "__init__.py").is_file():
            raise click.UsageError(f"{tree} is not a source tree of frameden")
    print("| Case | Image | Std | Mean beta | CPU s before | CPU s after | Ratio |\n|---|--:|--:|--:|--:|--:|--:|")
    ratios = {}
    with ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        workers = [
            (tree, stack.enter_context(ProcessPoolExecutor(1, spawn, use_tree, (tree,)))) for tree in (before, after)
        ]
        for name, case in cases.items():
            turns = [take_turn(workers, case, reverse=turn % 2 == 1) for turn in range(rounds + 1)]
            old, new = turns[-1]
            differences = [largest_difference(old.arrays[key], new.arrays[key]) for key in old.arrays]
            seconds = [min(run.cpu_seconds for run in runs) for runs in zip(*turns[1:], strict=True)]
            ratios[name] = seconds[1] / seconds[0]
            cells = ["" if difference is None else f"{difference:.2g}" for difference in differences]
            cells += [f"{seconds[0]:.3f}", f"{seconds[1]:.3f}", f"{ratios[name]:.2f}"]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
    worst = max(ratios, key=ratios.get)
    mean = np.exp(np.log(list(ratios.values())).mean())
    print(f"\nRatio of processor times: geometric mean {mean:.2f}, worst {ratios[worst]:.2f} ({worst}).")


if __name__ == "__main__":
    main()
