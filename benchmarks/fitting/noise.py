"""Fit frameden/identify/weights.npz on simulated images alone. It needs the `fit` extra.

    python -m benchmarks.fitting.noise SCENES WORK

SCENES is a folder of clean photographs that no benchmark reports on. WORK keeps the features of the cases (about 4 GB)
and the state of the fit, so a run that was stopped goes on where it was.
"""

import math
import pickle
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.fitting.simulator.cases import Case, draw_case, draw_clean_photograph, draw_good_shot
from benchmarks.fitting.simulator.scenes import load_photographs
from frameden.identify import network
from frameden.identify.features import features_of
from frameden.identify.network import GROUPS, KINDS, MESSAGE, QUANTILES, ROUNDS, Library, predict
from frameden.noise.octaves import BANDS
from frameden.samples.clutter import find_clutter

WEIGHTS = Path(network.__file__).with_name("weights.npz")
SHARD, HELD_OUT, CELLS_PER_STEP = 500, 1000, 6000
FAMILIES = {draw_case: 112, draw_clean_photograph: 8, draw_good_shot: 14}
"""How many shards of each. The last joins for the last `LATE_EPOCHS`, when the rest has been learnt."""
EPOCHS, LATE_EPOCHS = 6, 2
STATE, THINKING, VOTES = 64, 96, 4
STRIPES_WORTH_REMOVING = 0.35
"""Of the noise's sd. Fainter ones are not worth the slow changes of the scene that would go with them."""
_FLOOR = math.log(0.003)
"""Over the reference. Below it, all that matters is that the level is low."""
Batch = dict[str, np.ndarray]


def example_of(case: Case) -> Batch | None:
    """The features, taken as `frameden.identify` takes them, and the truth. None if all of it is clutter."""
    observation = case.observation
    if not case.jpeg_step:
        clutter = find_clutter(observation.values)
        observation = replace(observation, values=np.where(clutter[:, :, None], np.nan, observation.values))
    if observation.counts.min() < 256:
        return None
    features = features_of(observation, case.jpeg_step)
    levels, white = np.full((3, *case.levels.shape[1:]), np.nan), np.full(3, np.nan)
    # The part of a cell that is clutter has no noise, and has been left out.
    relative = case.levels / np.maximum(features.present, 0.2) / features.reference**2
    levels[: len(relative)] = np.log(relative + 1e-9)
    if case.sds is not None:
        white[: len(case.sds)] = 2 * np.log(case.sds / features.flattest)
    return {
        "cells": features.cells.astype(np.float16),
        "whole": features.whole,
        "present": features.present.astype(np.float16),
        "levels": levels.transpose(2, 3, 0, 1).astype(np.float16),
        "kind": np.array(KINDS.index(case.kind)),
        "stripes": np.float32(np.array(case.stripes) > STRIPES_WORTH_REMOVING),
        "white": np.float32(white),
    }


def simulate(scenes: Path, work: Path, shard: int, draw: Callable[..., Case]) -> Path:
    path = work / f"cases-{shard}.pickle"
    if not path.exists():
        photographs, seeds = load_photographs(scenes), range(shard * SHARD, (shard + 1) * SHARD)
        with threadpool_limits(1):
            examples = [example for seed in seeds if (example := example_of(draw(seed, photographs)))]
        path.with_suffix(".part").write_bytes(pickle.dumps(examples))
        path.with_suffix(".part").rename(path)
    return path


def batches_of(examples: list[Batch], rng: np.random.Generator) -> list[list[Batch]]:
    by_size = defaultdict(list)
    for index in rng.permutation(len(examples)):
        by_size[examples[index]["present"].size].append(examples[index])
    counts = {size: min(round(CELLS_PER_STEP / size), 40) for size in by_size}
    batches = [
        some[at : at + counts[size]] for size, some in by_size.items() for at in range(0, len(some), counts[size])
    ]
    return [batches[index] for index in rng.permutation(len(batches))]


def first_weights(example: Batch, rng: np.random.Generator) -> dict[str, np.ndarray]:
    whole = example["whole"].size
    shapes = {"cells": (example["cells"].shape[2], STATE), "vote": (STATE, VOTES)}
    shapes["levels"] = (STATE, len(QUANTILES) * 3 * BANDS)
    pairs = {"whole": (whole, 96, STATE), "stripes": (whole, 64, 2)}
    pairs["verdict"] = (VOTES * STATE + whole, 128, len(KINDS) + 2 + 3 * len(QUANTILES))
    for index in range(ROUNDS):
        shapes |= {f"{index} speak": (STATE, 2 + GROUPS), f"{index} hear": (STATE, GROUPS)}
        shapes |= {f"{index} tell {whom}": (STATE, MESSAGE) for whom in (0, 1, "all")}
        pairs[f"{index} overall"] = (GROUPS * MESSAGE + STATE, 40, STATE)
        pairs[f"{index} think"] = (STATE + 3 * MESSAGE, THINKING, STATE)
    for name, (inputs, hidden, outputs) in pairs.items():
        shapes |= {f"{name} in": (inputs, hidden), f"{name} out": (hidden, outputs)}
    weights = {}
    for name, shape in shapes.items():
        size = 0.2 if name.endswith(("out", "levels")) else 1.0
        weights |= {name: rng.normal(0, size / math.sqrt(shape[0]), shape), f"{name} bias": np.zeros(shape[1])}
    return weights


def losses(weights: dict, examples: list[Batch], scaling: dict) -> dict:
    import torch
    from torch.nn import functional

    batch = {key: torch.from_numpy(np.stack([one[key] for one in examples])) for key in examples[0]}
    inputs = [(batch[key].float() - scaling[key][0]) @ scaling[key][1] for key in ("cells", "whole")]
    if torch.is_grad_enabled():
        # The features of the whole would otherwise serve to recognise single cases.
        inputs[1] += 0.1 * torch.randn_like(inputs[1])
    present, quantiles = batch["present"].float(), torch.tensor(QUANTILES)
    library = Library(torch, lambda inputs, matrix, bias: functional.linear(inputs, matrix.T, bias), torch.relu_)
    outputs = predict(weights, *inputs, present, library)

    def pinball(errors: torch.Tensor, quantiles: torch.Tensor) -> torch.Tensor:
        return errors * (quantiles - (errors < 0).float())

    truth = batch["levels"].float()[:, :, :, None]
    counted = present[..., None, None, None] * ~truth.isnan()
    truth = truth.nan_to_num().clamp(min=_FLOOR)
    errors = truth - outputs.cells
    errors = errors * ((truth > _FLOOR) | (errors < 0))
    # Luminance and the finer bands bear most on the result.
    importance = torch.tensor([[1.8, 2.1, 1.8, 1.1, 0.5]] + 2 * [[0.5, 0.8, 0.9, 0.9, 0.7]])
    cells = (pinball(errors, quantiles[:, None, None]) * (counted * importance)).sum((1, 2, 3, 4, 5))
    white = batch["white"][:, None]
    misses = pinball(white.nan_to_num() - outputs.white, quantiles[:, None]) * ~white.isnan()
    return {
        "cells": (cells / (counted * importance).sum((1, 2, 3, 4, 5))).mean() / len(QUANTILES) * 3,
        "kind": 0.4 * functional.cross_entropy(outputs.kinds, batch["kind"]),
        "stripes": functional.binary_cross_entropy_with_logits(outputs.stripes, batch["stripes"]),
        "white": 2 * (misses.sum((1, 2)) / (~white.isnan()).sum((1, 2)).clamp(min=1)).mean(),
    }


def whitening(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The features are much alike, and what tells is their small differences."""
    variances, axes = np.linalg.eigh(np.cov(samples.T.astype(float)))
    return samples.mean(axis=0, dtype=float), axes / (variances + 0.01) ** 0.35 @ axes.T


def folded(weights: dict, scaling: dict) -> dict[str, np.ndarray]:
    """For features as they come."""
    arrays = {name: weight.detach().numpy().astype(float) for name, weight in weights.items()}
    for name, key in (("cells", "cells"), ("whole in", "whole"), ("stripes in", "whole"), ("verdict in", "whole")):
        mean, matrix = (one.numpy() for one in scaling[key])
        arrays[name][-len(mean) :] = matrix @ arrays[name][-len(mean) :]
        arrays[f"{name} bias"] -= mean @ arrays[name][-len(mean) :]
    return {name: array.astype(np.float16) for name, array in arrays.items()}


def fit(examples: list[Batch], late: list[Batch], epochs: int, work: Path, output: Path) -> None:
    import torch

    torch.set_flush_denormal(True)
    held_out, examples = examples[:HELD_OUT], examples[HELD_OUT:]
    samples = {"cells": [one["cells"][one["present"] > 0][::16] for one in examples[:3000]]}
    samples["whole"] = [one["whole"][None] for one in examples[:3000]]
    scaling = {key: [torch.tensor(x).float() for x in whitening(np.concatenate(some))] for key, some in samples.items()}
    start = first_weights(examples[0], np.random.default_rng(0))
    weights = {name: torch.tensor(array, dtype=torch.float32, requires_grad=True) for name, array in start.items()}
    optimiser, state, first = Muon(weights), work / "fit.pt", 0
    if state.exists():
        first, saved, optimiser.moments = torch.load(state)
        for name, weight in weights.items():
            weight.data = saved[name].data
    for epoch in range(first, epochs):
        torch.manual_seed(epoch)
        used = examples + late * (epoch >= epochs - LATE_EPOCHS)
        batches, seen = batches_of(used, np.random.default_rng(epoch)), 0.0
        for index, batch in enumerate(batches):
            loss = sum(losses(weights, batch, scaling).values())
            loss.backward()
            done, seen = (epoch + index / len(batches)) / epochs, seen + loss.item() / len(batches)
            optimiser.step(min(0.05 + 50 * done, 1.0, 1.3 * (1 - done) + 0.01))
        with torch.no_grad():
            each = [losses(weights, batch, scaling) for batch in batches_of(held_out, np.random.default_rng(0))]
        scores = ", ".join(f"{key} {np.mean([one[key] for one in each]):.3f}" for key in each[0])
        click.echo(f"epoch {epoch + 1}: {seen:.3f}; held out: {scores}")
        torch.save((epoch + 1, weights, optimiser.moments), state)
        np.savez(output, **folded(weights, scaling))


class Muon:
    """Momentum, made orthogonal for matrices (Jordan et al. 2024). torch's own is in bfloat16: slow on a CPU."""

    def __init__(self, weights: dict) -> None:
        self.weights, self.moments = weights, {name: 0 * weight.detach() for name, weight in weights.items()}

    def step(self, pace: float) -> None:
        import torch

        torch.nn.utils.clip_grad_norm_(self.weights.values(), 2.0)
        for name, weight in self.weights.items():
            move = weight.grad.lerp(self.moments[name].lerp_(weight.grad, 0.07), 0.93)
            move, weight.grad = move / (move.norm() + 1e-12), None
            if move.ndim == 2:
                tall = move.shape[0] > move.shape[1]
                move = move.T if tall else move
                for _ in range(4):
                    gram = move @ move.T
                    move = torch.addmm(
                        move, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), move, beta=3.4445
                    )
                move = move.T if tall else move
            weight.data.mul_(1 - 2.5e-4 * pace).sub_(move, alpha=0.007 * pace)


@click.command(help=__doc__)
@click.argument("scenes", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--processes", default=2, show_default=True, help="For simulating.")
@click.option("--output", default=WEIGHTS, type=click.Path(dir_okay=False, path_type=Path))
def main(scenes: Path, work: Path, processes: int, output: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    draws = [draw for draw, shards in FAMILIES.items() for _ in range(shards)]
    with ProcessPoolExecutor(processes) as pool:
        paths = list(pool.map(partial(simulate, scenes, work), range(len(draws)), draws))
    early, late = (
        [example for path in some for example in pickle.loads(path.read_bytes())]
        for some in (paths[: -FAMILIES[draw_good_shot]], paths[-FAMILIES[draw_good_shot] :])
    )
    fit(early, late, EPOCHS, work, output)


if __name__ == "__main__":
    main()
