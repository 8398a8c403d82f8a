"""Hand out a sweep's chunks, save them as they finish, and pool them in order."""

import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from twr.kernels.threads import cores
from twr.model.answer import InaccurateWarning
from twr.model.channel import Channel
from twr.sweeps.checkpoint import Checkpoint
from twr.sweeps.plan import Plan, check_integer
from twr.sweeps.pools import Pool, dask_pool, local_pool
from twr.sweeps.solves import Solves, join
from twr.sweeps.tables import Totals, Wanted

_MAX_WORKERS = 1024


class Place(NamedTuple):
    """Where a sweep is solved and saved."""

    workers: int | None = None
    scheduler: object = None
    checkpoint: str | os.PathLike[str] | None = None


class Outcome(NamedTuple):
    """A finished sweep."""

    totals: Totals
    solves: Solves | None
    """Every solve, if they were kept."""
    resumed: int
    """How many fades came from the checkpoint."""


class _Chunk(NamedTuple):
    number: int
    solves: Solves
    resumed: bool


def run(
    plan: Plan,
    place: Place,
    wanted: Wanted,
    progress: Callable[[int, int], object],
    say: Callable[[str], object],
) -> Outcome:
    """Solve `plan`, and warn once of each kind of solve that fell short.

    `progress` hears of the finished and the total number of fades, and `say` of a resumption.
    """
    if place.scheduler is None:
        workers = cores() if place.workers is None else place.workers
        opening = local_pool(plan.grid, check_integer("workers", workers, 1, _MAX_WORKERS))
    elif place.workers is None:
        opening = dask_pool(plan.grid, place.scheduler)
    else:
        raise ValueError("workers counts local threads: give it or a scheduler, not both")
    totals, kept = Totals(plan.grid, wanted), []
    early: dict[int, Solves] = {}
    pooled = done = resumed = 0
    with opening as pool:
        store = None if place.checkpoint is None else Checkpoint(place.checkpoint, plan)
        if store and (saved := store.count()):
            say(f"Resuming from {saved} saved chunk{'s' * (saved > 1)} in {place.checkpoint}")
        for chunk in _finish_chunks(store.plan if store else plan, pool, store):
            done += len(chunk.solves.value)
            resumed += len(chunk.solves.value) * chunk.resumed
            progress(done, plan.fades)
            # Pooling in the plan's order keeps even the last digits free of the workers' timing.
            early[chunk.number] = chunk.solves
            while (solves := early.pop(pooled, None)) is not None:
                totals.add(solves)
                kept += [solves] if wanted.per_fade else []
                pooled += 1
    _warn(plan, totals)
    return Outcome(totals, join(kept) if wanted.per_fade else None, resumed)


def _warn(plan: Plan, totals: Totals) -> None:
    if count := totals.counts["inaccurate"].sum():
        message = (
            f"{count} of {plan.solves} solves are inaccurate; "
            "they count with what they achieve, which may fall short of the optimum"
        )
        warnings.warn(message, InaccurateWarning, stacklevel=4)
    if plan.grid.form.minimises and (count := totals.counts["unserved"].sum()):
        message = (
            f"{count} of {plan.solves} solves do not carry the rates, and are left out of the "
            "mean power, which flatters their strategy; see the column unserved"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=4)


def _finish_chunks(plan: Plan, pool: Pool, store: Checkpoint | None) -> Iterator[_Chunk]:
    """Every chunk once, in the order in which they finish."""
    running: dict[Any, tuple[int, Channel]] = {}

    def collect() -> Iterator[_Chunk]:
        for future, solves in pool.collect(running):
            number, fades = running.pop(future)
            if store:
                store.save(number, fades, solves)
            yield _Chunk(number, solves, False)

    for number, fades in enumerate(plan.chunks()):
        if store and (saved := store.load(number, fades)):
            yield _Chunk(number, saved, True)
            continue
        running[pool.submit(fades)] = number, fades
        # Enough are queued to keep the workers busy, and no more: each holds its gains.
        while len(running) > 2 * pool.width():
            yield from collect()
    while running:
        yield from collect()
