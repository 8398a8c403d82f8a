"""The claims that the paper reads off one channel's regions, tested on many fades."""

import pandas as pd

from twr.regions.drawing import STYLES
from twr.sweeps.drawing import snr_label
from twr_bench.paper.analysis import by_fade
from twr_bench.paper.verdicts import Claim, missed, on_all, on_most, once, share

# Rounding stays well below _SAME, and _APART is well above the tolerance of a solve.
_SAME = 1e-8
_APART = 1e-6
_PRINTED = {"df": [2.5, 2.5, 3.71], "df-subcarrier": [1.5, 1.5, 3.71]}
_PEAK_FACTOR = 1.25
_SAME_T = 1e-3


def example(table: pd.DataFrame) -> Claim:
    limits = table.set_index("strategy")[["r12", "r21", "sum"]]
    found = {name: ", ".join(f"{x:.3g}" for x in limits.loc[name]) for name in _PRINTED}
    checks = [
        once(
            f"{STYLES[name]['label']}: the limits on R12, R21 and their sum round to "
            + ", ".join(map(str, printed)),
            (limits.loc[name] - printed).abs().max() < 0.005,
            found[name],
        )
        for name, printed in _PRINTED.items()
    ]
    text = "In the two-subcarrier example, DF reaches 2.5 bits one way and per-subcarrier DF 1.5."
    finding = f"R12, R21 and sum: {found['df']} against {found['df-subcarrier']}."
    return Claim(text, finding, checks, 0)


def containment(table: pd.DataFrame) -> Claim:
    worst = table.groupby("fade").max()
    pairs = {
        "Per-subcarrier DF exceeds DF": worst.subcarrier_over_df,
        "DF exceeds the cut-set bound": worst.df_over_cutset,
    }
    checks = [
        on_all(f"{pair} by at most {_SAME:g}, on all rays and fades", excess <= _SAME)
        for pair, excess in pairs.items()
    ]
    larger = table.groupby("fade").df_over_subcarrier.min() > _APART
    gain = f"median of the largest gain {table.df_over_subcarrier.median():.1%}"
    rule = f"At each SNR, DF exceeds per-subcarrier DF by more than {_APART:g} on some ray"
    nested = worst[["subcarrier_over_df", "df_over_cutset"]].max(axis=1) <= _SAME
    return Claim(
        "DF contains per-subcarrier DF, and the cut-set bound contains both.",
        f"Nested on {share(nested)} of fades; DF is strictly larger on {share(larger)}.",
        [*checks, on_most(rule, larger, gain)],
        missed(table),
        "Each fade is tested at all six pairs of SNRs of the figures. An excess is relative, and "
        "compares an achieved rate with the other strategy's upper bound.",
    )


def amplify(table: pd.DataFrame) -> Claim:
    checks, shares = [], {}
    for (first, second), rows in table.groupby(["snr_db", "snr2_db"], sort=False):
        where = snr_label(first, second)
        inside = rows.af_over_df <= _APART
        detail = f"equal-power AF is inside on {share(rows.af_equal_over_df <= _APART)}"
        shares[first, second] = f"{share(inside)} at {where}"
        if min(first, second) > 20:
            checks.append(on_most(f"At {where}, AF reaches outside DF", ~inside, detail))
        else:
            both = share(rows.af_over_subcarrier <= _APART)
            detail += f"; AF is inside per-subcarrier DF on {both}"
            checks.append(on_most(f"At {where}, AF lies inside DF", inside, detail))
    symmetric = ", ".join(text for (first, second), text in shares.items() if first == second)
    return Claim(
        "AF lies inside DF up to 20 dB, and not at 30 dB.",
        f"Share of fades with AF inside: {symmetric}.",
        checks,
        missed(table),
        f"AF is outside if it beats DF by more than {_APART:g} on a ray of its own adaptive "
        "boundary. Its rates are local optima, so outside is proven and inside is not. Where the "
        "terminals differ, the weaker one's SNR decides which half of the claim applies.",
    )


def time_share(table: pd.DataFrame) -> Claim:
    t, excess = (by_fade(table, values, "rho") for values in (table.df, table.df - table.cutset))
    rho, peak = t.columns, t.idxmax(axis=1)
    central = peak.between(1 / _PEAK_FACTOR, _PEAK_FACTOR)
    apart = excess.loc[:, (rho < 0.199) | (rho > 5.01)].abs().max(axis=1)
    equal = apart <= _SAME_T
    above = excess.loc[:, (rho > 0.201) & (rho < 4.99)].min(axis=1) > _APART
    spread = "90% of the peaks lie from {:.2g} to {:.2g}".format(*peak.quantile([0.05, 0.95]))
    checks = [
        on_most(f"DF's t peaks within a factor of {_PEAK_FACTOR} of rho = 1", central, spread),
        on_most(
            f"Outside 0.2 ≤ rho ≤ 5, it is within {_SAME_T} of the cut-set's",
            equal,
            f"largest difference: median {apart.median():.2g}, worst {apart.max():.2g}",
        ),
        on_most(f"Throughout 0.2 < rho < 5, it exceeds the cut-set's by {_APART:g} or more", above),
    ]
    return Claim(
        "At 20 dB, t peaks at rho = 1, and leaves the cut-set's only for 0.2 < rho < 5.",
        f"The peak is near 1 on {share(central)} of fades; t is equal outside on {share(equal)}.",
        checks,
        missed(table),
    )
