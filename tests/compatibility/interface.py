"""What the frameden on the path shows its users, as plain data. It knows no internal name, so it fits any release."""

import dataclasses
import inspect
import pkgutil
import tomllib
from pathlib import Path

import click
import numpy as np
import pydantic
from click.testing import CliRunner

import frameden
from frameden.report.figures import save_figures


def entry_point():
    project = tomllib.loads((Path(frameden.__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    return pkgutil.resolve_name(project["scripts"]["frameden"])


def run(line, status=0):
    result = CliRunner().invoke(entry_point(), line.split(), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def flags():
    """By command and spelling. Arguments go by position, since their names are never typed."""
    group = entry_point()
    root = click.Context(group, **group.context_settings)
    return {name: _flags_of(command, root) for name, command in {"frameden": group, **group.commands}.items()}


def _flags_of(command, root):
    context = click.Context(command, root, **command.context_settings)
    parameters = command.get_params(context)
    arguments = [one for one in parameters if isinstance(one, click.Argument)]
    options = [one for one in parameters if isinstance(one, click.Option)]
    spelled = {f"argument {place}": one for place, one in enumerate(arguments)}
    spelled |= {spelling: one for one in options for spelling in (*one.opts, *one.secondary_opts)}
    return {
        spelling: {
            "values": 0 if getattr(one, "is_flag", False) else one.nargs,
            "repeats": one.multiple,
            "required": one.required,
            "choices": list(getattr(one.type, "choices", ())),
        }
        for spelling, one in spelled.items()
    }


def signatures():
    callables = {name: getattr(frameden, name) for name in ("denoise", "estimate_hyper", "Progress")}
    callables |= {f"Watcher.{name}": getattr(frameden.Watcher, name) for name in _public(dir(frameden.Watcher))}
    callables["save_figures"] = save_figures
    return {
        name: [
            {
                "name": one.name,
                "kind": one.kind.name,
                "default": None if one.default is one.empty else repr(one.default),
            }
            for one in inspect.signature(function).parameters.values()
        ]
        for name, function in callables.items()
    }


def errors():
    classes = {name: getattr(frameden, name) for name in frameden.__all__ if name.endswith("Error")}
    return {
        name: {"bases": [base.__name__ for base in error.__mro__], "exit_status": error.exit_status}
        for name, error in classes.items()
    }


def objects(noisy, clean, spec):
    """One of each kind of object that a caller is handed."""
    heard = []

    class Listener(frameden.Watcher):
        def advance(self, progress):
            heard.append(progress)

    return {
        "DenoiseResult": frameden.denoise(noisy, spec, reference=clean, jobs=1, watcher=Listener()),
        "HyperResult": frameden.estimate_hyper(noisy, spec, jobs=1),
        "Progress": next(progress for progress in heard if progress.iteration is not None),
        "Spec": frameden.Spec(),
    }


def outline(value):
    """The types in a value, through all its keys and public attributes. A sequence's first item stands for the rest."""
    if isinstance(value, pydantic.BaseModel):
        return {"attributes": {name: outline(getattr(value, name)) for name in type(value).model_fields}}
    if dataclasses.is_dataclass(value):
        return {"attributes": {name: outline(getattr(value, name)) for name in _public(dir(value))}}
    if isinstance(value, dict):
        return {"keys": {key: outline(item) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return {"items": outline(value[0]) if value else None}
    return None if value is None else _type_of(value)


def departures(value, expected, place=""):
    """Where a value breaks an outline. It may have more than the outline, and anything where that has None."""
    if expected is None:
        return []
    if isinstance(expected, str):
        return [] if _type_of(value) == expected else [f"{place} is {_type_of(value)}, not {expected}"]
    ((form, content),) = expected.items()
    if form == "items":
        if not isinstance(value, list | tuple):
            return [f"{place} is {_type_of(value)}, not a sequence"]
        # Warnings may come and go, but a table of records may not.
        if not value and isinstance(content, dict):
            return [f"{place} is empty"]
        return departures(value[0], content, f"{place}[0]") if value else []
    if form == "keys" and not isinstance(value, dict):
        return [f"{place} is {_type_of(value)}, not a mapping"]
    present = value if form == "keys" else {name: getattr(value, name) for name in content if hasattr(value, name)}
    found = []
    for name, inner in content.items():
        found += departures(present[name], inner, f"{place}.{name}") if name in present else [f"{place}.{name} is gone"]
    return found


def _type_of(value):
    if isinstance(value, np.ndarray):
        return f"{value.dtype} array of {value.ndim} axes"
    if callable(value):
        return "method"
    return next((kind for kind in (bool, int, float, str) if isinstance(value, kind)), type(value)).__name__


def _public(names):
    return [name for name in names if not name.startswith("_")]
