"""The small system that is left when each subcarrier's powers are eliminated.

The unknowns `x` are each row's multiplier, the objective's, each column's share of time, and each
flow. A column is a phase, or all phases together if their shares are fixed. All but the objective's
multiplier have a `partner`: the row's slack, or how much the column or flow would lose. The
optimum has partner = wanted(x) and x·partner = 0.

The objective's row keeps the whole time constant. For an efficiency it keeps the energy constant
instead, which is Charnes and Cooper's scaling, and `advance` then scales the time back to 1.
"""

import math

from twr.kernels.blocks import get, put
from twr.kernels.jit import lean, lean_inline
from twr.kernels.simd import LANES, splat
from twr.model.validation import Array
from twr.solvers.interior.elimination import eliminate, substitute, vectors
from twr.solvers.interior.goals import POWER, RATIO, flow_alone, power_spent
from twr.solvers.interior.records import SLOTS, TERMS, Record

FIRST_BARRIER = 0.25
"""Every x·partner at the start. It makes the multipliers about as large as they will end."""
_WEIGHTY = 1e4
"""A phase that earns this many barriers takes its step in energy, in which the budgets are linear
and so are the rates at low SNR. Any other may be dying out, and takes its step in power."""


@lean_inline
def _add_row(s: Record, supply: float, node: int, charge: float) -> None:
    """A row that charges one node for its power, or with a node of −1 all three."""
    row = s.rows
    s.supply[row], s.load[row, 0], s.load[row, 1] = supply, 0.0, 0.0
    for each in range(3):
        s.charge[row, each] = charge if node < 0 or node == each else 0.0
    s.rows += 1


@lean_inline
def _add_entry(s: Record, k: int, slot: int, row: int, factor: float) -> None:
    if factor != 0:
        at = s.entries[k]
        s.entry_slot[k, at], s.entry_row[k, at], s.entry_factor[k, at] = slot, row, factor
        s.entries[k] += 1


@lean
def _state_rows(s: Record, plan: Record, asked: Record) -> None:
    s.rows = s.rates
    for row in range(s.rates):
        s.supply[row] = -s.floor[row] * s.ease
    if s.target > 0:
        _add_row(s, -s.target, 0, 0.0)
        for flow in range(s.flows):
            s.load[s.rates, flow] = -s.worth[flow]
    for node in range(-1, 3):
        budget = asked.total if node < 0 else asked.budget[node]
        if 0 < budget < math.inf:
            _add_row(s, 1.0, node, 1 / budget)
    # The objective's multiplier is the value. That of an efficiency is also the price of power.
    whole = power_spent(s) + asked.circuit
    if s.kind == RATIO:
        _add_row(s, -asked.circuit / whole, -1, 1 / whole)
    else:
        _add_row(s, -1.0, -1, 0.0)
    s.rows -= 1
    for k in range(plan.phases):
        s.entries[k] = 0
        for row in range(s.rates):
            for term in range(TERMS):
                _add_entry(s, k, term, row, plan.incidence[k, term, s.limit_of[row]])
        for side in range(1 + (plan.node[k, 0] != plan.node[k, 1])):
            node = plan.node[k, side]
            for row in range(s.rates, s.rows + 1):
                _add_entry(s, k, TERMS + side, row, s.charge[row, node] * s.unit[node])


@lean
def begin(s: Record, plan: Record, asked: Record) -> None:
    """State the programme for the goal, and start at the present point, which must be feasible.

    The objective is scaled to be 1 there.
    """
    _state_rows(s, plan, asked)
    s.columns = 1 if s.fixed else plan.phases
    first_flow = s.rows + 1 + s.columns
    s.size = first_flow + s.flows
    best = worth = 0.0
    for flow in range(s.flows):
        s.amount[flow] = flow_alone(s, flow, 1.0, s.amount[0] if flow else 0.0)
        best += s.amount[flow] * s.worth[flow]
    for flow in range(s.flows):
        kept = (1 + s.target / best) / 2
        alone = flow_alone(s, flow, 1.0, 0.0)
        s.x[first_flow + flow] = kept * s.amount[flow] + (1 - kept) * alone / 4
        worth += s.x[first_flow + flow] * s.worth[flow]
    s.cost = 1 / power_spent(s) if s.kind == POWER else 0.0
    for flow in range(s.flows):
        s.gain[flow] = 0.0 if s.kind == POWER else s.worth[flow] / (worth + s.floor_worth)
    for column in range(s.columns):
        s.x[s.rows + 1 + column] = 1.0 if s.fixed else s.share[column]
    for row in range(s.rows + 1):
        s.x[row] = 0.0
    localise(s, plan, s.x, s.local, s.cost)
    residuals(s, plan)
    for row in range(s.rows):
        s.x[row] = FIRST_BARRIER / max(s.wanted[row], 1e-15 * abs(s.supply[row]))
    s.x[s.rows] = 1.0
    for i in range(s.size):
        s.partner[i] = 0.0 if i == s.rows else FIRST_BARRIER / s.x[i]
    localise(s, plan, s.x, s.local, s.cost)


@lean
def localise(s: Record, plan: Record, multipliers: Array, local: Array, cost: float) -> None:
    """Each phase's weights and prices, from the rows' multipliers and the objective's own price."""
    for k in range(plan.phases):
        local[k, 0] = local[k, 1] = local[k, 2] = 0.0
        first, second = plan.node[k, 0], plan.node[k, 1]
        local[k, TERMS] = cost * s.unit[first]
        local[k, TERMS + 1] = cost * s.unit[second] if first != second else 0.0
        for at in range(s.entries[k]):
            local[k, s.entry_slot[k, at]] += s.entry_factor[k, at] * multipliers[s.entry_row[k, at]]


@lean_inline
def _column(s: Record, k: int) -> tuple[int, float]:
    """The unknown that holds phase k's time, and the phase's part of that time."""
    return (s.rows + 1, s.share[k]) if s.fixed else (s.rows + 1 + k, 1.0)


@lean_inline
def _add_phase(s: Record, k: int, carried: Array, out: Array) -> None:
    """Add what these amounts in phase k's slots do to the rows and to its column."""
    column, part = _column(s, k)
    for at in range(s.entries[k]):
        out[s.entry_row[k, at]] += s.share[k] * s.entry_factor[k, at] * carried[s.entry_slot[k, at]]
    for slot in range(SLOTS):
        out[column] -= part * s.local[k, slot] * carried[slot]


@lean
def residuals(s: Record, plan: Record) -> None:
    """Find what each partner is wanted to be."""
    first_flow, supplied = s.rows + 1 + s.columns, 0.0
    for row in range(s.rows + 1):
        s.wanted[row] = s.supply[row]
        supplied += s.x[row] * s.supply[row]
    for column in range(s.rows + 1, first_flow):
        s.wanted[column] = -supplied
    for flow in range(s.flows):
        s.wanted[first_flow + flow] = -s.gain[flow]
        for row in range(s.rows):
            s.wanted[row] -= s.load[row, flow] * s.x[first_flow + flow]
            s.wanted[first_flow + flow] += s.load[row, flow] * s.x[row]
    for k in range(plan.phases):
        _add_phase(s, k, s.carried[k], s.wanted)


@lean
def factorise(s: Record, plan: Record, size: float) -> None:
    """Form Newton's matrix and factorise it. `size` is the objective's present magnitude."""
    count, m, first_flow = vectors(s), s.matrix, s.rows + 1 + s.columns
    n = count * LANES  # Row i of column j is at i + n·j.
    for at in range(s.size * count):
        put(m, at, splat(0.0))
    for k in range(plan.phases):
        column, part = _column(s, k)
        for at in range(s.entries[k]):
            slot, row, factor = s.entry_slot[k, at], s.entry_row[k, at], s.entry_factor[k, at]
            m[row + n * column] += part * factor * s.carried[k, slot]
            m[column + n * row] -= part * factor * (s.carried[k, slot] + s.drift[k, slot])
            for other in range(s.entries[k]):
                response = s.response[k, slot, s.entry_slot[k, other]] * s.entry_factor[k, other]
                m[row + n * s.entry_row[k, other]] += s.share[k] * factor * response
    for row in range(s.rows + 1):
        for column in range(s.rows + 1, first_flow):
            m[column + n * row] -= s.supply[row]
            m[row + n * column] += s.supply[row]
        for flow in range(s.flows):
            m[row + n * (first_flow + flow)] = -s.load[row, flow]
            m[first_flow + flow + n * row] = s.load[row, flow]
    for i in range(n):
        s.scale[i] = s.x[i] if i < s.size else 0.0
    if s.kind != RATIO:
        s.scale[s.rows] = size
    # In relative steps every entry is an amount of the objective, so that pivots can be compared.
    for j in range(s.size):
        for at in range(count):
            put(m, j * count + at, get(m, j * count + at) * (get(s.scale, at) * s.scale[j]))
        m[j + n * j] += s.x[j] * s.partner[j]
    eliminate(s)


@lean
def direction(s: Record, plan: Record) -> None:
    """The step towards x·partner = aim, given each phase's `drift` and what it is to hold."""
    n, rest, dx = s.size, s.work, s.dx
    for i in range(n):
        rest[i] = s.wanted[i]
    rest[s.rows] = s.aim[s.rows] = 0.0
    for k in range(plan.phases):
        _add_phase(s, k, s.drift[k], rest)
        column, part = _column(s, k)
        rest[column] -= part * s.held[k]
    for i in range(n):
        rest[i] = s.aim[i] - s.scale[i] * rest[i]
    substitute(s, dx)
    for i in range(n):
        s.dpartner[i] = 0.0 if i == s.rows else s.aim[i] / s.x[i] - s.partner[i] * (1 + dx[i])
        dx[i] *= s.scale[i]
    localise(s, plan, dx, s.dlocal, 0.0)


@lean
def products(s: Record) -> float:
    """Σ x·partner."""
    whole = 0.0
    for i in range(s.size):
        whole += s.x[i] * s.partner[i]
    return whole


@lean
def recentre(s: Record, plan: Record) -> float:
    """Make every x·partner the same, and no less than the last residuals warrant. Return it."""
    for k in range(plan.phases):
        column, part = _column(s, k)
        s.wanted[column] -= part * s.held[k]
    residual = 0.0
    for i in range(s.size):
        residual += 0.0 if i == s.rows else s.x[i] * abs(s.wanted[i] - s.partner[i])
    barrier = float(max(products(s), residual) / (s.size - 1))
    for i in range(s.size):
        s.partner[i] = 0.0 if i == s.rows else barrier / s.x[i]
    return barrier


@lean
def largest_fall(s: Record) -> float:
    """The largest relative fall that the step brings to a number that must stay positive."""
    fall = -s.dx[s.rows] / s.x[s.rows] if s.kind == RATIO else 0.0
    for i in range(s.size):
        if i != s.rows:
            fall = max(fall, -s.dx[i] / s.x[i], -s.dpartner[i] / s.partner[i])
    return float(fall)


@lean
def advance(s: Record, plan: Record, length: float) -> None:
    """Take this much of the step."""
    barrier = products(s) / s.size
    for i in range(s.size):
        s.x[i] += length * s.dx[i]
        s.partner[i] += length * s.dpartner[i]
    whole = 0.0
    for column in range(s.columns):
        whole += s.x[s.rows + 1 + column]
    for i in range(s.size):
        if i < s.rows:
            s.partner[i] /= whole
        elif i > s.rows:
            s.x[i] /= whole
    for k in range(plan.phases):
        share, earned = s.share[k] if s.fixed else s.x[s.rows + 1 + k], 0.0
        for term in range(TERMS):
            earned += s.share[k] * s.local[k, term] * s.carried[k, term]
        s.stretch[k] = whole
        if earned > _WEIGHTY * barrier:
            s.stretch[k] *= share / s.share[k]
        s.share[k] = share
    localise(s, plan, s.x, s.local, s.cost)
