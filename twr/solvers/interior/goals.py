"""What a stage optimises, what the present point achieves, and what the multipliers prove.

Values are in nats and are always maximised, so the value of the least power is minus that power.
"""

import math

from twr.kernels.jit import lean, lean_inline
from twr.model.validation import Array
from twr.solvers.interior.passes import tangents
from twr.solvers.interior.records import TERMS, Record
from twr.solvers.interior.table import phase_of

RATE, RATIO, POWER, FLOORS = 0, 1, 2, 3
"""The kinds of goal: the flows' worth, that for each unit of power, the power itself, and the
multiple of the floors that can be carried."""

LN2 = math.log(2)
EPS = 2.0**-52
EASED = 1 - 4e-13
"""A floor on the very edge of what is possible counts as met at this share of it, which
`twr.score` accepts as rounding. That leaves the method an interior to work in."""


@lean_inline
def rounding(n: int) -> float:
    """An allowance for the relative error of a sum over n subcarriers."""
    return EPS * (8 + math.sqrt(n))


@lean_inline
def asks(plan: Record, limit: int, rates: Array) -> float:
    return float(plan.coefficients[0, limit] * rates[0] + plan.coefficients[1, limit] * rates[1])


@lean
def blocking(s: Record, plan: Record, rates: Array) -> int:
    """A dead limit that these rates need, or −1."""
    for limit in range(plan.limits):
        if s.dead[limit] and asks(plan, limit, rates) > 0:
            return limit
    return -1


@lean
def choose_rows(s: Record, plan: Record, asked: Record) -> None:
    """Keep the limits that a floor, or a flow that is not blocked, has to pass."""
    s.rates = 0
    for limit in range(plan.limits):
        needed = asks(plan, limit, asked.floor) > 0
        for flow in asked.flow:
            needed |= asks(plan, limit, flow) > 0 and blocking(s, plan, flow) < 0
        if needed and not (plan.absent[limit] or s.dead[limit]):
            s.limit_of[s.rates] = limit
            s.rates += 1


@lean
def aim_at_objective(s: Record, plan: Record, asked: Record) -> None:
    """Make the user's objective the goal."""
    s.kind = POWER if asked.flow[0, 2] == 0 else RATIO if asked.circuit > 0 else RATE
    s.ease = 1.0
    s.floor_worth, s.target, s.flows = asked.floor_worth * LN2, 0.0, 0
    for row in range(s.rates):
        s.floor[row] = asks(plan, s.limit_of[row], asked.floor) * LN2
    for flow in asked.flow:
        if flow[2] > 0 and blocking(s, plan, flow) < 0:
            size = max(flow[0], flow[1])  # Keeps an extreme ratio from overflowing.
            s.worth[s.flows] = flow[2] / size
            for row in range(s.rates):
                s.load[row, s.flows] = asks(plan, s.limit_of[row], flow) / size
            s.flows += 1


@lean
def aim_at_floors(s: Record) -> None:
    """Make it the goal to carry as large a multiple of the floors as possible."""
    s.kind, s.flows, s.floor_worth, s.worth[0] = FLOORS, 1, 0.0, 1.0
    for row in range(s.rates):
        s.load[row, 0], s.floor[row] = s.floor[row], 0.0


@lean
def tally(s: Record, plan: Record) -> None:
    """Add up the phases into each row's capacity and each node's power."""
    s.spent[0] = s.spent[1] = s.spent[2] = 0.0
    for k in range(plan.phases):
        for side in range(2):
            node = plan.node[k, side]
            s.spent[node] -= s.share[k] * s.carried[k, TERMS + side] * s.unit[node]
    for row in range(s.rates):
        s.capacity[row] = capacity(s, plan, s.limit_of[row])


@lean_inline
def capacity(s: Record, plan: Record, limit: int) -> float:
    """The right-hand side of a limit."""
    carried = 0.0
    for k in range(plan.phases):
        for term in range(TERMS):
            carried += s.share[k] * plan.incidence[k, term, limit] * s.carried[k, term]
    return carried


@lean_inline
def power_spent(s: Record) -> float:
    return float(s.spent[0] + s.spent[1] + s.spent[2])


@lean
def budget_used(s: Record, asked: Record) -> float:
    """The largest share of a budget that is spent."""
    used = power_spent(s) / asked.total if asked.total > 0 else 0.0
    for node in range(3):
        if asked.budget[node] > 0:
            used = max(used, s.spent[node] / asked.budget[node])
    return float(used)


@lean
def flow_alone(s: Record, flow: int, shrink: float, after: float) -> float:
    """How much of a flow fits beside the floors and an amount `after` of the first flow."""
    amount = math.inf
    for row in range(s.rates):
        if s.load[row, flow] > 0:
            room = s.capacity[row] * shrink - s.floor[row] - after * s.load[row, 0]
            amount = min(amount, max(room, 0.0) / s.load[row, flow])
    return amount


@lean
def achieved(s: Record, asked: Record, shrink: float) -> float:
    """The value of the present point with its powers multiplied by `shrink`, or a little less.

    Rates are concave in the powers, so they shrink by no more than the powers do.
    """
    for row in range(s.rates):
        if not s.capacity[row] * shrink > s.floor[row] * s.ease:
            return -math.inf
    worth = 0.0
    for flow in range(s.flows):
        s.amount[flow] = flow_alone(s, flow, shrink, s.amount[0] if flow else 0.0)
        worth += s.amount[flow] * s.worth[flow]
    spent = power_spent(s) * shrink
    if s.kind == POWER:
        return -spent if worth >= s.target else -math.inf
    worth += s.floor_worth
    return float(worth / (spent + asked.circuit) if s.kind == RATIO else worth)


@lean
def flow_cost(s: Record, weights: Array) -> float:
    """The least weight that a unit of worth takes from the rows."""
    least = math.inf
    for flow in range(s.flows):
        weight = 0.0
        for row in range(s.rates):
            weight += weights[row] * s.load[row, flow]
        least = min(least, weight / s.worth[flow])
    return least


@lean
def proven(s: Record, plan: Record, asked: Record, table: Array) -> float:
    """The bound that the rows' present weights give, with the prices left in `s.price`."""
    priced = s.rows > s.rates + (s.target > 0) or s.kind in (RATIO, POWER)
    surplus, raised = 0.0, s.price
    raised[0] = raised[1] = raised[2] = 0.0
    for k in range(plan.phases):
        own, excess0, excess1 = tangents(s, table, phase_of(s, plan, k), k, priced)
        surplus = surplus + s.share[k] * own if s.fixed else max(own, surplus)
        if not own + excess0 + excess1 < math.inf:
            surplus = math.inf
        for side, excess in enumerate((excess0, excess1)):
            node = plan.node[k, side]
            raised[node] = max(raised[node], excess / s.unit[node])
    for node in range(3):
        price = s.cost + raised[node]
        for row in range(s.rates, s.rows + 1):
            price += s.x[row] * s.charge[row, node]
        # Rounded up: at a very low SNR, a price that is one digit too low spoils the bound.
        s.price[node] = price * (1 + 16 * EPS)
    s.passes += 1
    return _best_allowed(s, asked, surplus)


@lean_inline
def _dearest_first(price: Array) -> tuple[int, int, int]:
    a, b = (0, 1) if price[0] >= price[1] else (1, 0)
    return (2, a, b) if price[2] > price[a] else (a, 2, b) if price[2] > price[b] else (a, b, 2)


@lean
def _best_allowed(s: Record, asked: Record, surplus: float) -> float:
    """The best value for which the weighted rates stay below surplus + prices·power."""
    up = 1 + rounding(s.n) + 256 * EPS
    cost, needed = flow_cost(s, s.x), 0.0
    for row in range(s.rates):
        needed += s.x[row] * s.floor[row]
    if s.target > 0:
        needed += cost * s.target
    allowance, spent = surplus * up - needed * (1 - 32 * EPS), 0.0
    if not allowance < math.inf:
        return math.inf
    best = allowance / cost / asked.circuit if s.kind == RATIO else 0.0
    for node in _dearest_first(s.price):
        price, amount = s.price[node] * (1 + 32 * EPS), min(asked.budget[node], asked.total - spent)
        if s.kind == POWER and (allowance >= 0 or allowance + price * amount >= 0):
            return float(-(spent + max(-allowance, 0.0) / price) * (1 - 32 * EPS))
        if amount == math.inf:
            if s.kind == RATIO:
                return float(max(best, price / cost))
            amount = amount if price > 0 else 0.0
        allowance, spent = allowance + price * amount, spent + amount
        if s.kind == RATIO:
            best = max(best, allowance / cost / (spent + asked.circuit))
    if s.kind in (RATE, FLOORS):
        return float(s.floor_worth + allowance / cost)
    return best if s.kind == RATIO else math.inf
