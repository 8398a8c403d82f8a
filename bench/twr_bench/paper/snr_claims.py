"""The claims about rates as the SNR falls or grows."""

import pandas as pd

from twr.regions.drawing import STYLES
from twr_bench.paper.analysis import by_fade, crossing, half_width, multiplexing_gain, slopes
from twr_bench.paper.study import column
from twr_bench.paper.verdicts import Check, Claim, missed, on_most, once, percent

_CLOSE = 0.01
_SLOPE = 0.02
_SETTLED = 0.05
_CROSSING_DB = 24


def low_snr(table: pd.DataFrame) -> Claim:
    short = by_fade(table, table.df_worst)
    lowest, means = short.columns.min(), short.mean()
    trend = ", ".join(f"{percent(mean)} at {level:g} dB" for level, mean in means[::-1].items())
    checks = [
        once("The mean shortfall falls with the SNR", means.is_monotonic_increasing, trend),
        on_most(f"At {lowest:g} dB it is below {_CLOSE:.0%}", short[lowest] < _CLOSE),
    ]
    return Claim(
        "DF approaches the cut-set bound at low SNR.",
        f"DF's mean shortfall is {percent(means[0])} at 0 dB and {percent(means[lowest])} at "
        f"{lowest:g} dB.",
        checks,
        missed(table),
        "DF's shortfall is from the proven upper limit of the cut-set, on the worst of 33 rays.",
    )


def others_at_low_snr(table: pd.DataFrame) -> Claim:
    lowest = table.snr_db.min()
    last = table[table.snr_db == lowest]
    others = {"per-subcarrier DF": last.df_subcarrier, "AF": last.af}
    checks = [
        on_most(f"At {lowest:g} dB and rho = 1, {name} is over {_CLOSE:.0%} short", short > _CLOSE)
        for name, short in others.items()
    ]
    means = " and ".join(f"{short.mean():.1%} for {name}" for name, short in others.items())
    text = "Per-subcarrier DF and AF stay away from the cut-set bound at low SNR."
    return Claim(text, f"At {lowest:g} dB the mean shortfall is {means}.", checks, missed(table))


def _slope_check(table: pd.DataFrame, strategy: str) -> tuple[Check, float]:
    measured = slopes(table, column(strategy))
    limit = multiplexing_gain(strategy, measured.columns.to_numpy())
    off = (measured / limit - 1).abs().max(axis=1)
    rule = f"{STYLES[strategy]['label']}: slope within {_SLOPE:.0%} of the limit on every ray"
    return on_most(rule, off <= _SLOPE, f"worst {off.max():.2%}"), off.max()


def multiplexing(table: pd.DataFrame) -> Claim:
    names = ("df", "df-subcarrier", "af", "cutset")
    checks, worst = zip(*(_slope_check(table, name) for name in names), strict=True)
    span = f"from {table.snr_db.min():g} to {table.snr_db.max():g} dB"
    return Claim(
        "The high-SNR slopes match the multiplexing regions, for all four strategies.",
        f"The slopes {span} are within {max(worst):.2%} of the limits on every fade.",
        checks,
        missed(table),
        f"A slope is the rate gained for each doubling of power {span}, on each of "
        f"{table.rho.nunique()} rays from axis to axis.",
    )


def equal_power(table: pd.DataFrame, high_snr: pd.DataFrame) -> Claim:
    loss = by_fade(table, table.df - table.df_equal)
    top = loss.columns.max()
    change = (loss[top] / loss[top - 20] - 1).abs()
    means, halves = loss.mean(), half_width(loss)
    trend = ", ".join(f"{means[x]:.2f} at {x:g} dB" for x in (20, 40, top - 20, top))
    rule = f"From {top - 20:g} to {top:g} dB, the loss at rho = 1 changes by {_SETTLED:.0%} at most"
    settled = on_most(rule, change <= _SETTLED, f"worst {change.max():.1%}")
    return Claim(
        "DF's loss from equal power tends to a constant.",
        f"The mean loss in bits is {trend} (± {halves[top]:.2f}).",
        [settled, _slope_check(high_snr, "df-equal")[0]],
        missed(table) + missed(high_snr),
    )


def df_against_af(table: pd.DataFrame) -> Claim:
    rivals = {"optimised AF": table.af, "AF at equal power": table.af_equal}
    found = {name: crossing(by_fade(table, table.df - rate)) for name, rate in rivals.items()}
    # The paper gives whole decibels.
    needed = _CROSSING_DB - 0.5
    checks = [
        once(
            f"Against {name}, the interval of the crossing reaches {needed} dB",
            where.high >= needed,
            f"DF leads up to {where}",
        )
        for name, where in found.items()
    ]
    leads = " and ".join(f"{name} up to {where}" for name, where in found.items())
    return Claim(
        f"DF beats AF on average up to {_CROSSING_DB} dB.",
        f"DF leads {leads}.",
        checks,
        missed(table),
        f"At rho = 1, over {table.fade.nunique()} fades. The crossing is interpolated between the "
        "SNRs of the figure, and its 95% interval comes from resampling the fades. The paper says "
        "that it optimised AF's powers, so the first check is the claim as stated. A better AF "
        "optimum than our local one could only move the crossing lower.",
    )


def allocation_pays(table: pd.DataFrame) -> Claim:
    checks, gains = [], []
    for name, rate in {
        "equal power": table.df_equal,
        "per-subcarrier DF": table.df_subcarrier,
    }.items():
        lead = by_fade(table, table.df - rate)
        relative = lead.mean() / by_fade(table, rate).mean()
        gains.append(f"{relative.min():.1%} to {relative.max():.1%} over {name}")
        rule = f"At every SNR, the 95% interval of DF's mean lead over {name} is above zero"
        checks.append(once(rule, (lead.mean() > half_width(lead)).all(), gains[-1]))
    text = "On average, optimal DF beats both equal power and per-subcarrier DF."
    return Claim(text, f"Across the SNRs it gains {', and '.join(gains)}.", checks, missed(table))
