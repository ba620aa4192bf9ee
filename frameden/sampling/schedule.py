"""When chains are tuned and checked, and which of their iterations count."""

from bisect import bisect_left
from dataclasses import dataclass

SEGMENTS = 4
"""Segments grow by a fixed factor, so the last four are always the same share of the run. Only those are kept."""
_MOST_DRAWS = 2000


@dataclass(frozen=True)
class Schedule:
    edges: tuple[int, ...]
    """Segment k holds the iterations after edges[k], up to and including edges[k + 1]."""

    @classmethod
    def plan(cls, tuning: int, limit: int, dropped: float = 0.5) -> "Schedule":
        edges = [min(tuning, int(limit * dropped))]
        while edges[-1] < limit:
            edges.append(min(max(round(edges[0] / dropped ** (len(edges) / SEGMENTS)), edges[-1] + 1), limit))
        return cls(tuple(edges))

    @property
    def tuning(self) -> int:
        """Nothing earlier is ever kept, however short the run."""
        return self.edges[0]

    @property
    def checks(self) -> tuple[int, ...]:
        return self.edges[min(SEGMENTS, len(self.edges) - 1) :]

    def segment_of(self, iteration: int) -> int:
        return bisect_left(self.edges, iteration) - 1

    def first_kept(self, segment: int) -> int:
        """How many iterations are burn-in once `segment` has begun."""
        return self.edges[max(segment + 1 - SEGMENTS, 0)]

    def kept(self, iteration: int) -> int:
        return iteration - self.first_kept(self.segment_of(iteration))

    def burn_in(self, fewest: int) -> int:
        """How many iterations any run of at least `fewest` drops."""
        return self.first_kept(self.segment_of(next(check for check in self.checks if check >= fewest)))

    def halves(self, check: int) -> list[tuple[list[int], int]]:
        """The kept segments in two runs of about equal length: their places in the ring, and their iterations."""
        last = self.segment_of(check) + 1
        first = max(last - SEGMENTS, 0)
        middle = min(range(first + 1, last), key=lambda edge: abs(2 * self.edges[edge] - self.edges[first] - check))
        return [
            ([segment % SEGMENTS for segment in range(start, stop)], self.edges[stop] - self.edges[start])
            for start, stop in ((first, middle), (middle, last))
        ]

    def stride(self, segment: int) -> int:
        """The thinning of the trace: a power of two that never shrinks, so that a trace can be thinned again."""
        return 1 << (self.edges[segment + 1] // (2 * _MOST_DRAWS)).bit_length()
