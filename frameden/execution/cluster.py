"""Running on Dask distributed. Pixels travel with their tasks, so workers need no shared file system."""

import collections
import contextlib
import logging
import math
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from frameden.errors import FramedenError, SpecError
from frameden.estimators.interface import Effort
from frameden.execution.checkpoints import CheckpointStore
from frameden.execution.runners import Listeners, Task
from frameden.execution.watching import Watcher
from frameden.findings import Finding
from frameden.sampling.control import Control
from frameden.version import __version__

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_CALLS = 1.0
_SECONDS_WITHOUT_WORKERS = 60.0
_FROM_A_TASK = "A task raised this on a worker."


class ClusterError(FramedenError):
    """The scheduler or its workers could not do the work."""


class Cluster:
    """A `Runner` whose tasks each take `threads` threads on a worker."""

    def __init__(self, client: Any, threads: int, roll: "_Roll") -> None:
        self._client = client
        self._roll = roll
        self.threads = threads

    def outcomes(self, tasks: Iterable[Task], listeners: Listeners, store: CheckpointStore | None) -> Iterator[Any]:
        pending: collections.deque[Any] = collections.deque()
        for task in tasks:
            pending.append(self._submit(task.name, partial(task.run, Control(self.threads), Effort(self.threads))))
            while len(pending) >= self.capacity():
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def call(self, name: str, work: Callable[[], Any]) -> Any:
        return self._result(self._submit(name, work))

    def capacity(self) -> int:
        """Enough tasks to keep every worker busy, and few enough to bound the memory that they hold."""
        with self._explaining_failures():
            return max(2 * sum(self._client.nthreads().values()), 4)

    def _submit(self, name: str, work: Callable[[], Any]) -> Any:
        import cloudpickle  # Dask's own choice, and installed with it.

        with self._explaining_failures():
            self._roll.call()
            parcel = cloudpickle.dumps(partial(_on_worker, work))
            return self._client.submit(_opener(), parcel, __version__, key=f"frameden-{name}-{uuid.uuid4().hex}")

    def _result(self, future: Any) -> Any:
        with self._explaining_failures():
            while not future.done():
                self._roll.call()
                with contextlib.suppress(TimeoutError):
                    future.exception(timeout=_SECONDS_BETWEEN_CALLS)
            return future.result()

    @contextlib.contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker as error:
            raise ClusterError("a task killed every worker that tried it, perhaps for lack of memory") from error
        except (CancelledError, ClosedClientError, OSError, ImportError, RuntimeError) as error:
            if _FROM_A_TASK in getattr(error, "__notes__", ()):
                raise
            if isinstance(error, CancelledError | ClosedClientError | OSError):
                raise ClusterError("the connection to the scheduler was lost") from error
            raise ClusterError(
                f"the cluster could not run a task ({str(error).partition(chr(10))[0]}): "
                f"every worker needs frameden {__version__}"
            ) from error


class _Roll:
    """Checks each worker that joins, and notices when none is left."""

    def __init__(self, client: Any, address: str, watcher: Watcher, patience: float | None) -> None:
        self._client, self._address, self._watcher, self._patience = client, address, watcher, patience
        self._checked: set[str] = set()
        self._called_at = -math.inf
        self._empty_since: float | None = None
        self._lock = threading.Lock()
        self._failure: ClusterError | None = None

    def call(self) -> None:
        with self._lock:
            if not self._failure and time.monotonic() - self._called_at >= _SECONDS_BETWEEN_CALLS:
                workers = set(self._client.nthreads())
                self._failure = self._check(workers) if workers else self._wait()
                self._called_at = time.monotonic()
            if self._failure:
                raise ClusterError(str(self._failure))

    def _check(self, workers: set[str]) -> ClusterError | None:
        self._empty_since = None
        if new := sorted(workers - self._checked):
            answers = self._client.run(_opener(), None, __version__, workers=new, on_error="return")
            self._checked.update(new)
            for worker, answer in answers.items():
                # Any other failure is that of a worker on its way out, whose tasks are run again elsewhere.
                if isinstance(answer, ImportError):
                    return ClusterError(f"the worker {worker} needs frameden {__version__}: {answer}")
        return None

    def _wait(self) -> ClusterError | None:
        usual = _SECONDS_WITHOUT_WORKERS if self._checked else math.inf
        patience = usual if self._patience is None else self._patience
        if self._empty_since is None:
            self._empty_since = time.monotonic()
            if self._checked:
                text = f"no worker is left at {self._address}; waiting {patience:g} s for another"
                self._watcher.warn(Finding("no-worker", text))
            else:
                self._watcher.inform(f"waiting for workers to join {self._address}")
        if time.monotonic() - self._empty_since < patience:
            return None
        return ClusterError(f"{self._address} has had no worker for {patience:g} s; see --wait-for-workers")


def _opener() -> Callable[[bytes | None, str], Any]:
    """A local function travels whole, so a worker without frameden can raise an error where it would have died."""

    def open_parcel(parcel: bytes | None, version: str) -> Any:
        from frameden.version import __version__ as installed

        if installed != version:
            raise ImportError(f"it has frameden {installed}")
        return parcel and pickle.loads(parcel)()

    return open_parcel


def _on_worker(work: Callable[[], Any]) -> Any:
    # Never restored: the worker's other threads may be inside tasks of their own.
    threadpool_limits(1)
    try:
        return work()
    except (OSError, RuntimeError) as error:
        # Dask reports its own troubles by the same types.
        error.add_note(_FROM_A_TASK)
        raise


@contextlib.contextmanager
def connect(address: str, threads: int, watcher: Watcher, patience: float | None = None) -> Iterator[Cluster]:
    try:
        import dask
        from distributed import Client
    except ImportError as error:
        raise SpecError("--scheduler needs Dask distributed, which frameden's `cluster` extra installs") from error

    class ClosedByHand(Client):
        def __del__(self) -> None:
            """Dask's own waits, at exit and in vain, for a client that never connected."""

    # Dask logs tracebacks for failures that are reported here in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        try:
            client = ClosedByHand(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except ValueError as error:
            raise SpecError(f"--scheduler {address} is not an address such as tcp://host:8786") from error
        except OSError as error:
            raise ClusterError(f"no Dask scheduler answered at {address}") from error
        try:
            yield Cluster(client, threads, _Roll(client, address, watcher, patience))
        finally:
            with contextlib.suppress(OSError, TimeoutError):
                client.close(timeout=1)
