"""report.json."""

import json
import math
import os
import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from frameden.images import Picture
from frameden.pipeline.result import DenoiseResult, LabelledPosterior, Result
from frameden.report.verdicts import NO_CHAINS, verdicts_on
from frameden.report.wording import describe_error, describe_estimate, describe_std
from frameden.spec.loading import spec_to_mapping
from frameden.version import __version__

SCHEMA_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "numba", "PyWavelets")


def report_json(
    result: Result,
    picture: Picture,
    input_path: Path,
    output_path: Path | None,
    output_sha256: str | None,
    stored: Mapping[str, Any],
) -> str:
    """`stored` are the fields by which later runs recognise the folder's files."""
    denoised = result if isinstance(result, DenoiseResult) else None
    bounds = result.sd_upper_bounds
    report = {
        "schema_version": SCHEMA_VERSION,
        "command": ("deblur" if result.spec.blur else "denoise") if denoised else "estimate-hyper",
        "input": _input(picture, input_path),
        "output": denoised and _output(denoised, output_path, output_sha256),
        "spec": spec_to_mapping(result.spec),
        "noise": {
            "description": result.noise_description,
            "estimated": result.noise_estimated,
            "sd": result.noise_sd,
            "level_ratio": result.level_ratio,
            "posterior": [asdict(row) for row in result.noise_levels],
        },
        **({"blur": {"description": result.blur_description}} if result.spec.blur else {}),
        "predicted": asdict(denoised.predicted) if denoised and denoised.predicted else None,
        "mmse_predicted_rmse": result.mmse_predicted_rmse,
        "error": denoised and _error(denoised),
        "replaced": _replaced(result),
        "converged": result.converged,
        "verdict": " ".join(f"{one.headline} {one.detail}" for one in verdicts_on(result) or [NO_CHAINS]),
        "image_converged": result.image_converged,
        "hyper_converged": result.hyper_converged,
        "iterations": result.iterations,
        "psrf": result.psrf,
        "image_psrf": result.image_psrf,
        "hyper_convergence": _hyper_convergence(result),
        "acceptance": result.acceptance,
        "coverage": asdict(result.coverage),
        "uncertainty": {
            "file": "std.tif" if "std.tif" in stored["files"] else None,
            "description": describe_std(result),
        },
        "warnings": result.warnings,
        "warning_codes": [warning.code for warning in result.warnings],
        "doubts": result.doubts,
        "hyper_warnings": result.hyper_warnings,
        "notes": result.notes,
        **(
            {"metrics": {name: asdict(one) for name, one in denoised.metrics.items()}}
            if denoised and denoised.metrics
            else {}
        ),
        "runs": [_run(one) for one in result.posteriors],
        "hyperparameters": [asdict(row) for row in result.hyperparameters],
        "group_sd": [{**asdict(row), "upper_bound": bounds.get(row.group)} for row in result.group_sds],
        "timings": result.timings,
        "versions": _versions(),
        **stored,
    }
    return json.dumps(strict_json(report), indent=2, allow_nan=False) + "\n"


def earlier_report(report: Path) -> dict[str, Any]:
    """The content of a report.json; empty if it is not one of ours."""
    try:
        # Reading a pipe of that name would never end.
        content = json.loads(report.read_bytes()) if os.path.isfile(report) else {}
        return content if "frameden" in content["versions"] else {}
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return {}


def _input(picture: Picture, path: Path) -> dict[str, Any]:
    sizes = dict(zip(("planes", "rows", "columns", "channels"), picture.planes.shape, strict=True))
    return {"path": str(path), **sizes, "dtype": picture.planes.dtype.name, "colour": picture.colour}


def _output(result: DenoiseResult, path: Path | None, sha256: str | None) -> dict[str, Any]:
    return {
        "path": path and str(path),
        "sha256": sha256,
        "estimator": result.spec.estimator,
        "description": describe_estimate(result),
    }


def _error(result: DenoiseResult) -> dict[str, Any]:
    return {
        "file": None if result.error_planes is None else "error.tif",
        "description": describe_error(result),
        "doubt": result.error_doubt or None,
        "against_reference": result.error_check and asdict(result.error_check),
    }


def _replaced(result: Result) -> dict[str, int] | None:
    if (mask := result.replaced_planes) is None:
        return None
    return {"samples": int(mask.sum()), "pixels": int(mask.any(axis=3).sum())}


def _hyper_convergence(result: Result) -> dict[str, Any] | None:
    if not (rows := result.hyperparameters):
        return None
    psrf, rhat, ess = np.array([(row.psrf, row.rhat, row.ess) for row in rows]).T
    return {
        "converged": result.hyper_converged,
        "psrf": {"median": np.median(psrf), "worst": psrf.max()},
        "rhat": {"median": np.median(rhat), "worst": rhat.max()},
        "ess": {"median": np.median(ess), "worst": ess.min()},
    }


def _run(labelled: LabelledPosterior) -> dict[str, Any]:
    posterior = labelled.posterior
    return {
        "label": labelled.label,
        "plane": labelled.plane,
        "channel": labelled.channel,
        "window": asdict(labelled.window),
        "iterations": posterior.iterations,
        "converged": posterior.converged,
        "image_psrf": posterior.image_psrf,
        "image_converged": posterior.image_converged,
        "hyper_converged": posterior.hyper_converged,
        "acceptance": posterior.acceptance,
    }


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"frameden": __version__, "python": platform.python_version(), **libraries}


def strict_json(value: Any) -> Any:
    """JSON has neither NaN nor infinity, so both become null."""
    if isinstance(value, dict):
        return {key: strict_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
