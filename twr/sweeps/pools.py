"""Where chunks are solved: on this machine's threads, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple

from twr.model.channel import Channel
from twr.regions.points import Points
from twr.sweeps.grid import Grid, solve_chunk


class Pool(NamedTuple):
    """Workers for the chunks of one grid."""

    submit: Callable[[Channel], Any]
    """Start a chunk, and return its future."""
    collect: Callable[[Collection[Any]], Iterator[tuple[Any, Points]]]
    """Wait for at least one of these futures, and give the finished ones with their results."""
    width: Callable[[], int]
    """How many chunks can be solved at once, just now."""


@contextmanager
def local_pool(grid: Grid, workers: int) -> Iterator[Pool]:
    """Threads, which need no main guard. The compiled solvers release the GIL."""

    def collect(running: Collection[Any]) -> Iterator[tuple[Any, Points]]:
        done, _ = futures.wait(running, return_when=futures.FIRST_COMPLETED)
        return ((future, future.result()) for future in done)

    executor = futures.ThreadPoolExecutor(workers, "twr-sweep")
    try:
        yield Pool(
            lambda fades: executor.submit(solve_chunk, grid, fades), collect, lambda: workers
        )
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def dask_pool(grid: Grid, scheduler: object) -> Iterator[Pool]:
    """The cluster at an address or behind a client. Dask repeats the chunks of a lost worker."""
    with ExitStack() as stack:
        client = _connect(scheduler, stack)
        import distributed
        from distributed.comm import CommClosedError

        def collect(running: Collection[Any]) -> Iterator[tuple[Any, Points]]:
            with client.as_current():
                done, _ = distributed.wait(list(running), return_when="FIRST_COMPLETED")
            return ((future, future.result()) for future in done)

        def width() -> int:
            return int(sum(client.nthreads().values()))

        try:
            if not width():
                message = "the Dask scheduler has no workers yet; waiting for one"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            yield Pool(partial(client.submit, solve_chunk, grid, pure=False), collect, width)
        except distributed.KilledWorker as error:
            raise ChildProcessError(
                "one chunk ended several Dask workers in turn: they may lack memory"
            ) from error
        except Exception as error:
            if client.status == "running" and not isinstance(
                error, futures.CancelledError | CommClosedError
            ):
                raise
            raise ConnectionError(
                "the Dask scheduler was lost, or cancelled the sweep; "
                "with a checkpoint, the same call resumes"
            ) from error


def _connect(scheduler: object, stack: ExitStack) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise ModuleNotFoundError(
            'a scheduler needs Dask, the cluster extra: pip install ".[cluster]" in the checkout',
            name="distributed",
        ) from error
    if isinstance(scheduler, distributed.Client):
        return scheduler
    # Without an address Dask would start a cluster of its own.
    if not (isinstance(scheduler, str) and scheduler.strip()):
        raise ValueError(f"scheduler must be an address or a Dask client, got {scheduler!r:.60}")
    try:
        return stack.enter_context(distributed.Client(scheduler, set_as_default=False))
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {scheduler}") from error
    except ValueError as error:
        raise ValueError(
            f"scheduler must be an address such as tcp://HOST:8786, got {scheduler!r:.60}"
        ) from error
