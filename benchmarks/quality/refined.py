"""Quality and time of frameden and its peers on a folder of clean images, as Markdown tables.

    python -m benchmarks.quality.refined FOLDER --side 256 --noise uniform:30 --noise quantized:16 --chains

Noise is added in float and not clipped. Every method is told the true noise level. A peer with a strength to choose is
run at several and shown at its best for the folder, which it could not find without the clean images.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from skimage import restoration

from benchmarks.datasets import PEAK, load_folder
from benchmarks.refining import refine
from frameden.arrays import Floats
from frameden.errors import FramedenError
from frameden.estimators.refined.additive import constrain
from frameden.metrics import compare
from frameden.noise.model import Noise
from frameden.noise.section import noise_model
from frameden.samples.observation import Observation
from frameden.sampling.driver import sample_posterior
from frameden.spec.model import Spec

LEVEL_KEYS = {"uniform": "delta", "gaussian": "sigma", "quantized": "step"}
ALONE = "frameden, `--sampler none`"
WARM_UP_SIDE = 48


@dataclass(frozen=True)
class Row:
    name: str
    images: list[Floats]
    seconds: float | None = None
    """Processor time per image."""


@dataclass(frozen=True)
class Case:
    clean: list[Floats]
    noisy: list[Floats]
    noise: Noise

    @property
    def sd(self) -> float:
        return float(self.noise.law.filtering(Observation(self.noisy[0])).sds[0])

    def run(self, method: Callable) -> tuple[list, float]:
        """The method's results and its processor time per image, without imports and compilation."""
        method(self.noisy[0][:WARM_UP_SIDE, :WARM_UP_SIDE])
        start = time.process_time()
        results = [method(noisy) for noisy in self.noisy]
        return results, (time.process_time() - start) / len(results)

    def psnrs(self, row: Row) -> Floats:
        errors = [np.mean((image - clean) ** 2) for image, clean in zip(row.images, self.clean, strict=True)]
        return 10 * np.log10(PEAK**2 / np.array(errors))


def wavelet(noisy: Floats, sd: float) -> Floats:
    colour = noisy.shape[2] == 3
    return PEAK * restoration.denoise_wavelet(noisy / PEAK, sd / PEAK, "sym4", convert2ycbcr=colour, channel_axis=-1)


def total_variation(noisy: Floats, sd: float) -> Floats:
    return restoration.denoise_tv_chambolle(noisy, weight=sd, channel_axis=-1)


def nl_means(noisy: Floats, sd: float, true_sd: float) -> Floats:
    return restoration.denoise_nl_means(noisy, 5, 6, h=sd, sigma=true_sd, channel_axis=-1).reshape(noisy.shape)


def block_matching(noisy: Floats, sd: float) -> Floats:
    import bm3d

    if noisy.shape[2] == 3:
        return PEAK * bm3d.bm3d_rgb(noisy / PEAK, sd / PEAK)
    return PEAK * bm3d.bm3d(noisy[:, :, 0] / PEAK, sd / PEAK)[:, :, None]


def at_its_best(case: Case, name: str, method: Callable, strengths: tuple[float, ...]) -> Row:
    rows = (
        Row(f"{name} ({strength:g} sd)", *case.run(partial(method, sd=strength * case.sd))) for strength in strengths
    )
    return max(rows, key=lambda row: case.psnrs(row).mean())


def peer_rows(case: Case) -> Iterator[Row]:
    yield at_its_best(case, "scikit-image wavelet", wavelet, (0.8, 0.9, 1.0, 1.1, 1.25))
    yield at_its_best(case, "scikit-image TV", total_variation, (0.3, 0.45, 0.6, 0.75, 0.9, 1.1))
    yield at_its_best(case, "scikit-image NL-means", partial(nl_means, true_sd=case.sd), (0.45, 0.6, 0.8, 1.0))


def bm3d_rows(case: Case) -> Iterator[Row]:
    # Quantisation error is not white, so its standard deviation need not be the best setting.
    strengths = (0.8, 1.0, 1.25, 1.5) if case.noise.law.kind == "quantized" else (1.0,)
    row = at_its_best(case, "`bm3d`", block_matching, strengths)
    yield row
    if case.noise.law.kind != "gaussian":
        clipped = [image.copy() for image in row.images]
        for image, noisy in zip(clipped, case.noisy, strict=True):
            bounded = case.noise.law.filtering(Observation(noisy))
            planes, centres = (np.moveaxis(one, 2, 0)[:, None] for one in (image, noisy + bounded.shifts))
            constrain(planes, centres, np.zeros(planes.shape, int), bounded)
        yield Row("the same, clipped to the bound", clipped)


def refinement_rows(case: Case) -> Iterator[Row]:
    if case.noise.law.kind != "gaussian":
        gaussian = noise_model(sigma=case.sd)
        yield Row("frameden, told the noise is Gaussian", *case.run(lambda y: refine(Observation(y), gaussian).image))
    results, seconds = case.run(lambda noisy: refine(Observation(noisy), case.noise))
    for stage in results[0].stages:
        yield Row(f"frameden, stage `{stage}`", [result.stages[stage] for result in results])
    yield Row(ALONE, [result.image for result in results], seconds)


def chain_rows(case: Case) -> Iterator[Row]:
    spec = Spec()

    def posterior_mean(noisy: Floats) -> Floats:
        observation = Observation(noisy)
        likelihoods = (
            case.noise.law.select([channel]).likelihood(observation.select([channel]))
            for channel in range(noisy.shape[2])
        )
        return np.dstack([sample_posterior(one, spec.frame, spec.sampler, stop_on="image").mean for one in likelihoods])

    yield Row("frameden, `--estimator mmse`", *case.run(posterior_mean))


def print_table(case: Case, rows: list[Row], baseline: Row) -> None:
    print("| Method | PSNR | SSIM | Over `bm3d` | On the worst image | CPU s per image |\n|---|--:|--:|--:|--:|--:|")
    for row in rows:
        psnrs = case.psnrs(row)
        lead = psnrs - case.psnrs(baseline)
        ssim = np.mean([compare(*pair, PEAK).ssim for pair in zip(case.clean, row.images, strict=True)])
        seconds = "" if row.seconds is None else f"{row.seconds:.2f}"
        print(f"| {row.name} | {psnrs.mean():.2f} | {ssim:.4f} | {lead.mean():+.2f} | {lead.min():+.2f} | {seconds} |")
    print(flush=True)


def parse_noise(text: str) -> tuple[str, Noise]:
    kind, _, level = text.partition(":")
    if kind not in LEVEL_KEYS or not 0 < float(level) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not KIND:LEVEL, with KIND one of {', '.join(LEVEL_KEYS)}")
    return f"{kind} {level}", noise_model(**{LEVEL_KEYS[kind]: float(level)})


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="grey or RGB images")
    parser.add_argument("--noise", type=parse_noise, action="append", help="KIND:LEVEL; the default is uniform:30")
    parser.add_argument("--side", type=int, help="halve each image until no side is longer than this")
    parser.add_argument("--chains", action="store_true", help="also run the chains, for the posterior mean")
    parser.add_argument("--bm3d-only", action="store_true", help="leave out scikit-image")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    try:
        clean = list(load_folder(options.folder, options.side).values())
    except FramedenError as error:
        parser.error(str(error))
    for title, noise in options.noise or [parse_noise("uniform:30")]:
        rng = np.random.default_rng(options.seed)
        case = Case(clean, [noise.simulate(image, rng) for image in clean], noise)
        rivals = list(bm3d_rows(case))
        rows = [Row("noisy", case.noisy), *(() if options.bm3d_only else peer_rows(case)), *rivals]
        rows += [*refinement_rows(case), *(chain_rows(case) if options.chains else ())]
        print(f"{options.folder.name}, {len(clean)} images, {title}\n")
        print_table(case, rows, rivals[0])


if __name__ == "__main__":
    main()
