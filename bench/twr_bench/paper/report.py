"""The report, drawn from a saved study alone: the verdicts, then each claim with its evidence."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from twr.plotting import styled
from twr.regions.drawing import STYLES
from twr_bench.document import (
    Block,
    Code,
    Heading,
    Paragraph,
    Picture,
    Table,
    machine_blocks,
    write_report,
)
from twr_bench.paper import figures, region_claims, snr_claims, solver_claims
from twr_bench.paper.analysis import by_fade, half_width
from twr_bench.paper.study import N, Study, column
from twr_bench.paper.verdicts import RULES, Claim, Verdict, missed

_TITLE = "The paper, reproduced"
_PAPER = (
    'He, Sun, Xiao, Chen, Chi and Zhou, "Capacity Region Bounds and Resource Allocation for '
    'Two-Way OFDM Relay Channels", arXiv:1301.5061'
)


class Section(NamedTuple):
    """A claim, and the figures and tables that go with it."""

    claim: Claim
    evidence: tuple[Block, ...] = ()


def write(study: Study, folder: Path) -> tuple[list[Claim], Path]:
    """Write the report into `folder`. Returns the claims and the page's path."""
    with styled():
        sections = _sections(study.tables)
    claims = [section.claim for section in sections]
    blocks = _summary(study, claims)
    for number, (claim, evidence) in enumerate(sections, 1):
        blocks += [Heading(f"{number}. {claim.text}"), *_checks(claim), *evidence]
    blocks += [*_method(study), *machine_blocks(study.machine)]
    return claims, write_report(folder, _TITLE, blocks)


def _sections(tables: Mapping[str, pd.DataFrame]) -> list[Section]:
    inclusion, high_snr, rates = tables["inclusion"], tables["high_snr"], tables["rates"]
    pictures = _pictures(tables)

    def section(claim: Claim, *names: str) -> Section:
        return Section(claim, tuple(pictures[name] for name in names))

    return [
        section(region_claims.example(tables["example"]), "example"),
        section(region_claims.containment(inclusion), "regions", "regions-asymmetric"),
        section(snr_claims.low_snr(tables["low_snr"]), "low-snr"),
        section(snr_claims.others_at_low_snr(tables["low_snr"])),
        section(snr_claims.multiplexing(high_snr), "multiplexing"),
        section(snr_claims.equal_power(tables["equal_power"], high_snr), "equal-power"),
        section(region_claims.amplify(inclusion)),
        section(region_claims.time_share(tables["time_share"]), "time-share"),
        section(solver_claims.agreement(tables["solvers"]), "algorithm4"),
        section(solver_claims.multipliers(tables["solvers"])),
        section(snr_claims.df_against_af(rates), "rates"),
        Section(snr_claims.allocation_pays(rates), (_mean_rates(rates),)),
    ]


def _pictures(tables: Mapping[str, pd.DataFrame]) -> dict[str, Picture]:
    regions = tables["regions"]
    symmetric = regions.snr_db == regions.snr2_db
    errors = regions.error.groupby(regions.strategy == "af").max()
    drawn = {
        "example": (
            figures.example(tables["example"]),
            "Gains (1, 15) and (7, 3), with t = 0.5 and a power of 0.5 on each subcarrier.",
        ),
        "regions": (
            figures.regions(regions[symmetric]),
            f"The regions of the first fade. The polygons' certified error is {errors[False]:.0e} "
            f"at most; AF's, estimated from its local optima, is {errors[True]:.0e}.",
        ),
        "regions-asymmetric": (
            figures.regions(regions[~symmetric]),
            "The same fade with a different SNR for each terminal.",
        ),
        "low-snr": (
            figures.low_snr(tables["low_snr"]),
            "At rho = 1 unless marked. The paper has no such figure.",
        ),
        "multiplexing": (
            figures.multiplexing(tables["high_snr"]),
            "Lines: the paper's multiplexing-gain regions. Markers: the measured mean slopes.",
        ),
        "equal-power": (
            figures.equal_power(tables["equal_power"]),
            "DF's loss from equal power at rho = 1, with its 95% interval. "
            "The paper has no such figure.",
        ),
        "time-share": (figures.time_share(tables["time_share"]), "t against rho at 20 dB."),
        "algorithm4": (figures.solvers(tables["solvers"]), "DF on the first fade at 20 dB."),
        "rates": (
            figures.rates(tables["rates"]),
            "Mean rate against SNR at rho = 1, and DF's lead near the crossings. The bands are "
            "95% intervals, in places thinner than the lines.",
        ),
    }
    return {name: Picture(name, *parts) for name, parts in drawn.items()}


def _summary(study: Study, claims: list[Claim]) -> list[Block]:
    tally = Counter(claim.verdict for claim in claims)
    counts = " ".join(f"{verdict.capitalize()}: {tally[verdict]}." for verdict in Verdict)
    rows = [(f"{i}. {c.text}", c.finding, c.verdict + c.caveat) for i, c in enumerate(claims, 1)]
    faults = {n: missed(t) for n, t in study.tables.items() if "inaccurate" in t and missed(t)}
    accuracy = "No solve was inaccurate."
    if faults:
        accuracy = (
            f"Inaccurate solves, by table: {', '.join(f'{n} {k}' for n, k in faults.items())}. "
            "They count with the rate that they achieve."
        )
    return [
        Paragraph(f"Verdicts on {len(claims)} claims. {counts}", strong=True),
        Paragraph(f"The claims are those of {_PAPER}, in our words. {accuracy}"),
        Table(["Claim", "Measured", "Verdict"], rows, RULES),
    ]


def _checks(claim: Claim) -> list[Block]:
    return [
        Paragraph(f"Verdict: {claim.verdict}{claim.caveat}.", strong=True),
        Table(["Check", "Measured", "Verdict"], claim.checks, claim.note),
    ]


def _mean_rates(table: pd.DataFrame) -> Table:
    samples = [by_fade(table, table[column(name)]) for name in STYLES]
    columns = [(rates.mean(), half_width(rates)) for rates in samples]
    rows = [
        [f"{level:g}", *(f"{mean[level]:.2f} ± {half[level]:.2f}" for mean, half in columns)]
        for level in samples[0].columns
    ]
    caption = "Mean R12 = R21 in bits per channel use, with 95% intervals."
    return Table(["SNR (dB)", *(style["label"] for style in STYLES.values())], rows, caption)


def _method(study: Study) -> list[Block]:
    some, few = (study.tables[name].fade.nunique() for name in ("inclusion", "solvers"))
    return [
        Heading("Method"),
        Paragraph(
            f"The channels follow the paper: {N} subcarriers, four Rayleigh taps, reciprocal "
            "links and equal budgets. The paper's own channel is not published, so figures of one "
            f"channel show the first fade of seed {study.seed}. Mean rates use {study.fades} "
            f"fades, the other claims the first {some}, and the checks with CVXPY the first {few}. "
            f"The measurement took {study.seconds:.0f} s. This page is drawn from the files in "
            "tables/ alone."
        ),
        Code(f"twr-bench paper --fades {study.fades} --seed {study.seed}"),
    ]
