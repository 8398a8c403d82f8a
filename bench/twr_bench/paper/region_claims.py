"""The claims that the paper reads off one channel's regions, tested on many fades."""

import pandas as pd

from twr.regions.drawing import STYLES
from twr.sweeps.axes import snr_label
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
    why = "DF can receive data on one subcarrier and forward it on the other."
    return Claim(text, finding, why, checks)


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
        "Per-subcarrier DF takes the weaker hop on each subcarrier, and DF only the weaker sum. "
        "The cut-set bound is DF without the limit on R12 + R21.",
        [*checks, on_most(rule, larger, gain)],
        missed(table),
        "Each fade is tested at all six pairs of SNRs of the figures. An excess is relative, and "
        "compares an achieved rate with the other strategy's upper bound.",
    )


def amplify(table: pd.DataFrame) -> Claim:
    # Per-subcarrier DF is the smaller of the two DF regions.
    table = table.assign(inside=table.af_over_subcarrier <= _APART)
    symmetric = table.snr_db == table.snr2_db
    checks, shares = [], []
    for level, rows in table[symmetric].groupby("snr_db"):
        detail = f"AF is inside multi-subcarrier DF on {share(rows.af_over_df <= _APART)}"
        shares.append(f"{share(rows.inside)} at {level:g} dB")
        if level > 20:
            rule, passed = f"At {level:g} dB, AF does not lie inside both", ~rows.inside
        else:
            rule, passed = f"At {level:g} dB, AF lies inside both DF regions", rows.inside
        checks.append(on_most(rule, passed, detail))
    at_20 = table[symmetric & (table.snr_db == 20)]
    uneven = " and ".join(
        f"{share(rows.inside)} at {snr_label(*levels)}"
        for levels, rows in table[~symmetric].groupby(["snr_db", "snr2_db"])
    )
    return Claim(
        "AF lies inside both DF regions up to 20 dB, and not at 30 dB.",
        f"Share of fades with AF inside both: {', '.join(shares)}.",
        "The paper shows one channel, and the SNR at which AF breaks out differs from fade to "
        f"fade. At 20 dB AF is inside multi-subcarrier DF on {share(at_20.af_over_df <= _APART)} "
        f"of them, and AF at equal power on {share(at_20.af_equal_over_df <= _APART)}.",
        checks,
        missed(table),
        f"AF is outside if it wins by more than {_APART:g} on a ray of its own adaptive boundary. "
        "Its rates are local optima, so outside is proven and inside is not. With a different SNR "
        f"for each terminal, AF is inside both on {uneven}.",
    )


def time_share(table: pd.DataFrame) -> Claim:
    t, excess = (by_fade(table, values, "rho") for values in (table.df, table.df - table.cutset))
    rho, peak = t.columns, t.idxmax(axis=1)
    central = peak.between(1 / _PEAK_FACTOR, _PEAK_FACTOR)
    apart = excess.loc[:, (rho < 0.199) | (rho > 5.01)].abs().max(axis=1)
    equal = apart <= _SAME_T
    above = excess.loc[:, (rho > 0.201) & (rho < 4.99)].min(axis=1) > _APART
    checks = [
        on_most(
            f"Outside 0.2 ≤ rho ≤ 5, DF's t is within {_SAME_T} of the cut-set's",
            equal,
            f"largest difference: median {apart.median():.2g}, worst {apart.max():.2g}",
        ),
        on_most(f"Throughout 0.2 < rho < 5, it exceeds the cut-set's by {_APART:g} or more", above),
        on_most(f"It peaks within a factor of {_PEAK_FACTOR} of rho = 1", central),
    ]
    larger = (excess > _APART).loc[lambda rows: rows.any(axis=1)]
    first, last = larger.idxmax(axis=1), larger.iloc[:, ::-1].idxmax(axis=1)
    return Claim(
        "At 20 dB, DF's t exceeds the cut-set's exactly for 0.2 < rho < 5, and peaks at rho = 1.",
        f"It is larger throughout that range on {share(above)} of fades and equal outside it on "
        f"{share(equal)}. The peak is near 1 on {share(central)}.",
        "The paper reads these numbers off one unpublished channel, for which they may be right. "
        f"On nine fades in ten the range starts {_middle(first)} and ends {_middle(last)}, "
        f"and the peak lies {_middle(peak)}.",
        checks,
        missed(table),
        f"The optimal t is computed at {len(rho)} values of rho, from {rho[0]:g} to {rho[-1]:g}.",
    )


def _middle(values: pd.Series) -> str:
    return "between {:.2g} and {:.2g}".format(*values.astype(float).quantile([0.05, 0.95]))
