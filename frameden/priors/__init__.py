"""The laws that a group of coefficients may have. Each module has a `FAMILY`, and is imported only when it is used."""

from importlib import import_module

from frameden.priors.family import Family

PRIORS = ("generalised_gaussian", "student")


def family_named(name: str) -> Family:
    return import_module(f"{__name__}.{name}").FAMILY
