"""Results as plain named arrays, so that a checkpoint needs no pickle and loading one runs no code."""

import json
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from frameden.estimators.interface import Estimate
from frameden.findings import Finding
from frameden.sampling.control import Snapshot
from frameden.sampling.posterior import Histogram, ParameterSummary, Posterior

_CODES_SINCE_0_2: dict[str, Any] = {"file": "input", "noise": "noise-model"}
RECORDS: Mapping[str, Callable[..., Any]] = {
    **{record.__name__: record for record in (Histogram, ParameterSummary, Posterior)},
    "Finding": lambda topic, text: Finding(_CODES_SINCE_0_2.get(topic) or topic, text),
    # Release 0.2.0 stored more fields, which a run does not need.
    "Estimate": lambda image, stages, **_: Estimate(image, stages),
}


def pack(value: object) -> Snapshot:
    """Arrays, numbers and text, nested in tuples, dictionaries and `RECORDS`."""
    arrays: Snapshot = {}

    def outline(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = item
            return ["array", name]
        if isinstance(item, tuple | list):
            return ["tuple", [outline(entry) for entry in item]]
        if isinstance(item, dict):
            return ["dict", {key: outline(entry) for key, entry in item.items()}]
        if isinstance(item, Finding):
            return ["Finding", {"topic": item.code, "text": str(item)}]
        if type(item).__name__ in RECORDS:
            return [type(item).__name__, {field.name: outline(getattr(item, field.name)) for field in fields(item)}]
        return item.item() if isinstance(item, np.generic) else item

    text = json.dumps(outline(value))
    return {**arrays, "outline": np.frombuffer(text.encode(), np.uint8)}


def unpack(arrays: Snapshot, records: Mapping[str, Callable[..., Any]] = RECORDS) -> Any:
    def build(item: Any) -> Any:
        if not isinstance(item, list):
            return item
        kind, content = item
        if kind == "array":
            return arrays[content]
        if kind == "tuple":
            return tuple(map(build, content))
        entries = {key: build(entry) for key, entry in content.items()}
        return entries if kind == "dict" else records[kind](**entries)

    return build(json.loads(arrays["outline"].tobytes()))
