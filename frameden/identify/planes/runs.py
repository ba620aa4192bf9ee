"""Which planes are refined together."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Ints, evenly_spaced
from frameden.identify.planes.resemblance import Comparer, Link
from frameden.noise.law import Law
from frameden.samples.axes import Axis, Line, lines_by_axis
from frameden.samples.observed import Observed
from frameden.samples.stack import Character, Stack

_RELATED, _CLOSE, _PERSISTENT = 0.5, 0.7, 0.75
_TRACKED_OVER = 4
_MOST_CHANNELS = 4
"""So many planes of an unnamed axis may be channels, by themselves or in turn."""
_OTHER_CHANNEL = 0.05
"""A `change` above this is too much for the next frame or slice of a stack that might be channels."""
_SAMPLED_PAIRS = 5
_USEFUL_LENGTH = 9
_SHORTEST_FITTED = 3


@dataclass(frozen=True)
class Run:
    """Two or more planes that follow each other."""

    planes: Line
    stack: Stack


@dataclass(frozen=True)
class Runs:
    runs: tuple[Run, ...] = ()
    along: str = ""
    step: int = 1
    """Above 1, the axis holds that many series in turn."""
    shared_noise: bool = False
    """Some neighbours were kept apart because their noise is not independent."""


def find_runs(observed: Observed, law: Law, channels: Sequence[tuple[int, ...]], forced: bool) -> Runs:
    """`channels` lists those to be denoised in each plane. If `forced`, neighbours need not resemble each other."""
    comparer, choices = Comparer(observed, law, channels), []
    for axis, lines in lines_by_axis(observed.axes, len(observed.planes)):
        step = 1 if forced else _step(comparer, axis, lines)
        choices.append((axis, step, [line[first::step] for line in lines for first in range(step)]))
    if not choices:
        return Runs()
    axis, step, lines = max(choices, key=lambda choice: _promise(comparer, choice[2]))
    wary = axis.kind == "unknown" and axis.size <= _MOST_CHANNELS
    runs = [
        Run(planes, Stack(drift, _character(comparer, axis, planes, drift)))
        for line in lines
        for planes, drift in _cut(comparer, line, forced, wary)
    ]
    shared = any(link.shares_noise for link in _sampled_links(comparer, lines, 1)) and not forced
    return Runs(tuple(runs), axis.kind, step, shared)


def _sampled_links(comparer: Comparer, lines: list[Line], lag: int) -> list[Link]:
    pairs = [pair for line in lines for pair in zip(line, line[lag:], strict=False)]
    # Two in a row, since evenly spaced ones might all have the same place in a pattern.
    chosen = {index + more for index in evenly_spaced(range(len(pairs) - 1), _SAMPLED_PAIRS) for more in (0, 1)}
    return [link for index in sorted(chosen or range(len(pairs))) if (link := comparer.link(*pairs[index]))]


def _step(comparer: Comparer, axis: Axis, lines: list[Line]) -> int:
    """More than 1 for channels that alternate, and for planes that were repeated or interpolated."""
    next_door = _sampled_links(comparer, lines, 1)
    change = float(np.mean([link.change for link in next_door])) if next_door else 0.0
    shared = 2 * sum(link.shares_noise for link in next_door) >= len(next_door) - 1 > 0
    if not shared and (axis.kind != "unknown" or change < _OTHER_CHANNEL):
        return 1
    for step in range(2, min(_MOST_CHANNELS, axis.size // 2) + 1):
        links = _sampled_links(comparer, lines, step)
        apart = links and not any(link.shares_noise for link in links)
        if apart and (shared or np.mean([link.change for link in links]) < change / 2):
            return step
    return 1


def _promise(comparer: Comparer, lines: list[Line]) -> float:
    """Grows with the number of neighbours that will be of use."""
    links = _sampled_links(comparer, lines, 1)
    worth = np.mean([link.likeness * link.worth * (not link.shares_noise) for link in links]) if links else 0.0
    return float(np.sum(worth ** np.arange(1, min(len(lines[0]), _USEFUL_LENGTH))))


def _cut(comparer: Comparer, line: Line, forced: bool, wary: bool) -> Iterator[tuple[Line, Ints]]:
    def holds(link: Link | None) -> bool:
        return link is not None and (forced or (link.likeness >= _RELATED and not link.shares_noise))

    links = [comparer.link(*pair) for pair in itertools.pairwise(line)]
    if (
        wary
        and not forced
        and any(not link or link.likeness < _CLOSE or link.change > _OTHER_CHANNEL for link in links)
    ):
        return
    ends = [0, *(index + 1 for index, link in enumerate(links) if not holds(link)), len(line)]
    for start, stop in itertools.pairwise(ends):
        if stop - start > 1:
            shifts = [link.shift for link in links[start : stop - 1] if link]
            yield line[start:stop], np.cumsum([np.zeros(2, int), *shifts], axis=0)


def _character(comparer: Comparer, axis: Axis, planes: Line, drift: Ints) -> Character:
    likeness = np.median([link.likeness for pair in itertools.pairwise(planes) if (link := comparer.link(*pair))])
    if likeness < _CLOSE or len(planes) < _SHORTEST_FITTED:
        return "loose"
    if axis.kind != "unknown":
        return "solid" if axis.kind == "depth" else "moving"
    lag = min(_TRACKED_OVER, len(planes) - 1)
    persistence = [
        comparer.persistence(planes[first], planes[first + lag], drift[first + lag] - drift[first])
        for first in evenly_spaced(range(len(planes) - lag), _SAMPLED_PAIRS)
    ]
    return "moving" if np.median(persistence) > _PERSISTENT else "solid"
