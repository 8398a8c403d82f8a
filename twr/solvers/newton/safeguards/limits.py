"""Problems that need no iteration: a flow can carry nothing, or a number does not fit a double."""

from twr.kernels.jit import lean_inline
from twr.solvers.newton.model import HUGE, TINY, Five, Flow, Three
from twr.solvers.ranges import LARGEST_VALUE, SNR_RANGE

# The power that a flow needs can underflow if its share is below this.
_SLIGHT_SHARE = 1e-100


@lean_inline
def is_dead(flow: Flow) -> bool:
    return flow.share > 0 and (flow.peak == 0 or flow.budget == 0)


@lean_inline
def proof_of_nothing(flow: Flow, index: int, unit: float) -> tuple[Five, Three]:
    """All the weight on a dead flow, number `index` of `Flows`, at a price nobody would pay."""
    w = min(unit / flow.share, HUGE / max(flow.peak, 1.0))
    price = 2 * w * flow.peak
    weights = w * (index == 0), w * (index == 1), 0.0, w * (index == 2), w * (index == 3)
    return weights, (price * (index == 0), price * (index == 1), price * (index > 1))


@lean_inline
def in_range(flow: Flow) -> bool:
    snr = flow.peak * flow.budget
    if flow.share == 0:
        return snr <= SNR_RANGE[1]
    return SNR_RANGE[0] <= snr <= SNR_RANGE[1] and max(flow.peak, flow.budget) <= LARGEST_VALUE


@lean_inline
def is_starved(lesser_share: float, rate: float, bound: float, tol: float) -> bool:
    """Whether the gap is open because the lesser flow's power has underflowed."""
    return 0 < lesser_share < _SLIGHT_SHARE and rate < (1 - tol) * bound


@lean_inline
def _is_normal(value: float, weight: float) -> bool:
    return weight == 0 or (TINY < value < HUGE and TINY < weight < HUGE)


@lean_inline
def fits(bound: float, weights: Five, prices: Three) -> bool:
    """Whether the bound, and each price that some weight needs, is a double with all its digits."""
    (up1, up2, both, down2, down1), (price1, price2, price_r) = weights, prices
    terminals = _is_normal(price1, up1 + both) and _is_normal(price2, up2 + both)
    return TINY < bound < HUGE and terminals and _is_normal(price_r, down2 + down1)
