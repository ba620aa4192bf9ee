"""Bayesian wavelet-frame image denoising."""

from importlib import import_module
from typing import TYPE_CHECKING

from frameden.errors import FramedenError, InputError, OutputError, SpecError

if TYPE_CHECKING:
    from frameden.pipeline.api import denoise, estimate_hyper
    from frameden.pipeline.result import DenoiseResult, HyperResult
    from frameden.pipeline.watching import Progress, Watcher
    from frameden.spec.model import Spec

__version__ = "0.1.0"

__all__ = [
    "DenoiseResult",
    "FramedenError",
    "HyperResult",
    "InputError",
    "OutputError",
    "Progress",
    "Spec",
    "SpecError",
    "Watcher",
    "denoise",
    "estimate_hyper",
]

# Imported on first use, so that `frameden --help` loads no numerical library.
_HOMES = {
    "denoise": "pipeline.api",
    "estimate_hyper": "pipeline.api",
    "DenoiseResult": "pipeline.result",
    "HyperResult": "pipeline.result",
    "Progress": "pipeline.watching",
    "Watcher": "pipeline.watching",
    "Spec": "spec.model",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
