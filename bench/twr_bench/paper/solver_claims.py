"""The claims that CVXPY can check."""

import math

import pandas as pd

from twr_bench.paper.verdicts import Claim, missed, on_all, on_most, share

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
        checks,
        missed(table),
        "Algorithm 4 runs with its misprints corrected, at a tolerance of 1e-6. CVXPY uses "
        "Clarabel, and its allocation is scored by our formulas. A failed solve fails the check.",
    )


def multipliers(table: pd.DataFrame) -> Claim:
    table = table[table.rho.between(0, math.inf, inclusive="neither")]
    smaller = table[["lambda1", "lambda2"]].min(axis=1)
    zero = smaller <= _ZERO
    excess = (table.shifted_bound / table.newton - 1).fillna(math.inf)
    proves = excess <= _ZERO
    checks = [
        on_most(
            f"As CVXPY returns them, the smaller of λ1 and λ2 is {_ZERO:g} at most",
            zero,
            f"median {smaller.median():.1e}, largest {smaller.max():.1e}",
        ),
        on_all(
            f"Shifted so that λ1·λ2 = 0, they bound the optimum within {_ZERO:g} on all problems",
            proves,
            f"worst {excess.max():.1e}",
        ),
    ]
    return Claim(
        "The dual optimum has λ1·λ2 = 0.",
        f"True of CVXPY's multipliers on {share(zero)} of {len(table)} problems; such an optimum "
        f"exists on {share(proves)}.",
        checks,
        missed(table),
        "λ1, λ2 and λ3 weigh the two terminals' own limits and their sum limit, and add up to 1. "
        "The paper claims only that such an optimum exists. Where there are many, an "
        "interior-point solver returns one in their middle, so the second check moves the weight "
        "that the two own limits share onto the sum limit and evaluates the dual bound.",
    )
