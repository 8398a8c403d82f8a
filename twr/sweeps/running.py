"""`twr.sweep`: hand out the chunks, save them as they finish, and pool them in order."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from twr.kernels.threads import cores
from twr.model.answer import InaccurateWarning
from twr.model.channel import Channel
from twr.model.validation import check_number
from twr.regions.points import Points, join
from twr.sweeps.checkpoint import Checkpoint
from twr.sweeps.grid import make_grid
from twr.sweeps.plan import Plan, check_integer, make_plan
from twr.sweeps.pools import Pool, dask_pool, local_pool
from twr.sweeps.tables import Totals, per_fade_table

if TYPE_CHECKING:
    import pandas as pd

_MAX_WORKERS = 1024
_MAX_ROWS = 2**24


class Chunk(NamedTuple):
    """A finished chunk."""

    number: int
    points: Points
    resumed: bool
    """Whether it came from the checkpoint."""


def sweep(
    snr_db: ArrayLike,
    rho: ArrayLike = 1.0,
    strategy: str | Iterable[str] = "df",
    *,
    snr2_db: ArrayLike | None = None,
    fades: int | None = None,
    n: int | None = None,
    seed: int | None = None,
    model: str | None = None,
    taps: int | None = None,
    spacing: float | None = None,
    delay_spread: float | None = None,
    reciprocal: bool | None = None,
    channel: Channel | Sequence[Channel] | None = None,
    confidence: float = 0.95,
    per_fade: bool = False,
    workers: int | None = None,
    scheduler: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """Average the rates over fades, for every combination of SNR, rho and strategy.

    Every combination sees the same fades: those of `twr.channels.draw` with this seed and
    `size=fades`. Each node's budget is N. The numbers do not depend on who solves them.

    Args:
        snr_db, rho, strategy: each one value or a list of them.
        snr2_db: terminal 2's SNR where it differs: one value, or one for each of `snr_db`.
        fades: how many; by default 500, or all of `channel`.
        n, seed, model: 16 subcarriers, seed 0 and "rayleigh" by default.
        taps, spacing, delay_spread, reciprocal: as for `twr.channels.draw`.
        channel: your own fades in place of a model's, as gains at 0 dB: a batch (B, N), or a
            list of channels such as `twr.files.load_snapshots(path, 0)` gives.
        confidence: the level of the intervals.
        per_fade: return a row for each solve in place of the means.
        workers: the number of local threads; by default all cores.
        scheduler: the address of a Dask scheduler, or a Dask client, to solve on instead.
        checkpoint: a folder that keeps finished chunks, from which the same call resumes.
        progress: called with the number of finished fades and their total.

    Returns:
        A row for each combination: snr_db, snr2_db, rho, strategy, fades, r12, r12_low, r12_high,
        r21, r21_low, r21_high, t, max_gap and inaccurate. The last counts the inaccurate solves,
        which enter the mean with the rate that they achieve and cause an `InaccurateWarning`.

    Raises:
        ValueError: an argument is not valid, or `checkpoint` belongs to another sweep.
        ConnectionError: the scheduler does not answer, or was lost.
    """
    drawing = {"n": n, "seed": seed, "model": model, "taps": taps, "spacing": spacing}
    drawing |= {"delay_spread": delay_spread, "reciprocal": reciprocal}
    plan = make_plan(make_grid(snr_db, snr2_db, rho, strategy), fades, channel, drawing)
    check_output(plan, confidence, per_fade)
    if not (progress is None or callable(progress)):
        raise ValueError(f"progress must be a function of (done, total), got {progress!r:.60}")
    done = 0

    def count(chunk: Chunk) -> None:
        nonlocal done
        done += len(chunk.points.rate)
        if progress:
            progress(done, plan.fades)

    outcome = run(plan, Place(workers, scheduler, checkpoint), per_fade, count)
    if outcome.solves is not None:
        return per_fade_table(plan.grid, outcome.solves)
    return outcome.totals.table(confidence)


class Place(NamedTuple):
    """Where a sweep is solved and saved."""

    workers: int | None = None
    scheduler: object = None
    checkpoint: str | os.PathLike[str] | None = None


class Outcome(NamedTuple):
    """A finished sweep."""

    totals: Totals
    solves: Points | None
    """Every solve, if they were kept."""


def check_output(plan: Plan, confidence: float, per_fade: bool) -> None:
    """Refuse, before any work is done, a table that could not be made."""
    if not 0 < check_number("confidence", confidence) < 1:
        raise ValueError(f"confidence must be above 0 and below 1, got {confidence}")
    if per_fade and (rows := plan.fades * math.prod(plan.grid.shape)) > _MAX_ROWS:
        raise ValueError(f"a table per fade has at most {_MAX_ROWS} rows; this one needs {rows}")


def run(plan: Plan, place: Place, keep: bool, finished: Callable[[Chunk], None]) -> Outcome:
    """Solve `plan`, and warn once if any solve is inaccurate. `finished` sees each chunk."""
    if place.scheduler is None:
        workers = cores() if place.workers is None else place.workers
        opening = local_pool(plan.grid, check_integer("workers", workers, 1, _MAX_WORKERS))
    elif place.workers is None:
        opening = dask_pool(plan.grid, place.scheduler)
    else:
        raise ValueError("workers counts local threads: give it or a scheduler, not both")
    totals, kept = Totals(plan.grid), []
    early: dict[int, Points] = {}
    pooled = 0
    with opening as pool:
        store = None if place.checkpoint is None else Checkpoint(place.checkpoint, plan)
        for chunk in _finish_chunks(plan, pool, store):
            finished(chunk)
            # Pooling in the plan's order keeps even the last digits free of the workers' timing.
            early[chunk.number] = chunk.points
            while (points := early.pop(pooled, None)) is not None:
                totals.add(points)
                kept += [points] if keep else []
                pooled += 1
    if count := totals.inaccurate.sum():
        message = (
            f"{count} of {plan.fades * totals.inaccurate.size} solves are inaccurate; "
            "they count with the rate that they achieve, which may be below the optimum"
        )
        warnings.warn(message, InaccurateWarning, stacklevel=3)
    return Outcome(totals, join(kept) if keep else None)


def _finish_chunks(plan: Plan, pool: Pool, store: Checkpoint | None) -> Iterator[Chunk]:
    """Every chunk once, in the order in which they finish."""
    running: dict[Any, tuple[int, Channel]] = {}

    def collect() -> Iterator[Chunk]:
        for future, points in pool.collect(running):
            number, fades = running.pop(future)
            if store:
                store.save(number, fades, points)
            yield Chunk(number, points, False)

    for number, fades in enumerate(plan.chunks()):
        if store and (saved := store.load(number, fades)):
            yield Chunk(number, saved, True)
            continue
        running[pool.submit(fades)] = number, fades
        # Enough are queued to keep the workers busy, and no more: each holds its gains.
        while len(running) > 2 * pool.width():
            yield from collect()
    while running:
        yield from collect()
