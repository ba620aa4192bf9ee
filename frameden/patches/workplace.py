"""Where the denoiser works, and who hears of it."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

from frameden.arrays import Floats
from frameden.samples.stack import ONE_PLANE, Stack


@dataclass(frozen=True)
class Workplace:
    stack: Stack = ONE_PLANE
    origin: tuple[int, int] = (0, 0)
    """Of a tile in the whole plane. Grids are laid from there, so that tiles agree."""
    chroma: Floats | float = 1.0
    """The variance of the noise in the channels' contrasts, over what the channels' own variances imply."""
    jobs: int = 1
    progress: Callable[[float], None] = lambda _share: None
    after_pass: Callable[[], None] = lambda: None

    def counting(self, passes: int) -> "Workplace":
        """For work of so many passes, each of which reports its share."""
        done = itertools.count(1)
        return replace(self, after_pass=lambda: self.progress(next(done) / passes))

    def part(self, index: int, count: int) -> "Workplace":
        """For one of several equal pieces of work."""
        return replace(self, progress=lambda share: self.progress((index + share) / count))

    def quiet(self) -> "Workplace":
        return replace(self, after_pass=lambda: None)

    def reduced(self, factor: int) -> "Workplace":
        """For the same image at a smaller size, whose passes are too short to report."""
        origin = (self.origin[0] // factor, self.origin[1] // factor)
        return replace(self.quiet(), stack=self.stack.reduced(factor), origin=origin)
