"""Cameras, from a phone's raw pixels to a reflex camera's own processing. Each call makes another model."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from benchmarks.fitting.simulator.tools import Rng, Shoot, blur, grey, log_uniform, normal, pick, sometimes, undulation

Step = Callable[[np.ndarray], np.ndarray]

_BAYER = np.array([[0, 1], [1, 2]])
_X_TRANS = np.array([list(map(int, row)) for row in ("110112", "112110", "201021", "112110", "110112", "021201")])
_TO_SRGB = np.array([[1.7, -0.55, -0.15], [-0.25, 1.55, -0.3], [0.03, -0.6, 1.57]])


def camera(rng: Rng, scene: np.ndarray, good: bool = False) -> Shoot:
    """A `good` one gathers more light, and hides its noise wherever the picture is flat."""
    matrix = np.eye(3) + rng.uniform(0, 1.4) * (_TO_SRGB - np.eye(3)) * rng.uniform(0.6, 1.4, (3, 3))
    matrix = np.float32(matrix / matrix.sum(axis=1, keepdims=True))
    balance = np.float32([rng.uniform(1.2, 2.6), 1, rng.uniform(1.2, 2.8)])
    exposure = pick(rng, {rng.uniform(0.7, 1.3): 3, log_uniform(rng, 0.05, 0.7): 2})
    light = np.maximum(exposure * scene**2.2 @ np.linalg.inv(matrix).T + log_uniform(rng, 1e-4, 1e-2), 0) / balance
    finished = rng.random() < 0.55 or good
    photons = log_uniform(rng, 100, 8000) if finished else log_uniform(rng, 15, 6000)
    photons *= (1 + 1.5 * good) * np.exp(sometimes(rng, 0.2, 0.3) * undulation(rng, scene.shape, 2))
    sd = np.sqrt(light * photons + log_uniform(rng, 0.5, 5) ** 2) / photons
    pattern = (_BAYER, _X_TRANS, np.kron(_BAYER, np.ones((2, 2), int)))[pick(rng, {0: 10, 1: 1.2, 2: 0.4})]
    sites = np.roll(np.tile(pattern, np.array(scene.shape[:2]) // len(pattern) + 2), rng.integers(2, size=2), (0, 1))
    sites = sites[: scene.shape[0], : scene.shape[1], None] == np.arange(3)
    light, sd = ((one * sites).sum(axis=2, keepdims=True) for one in (light, sd))
    demosaic = _demosaicing(rng, sites, pattern is _BAYER)
    black, tails = pick(rng, {0.0: 1, -np.inf: 1}), sometimes(rng, 0.3, rng.uniform(0, 0.3))
    tone, saturation = _tone_curve(rng, finished), rng.uniform(0.9, 1.3)

    def developed() -> np.ndarray:
        noise = sd * normal(rng, sd.shape) * (np.exp(tails * normal(rng, sd.shape)) if tails else 1)
        mosaic = np.maximum(light + noise, black) * (sites @ balance)[:, :, None]
        shot = tone((demosaic(mosaic) @ matrix.T).clip(0, 1))
        return shot + (saturation - 1) * (shot - grey(shot))

    if not finished:
        return developed
    first = developed()
    finish = (_polishing if good else _finishing)(rng, float(np.std(grey(first - developed()))) / np.sqrt(2))
    waiting = [first]
    return lambda: finish(waiting.pop() if waiting else developed())


def _demosaicing(rng: Rng, sites: np.ndarray, bayer: bool) -> Step:
    width, method = (0.55 if bayer else 0.8), pick(rng, {"plain": 1, "differences": 2, "directed": 3 * bayer})
    known = sites.astype(np.float32)
    weights, sharp = blur(known, width), rng.uniform(0, 1)

    def filled(samples: np.ndarray, which: slice = np.s_[:]) -> np.ndarray:
        mask = known[:, :, which]
        return np.where(mask > 0, samples, blur(samples * mask, width) / weights[:, :, which])

    def directed(mosaic: np.ndarray) -> np.ndarray:
        """Green, along the direction in which the mosaic changes less (Hamilton and Adams)."""
        guesses, changes = [], []
        for axis in (0, 1):
            bend = ndimage.correlate1d(mosaic, [-1, 0, 2, 0, -1], axis, mode="mirror")
            guesses.append(ndimage.correlate1d(mosaic, [0.5, 0, 0.5], axis, mode="mirror") + bend / 4)
            change = np.abs(ndimage.correlate1d(mosaic, [-1, 0, 1], axis, mode="mirror")) + np.abs(bend)
            changes.append((blur(change, 1.5 * sharp) + 1e-6) ** 3)
        share = changes[1] / (changes[0] + changes[1])
        return np.where(sites[:, :, 1:2], mosaic, share * guesses[0] + (1 - share) * guesses[1])

    def demosaic(mosaic: np.ndarray) -> np.ndarray:
        if method == "plain":
            return filled(mosaic)
        if method == "directed":
            green = directed(mosaic)
        else:
            own = (blur(mosaic * known, 1.3) / blur(known, 1.3) * known).sum(axis=2, keepdims=True)
            green = filled(mosaic, np.s_[1:2]) + 0.7 * sharp * (mosaic - own) * (1 - known[:, :, 1:2])
        return green + filled(mosaic - green) * np.float32([1, 0, 1])

    return demosaic


def _tone_curve(rng: Rng, finished: bool) -> Step:
    if not finished and rng.random() < 0.08:
        return np.positive
    toe, contrast = log_uniform(rng, 0.001, 0.03), sometimes(rng, 0.6, rng.uniform(0, 0.7))

    def tone(light: np.ndarray) -> np.ndarray:
        value = ((light + toe) ** 0.42 - toe**0.42) / ((1 + toe) ** 0.42 - toe**0.42)
        return value + contrast * (value * value * (3 - 2 * value) - value)

    return tone


def _finishing(rng: Rng, sd: float) -> Step:
    """Smoothing that spares edges, most of all in colour, and then sharpening."""
    luma = [(width, sometimes(rng, 0.65, rng.uniform(0.2, 0.95))) for width in (rng.uniform(0.6, 1.2), 2.0)]
    caution = (sd * log_uniform(rng, 0.6, 3)) ** 2 + 1e-12
    chroma_width, chroma_left = log_uniform(rng, 0.8, 6), rng.uniform(0, 0.6) ** 2
    sharpening, radius = sometimes(rng, 0.75, log_uniform(rng, 0.2, 1.8)), rng.uniform(0.7, 1.8)

    def finish(shot: np.ndarray) -> np.ndarray:
        y, chroma = grey(shot), shot - grey(shot)
        for index, (width, amount) in enumerate(luma):
            if amount:
                detail = y - blur(y, width)
                y = y - amount / (1 + index) * detail / (1 + (blur(detail**2, 1.2) / caution) ** 2)
        chroma = blur(chroma, 0.7)
        detail = chroma - blur(chroma, chroma_width)
        edges = blur(np.mean(detail**2, axis=2, keepdims=True), 1.5) / (6 * caution)
        chroma = chroma - (1 - chroma_left) * detail / (1 + edges**2)
        return y + sharpening * (y - blur(y, radius)) + chroma

    return finish


def _polishing(rng: Rng, sd: float) -> Step:
    """Smoothing at three scales that stops well short of any detail, which is then sharpened with its noise."""
    amount, reach = rng.uniform(0.35, 0.9), rng.uniform(1.2, 3.5)
    caution, chroma_left = (sd * log_uniform(rng, 0.25, 1.1)) ** 2 + 1e-12, rng.uniform(0.05, 0.5)
    chroma_width, sharpening, radius = log_uniform(rng, 1.2, 5), log_uniform(rng, 0.3, 2.2), rng.uniform(0.8, 2)

    def polish(shot: np.ndarray) -> np.ndarray:
        y, chroma = grey(shot), blur(shot - grey(shot), 0.9)
        means = [y, *(blur(y, width) for width in (0.8, 1.6, 3.2))]
        flat = 1 / (1 + (blur((means[1] - means[3]) ** 2, reach) / caution) ** 2)
        y = y - sum(amount * share * flat * (means[n] - means[n + 1]) for n, share in enumerate((1, 0.85, 0.5)))
        chroma = chroma - (1 - chroma_left) * (0.6 + 0.4 * flat) * (chroma - blur(chroma, chroma_width))
        y = blur(y, 0.5)
        return y + sharpening * (1 - 0.7 * flat) * (y - blur(y, radius)) + chroma

    return polish
