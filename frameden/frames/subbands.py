"""Coefficients as one named array per basis and subband, and the image that such arrays stand for."""

from collections.abc import Mapping

import numpy as np

from frameden.arrays import Floats
from frameden.frames.build import build_frame
from frameden.frames.frame import Frame
from frameden.frames.groups import subband_name
from frameden.spec.frame import FrameSpec


def name_coefficients(frame: Frame, mean: Floats, sd: Floats, offset: float) -> dict[str, Floats]:
    """`mean_h1_2` and `sd_h1_2` for each subband, shaped (rows, columns); and the image's `offset` and `shape`."""
    arrays = {"offset": np.array(offset), "shape": np.array(frame.shape)}
    for band, (start, stop, _) in zip(frame.bands, frame.spans, strict=True):
        for statistic, values in (("mean", mean), ("sd", sd)):
            turned = values[start:stop].reshape(band.columns.starts.size, band.rows.starts.size)
            arrays[f"{statistic}_{subband_name(band)}"] = np.ascontiguousarray(turned.T)
    return arrays


def synthesise_coefficients(arrays: Mapping[str, Floats], spec: FrameSpec) -> Floats:
    """offset + F* mean, from arrays as in `Posterior.coefficients` and the frame that they were sampled on."""
    frame = build_frame(spec, tuple(map(int, arrays["shape"])))
    parts = []
    for band in frame.bands:
        name, shape = f"mean_{subband_name(band)}", (band.rows.starts.size, band.columns.starts.size)
        if name not in arrays or arrays[name].shape != shape:
            raise ValueError(f"these coefficients belong to another frame: this one needs {name}, of shape {shape}")
        parts.append(arrays[name].T.ravel())
    return float(arrays["offset"]) + frame.synthesise(np.concatenate(parts))
