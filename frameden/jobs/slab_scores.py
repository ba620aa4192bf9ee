"""A volume's scores, predicted and against a reference, gathered slab by slab."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from frameden.errors import InputError
from frameden.images import Picture
from frameden.images.comparable import planes_like
from frameden.images.layout import Samples
from frameden.jobs.slabs import Region
from frameden.metrics import Metrics, compare
from frameden.pipeline.result import Prediction


class Predictions:
    def __init__(self) -> None:
        self.doubt = ""
        self._samples, self._after, self._before, self._data_range = 0, 0.0, 0.0, 0.0

    def add(self, error: Samples, predicted: Prediction | None, doubt: str) -> None:
        """`error` is the map of a slab's core. A slab with nothing to denoise has neither prediction nor doubt."""
        squares = np.square(error[np.isfinite(error)], dtype=np.float64)
        self.doubt = self.doubt or (doubt if squares.any() else "")
        self._samples += squares.size
        self._after += squares.sum()
        self._before += squares.sum() * 10 ** (predicted.gain_db / 10 if predicted else 0)
        self._data_range = max(self._data_range, predicted.data_range if predicted else 0)

    def of_the_whole(self, data_range: float | None) -> Prediction | None:
        if self.doubt or not (self._after and self._data_range):
            return None
        rmse, peak = math.sqrt(self._after / self._samples), data_range or self._data_range
        return Prediction(rmse, 20 * math.log10(peak / rmse), 10 * math.log10(self._before / self._after), peak)


class Scores:
    def __init__(self, reference: Callable[[Region], Picture], data_range: float) -> None:
        self._reference, self._data_range = reference, data_range
        self._sums = {stage: np.zeros(4) for stage in ("noisy", "result")}

    def add(self, region: Region, noisy: Picture, result: Samples) -> None:
        clean = self._reference(region)
        truth = planes_like(clean, clean)[0].astype(np.float64)
        if noisy.missing is not None:
            truth[noisy.missing] = np.nan
        for stage, planes in (("noisy", noisy.planes), ("result", result)):
            present = np.isfinite(truth) & np.isfinite(planes)
            # A slab may have no sample to compare.
            with contextlib.suppress(InputError):
                count, similarity = np.count_nonzero(present), compare(truth, planes, self._data_range).ssim
                signal, error = (np.sum(np.square(one[present])) for one in (truth, truth - planes))
                self._sums[stage] += count, signal, error, count * similarity

    def metrics(self) -> dict[str, Metrics]:
        return {stage: self._of(*sums) for stage, sums in self._sums.items()}

    def _of(self, count: float, signal: float, error: float, similarity: float) -> Metrics:
        with np.errstate(divide="ignore", invalid="ignore"):
            snr, psnr = 10 * np.log10(np.array([signal, count * self._data_range**2]) / error)
            return Metrics(float(snr), float(psnr), float(similarity / count), self._data_range)
