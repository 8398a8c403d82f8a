"""The section beyond the paper: lattice relaying against DF and the cut-set bound."""

import numpy as np
import pandas as pd

from twr_bench.document import Block, Heading, Paragraph, Picture, Table
from twr_bench.paper import figures
from twr_bench.paper.analysis import by_fade, crossing
from twr_bench.paper.verdicts import missed, share

_TIE = 1e-6


def shortfalls(table: pd.DataFrame) -> pd.DataFrame:
    """For each SNR, the share of the mean cut-set bound that each mean rate misses."""
    means = table.assign(better=table[["df", "lattice"]].max(axis=1)).groupby("snr_db").mean()
    return 1 - means[["df", "af", "lattice", "better"]].div(means.bound, axis=0)


def finding(table: pd.DataFrame) -> str:
    """Where lattice relaying overtakes DF, and how close the better of the two comes."""
    start = crossing(by_fade(table, table.lattice - table.df).iloc[:, ::-1])
    lead = f"overtakes DF on average at {start}"
    if not np.isfinite(start.snr_db):
        lead = "leads DF at every SNR" if start.snr_db > 0 else "trails DF at the highest SNR"
    short = shortfalls(table)
    caveat = f" Inaccurate solves: {missed(table)}." if missed(table) else ""
    return (
        f"Lattice relaying {lead}. From {short.index.min():g} to {short.index.max():g} dB the "
        f"better of the two is on average within {short.better.max():.2%} of capacity, and "
        f"is furthest from it at {short.better.idxmax():g} dB. DF alone falls up to "
        f"{short.df.max():.1%} short of the cut-set bound.{caveat}"
    )


def section(table: pd.DataFrame) -> list[Block]:
    short, levels = shortfalls(table), table.groupby("snr_db")
    rows = [
        [
            f"{level:g}",
            *(f"{fades[name].mean():.3f}" for name in ("bound", "df", "lattice")),
            share(fades.lattice > fades.df * (1 + _TIE)),
            f"{short.better[level]:.3%}",
            f"{(1 - fades[['df', 'lattice']].max(axis=1) / fades.bound).max():.3%}",
        ]
        for level, fades in levels
    ]
    columns = ["SNR (dB)", "Cut-set bound", "DF", "Lattice", "Fades with lattice ahead"]
    return [
        Heading("Beyond the paper: lattice relaying"),
        Paragraph(finding(table), strong=True),
        Paragraph(
            "The paper does not study this strategy. The relay decodes only the sum of two lattice "
            "codewords, which removes DF's limit on R12 + R21. Capacity lies between the better "
            "achieved rate and the cut-set bound, so the shortfall from that bound is the most "
            "that any strategy could still gain. The lattice rates are local optima, and a better "
            "optimum could only make the shortfall smaller. The brackets give a 95% interval."
        ),
        Picture(
            "lattice",
            figures.lattice(table, short),
            f"Means at rho = 1 over {table.fade.nunique()} fades. The better of DF and lattice "
            "relaying is chosen for each fade.",
        ),
        Table(
            [*columns, "Shortfall of the better", "On the worst fade"],
            rows,
            "Mean R12 = R21 in bits per channel use, and the shortfall from the cut-set bound.",
        ),
    ]
