"""One image as a user would bring it, with the truth about its noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from PIL import Image

from benchmarks.fitting.simulator import instruments
from benchmarks.fitting.simulator.cameras import camera
from benchmarks.fitting.simulator.instruments import INSTRUMENTS, Source
from benchmarks.fitting.simulator.scenes import (
    FONTS,
    any_scene,
    close_up,
    in_front_of_a_camera,
    objects,
    page,
    photograph,
    texture,
)
from benchmarks.fitting.simulator.tools import (
    Rng,
    blur,
    compressed,
    grey,
    log_uniform,
    normal,
    pick,
    resized,
    sometimes,
    undulation,
)
from benchmarks.quality.harm.documents import screenshot
from frameden.jpeg.coding import standard_steps
from frameden.noise.octaves import BANDS, CELL, block_means, levels_of
from frameden.noise.spectra import cosine_basis
from frameden.samples.observation import Observation

SIDES = {64: 1.5, 96: 4, 128: 5, 176: 3, 256: 1.2}
WHITE_KINDS = ("white", "uniform", "photons", "uneven")
_CAMERAS = 0.28


@dataclass(frozen=True)
class Case:
    observation: Observation
    jpeg_step: float
    """0 unless it is a JPEG, and known to be one."""
    kind: str
    levels: np.ndarray
    """As `levels_of` gives them. White noise is counted before it was clipped, and any other as it is stored."""
    sds: np.ndarray | None
    stripes: tuple[float, float]
    """Along the rows and the columns: their sd over that of the noise."""
    mean: np.ndarray | None
    """Of many shots, if they were asked for."""


def draw_case(seed: int, photographs: Sequence[np.ndarray], side: int | None = None, shots: int = 0) -> Case:
    rng = np.random.default_rng([seed, 2009])
    shape = (side or pick(rng, SIDES),) * 2
    is_camera = rng.random() < _CAMERAS
    if is_camera:
        scene = in_front_of_a_camera(rng, shape, photographs)
        source = _after_the_camera(rng, scene)
    else:
        scene = any_scene(rng, shape, photographs)
        if rng.random() < 0.25:
            scene = scene * log_uniform(rng, 0.15, 1) + rng.uniform(0, 0.1)
        source = pick(rng, INSTRUMENTS)(rng, scene)
    if not is_camera and source.kind != "none" and rng.random() < 0.015:
        source = _under_an_overlay(rng, source)
    regions = _regions(rng, scene, source)
    first = [[part.shoot(), part.shoot()] for _, part in regions]
    channels = first[0][0].shape[2]

    def alike(shot: np.ndarray) -> np.ndarray:
        return np.broadcast_to(grey(shot) if channels == 1 else shot, (*shape, channels))

    exposures = [list(map(alike, pair)) for pair in first]
    pattern, stripes = _stripes(rng, exposures[0], 0.02 if is_camera else 0.12)
    store, peak, step = _storage(rng, is_camera)
    kind = source.kind
    if any(part.kind != "none" for _, part in regions[1:]):
        kind = "uneven" if all(part.kind in (*WHITE_KINDS, "none") for _, part in regions) else "processed"
    elif len(regions) > 1 and kind in WHITE_KINDS and (step or _has_detail(exposures[1][0], regions[1][0])):
        kind = "uneven"
    known = step if rng.random() < 0.85 else 0.0
    if step and kind != "none":
        kind = "white" if known and kind in ("white", "uniform") else "processed"
    mixing, levels = cosine_basis(channels).astype(np.float32), 0.0
    for (mask, _), (one, other) in zip(regions, exposures, strict=True):
        noise = (
            peak * (one - other) if kind in WHITE_KINDS and not step else store(one + pattern) - store(other + pattern)
        )
        if noise.any():
            own = levels_of(np.einsum("kc,yxc->kyx", mixing, np.float32(noise)) / 2**0.5 / peak, np.ones(shape, bool))
            levels = levels + peak**2 * own * block_means(np.float32(mask), CELL)
    takes = [[pair[0] for pair in exposures]] + [[alike(part.shoot()) for _, part in regions] for _ in range(shots)]
    masks = [mask[:, :, None] for mask, _ in regions]
    images = [store(sum(map(np.multiply, masks, take)) + pattern) for take in takes]
    integer = peak > 1
    limits = (0.0, 255.0 if peak == 255 else 65535.0) if integer else None
    sds = (
        None if source.sds is None or kind not in ("white", "uniform") else np.hypot(peak * source.sds, 0.29 * integer)
    )
    levels = levels + np.zeros((channels, BANDS, shape[0] // CELL, shape[1] // CELL))
    mean = np.mean(images[1:], axis=0) if shots else None
    return Case(Observation(images[0].astype(float), integer, limits), known, kind, levels, sds, stripes, mean)


def draw_clean_photograph(seed: int, photographs: Sequence[np.ndarray], side: int | None = None) -> Case:
    """Most are JPEGs: of all files, the commonest in which fur and artefacts could pass for noise."""
    rng = np.random.default_rng([seed, 2010])
    shape = (side or pick(rng, SIDES),) * 2
    scene = np.atleast_3d(pick(rng, {photograph: 5, close_up: 1.5, any_scene: 2})(rng, shape, photographs))
    scene = blur(pick(rng, {np.positive: 2, grey: 1})(scene), sometimes(rng, 0.3, rng.uniform(0.3, 0.8)))
    truth = stored = np.clip(np.round(255 * scene), 0, 255)
    quality, step = int(rng.integers(10, 97)), 0.0
    if rng.random() < 0.85:
        stored = compressed(truth, quality, pick(rng, {0: 1, 1: 1, 2: 3}), rng.integers(8, size=2) * (seed % 3 == 0))
        step = float(standard_steps(quality)[:3, :3].mean())
    levels = np.zeros((scene.shape[2], BANDS, shape[0] // CELL, shape[1] // CELL))
    return Case(Observation(stored.astype(float), True, (0.0, 255.0)), step, "none", levels, None, (0.0, 0.0), truth)


def draw_good_shot(seed: int, photographs: Sequence[np.ndarray], side: int | None = None, shots: int = 0) -> Case:
    """A good camera's own JPEG, often saved again. Its flat areas show little of the noise that lies on the detail."""
    rng = np.random.default_rng([seed, 2011])
    shape = (side or pick(rng, SIDES),) * 2
    scene = pick(rng, {partial(photograph, photographs=photographs, soft=True): 4, objects: 1})(rng, shape)
    shoot = camera(rng, blur(scene, rng.uniform(0.6, 1.6)), good=True)
    qualities = [(int(rng.integers(92, 100)), 1), *[(int(rng.integers(65, 93)), 2)] * (rng.random() < 0.5)]
    shifts, images = rng.integers(8, size=(2, 2)) * (rng.random((2, 1)) < 0.4), []
    for _ in range(2 + shots):
        images.append(np.clip(np.round(255 * shoot()), 0, 255))
        for (quality, subsampling), shift in zip(qualities, shifts, strict=False):
            images[-1] = compressed(images[-1], quality, subsampling, shift)
    noise = np.einsum("kc,yxc->kyx", cosine_basis(3), images[0] - images[1]) / 2**0.5
    step = float(standard_steps(qualities[-1][0])[:3, :3].mean()) * (len(qualities) > 1 or rng.random() < 0.6)
    levels, mean = levels_of(np.float32(noise), np.ones(shape, bool)), np.mean(images[1:], axis=0)
    return Case(Observation(images[0].astype(float), True, (0.0, 255.0)), step, "processed", levels, None, (0, 0), mean)


def _after_the_camera(rng: Rng, scene: np.ndarray) -> Source:
    """Some shots are made grey, or enlarged, or reduced."""
    shoot, zoom = camera(rng, scene), pick(rng, {1: 10, rng.uniform(1.1, 2.2): 1, rng.uniform(0.5, 0.9): 1})
    colours, side = pick(rng, {np.positive: 10, grey: 1}), round(len(scene) * zoom)

    def edited() -> np.ndarray:
        shot = colours(shoot())
        if zoom == 1:
            return shot
        shot = resized(shot, (side, side), Image.Resampling.LANCZOS)
        return np.pad(shot, [(0, max(len(scene) - side, 0))] * 2 + [(0, 0)], "symmetric")[: len(scene), : len(scene)]

    return Source(edited)


def _under_an_overlay(rng: Rng, source: Source) -> Source:
    """Ragged patches of colour on a grey picture, as a Doppler scan or an activation map has them."""
    shape = source.shoot().shape
    flow = texture(rng, shape[:2]) + undulation(rng, shape, 5) - 1
    paint = np.clip(flow * rng.uniform(0.3, 1) * np.float32([3, 1, 0.2]) + np.float32([0.4, 0, 0]), 0, 1)
    paint = paint[:, :, rng.permutation(3)]
    return Source(lambda: np.where(flow > 0, paint, grey(source.shoot())))


def _regions(rng: Rng, scene: np.ndarray, source: Source) -> list[tuple[np.ndarray, Source]]:
    """The picture, and what lies around or over it, or the pieces of a montage. The masks cover the image once."""
    side, chance = len(scene), rng.random()
    if chance > 0.24 or source.kind == "none":
        return [(np.ones((side, side), bool), source)]
    (down, across), margins = np.indices((side, side)), (rng.uniform(0, 0.3, 4) * side * (rng.random(4) < 0.6)).round()
    margins[rng.integers(4)] += rng.integers(1, 12)
    outside = (down < margins[0]) | (down >= side - margins[1]) | (across < margins[2]) | (across >= side - margins[3])
    if chance < 0.05:
        cuts = rng.uniform(0.25, 0.75, 2) * side
        piece = (down > cuts[0]) * rng.integers(2) + 2 * (across > cuts[1])
        makers = {instruments.white: 4, instruments.noiseless: 1, instruments.grain: 1.5}
        return [(piece == one, pick(rng, makers)(rng, scene) if one else source) for one in np.unique(piece)]
    if chance < 0.08:
        outside = np.hypot(down - side / 2, across - side / 2) > rng.uniform(0.3, 0.6) * side
    ground = np.full(scene.shape, pick(rng, {0.0: 3, 1.0: 1, 0.063: 1, rng.random(): 2}), np.float32)
    if chance > 0.2:
        ink = np.atleast_3d(page(rng, (side, side)))[:, :, 0]
        outside = (ink < (ink.min() + ink.max()) / 2) & (np.abs(down - rng.integers(side)) < rng.integers(8, 30))
    elif chance > 0.15:
        drawn = screenshot(rng, (side, side), rng.choice(FONTS), rng.random() < 0.5) if side > 64 else ground
        ground = np.atleast_3d(np.float32(drawn if rng.random() < 0.5 else page(rng, (side, side))))
    faint = sometimes(rng, 0.35, log_uniform(rng, 0.3, 2.5) / 255)
    clutter = Source(lambda: ground + faint * normal(rng, ground.shape), "white" if faint else "none")
    return [(~outside, source), (outside, clutter)]


def _has_detail(clutter: np.ndarray, mask: np.ndarray) -> bool:
    return bool(mask.any() and np.ptp(clutter[mask], axis=0).any())


def _stripes(rng: Rng, shots: list[np.ndarray], chance: float) -> tuple[np.ndarray | float, tuple[float, float]]:
    if rng.random() > chance:
        return 0.0, (0.0, 0.0)
    noise = max(float(np.std(shots[0] - shots[1])) / 2**0.5, 0.5 / 255)
    sd = min(noise * log_uniform(rng, 0.15, 12), 20 / 255)
    rows, columns = pick(rng, {(0, 1): 5, (1, 0): 3, (1, 1): 1})
    first, second = (instruments.stripes(rng, shots[0].shape) for _ in range(2))
    gain = 1 + sometimes(rng, 0.3, 1) * (shots[0] + shots[1] - 1)
    return sd * gain * (rows * first.swapaxes(0, 1) + columns * second), (rows * sd / noise, columns * sd / noise)


def _storage(rng: Rng, is_camera: bool) -> tuple:
    """The way from brightness to stored values, the value of white, and a JPEG's step at the low frequencies."""
    form = pick(rng, {"bytes": 5, "jpeg": 4, "words": 0.5, "floats": 0.5} if is_camera else _FORMS)
    if form == "floats":
        return np.positive, 1.0, 0.0
    if form == "words":
        peak, black = round(log_uniform(rng, 300, 65535)), sometimes(rng, 0.6, rng.uniform(0, 1000))
        return lambda image: np.clip(np.round(black + peak * image), 0, 65535), peak, 0.0
    quality = round(100 - log_uniform(rng, 1, 30 if is_camera else 85) if is_camera else rng.uniform(15, 98))
    subsampling, shift = pick(rng, {0: 1, 1: 1, 2: 2}), rng.integers(8, size=2) * (rng.random() < 0.35)

    def store(image: np.ndarray) -> np.ndarray:
        stored = np.clip(np.round(255 * image), 0, 255)
        return compressed(stored, quality, subsampling, shift) if form == "jpeg" else stored

    return store, 255, float(standard_steps(quality)[:3, :3].mean()) * (form == "jpeg")


_FORMS = {"bytes": 4, "jpeg": 1.7, "words": 1.3, "floats": 3}
