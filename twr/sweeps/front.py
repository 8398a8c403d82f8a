"""`twr.sweep`."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from twr.model.channel import Channel
from twr.model.objectives import Objective
from twr.sweeps.grid import Choice, make_grid
from twr.sweeps.plan import make_plan
from twr.sweeps.running import Place, run
from twr.sweeps.sites import make_levels, make_paths, make_positions
from twr.sweeps.tables import Wanted, per_fade_table

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    snr_db: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    strategy: Choice | Iterable[Choice] = "df",
    *,
    snr2_db: ArrayLike | None = None,
    power: ArrayLike | None = None,
    total: ArrayLike | None = None,
    objective: Objective | None = None,
    shares: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    position: ArrayLike | None = None,
    exponent: float | None = None,
    direct_snr_db: float | None = None,
    direct_offset_db: float | None = None,
    fades: int | None = None,
    n: int | None = None,
    seed: int | None = None,
    model: str | None = None,
    taps: int | None = None,
    spacing: float | None = None,
    delay_spread: float | None = None,
    reciprocal: bool | None = None,
    channel: Channel | Sequence[Channel] | None = None,
    common_scale: bool = False,
    outage: float | None = None,
    confidence: float = 0.95,
    per_fade: bool = False,
    workers: int | None = None,
    scheduler: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """Average over fades, for every combination of SNR or power, position, rho and strategy.

    Every combination sees the same fades: those of `twr.channels.draw` with this seed and
    `size=fades`. The numbers do not depend on who solves them.

    Args:
        snr_db: one mean SNR or a list of them. It holds when each node spreads its budget evenly,
            and that budget is N by default. Without it the gains are used as they are.
        rho: one ratio or a list of them; 1 by default.
        strategy: one or a list. Each is a name, a `twr.Protocol`, or your own algorithm, as a
            function or as "mine.py:solve". That gets the problem of "df" if it is in the list,
            and otherwise of the first strategy; "mine.py:solve@hbc" names another.
        snr2_db: terminal 2's SNR where it differs: one value, or one for each of `snr_db`.
        power: each node's budget. Without `snr_db`, K budgets can be swept, with shape (K,),
            (K, 1) or (K, 3). Three numbers in a row always mean (P1, P2, PR).
        total: a budget for the three nodes together. Without `snr_db` it may be a list.
        objective: as for `twr.solve`, and so are `shares` and `mask`.
        position: the relay's places between terminal 1, at 0, and terminal 2, at 1. The SNR is
            then that of the whole distance, and a model gets a direct link.
        exponent: a link of length d has the path gain d to the power of -exponent; 3 by default.
        direct_snr_db: gives a model a direct link with this fixed mean SNR.
        direct_offset_db: instead, a direct link that follows the SNR at this distance in dB.
        fades: how many; by default 500, or all of `channel`.
        n: the number of subcarriers of a model; 16 by default.
        seed: an integer; 0 by default.
        model: "rayleigh" by default. It, `taps`, `spacing`, `delay_spread` and `reciprocal` are
            as for `twr.channels.draw`.
        channel: your own fades in place of a model's: a batch (B, N), or a list of channels such
            as `twr.files.load_snapshots` gives. `snr_db` takes them to be at 0 dB.
        common_scale: first bring `channel` to a mean of 0 dB, with one factor for all its fades.
        outage: a rate. It adds the share of fades on which R12 is lower.
        confidence: the level of the intervals.
        per_fade: return a row for each solve in place of the means.
        workers: the number of local threads; by default all cores.
        scheduler: the address of a Dask scheduler, or a Dask client, to solve on instead.
        checkpoint: a folder that keeps finished chunks, from which the same call resumes.
        progress: called with the number of finished fades and their total.

    Returns:
        A row for each combination. It has the means r12 and r21, and for an objective other than
        a ray its mean value, each with an interval such as r12_low to r12_high. Then come t,
        max_gap and inaccurate, the number of solves that missed their tolerance. Where rates are
        demanded, unserved counts the fades on which they are not carried. Those count with a rate
        of 0 and as outages, and are left out of a mean power.

    Raises:
        ValueError: an argument is not valid, your algorithm raised an error, `checkpoint` belongs
            to another sweep, or a Dask worker has another version of twr.
        ConnectionError: the scheduler does not answer, or was lost.
    """
    paths = make_paths(position is not None, exponent, direct_snr_db, direct_offset_db)
    levels, positions = make_levels(snr_db, snr2_db, power, total), make_positions(position)
    grid = make_grid(levels, positions, rho, strategy, paths, objective, shares, mask)
    drawing = {"n": n, "seed": seed, "model": model, "taps": taps, "spacing": spacing}
    drawing |= {"delay_spread": delay_spread, "reciprocal": reciprocal}
    plan = make_plan(grid, fades, channel, drawing, common_scale, snr2_db is not None)
    wanted = Wanted(confidence, outage, per_fade)
    wanted.check(plan.solves)
    if not (progress is None or callable(progress)):
        raise ValueError(f"progress must be a function of (done, total), got {progress!r:.60}")
    place, say = Place(workers, scheduler, checkpoint), logging.getLogger(__name__).info
    try:
        outcome = run(plan, place, wanted, progress or (lambda *_: None), say)
    except KeyboardInterrupt as interrupt:
        kept = f"The same call resumes from {checkpoint}."
        interrupt.add_note(kept if checkpoint else "With checkpoint=FOLDER a sweep can resume.")
        raise
    if outcome.solves is not None:
        return per_fade_table(grid, outcome.solves, outage)
    return outcome.totals.table()
