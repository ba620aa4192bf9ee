"""Estimates of the clean image, all behind `interface.py`. `frameden.estimator_names` lists their modules."""

from importlib import import_module

from frameden.estimator_names import ESTIMATORS
from frameden.estimators.interface import Estimator


def estimator_named(name: str) -> Estimator:
    return import_module(f"{__name__}.{ESTIMATORS[name]}").ESTIMATOR
