"""The report, drawn from a saved study alone: the verdicts, then each claim with its evidence."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from twr import strategies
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
from twr_bench.paper import beyond, figures, region_claims, snr_claims, solver_claims, work_claims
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
        extra = beyond.section(study.tables["lattice"]) if "lattice" in study.tables else []
    claims = [section.claim for section in sections]
    blocks = _summary(study, claims)
    for number, (claim, evidence) in enumerate(sections, 1):
        blocks += [Heading(f"{number}. {claim.text}"), *_checks(claim), *evidence]
    blocks += [*extra, *_method(study), *machine_blocks(study.machine)]
    return claims, write_report(folder, _TITLE, blocks)


def _sections(tables: Mapping[str, pd.DataFrame]) -> list[Section]:
    inclusion, high_snr, rates = tables["inclusion"], tables["high_snr"], tables["rates"]
    work = tables.get("work")
    evidence: dict[str, Block] = {**_pictures(tables), "mean-rates": _mean_rates(rates)}
    if work is not None:
        evidence["mean-work"] = work_claims.work_table(work)

    def section(claim: Claim, *names: str) -> Section:
        return Section(claim, tuple(evidence[name] for name in names if name in evidence))

    return [
        section(region_claims.example(tables["example"]), "example"),
        section(region_claims.containment(inclusion), "regions", "regions-asymmetric"),
        section(snr_claims.low_snr(tables["low_snr"]), "low-snr"),
        section(snr_claims.gap_order(tables.get("gap_order")), "gap-order"),
        section(snr_claims.others_at_low_snr(tables["low_snr"])),
        section(snr_claims.multiplexing(high_snr), "multiplexing"),
        section(snr_claims.equal_power(tables["equal_power"], high_snr), "equal-power"),
        section(region_claims.amplify(inclusion)),
        section(region_claims.time_share(tables["time_share"]), "time-share"),
        section(snr_claims.df_against_af(rates), "crossing"),
        section(snr_claims.allocation_pays(rates), "rates", "mean-rates"),
        section(solver_claims.agreement(tables["solvers"]), "algorithm4"),
        section(solver_claims.multipliers(tables["solvers"])),
        section(work_claims.fewer_passes(work), "work"),
        section(work_claims.less_time(work), "mean-work"),
        section(work_claims.growth(work)),
        section(work_claims.UNTESTED),
    ]


def _pictures(tables: Mapping[str, pd.DataFrame]) -> dict[str, Picture]:
    regions = tables["regions"]
    symmetric = regions.snr_db == regions.snr2_db
    local = regions.strategy.map(lambda name: not strategies.get(name).convex)
    errors = regions.error.groupby(local).max()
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
        "crossing": (
            figures.crossing(tables["rates"]),
            "DF is ahead above zero. The bands are 95% intervals. The paper has no such figure.",
        ),
        "rates": (
            figures.rates(tables["rates"]),
            "Mean rate against SNR at rho = 1, in bits and relative to the cut-set bound.",
        ),
    }
    if "work" in tables:
        caption = f"Work against accuracy at N = {N}. Lower is better."
        drawn["work"] = figures.work(tables["work"]), caption
    if "gap_order" in tables:
        caption = "The claim holds where a curve falls to the left at least as fast as the dashes."
        drawn["gap-order"] = figures.gap_order(tables["gap_order"]), caption
    return {name: Picture(name, *parts) for name, parts in drawn.items()}


def _summary(study: Study, claims: list[Claim]) -> list[Block]:
    counts = []
    for verdict in Verdict:
        numbers = [str(i) for i, claim in enumerate(claims, 1) if claim.verdict == verdict]
        which = f" (no. {', '.join(numbers)})" if numbers and verdict != Verdict.HOLDS else ""
        if numbers or verdict != Verdict.UNSETTLED:
            counts.append(f"{verdict.capitalize()}: {len(numbers)}{which}.")
    rows = [
        (f"{i}. {claim.text}", claim.verdict + claim.caveat, claim.finding, claim.explanation)
        for i, claim in enumerate(claims, 1)
    ]
    faults = {n: missed(t) for n, t in study.tables.items() if "inaccurate" in t and missed(t)}
    accuracy = "No solve was inaccurate."
    if faults:
        accuracy = (
            f"Inaccurate solves, by table: {', '.join(f'{n} {k}' for n, k in faults.items())}. "
            "They count with the rate that they achieve."
        )
    blocks: list[Block] = [
        Paragraph(f"Verdicts on {len(claims)} claims. {' '.join(counts)}", strong=True),
        Paragraph(
            f"The claims are those of {_PAPER}, in our words. DF is its multi-subcarrier "
            "decode-and-forward, AF is amplify-and-forward, rho is R21 / R12, and a fade is one "
            f"random channel. {accuracy}"
        ),
    ]
    if "lattice" in study.tables:
        blocks.append(Paragraph(f"Beyond the paper: {beyond.finding(study.tables['lattice'])}"))
    columns = ["Claim", "Verdict", "The figure that decided it", "Explanation"]
    return [*blocks, Table(columns, rows, RULES)]


def _checks(claim: Claim) -> list[Block]:
    verdict = Paragraph(f"Verdict: {claim.verdict}{claim.caveat}.", strong=True)
    if not claim.checks:
        return [verdict, Paragraph(claim.explanation)]
    return [
        verdict,
        Paragraph(f"{claim.finding} {claim.explanation}"),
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
            f"fades, the other claims on rates the first {some}, and the checks with CVXPY "
            f"the first {few}. "
            f"The measurement took {study.seconds:.0f} s. This page is drawn from the files in "
            "tables/ alone. The growth of the work with N is measured by twr-bench run."
        ),
        Code(f"twr-bench paper --fades {study.fades} --seed {study.seed}"),
    ]
