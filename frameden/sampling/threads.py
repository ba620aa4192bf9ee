"""Advances chains on threads, in short blocks between which they can be saved."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from frameden.sampling.chain import Chain, under
from frameden.sampling.control import Control, Snapshot

_PROGRESS_SECONDS = 0.2
_BLOCK_SECONDS = 0.3


class ChainThreads:
    def __init__(self, chains: Sequence[Chain], control: Control) -> None:
        self.chains, self.control = chains, control
        self.psrf: float | None = None
        self.block = 2
        self.stopping = threading.Event()
        self.executor = ThreadPoolExecutor(max(1, min(control.jobs, len(chains))), "frameden-chain")

    def __enter__(self) -> "ChainThreads":
        saved = (self.control.checkpoints and self.control.checkpoints.load()) or {}
        for index, chain in enumerate(self.chains if saved else ()):
            chain.restore(under(f"chain{index}.", saved))
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self.executor.shutdown(wait=False, cancel_futures=True)

    def advance(self, chains: Sequence[Chain], target: int) -> None:
        """Some of the chains, which are all at the same iteration."""
        while chains and (start := chains[0].iteration) < target:
            stop, began = min(target, start + self.block), time.monotonic()
            running = [self.executor.submit(self._advance, chain, stop) for chain in chains]
            while wait(running, _PROGRESS_SECONDS).not_done:
                self._report(chains)
            for future in running:
                future.result()
            self._report(chains)
            self.block = max(1, round((stop - start) * _BLOCK_SECONDS / max(time.monotonic() - began, 1e-3)))
            if self.control.checkpoints and self.control.checkpoints.due():
                self.control.checkpoints.save(self._snapshot())

    def _advance(self, chain: Chain, stop: int) -> None:
        while chain.iteration < stop and not self.stopping.is_set():
            chain.step()

    def _report(self, chains: Sequence[Chain]) -> None:
        if self.control.progress:
            self.control.progress(sum(chain.iteration for chain in chains) // len(chains), self.psrf)

    def _snapshot(self) -> Snapshot:
        return {
            f"chain{index}.{name}": array
            for index, chain in enumerate(self.chains)
            for name, array in chain.snapshot().items()
        }
