"""A start from the same problem on a sample of the subcarriers, which about halves the passes."""

from numba import types

from twr.kernels.jit import lean, lean_inline
from twr.solvers.newton.descent import descend
from twr.solvers.newton.flows import Flows, plain_start, surveyed
from twr.solvers.newton.job import DOUBLE, Job, gains_of
from twr.solvers.newton.progress import CONVERGED, MISLED, NO_LOG
from twr.solvers.newton.starts import Earlier, Start, sampled_start, warm_start
from twr.solvers.newton.team import CHUNK

PATIENCE = 60
"""The passes after which a sample, or a start from one or from an earlier solution, is given up."""

# On fewer subcarriers a pass costs little more than the work between passes.
_FROM = 256
# One subcarrier in this many is sampled, or fewer if the sample would exceed a chunk.
_STRIDE = 15
# The sample's optimum is further than this from the whole problem's anyway.
_TOL = 1e-3
# The power gathers on too few subcarriers for a sample if the largest gain is this many times the
# mean, or if the mean SNR is below _FAINT.
_PEAKED, _FAINT = 20.0, 0.01
# A sample whose mean gain is off by more than this share, as under independent fading, gives a
# worse start than the whole channel's means do.
_UNLIKE = 0.03


@lean_inline
def _is_even(flows: Flows, n: int) -> bool:
    """Whether the power will spread over enough subcarriers for a sample to stand for them."""
    for flow in flows:
        spread = flow.peak < _PEAKED * flow.mean and flow.budget * flow.mean > _FAINT * n
        if flow.share and not spread:
            return False
    return True


@lean_inline
def _are_alike(sample: Flows, whole: Flows) -> bool:
    for index in range(len(whole)):
        flow = whole[index]
        if flow.share and abs(sample[index].mean - flow.mean) > _UNLIKE * flow.mean:
            return False
    return True


@lean_inline
def _sampled(job: Job) -> Job:
    """Copy the sample into the job's powers, which no pass has written yet."""
    # An odd stride does not fall into step with combs of pilots or nulls.
    stride = max(_STRIDE, job.n // CHUNK + 1) | 1
    size = job.n // stride
    sample = Job(job.powers, job.powers + DOUBLE * job.links * size, job.links, size, 0)
    for link in range(job.links):
        gains = gains_of(job, link, stride // 2, job.n)
        copy = gains_of(sample, link, 0, size)
        for i in range(size):
            copy[i] = gains[i * stride]
    return sample


@lean
def best_guess(
    job: Job, flows: Flows, sum_limit: bool, cold: Start, earlier: Earlier
) -> tuple[Start, bool]:
    """The most promising start, and whether it is another one than `cold`.

    A sample is also the cheapest place to find out that an earlier solution is of no use.
    """
    warm = 0 < earlier.t < 1
    if job.n >= _FROM and _is_even(flows, job.n):
        sample = _sampled(job)
        size, part = sample.n, sample.n / job.n
        power = part * flows.up1.budget, part * flows.up2.budget, part * flows.down1.budget
        few = surveyed(sample, power, flows.up1.share, flows.up2.share)
        if _is_even(few, size) and _are_alike(few, flows):
            start = plain_start(few, sum_limit, size)
            if warm:
                trial = descend(
                    sample, warm_start(start, earlier, size), _TOL, types.intp(0), NO_LOG
                )
                warm = trial.stop != MISLED
            if not warm:
                found = descend(sample, start, _TOL, types.intp(PATIENCE), NO_LOG)
                if found.stop == CONVERGED:
                    access, relay = found.access.probe, found.relay.probe
                    return sampled_start(cold, access, relay, found.shares.access, size), True
    return warm_start(cold, earlier, job.n) if warm else cold, warm
