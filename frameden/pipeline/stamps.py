"""Which run a checkpoint belongs to, now and in earlier formats."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from frameden.estimators.interface import Estimate
from frameden.execution.packing import RECORDS, unpack
from frameden.findings import Code, Finding, coded
from frameden.noise.source import Source
from frameden.sampling.control import Snapshot
from frameden.sampling.posterior import Posterior
from frameden.section import Section
from frameden.spec.model import Spec

_KEYS_OF_VERSION_1 = {
    "Spec": "version frame noise prior sampler estimator tiles",
    "FrameSpec": "kind levels bases groups boundary",
    "BasisSpec": "wavelet shift",
    "NoiseSpec": "kind p delta sigma step rounding gain offset curve grain strength",
    "Curve": "brightness factor",
    "Grain": "width share channel_correlation",
    "PriorSpec": "beta sd",
    "SamplerSpec": "method moves chains psrf min_iterations max_iterations regroup seed noise_level",
    "TilesSpec": "size budget sample uncertainty",
}


def fingerprint(spec: Spec, digest: str) -> str:
    """Of the spec as it was given. Keys at their defaults do not count, so a release that adds keys changes nothing."""
    if spec.frame.kind == "union":
        # It was the default of release 0.2.0.
        spec = spec.model_copy(update={"frame": spec.frame.model_copy(update={"kind": "auto"})})
    return _hashed(f"{json.dumps(spec.model_dump(exclude_defaults=True), sort_keys=True)} {digest}")


def earlier_formats(resolved: Spec, digest: str) -> dict[str, Callable[[Snapshot], Any]]:
    return {f"1:{_hashed(f'0.1.0 {_text_in_version_1(without_source(resolved))} {digest}')}": _read_version_1}


def without_source(resolved: Spec) -> Spec:
    """Once the levels are in the image's units, where they came from changes no sample."""
    return resolved.model_copy(update={"noise": resolved.noise.model_copy(update=dict(Source()))})


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _text_in_version_1(value: object) -> str:
    """A later key appears only if it is in use, and then no checkpoint of version 1 matches."""
    if isinstance(value, tuple):
        return f"({', '.join(map(_text_in_version_1, value))}{',' * (len(value) == 1)})"
    if not isinstance(value, Section):
        return repr(value)
    name = type(value).__name__
    keys = dict.fromkeys([*_KEYS_OF_VERSION_1.get(name, "").split(), *value.model_dump(exclude_defaults=True)])
    return f"{name}({', '.join(f'{key}={_text_in_version_1(getattr(value, key))}' for key in keys)})"


def _read_version_1(arrays: Snapshot) -> Any:
    """It had no plane axis, and its findings were text."""

    def posterior(warnings: tuple[str, ...], hyper_warnings: tuple[str, ...], **fields: Any) -> Posterior:
        codes: list[Code] = ["modes" if "across modes" in text else "unconverged" for text in warnings]
        return Posterior(findings=(*map(Finding, codes, warnings), *coded("group", hyper_warnings)), **fields)

    first, second = unpack(arrays, {**RECORDS, "Posterior": posterior})
    if isinstance(first, Posterior):
        return first, Estimate((first.mean if second is None else second)[None, :, :, None])
    return Estimate(first[None], stages={name: stage[None] for name, stage in second.items()})
