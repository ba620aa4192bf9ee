"""Fit what is done with the estimator's reading, on simulated images that it was not fitted on.

    python -m benchmarks.fitting.local SCENES whitening|caution

Each prints its constants. The truth of a case is the mean of many shots, as that of a real pair is.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from unittest import mock

import click
import numpy as np

from benchmarks.fitting.simulator.cases import Case, draw_case, draw_good_shot
from benchmarks.fitting.simulator.scenes import load_photographs
from benchmarks.refining import refine
from frameden.estimators.refined import whitened
from frameden.identify.laws import gaussian_law, local_law, nearest_map
from frameden.identify.reading import LIKELY, Reading, read
from frameden.noise.keys import each_channel
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.model import Noise

_FIRST_SEED, _SHOTS = 10**6, 24
_GOOD_SHOTS = 8
"""One case in so many, about as in the fit."""
_STEPS = whitened.Whitening(0.25, 0.25, 0.5, 0.12, 0.2, 0.2, 1.0, 1.0)
"""Those of the two doubts are logarithms."""
_LOSS_COUNTS = 5.0
"""A loss counts this many times a gain."""


def drawn(scenes: Path, side: int, wanted: Callable[[Case, Reading], bool]) -> Iterator[tuple[Case, Reading]]:
    photographs = load_photographs(scenes)
    for seed in itertools.count(_FIRST_SEED):
        draw = draw_good_shot if seed % _GOOD_SHOTS == 0 else draw_case
        case = draw(seed, photographs, side)
        if case.kind != "none" and not any(case.stripes):
            reading = read(case.observation, case.jpeg_step)
            if wanted(case, reading):
                yield draw(seed, photographs, side, _SHOTS), reading


def gain(case: Case, law: GaussianNoise, reading: Reading) -> float:
    level_map = nearest_map(reading, each_channel(law.sigma, len(reading.units))) if law.local else None
    image = refine(replace(case.observation, uneven=level_map), Noise(law)).image
    before, after = (np.mean((one - case.mean) ** 2) for one in (case.observation.values, image))
    return float(10 * np.log10(before / after))


def worth(gains: np.ndarray) -> np.ndarray:
    return np.mean(np.where(gains < 0, _LOSS_COUNTS * gains, gains), axis=-1)


def fit_whitening(scenes: Path, count: int) -> None:
    """One constant at a time, for as long as a step pays."""
    cases = drawn(scenes, 160, lambda case, reading: reading.chance("processed") > 0.9 and case.levels[0, 1].mean() > 4)
    laws = [(case, local_law(one, "spectrum", LIKELY), one) for case, one in itertools.islice(cases, count)]

    def score(rule: whitened.Whitening) -> float:
        with mock.patch.object(whitened, "FITTED", rule):
            return float(worth(np.array([gain(*one) for one in laws])))

    best, highest = whitened.FITTED, score(whitened.FITTED)
    for name, step in _STEPS._asdict().items():
        for sign in (1, -1):
            start = best
            while True:
                value = getattr(best, name)
                value = value * np.exp(sign * step) if name.endswith("doubt") else value + sign * step
                tried = best._replace(**{name: round(float(value), 4)})
                if (found := score(tried)) < highest + 0.003:
                    break
                best, highest = tried, found
            click.echo(f"{highest:.3f} dB: {best}")
            if best is not start:
                break


def fit_caution(scenes: Path, count: int) -> None:
    """From which spread between the low and the likely level to lean to the low one, and from which to take it."""
    rows, leanings = [], np.linspace(0, 1, 3)
    for case, reading in itertools.islice(
        drawn(scenes, 96, lambda _, one: one.spread > 1.1 and not one.is_a_camera_s), count
    ):
        each = (reading.leaning(share) for share in leanings)
        rows.append([reading.spread, *(gain(case, gaussian_law(one), one) for one in each)])
    ramps = list(itertools.combinations(np.round(np.geomspace(1.05, 4, 15), 2).tolist(), 2))
    gains = np.array(
        [[np.interp(np.interp(row[0], ramp, (0, 1)), leanings, row[1:]) for row in rows] for ramp in ramps]
    )
    for label, some in (("likely", np.array(rows)[:, 1]), (ramps[worth(gains).argmax()], gains[worth(gains).argmax()])):
        click.echo(f"{label}: mean {some.mean():.2f} dB; {np.sum(some < -0.3)} of {count} lose over 0.3 dB")


FITS = {"whitening": (fit_whitening, 40), "caution": (fit_caution, 300)}


@click.command(help=__doc__)
@click.argument("scenes", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("part", type=click.Choice(list(FITS)))
@click.option("--cases", type=click.IntRange(min=1), help="How many to fit on.")
def main(scenes: Path, part: str, cases: int | None) -> None:
    fit, usual = FITS[part]
    fit(scenes, cases or usual)


if __name__ == "__main__":
    main()
