"""Bayesian wavelet-frame image denoising."""

from importlib import import_module
from typing import TYPE_CHECKING

from frameden.errors import FramedenError, InputError, OutputError, SpecError
from frameden.version import __version__

if TYPE_CHECKING:
    from frameden.api import deblur, denoise, estimate_hyper
    from frameden.execution.watching import Progress, Watcher
    from frameden.pipeline.result import DenoiseResult, HyperResult
    from frameden.spec.model import Spec

# Imported on first use, so that `frameden --help` loads no numerical library.
_HOMES = {
    "deblur": "api",
    "denoise": "api",
    "estimate_hyper": "api",
    "DenoiseResult": "pipeline.result",
    "HyperResult": "pipeline.result",
    "Progress": "execution.watching",
    "Watcher": "execution.watching",
    "Spec": "spec.model",
}
__all__ = sorted(["FramedenError", "InputError", "OutputError", "SpecError", *_HOMES])


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
