"""The claims about how much work Algorithm 4 takes."""

import numpy as np
import pandas as pd

from twr_bench.document import Table
from twr_bench.paper.analysis import half_width
from twr_bench.paper.study import N
from twr_bench.paper.verdicts import Claim, missed, not_measured, once, share

PUBLISHED, STANDARD = "algorithm4", "standard-dual"
LABELS = {PUBLISHED: "Algorithm 4", STANDARD: "Standard dual method"}

_MUCH = 2
_POWER_OF_LOG = 3

UNTESTED = Claim(
    "Algorithm 4 takes much less work than Jitvanichphaibool's algorithm for per-subcarrier DF.",
    "None.",
    "That algorithm is not implemented here. twr solves per-subcarrier DF by a method of its own.",
)


def means(table: pd.DataFrame, value: str) -> pd.DataFrame:
    """The mean of `value`, with a row for each N and tolerance and a column for each method."""
    return table.pivot_table(value, ["n", "tol"], "method").sort_index(ascending=[True, False])


def _against(costs: "pd.Series[float]", more: str) -> str:
    """Which method spends more, and by what factor."""
    if costs[PUBLISHED] > costs[STANDARD]:
        return f"Algorithm 4 takes {costs.max() / costs.min():.1f} times {more} the standard method"
    return f"the standard method takes {costs.max() / costs.min():.1f} times {more} Algorithm 4"


def _problems(table: pd.DataFrame) -> str:
    return (
        f"Means over the first {table.fade.nunique()} fades, {table.snr_db.nunique()} SNRs from "
        f"{table.snr_db.min():g} to {table.snr_db.max():g} dB and {table.rho.nunique()} values of "
        "rho. Both methods stop when they certify the same relative gap ε."
    )


def fewer_passes(table: pd.DataFrame | None) -> Claim:
    text = "Algorithm 4 takes much less work than standard Lagrangian duality, counted in passes."
    if table is None:
        return not_measured(text)
    table = table[table.n == N]
    passes = means(table, "passes").loc[N]
    found = {tol: _against(row, "as many passes as") for tol, row in passes.iterrows()}
    margin = passes[STANDARD] / passes[PUBLISHED]
    best, worst = margin.idxmax(), margin.idxmin()
    rule = f"At every ε, the standard method takes at least {_MUCH} times as many passes"
    pairs = table.pivot(index=["fade", "snr_db", "rho", "tol"], columns="method", values="passes")
    return Claim(
        text,
        f"At ε = {best:.0e} {found[best]}. At ε = {worst:.0e} {found[worst]}.",
        "Algorithm 4 searches over fewer multipliers at a time, but nests three searches where the "
        "standard method nests two. It takes the fewer passes on "
        f"{share(pairs[PUBLISHED] < pairs[STANDARD])} of the solves.",
        [once(rule, margin.min() >= _MUCH, f"at ε = {worst:.0e} {found[worst]}")],
        missed(table),
        f"{_problems(table)} A pass is one loop over the subcarriers. The standard method runs one "
        "ellipsoid over all of a phase's multipliers, with the cubic closed form. It shares the "
        "search on t, the ellipsoid's code and the recovery of the powers with Algorithm 4.",
    )


def less_time(table: pd.DataFrame | None) -> Claim:
    text = "Algorithm 4 takes much less work than standard Lagrangian duality, counted in time."
    if table is None:
        return not_measured(text)
    n, tol = large = table.n.max(), table.tol[table.n.idxmax()]
    seconds, passes = (means(table, value) for value in ("seconds", "passes"))
    found, small = (_against(seconds.loc[key], "as long as") for key in (large, (N, tol)))
    each = _against(seconds.loc[large] / passes.loc[large], "as long as")
    where = f"At N = {n:g} and ε = {tol:.0e}"
    much = seconds[STANDARD][large] >= _MUCH * seconds[PUBLISHED][large]
    return Claim(
        text,
        f"{where}, {found}. The claim needs the standard method to take {_MUCH} times as long.",
        f"For one pass {each}: a standard pass solves cubics and computes the rates, and most of "
        f"Algorithm 4's only add up powers. For a whole solve at N = {N}, {small}.",
        [once(f"{where}, the standard method takes at least {_MUCH} times as long", much, found)],
        missed(table[table.tol == tol]),
        f"{_problems(table)} The time is processor time on one thread. Both methods are compiled "
        "and vectorised in the same way.",
    )


def growth_exponents(table: pd.DataFrame, method: str) -> pd.DataFrame:
    """For each fade, the k of the least-squares fit of its mean passes to c·ln(1/ε)^k."""
    passes = table[(table.n == N) & (table.method == method)].pivot_table("passes", "tol", "fade")
    slopes, _ = np.polyfit(np.log(-np.log(passes.index.to_numpy())), np.log(passes.to_numpy()), 1)
    return pd.DataFrame({"k": slopes})


def growth(table: pd.DataFrame | None) -> Claim:
    text = "Algorithm 4's work grows no faster than ln³(1/ε) with the accuracy ε."
    if table is None:
        return not_measured(text)
    table = table[table.n == N]
    fits = {method: growth_exponents(table, method) for method in LABELS}
    found = {name: f"{k.k.mean():.2f} ± {half_width(k).k:.2f}" for name, k in fits.items()}
    highest = fits[PUBLISHED].k.mean() + half_width(fits[PUBLISHED]).k
    rule = f"The 95% interval of the fitted exponent lies at or below {_POWER_OF_LOG}"
    return Claim(
        text,
        f"From ε = {table.tol.max():.0e} to {table.tol.min():.0e} its passes grow as ln(1/ε) to "
        f"the power {found[PUBLISHED]}.",
        "Each of three nested searches takes O(ln(1/ε)) steps. A search also takes some steps "
        "whatever ε is, which lowers the fitted exponent. The standard method, with two nested "
        f"searches, has {found[STANDARD]}.",
        [once(rule, highest <= _POWER_OF_LOG, found[PUBLISHED])],
        missed(table),
        f"{_problems(table)} The exponent is fitted for each fade, and the interval is over fades.",
    )


def work_table(table: pd.DataFrame) -> Table:
    passes, seconds = means(table, "passes"), means(table, "seconds")
    rows = [
        [
            f"{n:g}",
            f"{tol:.0e}",
            *(f"{passes[method][n, tol]:,.0f}" for method in LABELS),
            *(f"{1e3 * seconds[method][n, tol]:.2f}" for method in LABELS),
        ]
        for n, tol in passes.index
    ]
    columns = [f"{label}: {unit}" for unit in ("passes", "ms") for label in LABELS.values()]
    return Table(["N", "ε", *columns], rows, "Means for one solve. Lower is better.")
