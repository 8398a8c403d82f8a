"""Take out what cannot carry anything, and move powers into and out of the table.

A reciprocal channel has only two rows of gains, so a link is found at its number modulo the rows.
"""

import math

from twr.kernels.blocks import get, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, Vec, largest, load, maximum, minimum, splat, store, total, where
from twr.model.validation import Array
from twr.solvers.interior.records import TERMS, Record
from twr.solvers.interior.table import (
    GAIN0,
    GAIN1,
    POWER0,
    POWER1,
    ROOM0,
    ROOM1,
    ROWS_FOR_MASK,
    ROWS_FOR_ONE,
    ROWS_FOR_SUM,
    ROWS_FOR_TWO,
    Phase,
    phase_of,
)

# A mask this far from a node's unit of power acts as none, or as 0.
_FAR = 1e100


@lean
def lay_out(s: Record, plan: Record, n: int, masked: bool) -> int:
    """Place the phases in the table, and return how many rows it needs."""
    s.n, s.masked, rows = n, masked, 0
    for k in range(plan.phases):
        s.has_sum[k] = False
        for limit in range(plan.limits):
            s.has_sum[k] |= plan.incidence[k, 2, limit] > 0
        stride = ROWS_FOR_TWO if plan.node[k, 0] != plan.node[k, 1] else ROWS_FOR_ONE
        stride = ROWS_FOR_MASK if masked else ROWS_FOR_SUM if s.has_sum[k] else stride
        s.first_row[k], s.stride[k] = rows, stride
        rows += stride * ((n + LANES - 1) // LANES)
    return rows


@lean_inline
def holds(plan: Record, limit: int, k: int, side: int) -> bool:
    """Whether a limit has a term with this link of phase k."""
    return bool(plan.incidence[k, side, limit] + plan.incidence[k, TERMS - 1, limit] > 0)


@lean
def survey(s: Record, plan: Record, asked: Record, gains: Array, mask: Array) -> None:
    """Find each link's largest usable gain, and the limits that are 0 for want of any."""
    for k in range(plan.phases):
        for side in range(2):
            link, node = plan.link[k, side], plan.node[k, side]
            peak = splat(0.0)
            exists = 0 <= link < max(len(gains), 4)
            if exists and min(asked.budget[node], asked.total, s.share[k]) > 0:
                for i in range(0, s.n, LANES):
                    gain = load(gains[link % len(gains)], i)
                    if s.masked:
                        gain = where(load(mask[node], i) > 0.0, gain, 0.0)
                    peak = maximum(gain, peak)
            s.peak[k, side] = largest(peak)
    for limit in range(plan.limits):
        s.dead[limit] = not plan.absent[limit]
        for k in range(plan.phases):
            for side in range(2):
                if holds(plan, limit, k, side) and s.peak[k, side] > 0:
                    s.dead[limit] = False
    s.passes += 1


@lean
def silence_unheard(s: Record, plan: Record) -> None:
    """Treat a link as dead if none of the limits that matter holds it."""
    for k in range(plan.phases):
        for side in range(2):
            heard = False
            for row in range(s.rates):
                heard |= holds(plan, s.limit_of[row], k, side)
            s.peak[k, side] *= heard


@lean
def largest_cap(s: Record, mask: Array, node: int) -> float:
    """The most that the mask lets a node radiate on any subcarrier."""
    if not s.masked:
        return math.inf
    most = splat(0.0)
    for i in range(0, s.n, LANES):
        most = maximum(load(mask[node], i), most)
    return largest(most)


@lean
def fill(s: Record, plan: Record, table: Array, gains: Array, mask: Array) -> None:
    """Load the gains for each node's unit of power. Each power is 1, or half its mask if less."""
    for k in range(plan.phases):
        phase, live = phase_of(s, plan, k), splat(0.0)
        for side in range(2):
            unit, source = s.unit[plan.node[k, side]], gains[plan.link[k, side] % len(gains)]
            factor = unit if s.peak[k, side] > 0 else 0.0
            for block in range((s.n + LANES - 1) // LANES):
                at, q = phase.start + block * phase.stride, splat(1.0)
                gain = load(source, block * LANES) * factor
                if phase.masked:
                    cap = minimum(load(mask[plan.node[k, side]], block * LANES) / unit, _FAR)
                    gain, cap = where(cap > 1 / _FAR, gain, 0.0), where(cap > 1 / _FAR, cap, 1.0)
                    q = minimum(q, cap * 0.5)
                    put(table, at + (ROOM1 if side else ROOM0), cap - q)
                put(table, at + (GAIN1 if side else GAIN0), gain)
                if phase.two or side == 0:
                    put(table, at + (POWER1 if side else POWER0), q)
                if phase.two or side == 1:
                    live += _live(table, at, phase, side, splat(1.0))
        s.live[k] = total(live)
    s.passes += 1


@lean_inline
def _live(table: Array, at: int, phase: Phase, side: int, value: Vec) -> Vec:
    """`value` where this side's power reaches anyone, and otherwise 0."""
    gain = get(table, at + (GAIN1 if side else GAIN0))
    if not phase.two:
        gain = get(table, at + GAIN0) + get(table, at + GAIN1)
    return where(gain > 0.0, value, 0.0)


@lean
def shrink(s: Record, plan: Record, table: Array, factor: float) -> None:
    """Multiply all powers by a factor below 1."""
    for k in range(plan.phases):
        phase = phase_of(s, plan, k)
        for side in range(1 + phase.two):
            for at in range(phase.start, phase.stop, phase.stride):
                power, room = at + (POWER1 if side else POWER0), at + (ROOM1 if side else ROOM0)
                if phase.masked:
                    put(table, room, get(table, room) + get(table, power) * (1 - factor))
                put(table, power, get(table, power) * factor)


@lean
def save(s: Record, plan: Record, table: Array, powers: Array, factor: float) -> None:
    """Keep the present radiated powers in the table's units, to be multiplied by `factor`."""
    s.best_shrink = factor
    for k in range(plan.phases):
        phase = phase_of(s, plan, k)
        s.best_share[k] = s.share[k]
        for side in range(1 + phase.two):
            out = powers[plan.sender[k, side]]
            for block in range((s.n + LANES - 1) // LANES):
                at = phase.start + block * phase.stride
                q = get(table, at + (POWER1 if side else POWER0))
                store(out, block * LANES, _live(table, at, phase, side, q))


@lean
def publish(s: Record, plan: Record, table: Array, mask: Array, powers: Array) -> None:
    """Turn the saved powers into averages over all time, in the user's unit, for `s.share`.

    The table gets the same powers, so that the rates can be measured as they are returned.
    """
    for k in range(plan.phases):
        phase, share = phase_of(s, plan, k), s.share[k]
        for side in range(1 + phase.two):
            node, out = plan.node[k, side], powers[plan.sender[k, side]]
            factor = min(share, s.best_share[k]) * s.best_shrink * s.unit[node]
            back = 1 / (share * s.unit[node]) if share > 0 else 0.0
            for block in range((s.n + LANES - 1) // LANES):
                p = load(out, block * LANES) * factor
                if phase.masked:
                    p = minimum(load(mask[node], block * LANES) * share, p)
                store(out, block * LANES, p)
                at = phase.start + block * phase.stride
                put(table, at + (POWER1 if side else POWER0), p * back)
