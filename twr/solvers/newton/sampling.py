"""A start from the same problem on a sample of the subcarriers, which about halves the passes."""

from numba import types

from twr.kernels.jit import lean, lean_inline
from twr.model.validation import Array
from twr.solvers.newton.descent import PATIENCE, descend
from twr.solvers.newton.flows import Flows, plain_start, surveyed
from twr.solvers.newton.job import Job, gains_of, new_job
from twr.solvers.newton.starts import Start, sampled_start
from twr.solvers.newton.team import CHUNK

# On fewer subcarriers a pass costs little more than the work between passes.
_FROM = 256
_STRIDE = 15
_TOL = 1e-4


@lean_inline
def _is_even(flows: Flows, n: int) -> bool:
    """Whether the power will spread over enough subcarriers for a sample to stand for them."""
    for flow in flows:
        if flow.share and not (flow.peak < 20 * flow.mean and flow.budget * flow.mean > 0.01 * n):
            return False
    return True


@lean_inline
def _stride(n: int) -> int:
    """An odd one does not fall into step with combs of pilots or nulls."""
    return max(_STRIDE, n // CHUNK + 1) | 1


@lean_inline
def sample_size(flows: Flows, n: int) -> int:
    """The subcarriers to sample; 0 where that would not pay."""
    return n // _stride(n) if n >= _FROM and _is_even(flows, n) else 0


@lean
def from_sample(job: Job, flows: Flows, sum_limit: bool, cold: Start, room: Array) -> Start:
    """The better start, or else `cold`. `room` has a row for each link and node of the sample."""
    size, stride = room.shape[1], _stride(job.n)
    for link in range(job.links):
        gains = gains_of(job, link, stride // 2, job.n)
        for i in range(size):
            room[link, i] = gains[i * stride]
    sample = new_job(room[: job.links], room[job.links :], room, types.intp(0), types.intp(1))
    up1, up2, down, _ = flows
    part = size / job.n
    power = up1.budget * part, up2.budget * part, down.budget * part
    flows = surveyed(sample, power, up1.share, up2.share)
    if not _is_even(flows, size):
        return cold
    outcome = descend(sample, plain_start(flows, sum_limit, size), _TOL, types.intp(PATIENCE))
    if not outcome.converged:
        return cold
    return sampled_start(cold, outcome.access, outcome.relay, outcome.shares.access, size)
