"""Estimates of the clean image, all behind `interface.py`. Each module here names its own `ESTIMATOR`."""

from importlib import import_module

from frameden.estimators.interface import Estimator

_MODULES = {"refined": "refined.estimator", "mmse": "posterior_mean", "map": "variational", "wiener": "wiener"}


def estimator_named(name: str) -> Estimator:
    return import_module(f"{__name__}.{_MODULES[name]}").ESTIMATOR
