"""One chain, and what it keeps of its past: running sums and a thinned trace, neither of which grows with the run."""

import json
import math
from dataclasses import dataclass, field

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import kernel
from frameden.sampling.control import Snapshot
from frameden.sampling.cooling import cool
from frameden.sampling.model import Model
from frameden.sampling.samplers import Sampler
from frameden.sampling.schedule import SEGMENTS, Schedule
from frameden.sampling.state import State

_REFRESH_INTERVAL = 16
_STATE_ARRAYS = ("x", "data", "residual", "log_alpha", "beta")
_COEFFICIENT_ARRAYS = ("coefficient_sums", "coefficient_counts")


@kernel
def _accumulate(sums: Floats, origin: Floats, data: Floats, residual: Floats) -> None:
    for pixel in range(origin.size):
        deviation = data[pixel] - origin[pixel] - residual[pixel]
        sums[0, pixel] += deviation
        sums[1, pixel] += deviation * deviation


@kernel
def _accumulate_regions(sums: Floats, regions: Ints, origin: Floats, data: Floats, residual: Floats) -> None:
    totals = np.zeros(sums.shape[1])
    for pixel, region in enumerate(regions):
        if region >= 0:
            totals[region] += data[pixel] - origin[pixel] - residual[pixel]
    for region, total in enumerate(totals):
        sums[0, region] += total
        sums[1, region] += total * total


@dataclass
class Chain:
    model: Model
    sampler: Sampler
    schedule: Schedule
    state: State
    keeps_coefficients: bool = False
    regions: Ints | None = None
    """For each pixel, the number of the region whose sum it joins, or -1."""
    iteration: int = 0
    held_until: int = 0
    """Before this iteration, which lies in the burn-in, the hyper-parameters are held, or cooled."""
    tuned_until: int = 0
    """Likewise, before this iteration the moves tune themselves."""
    trace: list[Floats] = field(default_factory=list)
    """Rows of the iteration, the noise's precision, every log alpha and every beta."""
    sums: Floats = field(init=False)
    """Per segment, in a ring: the sum and the sum of squares of each pixel's distance from the data."""
    region_sums: Floats = field(init=False)
    """The same for the regions' sums."""
    coefficient_sums: Floats = field(init=False)
    """The same for the coefficients, if they are kept."""
    coefficient_counts: Floats = field(default_factory=lambda: np.zeros(SEGMENTS))
    acceptance: dict[str, Floats] = field(default_factory=dict)
    """By move, the sum and the number of its acceptance rates since tuning ended."""

    def __post_init__(self) -> None:
        self.sums = np.zeros((SEGMENTS, 2, self.model.data.size), np.float32)
        self.region_sums = np.zeros((SEGMENTS, 2, 0 if self.regions is None else self.regions.max() + 1))
        self.coefficient_sums = np.zeros((SEGMENTS, 2, self.model.frame.size * self.keeps_coefficients))

    def step(self) -> None:
        if self.iteration < self.held_until:
            cool(self.state, self.sampler.turns[0].move, self.held_until - self.iteration - 1)
        self.move(self.iteration, 2 / math.sqrt(1 + self.iteration) if self.iteration < self.tuned_until else 0.0)
        self.iteration += 1
        if self.iteration > self.schedule.tuning:
            self._record()

    def move(self, iteration: int, adaptation: float) -> None:
        """Make the moves of this iteration, and keep nothing of the new state."""
        state = self.state
        for name, move, period in self.sampler.turns[: 1 if self.iteration < self.held_until else None]:
            if iteration % period == 0:
                rate = move(state, adaptation)
                if rate is not None and not adaptation:
                    self.acceptance[name] = self.acceptance.get(name, 0.0) + np.array([rate, 1.0])
        if (iteration + 1) % _REFRESH_INTERVAL == 0:
            # The sweeps update the residual in float32, which drifts.
            state.residual = state.data - self.model.frame.synthesise(state.x)

    def _record(self) -> None:
        state, segment = self.state, self.schedule.segment_of(self.iteration)
        slot, stride = segment % SEGMENTS, self.schedule.stride(segment)
        if self.iteration == self.schedule.edges[segment] + 1:
            self.sums[slot] = self.region_sums[slot] = self.coefficient_sums[slot] = self.coefficient_counts[slot] = 0
            first = self.schedule.first_kept(segment)
            self.trace = [row for row in self.trace if row[0] > first and row[0] % stride == 0]
        arrays = self.model.data.ravel(), state.data.ravel(), state.residual.ravel()
        _accumulate(self.sums[slot], *arrays)
        if self.regions is not None:
            _accumulate_regions(self.region_sums[slot], self.regions.ravel(), *arrays)
        if self.keeps_coefficients:
            self.coefficient_sums[slot, 0] += state.x
            self.coefficient_sums[slot, 1] += state.x**2
            self.coefficient_counts[slot] += 1
        if self.iteration % stride == 0:
            self.trace.append(np.concatenate([(self.iteration, state.precision), state.log_alpha, state.beta]))

    def snapshot(self) -> Snapshot:
        state = self.state
        return {
            "iteration": np.array(self.iteration),
            "held_until": np.array(self.held_until),
            "tuned_until": np.array(self.tuned_until),
            "rng": np.array(json.dumps(state.rng.bit_generator.state)),
            "precision": np.array(state.precision),
            "trace": np.array(self.trace),
            "sums": self.sums.copy(),
            "region_sums": self.region_sums.copy(),
            **{name: getattr(state, name).copy() for name in _STATE_ARRAYS},
            **{f"tuning.{name}": values.copy() for name, values in state.tuning.items()},
            **{f"acceptance.{name}": values.copy() for name, values in self.acceptance.items()},
            **{name: getattr(self, name).copy() for name in _COEFFICIENT_ARRAYS if self.keeps_coefficients},
        }

    def restore(self, snapshot: Snapshot) -> None:
        state = self.state
        self.iteration = int(snapshot["iteration"])
        self.trace, self.sums = list(snapshot["trace"]), snapshot["sums"].copy()
        self.region_sums = snapshot.get("region_sums", self.region_sums).copy()
        state.rng.bit_generator.state = json.loads(str(snapshot["rng"]))
        self.held_until = int(snapshot["held_until"])
        self.tuned_until = int(snapshot.get("tuned_until", self.schedule.tuning))
        state.precision = float(snapshot["precision"])
        for name in _STATE_ARRAYS:
            setattr(state, name, snapshot[name].copy())
        state.tuning, self.acceptance = under("tuning.", snapshot), under("acceptance.", snapshot)
        for name in _COEFFICIENT_ARRAYS:
            if self.keeps_coefficients and name in snapshot:
                setattr(self, name, snapshot[name].copy())


def under(prefix: str, snapshot: Snapshot) -> Snapshot:
    """The arrays whose names have this prefix, without it."""
    return {name.removeprefix(prefix): snapshot[name].copy() for name in snapshot if name.startswith(prefix)}
