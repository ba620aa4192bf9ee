"""What a caller is told while a run is under way."""

from dataclasses import dataclass

from frameden.findings import Finding


@dataclass(frozen=True)
class Progress:
    stage: str
    fraction: float
    """Of the stage. For chains it is a forecast from the PSRF, and may fall."""
    iteration: int | None = None
    psrf: float | None = None


class Watcher:
    """Ignores everything. Override what you want to hear of."""

    def found_noise(self, description: str) -> None: ...

    def warn(self, message: Finding) -> None:
        """Called as soon as a warning is known. It is a string, with a stable `code`."""

    def inform(self, message: str) -> None:
        """About how the run proceeds, such as resuming, and not about its result."""

    def advance(self, progress: Progress) -> None: ...
