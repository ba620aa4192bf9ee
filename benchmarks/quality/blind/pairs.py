"""Noisy files that come with their truth: cameras, microscopes, phones, and situations that people report."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.quality.blind.runs import (
    FOUND,
    Map,
    Rows,
    denoised_file,
    gain,
    name_of,
    planes_of,
    truth_of,
    with_mean_and_least,
)

FIELD = (
    *("scan_grey", "text_jpeg", "terrain", "vignette", "upscaled2", "upscaled_nearest", "letterbox", "screenshot"),
    *("noisy_bars", "patchwork", "correlated", "high_iso", "render", "xtrans", "jpeg_twice", "blotches"),
)
PICTURES = {"letterbox": np.s_[2:258], "screenshot": np.s_[34:290, 6:262], "noisy_bars": np.s_[32:224]}
"""Where the picture lies, in the files that hold more."""
BLURS = 2 ** np.arange(-1.5, 3.01, 1 / 8)
Pairs = dict[str, tuple[Path, Path]]


def shots(folder: Path) -> Pairs:
    paths = sorted(folder.glob("*_real.*"))
    return {path.stem[:-5]: (path, path.with_name(path.name.replace("_real.", "_mean."))) for path in paths}


def with_truth(folder: Path) -> Pairs:
    """Each NAME.* that has a NAME.clean.*."""
    noisy = (path for path in sorted(folder.iterdir()) if ".clean." not in path.name)
    return {name_of(path): (path, truth) for path in noisy if (truth := truth_of(path))}


def field_cases(folder: Path) -> Pairs:
    pairs = with_truth(folder)
    return {name: pairs[name] for name in FIELD}


def as_scored(name: str, image: np.ndarray) -> np.ndarray:
    # In linear light, the lamp's error would be all that counts.
    return np.clip(image, 0, 1) ** (1 / 2.2) if name == "render" else image[PICTURES.get(name, ...)]


def gains_of_files(pairs: Pairs, each: Map) -> Rows:
    yield ["gain in dB", "frameden", FOUND]
    yield from with_mean_and_least(pairs, each(_gain, pairs, pairs.values()))


def against_blur(pairs: Pairs, each: Map) -> Rows:
    """The blur's width is chosen for each image, by looking at the truth."""
    yield ["gain in dB", "frameden", "best blur", "lead", FOUND]
    yield from with_mean_and_least(pairs, each(_gain_and_lead, pairs, pairs.values()))


def _gain(name: str, paths: tuple[Path, Path]) -> tuple[tuple[float], str]:
    result, noise = denoised_file(paths[0])
    return (gain(*(as_scored(name, planes[0]) for planes in (result, *map(planes_of, paths)))),), noise


def _gain_and_lead(name: str, paths: tuple[Path, Path]) -> tuple[tuple[float, ...], str]:
    (ours,), noise = _gain(name, paths)
    noisy, clean = map(planes_of, paths)
    blur = max(gain(gaussian_filter(noisy, width, axes=(1, 2)), noisy, clean) for width in BLURS)
    return (ours, blur, ours - blur), noise
