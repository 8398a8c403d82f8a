"""Where chunks are solved: on this machine's threads, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple

from twr import __version__
from twr.kernels.threads import interruptible
from twr.model.channel import Channel
from twr.sweeps.grid import Grid, solve_chunk
from twr.sweeps.solves import Solves

_PATIENCE = 0.1  # Seconds between two looks for Ctrl-C, which ends no wait on Windows.


class Pool(NamedTuple):
    """Workers for the chunks of one grid."""

    submit: Callable[[Channel], Any]
    """Start a chunk, and return its future."""
    collect: Callable[[Collection[Any]], Iterator[tuple[Any, Solves]]]
    """Wait for at least one of these futures, and give the finished ones with their results."""
    width: Callable[[], int]
    """How many chunks can be solved at once, just now."""


@contextmanager
def local_pool(grid: Grid, workers: int) -> Iterator[Pool]:
    """Threads, which need no main guard. The compiled solvers release the GIL."""

    def collect(running: Collection[Any]) -> Iterator[tuple[Any, Solves]]:
        done, _ = futures.wait(running, _PATIENCE, futures.FIRST_COMPLETED)
        return ((future, future.result()) for future in done)

    executor = futures.ThreadPoolExecutor(workers, "twr-sweep")
    patient = True

    def submit(fades: Channel) -> Any:
        return executor.submit(interruptible, partial(solve_chunk, grid, fades))

    try:
        yield Pool(submit, collect, lambda: workers)
    except KeyboardInterrupt:
        patient = False
        raise
    finally:
        executor.shutdown(wait=patient, cancel_futures=True)


@contextmanager
def dask_pool(grid: Grid, scheduler: object) -> Iterator[Pool]:
    """The cluster at an address or behind a client. Dask repeats the chunks of a lost worker."""
    with ExitStack() as stack:
        client = _connect(scheduler, stack)
        import cloudpickle
        import distributed
        from distributed.comm import CommClosedError

        task, work = _guarded_task(), cloudpickle.dumps(partial(solve_chunk, grid))

        def submit(fades: Channel) -> Any:
            return client.submit(task, work, cloudpickle.dumps(fades), pure=False)

        def collect(running: Collection[Any]) -> Iterator[tuple[Any, Solves]]:
            with client.as_current():
                done, _ = distributed.wait(list(running), return_when="FIRST_COMPLETED")
            return ((future, future.result()) for future in done)

        def width() -> int:
            return int(sum(client.nthreads().values()))

        try:
            if not width():
                message = "the Dask scheduler has no workers yet; waiting for one"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            client.run(task)
            yield Pool(submit, collect, width)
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


def _guarded_task() -> Callable[..., Any]:
    """A task that refuses a worker with another version of twr, even one that joins late.

    Dask sends a nested function as code, so it runs whatever the worker has installed. The work
    stays packed until the versions agree. Without work, the task only checks.
    """
    wanted = __version__

    def solve_fades(*packed: bytes) -> Any:
        import cloudpickle
        from distributed import get_worker

        try:
            import twr

            found = f"twr {twr.__version__}"
        except (ImportError, AttributeError):
            found = "no twr"
        if found != f"twr {wanted}":
            try:
                who = f"the Dask worker {get_worker().address}"
            except ValueError:  # Outside a task.
                who = "a Dask worker"
            raise ValueError(
                f"{who} has {found}, and this client has twr {wanted}: "
                "install the same version everywhere, and restart the workers"
            )
        if not packed:
            return None
        work, fades = map(cloudpickle.loads, packed)
        return work(fades)

    return solve_fades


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
