"""Running on Dask distributed. Pixels travel with their tasks, so workers need no shared file system."""

import collections
import contextlib
import logging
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
from frameden.sampling.control import Control
from frameden.version import __version__

_SECONDS_TO_CONNECT = 10


class ClusterError(FramedenError):
    """The scheduler or its workers could not do the work."""


class Cluster:
    """A `Runner` whose tasks each take `threads` threads on a worker."""

    def __init__(self, client: Any, threads: int) -> None:
        self._client = client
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
        with self._explaining_failures():
            return self._client.submit(
                _on_worker, _Parcel(work), __version__, key=f"frameden-{name}-{uuid.uuid4().hex}"
            )

    def _result(self, future: Any) -> Any:
        with self._explaining_failures():
            return future.result()

    @contextlib.contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker as error:
            raise ClusterError("a task killed every worker that tried it, perhaps for lack of memory") from error
        except (CancelledError, ClosedClientError, OSError) as error:
            raise ClusterError("the connection to the scheduler was lost") from error
        except (ImportError, RuntimeError) as error:
            raise ClusterError(
                f"the cluster could not run a task ({str(error).partition(chr(10))[0]}): "
                f"the scheduler and every worker need frameden {__version__}"
            ) from error


class _Parcel:
    """Opaque to Dask, which would otherwise search the task's tuples for references to other tasks."""

    def __init__(self, work: Callable[[], Any]) -> None:
        self.work = work


def _on_worker(parcel: _Parcel, version: str) -> Any:
    if version != __version__:
        raise ClusterError(f"a worker has frameden {__version__}, but this is {version}")
    # Never restored: the worker's other threads may be inside tasks of their own.
    threadpool_limits(1)
    return parcel.work()


@contextlib.contextmanager
def connect(address: str, threads: int, watcher: Watcher) -> Iterator[Cluster]:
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
            if not client.nthreads():
                watcher.inform(f"waiting for workers to join {address}")
            yield Cluster(client, threads)
        finally:
            with contextlib.suppress(OSError, TimeoutError):
                client.close(timeout=1)
