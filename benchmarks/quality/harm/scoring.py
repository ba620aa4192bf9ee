"""Denoise a case as a user would, and hold the result to the rules."""

import csv
import hashlib
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from click.testing import CliRunner
from threadpoolctl import threadpool_limits

import frameden
from benchmarks.quality.harm.plan import Case, cases_by_name
from frameden.cli.main import main

MOST_LOSS_DB = 0.3
MOST_SHORTFALL_DB = 1.0
LEAST_CLEAN_DB = 38.0
# An image that comes back exactly would otherwise make every mean infinite.
HIGHEST_PSNR_DB = 100.0


@dataclass(frozen=True, kw_only=True)
class Score:
    name: str
    family: str
    degradation: str
    group: str
    noisy_db: float | None = None
    result_db: float | None = None
    gain_db: float | None = None
    """None for a clean case, whose measure is `result_db`."""
    told_db: float | None = None
    shortfall_db: float | None = None
    mean_shift_percent: float | None = None
    """Of the result's mean from the truth's."""
    cpu_seconds: float | None = None
    noise: str = ""
    error: str = ""

    @property
    def breaches(self) -> list[str]:
        if self.error:
            return ["failed"]
        if self.gain_db is None:
            return ["alters clean"] * (self.result_db < LEAST_CLEAN_DB)
        return ["loses"] * (self.gain_db < -MOST_LOSS_DB) + ["short"] * ((self.shortfall_db or 0) > MOST_SHORTFALL_DB)


def psnr(case: Case, image: np.ndarray) -> float:
    relative_error = np.mean((image.astype(float) - case.clean) ** 2) / case.peak**2
    return float(-10 * np.log10(max(relative_error, 10 ** (-HIGHEST_PSNR_DB / 10))))


def blind(case: Case) -> tuple[np.ndarray, str]:
    """The float result with no spec, and the noise that was found. A JPEG is given as a file, with its tables."""
    if case.jpeg is None:
        result = frameden.denoise(case.noisy, sampler="none", jobs=1, error_bars=False)
        return result.image, result.noise_description
    with tempfile.TemporaryDirectory() as folder:
        source, output, summary = (Path(folder, name) for name in ("in.jpg", "out.tif", "summary.csv"))
        source.write_bytes(case.jpeg)
        files = [str(source), "--output", str(output), "--summary", str(summary)]
        flags = ["--dtype", "float32", "--sampler", "none", "--jobs", "1", "--no-report", "--quiet"]
        run = CliRunner().invoke(main, ["denoise", *files, *flags], catch_exceptions=False)
        if run.exit_code:
            raise RuntimeError(run.output.strip())
        with summary.open(newline="", encoding="utf-8") as rows:
            return tifffile.imread(output), next(csv.DictReader(rows))["noise"]


def told_key(case: Case) -> str:
    """Changes with the case's pixels or spec, but not with frameden."""
    return hashlib.sha256(case.clean.tobytes() + case.noisy.tobytes() + repr(case.told).encode()).hexdigest()[:16]


def score(case: Case, told_runs: Mapping[str, float]) -> Score:
    """`told_runs` holds PSNRs by `told_key`, which are not measured again."""
    entry = case.degradation
    labels = {"name": case.name, "family": case.scene.family, "degradation": entry.name, "group": entry.group}
    noisy_db, told_db = psnr(case, case.noisy), None
    started = time.process_time()
    try:
        image, noise = blind(case)
        seconds = time.process_time() - started
        if not np.isfinite(image).all():
            raise ValueError("the result is not finite")
        if case.told:
            told_db = told_runs.get(told_key(case))
            if told_db is None:
                told_db = psnr(
                    case, frameden.denoise(case.noisy, case.told, sampler="none", jobs=1, error_bars=False).image
                )
    except Exception as error:  # A crash is a finding, and must not hide the other cases.
        return Score(**labels, error=f"{type(error).__name__}: {error}")
    result_db = psnr(case, image)
    return Score(
        **labels,
        noisy_db=noisy_db,
        result_db=result_db,
        gain_db=None if entry.group == "clean" else result_db - noisy_db,
        told_db=told_db,
        shortfall_db=None if told_db is None else told_db - result_db,
        mean_shift_percent=float(100 * (image.mean(dtype=float) / case.clean.mean() - 1)),
        cpu_seconds=seconds,
        noise=noise,
    )


def score_by_name(half: str, told_runs: Mapping[str, float], name: str) -> Score:
    """For other processes, to which a case cannot be sent."""
    with threadpool_limits(1):
        return score(cases_by_name(half)[name], told_runs)
