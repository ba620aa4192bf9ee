"""Work in short pieces, on threads."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Outcome = TypeVar("Outcome")


def in_pieces(work: Callable[[slice], Outcome], count: int, piece: int, jobs: int) -> Iterator[Outcome]:
    """The outcomes for consecutive slices of `count` items, in order, so that sums do not depend on `jobs`.

    Few pieces are under way at once, which bounds both memory and the wait after Ctrl-C.
    """
    pieces = [slice(start, start + piece) for start in range(0, count, piece)]
    if jobs == 1 or len(pieces) == 1:
        yield from map(work, pieces)
        return
    with ThreadPoolExecutor(jobs) as pool:
        pending: deque[Future[Outcome]] = deque()
        for part in pieces:
            pending.append(pool.submit(work, part))
            if len(pending) > 2 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
