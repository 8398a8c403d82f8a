"""The claims about rates as the SNR falls or grows."""

import numpy as np
import pandas as pd

from twr.regions.drawing import STYLES
from twr_bench.paper.analysis import by_fade, crossing, half_width, multiplexing_gain, slopes
from twr_bench.paper.study import column
from twr_bench.paper.verdicts import (
    Check,
    Claim,
    Verdict,
    missed,
    not_measured,
    on_most,
    once,
    percent,
    share,
)

_CLOSE = 0.01
_SLOPE = 0.02
_SETTLED = 0.05
_CROSSING_DB = 24
_ORDER = 1.9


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
        "At low SNR a rate is almost linear in the power, so the limit on R12 + R21 costs little.",
        checks,
        missed(table),
        "DF's shortfall is from the proven upper limit of the cut-set, on the worst of 33 rays.",
    )


def gap_order(table: pd.DataFrame | None) -> Claim:
    text = "At low SNR, DF's gap to the cut-set bound is O(x²) in the power x."
    if table is None:
        return not_measured(text)
    gap, floor = by_fade(table, table.gap), by_fade(table, table.resolution)
    low, high = gap.columns[:2]
    decades, resolved = (high - low) / 10, gap[low] > floor[low]
    order = np.log10(gap[high][resolved] / gap[low][resolved]) / decades
    fast = (order >= _ORDER).reindex(gap.index, fill_value=True)
    mean_order = np.log10(gap[high].mean() / gap[low].mean()) / decades
    span = f"from {high:g} to {low:g} dB"
    rule = f"The gap falls {span} with an order of {_ORDER} or more, or to below what is resolved"
    detail = f"lowest order {order.min():.2f}" if resolved.any() else ""
    return Claim(
        text,
        f"It falls at least that fast on {share(fast)} of fades. The mean gap falls as "
        f"x^{mean_order:.2f} {span}.",
        "O(x²) is an upper limit, so a higher order agrees with it. The gap is too small to "
        f"resolve at {low:g} dB on {share(~resolved)} of fades.",
        [on_most(rule, fast, detail)],
        missed(table),
        "The gap is the most bits by which R12 or R21 falls short of the cut-set's proven limit, "
        "over 33 rays solved to 1e-12. It counts as resolved above 1e-11 of the largest rate.",
    )


def others_at_low_snr(table: pd.DataFrame) -> Claim:
    lowest = table.snr_db.min()
    last = table[table.snr_db == lowest]
    others = {"per-subcarrier DF": last.df_subcarrier, "AF": last.af}
    checks = [
        on_most(
            f"At {lowest:g} dB and rho = 1, {name} is over {_CLOSE:.0%} short",
            short > _CLOSE,
            f"mean shortfall {short.mean():.1%}",
        )
        for name, short in others.items()
    ]
    shares = " and ".join(f"{name} on {share(short > _CLOSE)}" for name, short in others.items())
    return Claim(
        "Per-subcarrier DF and AF do not approach the cut-set bound at low SNR.",
        f"At {lowest:g} dB they are over {_CLOSE:.0%} short: {shares} of fades.",
        "At low SNR a hop needs only its best subcarrier. Per-subcarrier DF loses nothing on a "
        "fade where one subcarrier serves both hops well enough. AF forwards mostly noise.",
        checks,
        missed(table),
    )


def _slope_check(table: pd.DataFrame, strategy: str) -> tuple[Check, pd.Series]:
    measured = slopes(table, column(strategy))
    limit = multiplexing_gain(strategy, measured.columns.to_numpy())
    off = (measured / limit - 1).abs().max(axis=1)
    rule = f"{STYLES[strategy]['label']}: slope within {_SLOPE:.0%} of the limit on every ray"
    return on_most(rule, off <= _SLOPE, f"worst {off.max():.2%}"), off


def multiplexing(table: pd.DataFrame) -> Claim:
    names = ("df", "df-subcarrier", "af", "cutset")
    checks, errors = zip(*(_slope_check(table, name) for name in names), strict=True)
    span = f"from {table.snr_db.min():g} to {table.snr_db.max():g} dB"
    return Claim(
        "The high-SNR slopes match the multiplexing regions, for all four strategies.",
        f"The worst strategy's slopes {span} are within {_SLOPE:.0%} of the limits on "
        f"{share(min((off <= _SLOPE for off in errors), key=sum))} of fades. The largest error is "
        f"{max(map(max, errors)):.2%}.",
        "A DF relay must decode both messages from one signal, which limits their sum. AF and "
        "the cut-set bound have no such limit.",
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
        f"From {top - 20:g} to {top:g} dB it changes by {change.max():.1%} at most.",
        f"Equal power has the same slope at high SNR. The mean loss in bits is {trend} "
        f"(± {halves[top]:.2f}).",
        [settled, _slope_check(high_snr, "df-equal")[0]],
        missed(table) + missed(high_snr),
    )


def df_against_af(table: pd.DataFrame) -> Claim:
    optimised, equal = (crossing(by_fade(table, table.df - x)) for x in (table.af, table.af_equal))
    needed = _CROSSING_DB - 0.5  # The paper gives whole decibels.
    rule = f"Against AF with optimised powers, DF leads up to {needed} dB or more"
    verdict = Verdict.HOLDS if optimised.snr_db >= needed else Verdict.FAILS
    if optimised.low < needed <= optimised.high:
        verdict = Verdict.UNSETTLED
    why = f"The paper compares with optimised AF. Against AF at equal power DF leads up to {equal}"
    if verdict == Verdict.FAILS and abs(equal.snr_db - _CROSSING_DB) <= 0.5:
        why += ", which is the paper's figure, so its AF may have gained little from optimisation"
    return Claim(
        f"DF beats AF on average up to {_CROSSING_DB} dB.",
        f"DF leads {'only ' if verdict == Verdict.FAILS else ''}up to {optimised}.",
        why + ".",
        [Check(rule, f"DF leads up to {optimised}", verdict)],
        missed(table),
        f"At rho = 1, over {table.fade.nunique()} fades. The crossing is interpolated between the "
        "SNRs of the figure, and its 95% interval, in brackets, comes from resampling the fades. "
        f"An interval that holds {needed} dB settles nothing, and calls for more fades. "
        "A better AF optimum than our local one could only move the crossing lower.",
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
    why = "Both are restrictions of DF, so neither can beat it on any fade."
    finding = f"Across the SNRs it gains {', and '.join(gains)}."
    return Claim(text, finding, why, checks, missed(table))
