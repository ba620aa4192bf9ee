"""How a run is carried out, as opposed to what it computes."""

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from frameden.execution import interrupts
from frameden.execution.checkpoints import CheckpointSettings, CheckpointStore, stamps_in
from frameden.execution.runners import Listeners, LocalRunner, Runner, Task
from frameden.execution.watching import Progress, Watcher
from frameden.findings import Finding


@dataclass(frozen=True)
class Execution:
    """Nothing here changes the result."""

    runner: Runner
    watcher: Watcher = field(default_factory=Watcher)
    checkpoints: CheckpointSettings | None = None


class Journal:
    """Runs the stages of one run, and keeps its timings, findings and checkpoints."""

    def __init__(self, execution: Execution) -> None:
        self.watcher = execution.watcher
        self.findings: list[Finding] = []
        self._execution = execution
        self.store: CheckpointStore | None = None
        self._started = time.perf_counter()
        self._seconds: dict[str, float] = {}

    @property
    def threads(self) -> int:
        """For work that is done here and not in tasks."""
        runner = self._execution.runner
        return runner.jobs if isinstance(runner, LocalRunner) else 1

    def warn(self, *findings: Finding) -> None:
        for finding in findings:
            if finding not in self.findings:
                self.findings.append(finding)
                if finding.code != "note":
                    self.watcher.warn(finding)

    def stored_stamps(self) -> set[str]:
        return stamps_in(self._execution.checkpoints) if self._execution.checkpoints else set()

    def open_checkpoints(self, fingerprint: Callable[[], str]) -> None:
        if self._execution.checkpoints:
            self.store = CheckpointStore(self._execution.checkpoints, fingerprint(), self.watcher)

    @contextlib.contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        except KeyboardInterrupt:
            if self.store:
                self.store.flush()
            raise
        self._seconds[stage] = time.perf_counter() - started

    @property
    def timings(self) -> dict[str, float]:
        return {**self._seconds, "total": time.perf_counter() - self._started}

    def outcomes(
        self,
        stage: str,
        makers: Mapping[str, Callable[[str], Task]],
        forecast: Callable[[int, float | None], float] = lambda _iteration, _psrf: 0.0,
    ) -> Iterator[Any]:
        """The outcome of each named task, in order: from a checkpoint if there is one, else by making and running it.

        `forecast` tells from the chains' iteration and PSRF how much of one task is done.
        """
        store, done = self.store, 0

        def advanced(share: float, iteration: int | None = None, psrf: float | None = None) -> None:
            self.watcher.advance(Progress(stage, (done + share) / len(makers), iteration, psrf))

        listeners = Listeners(lambda iteration, psrf: advanced(forecast(iteration, psrf), iteration, psrf), advanced)
        restored = {name for name in makers if store and store.is_finished(name)}
        tasks = (make(name) for name, make in makers.items() if name not in restored)
        fresh = self._execution.runner.outcomes(tasks, listeners, store)
        self.watcher.advance(Progress(stage, 0.0))
        for name in makers:
            outcome = store.outcome(name) if store and name in restored else next(fresh)
            if store and name not in restored:
                store.finish(name, outcome)
            interrupts.stop_if_requested()
            done += 1
            advanced(0.0)
            yield outcome
