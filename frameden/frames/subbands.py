"""Coefficients as one named array per basis and subband, and the image that such arrays stand for."""

from collections.abc import Mapping

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.frames.atoms import AxisAtoms
from frameden.frames.build import build_frames
from frameden.frames.frame import Frame
from frameden.frames.groups import subband_name
from frameden.frames.matrix import MatrixFrame
from frameden.spec.frame import FrameSpec


def name_coefficients(frame: Frame, mean: Floats, sd: Floats, offset: float) -> dict[str, Floats]:
    """`mean_h1_2` and `sd_h1_2` for each subband, shaped (rows, columns); and the image's `offset` and `shape`."""
    arrays = {"offset": np.array(offset), "shape": np.array(frame.shape)}
    for name, grid in _subbands(frame).items():
        for statistic, values in (("mean", mean), ("sd", sd)):
            arrays[f"{statistic}_{name}"] = values[grid]
    return arrays


def synthesise_coefficients(arrays: Mapping[str, Floats], spec: FrameSpec) -> Floats:
    """offset + F* mean, averaged over the models, from arrays as in `Posterior.coefficients` and their frame."""
    images = []
    for frame in build_frames(spec, tuple(map(int, arrays["shape"]))):
        mean = np.empty(frame.size)
        for name, grid in _subbands(frame).items():
            if (key := f"mean_{name}") not in arrays or arrays[key].shape != grid.shape:
                raise ValueError(
                    f"these coefficients belong to another frame: this one needs {key}, of shape {grid.shape}"
                )
            mean[grid] = arrays[key]
        images.append(frame.synthesise(mean))
    return float(arrays["offset"]) + np.mean(images, axis=0)


def _subbands(frame: Frame) -> dict[str, Ints]:
    """Where each subband's coefficients lie in the flat vector, by row and column."""
    if isinstance(frame, MatrixFrame):
        return {"atoms": np.argsort(frame.order)}
    blocks: dict[str, dict[AxisAtoms, list[Ints]]] = {}
    for band, (start, stop, _) in zip(frame.bands, frame.spans, strict=True):
        places = np.arange(start, stop).reshape(band.columns.starts.size, band.rows.starts.size).T
        blocks.setdefault(subband_name(band), {}).setdefault(band.rows, []).append(places)
    return {name: np.ascontiguousarray(np.block(list(rows.values()))) for name, rows in blocks.items()}
