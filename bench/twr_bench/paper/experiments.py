"""The measurements. Each function makes one table; all see the same fades, in the same order."""

import itertools
import math
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

import twr
import twr_reference
from twr.kernels.threads import cores
from twr.model.validation import Array
from twr_bench.paper.study import N, column

POWER = (float(N), float(N), float(N))
SCENARIOS = ((0, 0), (10, 10), (20, 20), (30, 30), (10, 5), (30, 5))
STRATEGIES = ("cutset", "df", "df-subcarrier", "df-equal", "af", "af-equal")

# Claims about whole regions take many solves a fade, and CVXPY is slow: they use the first fades.
_REGION_FADES = 200
_CVXPY_FADES = 20
_WORK_FADES = 10
_FEW_RATIOS = (0, 0.25, 0.5, 1, 2, 4, math.inf)


class Fades(NamedTuple):
    """The first `size` fades of a seed."""

    seed: int
    size: int

    def first(self, size: int) -> "Fades":
        return Fades(self.seed, min(size, self.size))

    def channels(self, n: int = N) -> twr.Channel:
        """As a batch, at 0 dB."""
        return twr.channels.rayleigh(n, 0.0, seed=self.seed, size=self.size)

    def sweep(
        self,
        snr_db: Sequence[float],
        rho: Sequence[float],
        names: Sequence[str],
        value: str = "rate",
    ) -> pd.DataFrame:
        """A row for each fade, SNR and rho, with each strategy's `value` in a column."""
        solves = twr.sweep(snr_db, rho, names, fades=self.size, n=N, seed=self.seed, per_fade=True)
        solves["rate"] = solves.r12.where(solves.rho < math.inf, solves.r21)
        solves["inaccurate"] = solves.status == "inaccurate"
        key = ["fade", "snr_db", "rho"]
        wide = solves.pivot(index=key, columns="strategy", values=value).rename(columns=column)
        return wide.assign(inaccurate=solves.groupby(key).inaccurate.sum()).reset_index()


def _at_snr(fade: twr.Channel, snr_db: float, snr2_db: float | None = None) -> twr.Channel:
    """Gains for 0 dB, scaled to each terminal's SNR."""
    first, second = (10 ** (x / 10) for x in (snr_db, snr_db if snr2_db is None else snr2_db))
    return twr.Channel(first * fade.up1, second * fade.up2)


def _even_rays(edges: int) -> list[float]:
    return [k / (edges - k) for k in range(edges)] + [math.inf]


def example(_: Fades) -> pd.DataFrame:
    """The rate limits of the two-subcarrier example, whose allocation is fixed."""
    channel, half = twr.Channel([1, 15], [7, 3]), [0.5, 0.5]
    rows = []
    for strategy in ("df", "df-subcarrier"):
        score = twr.score(channel, 1.0, 0.5, half, half, half, strategy=strategy)
        up1, up2, both, down2, down1 = score.limits
        rows.append((strategy, min(up1, down2), min(up2, down1), both))
    return pd.DataFrame(rows, columns=["strategy", "r12", "r21", "sum"])


def regions(fades: Fades) -> pd.DataFrame:
    """The boundaries of the first fade."""
    fade, tables = fades.first(1).channels()[0], []
    for first, second in SCENARIOS:
        for strategy in ("cutset", "df", "df-subcarrier", "af"):
            found = twr.region(_at_snr(fade, first, second), POWER, strategy)
            facts = {"snr_db": first, "snr2_db": second, "strategy": strategy, "error": found.error}
            missed = (found.status == "inaccurate").astype(int)
            tables.append(found.to_frame().assign(**facts, inaccurate=missed))
    return pd.concat(tables)


def inclusion(fades: Fades) -> pd.DataFrame:
    """How far one region reaches beyond another at most, relatively, on each fade."""
    batch = fades.first(_REGION_FADES).channels()

    def row(case: tuple[int, float, float]) -> dict[str, float]:
        fade, first, second = case
        key = {"fade": fade, "snr_db": first, "snr2_db": second}
        return key | _excesses(_at_snr(batch[fade], first, second))

    cases = [(fade, *levels) for fade in range(batch.shape[0]) for levels in SCENARIOS]
    with ThreadPoolExecutor(cores()) as pool:
        return pd.DataFrame(pool.map(row, cases))


def _excesses(channel: twr.Channel) -> dict[str, float]:
    # AF leaves DF first at its corner, which a fixed set of rays would miss. Its own rays find it.
    af, equal = (twr.region(channel, POWER, name, tol=3e-3) for name in ("af", "af-equal"))
    cases = [*((af, name) for name in STRATEGIES[:3]), (equal, "df")]
    solved = [twr.solve_batch(channel, POWER, rays.rho, 1, strategy=name) for rays, name in cases]
    cutset, df, subcarrier, df_at_equal = solved
    af_rate, equal_rate = (np.append(r.r12[:-1], r.r21[-1]) for r in (af, equal))
    statuses = np.concatenate([af.status, equal.status, *(points.status for points in solved)])

    def over(inner: Array, outer: twr.BatchSolution) -> float:
        # Against the upper bound, an excess is proven even where a solve is inaccurate.
        return float((inner / outer.bound).max() - 1)

    return {
        "subcarrier_over_df": over(subcarrier.rate, df),
        "df_over_cutset": over(df.rate, cutset),
        "df_over_subcarrier": over(df.rate, subcarrier),
        "af_over_df": over(af_rate, df),
        "af_over_subcarrier": over(af_rate, subcarrier),
        "af_equal_over_df": over(equal_rate, df_at_equal),
        "inaccurate": int(np.sum(statuses == "inaccurate")),
    }


def low_snr(fades: Fades) -> pd.DataFrame:
    """The relative shortfall from the cut-set bound: at rho = 1, and for DF on its worst ray."""
    fades, levels, key = fades.first(_REGION_FADES), range(-40, 11, 10), ["fade", "snr_db"]
    rays = fades.sweep(levels, _even_rays(32), ["df"])
    # Against the proven bound, an inaccurate solve can only make a shortfall look larger.
    bounds = fades.sweep(levels, _even_rays(32), ["cutset"], "upper_bound")
    rays = rays.assign(
        cutset=bounds.cutset,
        short=1 - rays.df / bounds.cutset,
        inaccurate=rays.inaccurate + bounds.inaccurate,
    )
    middle = rays[rays.rho == 1].set_index(key)
    others = fades.sweep(levels, [1], ("df-subcarrier", "af")).set_index(key)
    table = 1 - others[["df_subcarrier", "af"]].div(middle.cutset, axis=0)
    missed = rays.groupby(key).inaccurate.sum() + others.inaccurate
    worst = rays.groupby(key).short.max()
    return table.assign(df=middle.short, df_worst=worst, inaccurate=missed).reset_index()


def gap_order(fades: Fades) -> pd.DataFrame:
    """The most bits by which DF falls short of the cut-set bound in R12 or R21, over 33 rays."""
    batch, rays, tol = fades.first(_REGION_FADES).channels(), np.array(_even_rays(32)), 1e-12
    larger = np.where(rays < math.inf, np.maximum(rays, 1), 1)
    rows = []
    for fade, level in itertools.product(range(batch.shape[0]), range(-50, -9, 10)):
        channel = _at_snr(batch[fade], level)
        df, cutset = (
            twr.solve_batch(channel, POWER, rays, 1, strategy=name, tol=tol)
            for name in ("df", "cutset")
        )
        gap, size = (float((x * larger).max()) for x in (cutset.bound - df.value, cutset.bound))
        inaccurate = int(np.sum([df.status == "inaccurate", cutset.status == "inaccurate"]))
        rows.append((fade, level, gap, 10 * tol * size, inaccurate))
    return pd.DataFrame(rows, columns=["fade", "snr_db", "gap", "resolution", "inaccurate"])


def high_snr(fades: Fades) -> pd.DataFrame:
    """Rates at two high SNRs, between which the slopes are taken."""
    return fades.first(_REGION_FADES).sweep([80, 100], _FEW_RATIOS, STRATEGIES[:5])


def equal_power(fades: Fades) -> pd.DataFrame:
    """DF with and without power allocation, up to a high SNR."""
    return fades.first(_REGION_FADES).sweep(range(-10, 101, 10), [1], ("df", "df-equal"))


def time_share(fades: Fades) -> pd.DataFrame:
    """The optimal t against rho, at 20 dB. The grid holds 0.2, 1 and 5."""
    ratios = [5 ** (k / 16) for k in range(-48, 49) if abs(k) < 20 or k % 4 == 0]
    return fades.first(_REGION_FADES).sweep([20], ratios, ("df", "cutset"), "t")


def rates(fades: Fades) -> pd.DataFrame:
    """Every strategy's rate at rho = 1, on all fades."""
    return fades.sweep([-10, -5, 0, 5, 10, 15, 18, 20, 22, 24, 26, 30, 35, 40], [1], STRATEGIES)


def solvers(fades: Fades) -> pd.DataFrame:
    """DF by three solvers, and CVXPY's multipliers. The first fade has a whole boundary."""
    batch = fades.first(_CVXPY_FADES).channels()
    grid = [(level, rho) for level in (0, 10, 20, 30) for rho in _FEW_RATIOS[1:-1]]
    cases = {(fade, *cell) for fade in range(batch.shape[0]) for cell in grid}
    cases |= {(0, 20, rho) for rho in twr.region(_at_snr(batch[0], 20), POWER, tol=2e-3).rho}
    return pd.DataFrame(
        {"fade": fade, "snr_db": level, "rho": rho}
        | _three_ways(_at_snr(batch[fade], level), float(rho))
        for fade, level, rho in sorted(cases)
    )


def _three_ways(channel: twr.Channel, rho: float) -> dict[str, float]:
    newton = twr.solve(channel, POWER, rho)
    published = twr.solve(channel, POWER, rho, tol=1e-6, method="algorithm4")
    peer = twr_reference.solve(channel, POWER, rho)
    row = {"newton": newton.rate, "algorithm4": published.rate}
    row["inaccurate"] = sum(answer.status != "optimal" for answer in (newton, published, peer))
    row |= dict.fromkeys(("cvxpy", "lambda1", "lambda2", "lambda3", "shifted_bound"), math.nan)
    if not (peer.t is None or peer.p1 is None or peer.p2 is None or peer.pr is None):
        row["cvxpy"] = twr.score(channel, POWER, peer.t, peer.p1, peer.p2, peer.pr, rho).rate
    if peer.multipliers is not None and 0 < rho < math.inf:
        weights, prices = peer.multipliers
        # The paper divides each constraint by its share of the rate, and scales λ to sum to 1.
        scaled = weights[:3] * (1, rho, 1 + rho)
        row |= dict(zip(("lambda1", "lambda2", "lambda3"), scaled / scaled.sum(), strict=True))
        shifted = weights + min(weights[:2]) * np.array([-1, -1, 1, 0, 0])
        row["shifted_bound"] = twr.bound(channel, POWER, (shifted, prices), rho)
    return row


def work(fades: Fades) -> pd.DataFrame:
    """What Algorithm 4 and the standard dual method spend to certify the same gap."""
    fades, methods, rows = fades.first(_WORK_FADES), ("algorithm4", "standard-dual"), []
    for method in methods:  # Loading or compiling must not be timed.
        twr.solve(fades.channels()[0], POWER, method=method)
    for n, tol in [*((N, tol) for tol in (1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)), (1024, 1e-6)]:
        batch = fades.channels(n)
        for case in itertools.product(range(fades.size), (0, 10, 20, 30), (0.5, 1, 2), methods):
            fade, level, rho, method = case
            channel, began = _at_snr(batch[fade], level), time.process_time()
            s = twr.solve(channel, n, rho, tol=tol, method=method)
            seconds = time.process_time() - began
            rows.append((*case, n, tol, s.passes, seconds, int(s.status != "optimal")))
    columns = "fade snr_db rho method n tol passes seconds inaccurate"
    return pd.DataFrame(rows, columns=columns.split())


def lattice(fades: Fades) -> pd.DataFrame:
    """Lattice relaying beside DF and AF at rho = 1, and the proven limit of the cut-set bound."""
    fades, levels = fades.first(_REGION_FADES), [-20, -15, *range(-10, 11, 2), 15, 20, 30, 40]
    table = fades.sweep(levels, [1], ("df", "af", "lattice"))
    bounds = fades.sweep(levels, [1], ["cutset"], "upper_bound")
    return table.assign(bound=bounds.cutset, inaccurate=table.inaccurate + bounds.inaccurate)


EXPERIMENTS: tuple[Callable[[Fades], pd.DataFrame], ...] = (
    *(example, regions, inclusion, low_snr, gap_order, high_snr),
    *(equal_power, time_share, rates, solvers, work, lattice),
)


def measure(fades: Fades, starting: Callable[[str, int, int], None]) -> dict[str, pd.DataFrame]:
    """All tables by name. `starting` gets each name, its index and the number of tables."""
    tables = {}
    with warnings.catch_warnings():
        # Every table counts its inaccurate solves, and the report shows the counts.
        warnings.simplefilter("ignore", twr.InaccurateWarning)
        for index, experiment in enumerate(EXPERIMENTS):
            starting(experiment.__name__, index, len(EXPERIMENTS))
            tables[experiment.__name__] = experiment(fades)
    return tables
