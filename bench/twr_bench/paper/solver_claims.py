"""The claims that CVXPY can check."""

import math

import pandas as pd

from twr_bench.paper.verdicts import Claim, missed, on_all, share

_AGREE = 1e-5
# An interior-point solver leaves its multipliers about the root of its tolerance from their limit.
_ZERO = 1e-4


def agreement(table: pd.DataFrame) -> Claim:
    checks, worst = [], []
    for name, rate in {"CVXPY's": table.cvxpy, "the default method's": table.newton}.items():
        apart = (table.algorithm4 / rate - 1).abs().fillna(math.inf)
        worst.append(apart.max())
        rule = f"Algorithm 4's rate is within {_AGREE:g} of {name} on all problems"
        checks.append(on_all(rule, apart <= _AGREE, f"worst {apart.max():.1e}"))
    return Claim(
        "Algorithm 4 finds the same region as a general convex solver.",
        f"On {len(table)} problems it differs from CVXPY by {worst[0]:.1e} at most.",
        "This is Algorithm 4 with seven misprints corrected. As printed it does not converge.",
        checks,
        missed(table),
        "Algorithm 4 runs at a tolerance of 1e-6. CVXPY uses "
        "Clarabel, and its allocation is scored by our formulas. A failed solve fails the check.",
    )


def multipliers(table: pd.DataFrame) -> Claim:
    table = table[table.rho.between(0, math.inf, inclusive="neither")]
    smaller = table[["lambda1", "lambda2"]].min(axis=1)
    zero = smaller <= _ZERO
    excess = (table.shifted_bound / table.newton - 1).fillna(math.inf)
    proves = excess <= _ZERO
    rule = f"Shifted so that λ1·λ2 = 0, CVXPY's multipliers bound the optimum within {_ZERO:g}"
    return Claim(
        "Some optimum of the dual problem has λ1·λ2 = 0.",
        f"One was found on {share(proves)} of {len(table)} problems.",
        "Weight on both terminals' own limits can move to their sum limit at no loss. As CVXPY "
        f"returns them, the smaller of λ1 and λ2 is already below {_ZERO:g} on {share(zero)}.",
        [on_all(f"{rule} on all problems", proves, f"worst {excess.max():.1e}")],
        missed(table),
        "λ1, λ2 and λ3 weigh the two terminals' own limits and their sum limit, and add up to 1. "
        "Where there are many optima, an interior-point solver returns one in their middle, so the "
        "check moves the weight that the two own limits share and evaluates the dual bound.",
    )
