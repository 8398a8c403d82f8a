"""`twr-bench run`."""

from __future__ import annotations

import re
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twr.cli import goals, options
from twr.cli.quantities import DURATION, POWER, SNR, Quantity
from twr.cli.source import refuse_unused
from twr.cli.studies import Numbers
from twr_bench.cli.report import publish
from twr_bench.results.schema import DEFAULT_TOL, Manifest
from twr_bench.running.presets import PRESETS

if TYPE_CHECKING:
    from twr.strategies.definition import Strategy
    from twr_bench.running.suites import Suite
    from twr_bench.running.worker import Worker

_MAX_N = 2**24
_MAX_ROWS = 10**6
_MAX_LEVELS = 200
_PREFIXES = {"M": 1e6, "G": 1e9, "Mi": 2.0**20, "Gi": 2.0**30}
_BYTES = Quantity("size", "b", _PREFIXES, "500MB or 4GiB")


def _items(text: str) -> list[str]:
    items = [item.strip() for item in text.split(",") if item.strip()]
    if not items:
        raise click.BadParameter("the list is empty")
    return items


def _levels(text: str) -> list[tuple[float, ...]]:
    """Without a range, a comma keeps its meaning: an SNR for each terminal."""
    if ":" not in text:
        return [SNR.convert(text, None, None)]
    levels = Numbers(lambda *given: SNR.convert(*given)[0]).convert(text, None, None)
    if len(levels) > _MAX_LEVELS:
        raise click.BadParameter(f"{len(levels):,} SNRs are more than the limit of {_MAX_LEVELS}")
    return [(level,) for level in sorted(set(levels))]


def _sizes(text: str) -> tuple[int, ...]:
    sizes = set()
    for item in _items(text):
        match = re.fullmatch(r"(2\^)?([0-9]{1,9})", item)
        size = (2 ** min(int(match[2]), 64) if match[1] else int(match[2])) if match else 0
        if not 0 < size <= _MAX_N:
            raise click.BadParameter(f"{item!r} is not a size from 1 to 2^24")
        sizes.add(size)
    return tuple(sorted(sizes))


@click.command("run")
@click.option(
    "--suite",
    type=click.Choice(list(PRESETS), case_sensitive=False),
    default="quick",
    show_default=True,
    help="scaling: N from 4 to 2^22. accuracy: hard families and extreme SNR. full: both.",
)
@click.option(
    "--solvers",
    type=_items,
    metavar="NAME,...",
    help="newton, interior, algorithm4, standard-dual, clarabel, ecos, scs, ipopt, cvxopt, "
    "short-step, any of CVXPY's as cvxpy:NAME, or your own as my_file.py:solve or "
    "my.module:solve.  "
    "[default: twr's, clarabel and ecos for quick; otherwise all]",
)
@click.option("--sizes", type=_sizes, metavar="N,...", help="Subcarriers, such as 16,64,2^10.")
@click.option(
    "--instances",
    type=click.IntRange(1, 1000),
    metavar="K",
    help="Instances of each size or family.",
)
@options.strategy_option
@options.rho_option
@options.objective_options
@click.option(
    "--power",
    type=POWER,
    help="Each node's budget.  [default: 1; none with --total or least-power]",
)
@options.limit_options
@click.option(
    "--snr-db",
    type=_levels,
    metavar="DB",
    help="The mean SNR; 20,5 for each terminal's; or a range START:STOP:STEP.  [default: 10]",
)
@click.option(
    "--tol",
    type=float,
    default=DEFAULT_TOL,
    show_default=True,
    help="The relative error to which every solver is timed and held.",
)
@options.model_options
@click.option("--seed", type=click.IntRange(min=0), help="Seed of the problems.  [default: 0]")
@click.option("--channels", type=options.PATH, help="A channel file; each snapshot is an instance.")
@options.file_options
@click.option("--time-limit", type=DURATION, help="Seconds for one call.  [default: by suite]")
@click.option(
    "--memory-limit", type=_BYTES, default="4GiB", show_default=True, help="For one call."
)
@click.option(
    "--warm-up-limit",
    type=DURATION,
    default="30s",
    show_default=True,
    help="For your own solver to compile, before anything is timed.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The run's folder.  [default: a new one under runs/]",
)
@click.option("--overwrite", is_flag=True, help="Replace the run in --out instead of resuming it.")
def command(
    solvers: list[str] | None,
    strategy: str | Strategy,
    rho: float | None,
    power: float | None,
    goal: goals.Goal,
    limits: goals.Limits,
    tol: float,
    memory_limit: float,
    warm_up_limit: float,
    out: Path | None,
    overwrite: bool,
    **problems: Any,
) -> None:
    """Time and score solvers side by side, and write a report.

    Results are saved as they come. After Ctrl-C or a kill, the same command resumes.

    Powers and rates are for one subcarrier, so that they suit every N: --total 3 is a budget of
    3N, and a power of 1 gives the SNR of --snr-db.

    \b
    Examples:
      twr-bench run
      twr-bench run --solvers newton,my_file.py:solve --sizes 16,256,4096
      twr-bench run --channels measured.npz --snr-db 20
      twr-bench run --solvers newton,my_file.py:solve --snr-db -10:30:5
      twr-bench run --strategy af --model tdl-c
      twr-bench run --strategy hbc --direct-snr-db 0 --objective sum-rate --total 3
      twr-bench run --suite full --out runs/full
    """
    from twr_bench import machine
    from twr_bench.cli.selection import Selection, ask
    from twr_bench.cli.terminal import note
    from twr_bench.running.solvers import defaults, line_up
    from twr_bench.running.worker import Limits, Worker

    if memory_limit < 1e6:
        raise ValueError("--memory-limit needs a unit, such as 500MB or 4GiB")
    if out is None:
        refuse_unused({"overwrite": overwrite or None}, "--out")
    if not 1e-10 <= tol <= 1e-2:
        raise ValueError(f"--tol must be between 1e-10 and 1e-2, got {tol:g}")
    question = ask(strategy, rho, power, goal, limits)
    selection = Selection(**problems, question=question)
    samples = selection.samples()
    lineup = line_up(
        solvers or defaults(samples[0], PRESETS[selection.suite].peers), samples[0], tol
    )
    for name in lineup.missing:
        note(f"Skipping {name}, which is not installed; it is in the peers extra.")
    names = [entrant.name for entrant in lineup.entrants]
    suites = selection.suites(names)
    for line in selection.account():
        note(line)
    rows = sum(one.takes(name) for suite in suites for one in suite.instances for name in names)
    if rows > _MAX_ROWS:
        raise ValueError(f"this run would have {rows:,} rows, above the limit of {_MAX_ROWS:,}")
    with ExitStack() as stack:
        workers = [Worker(e, samples, Limits(memory_limit, warm_up_limit)) for e in lineup.entrants]
        for worker in workers:
            stack.callback(worker.stop)
            worker.start()
        manifest = Manifest(
            strategy=samples[0].strategy.name,
            sources={suite.name: suite.source for suite in suites},
            extents={suite.name: suite.extent for suite in suites},
            time_limits={suite.name: suite.effort.time_limit for suite in suites},
            memory_limit=memory_limit,
            solvers=[worker.entrant for worker in workers],
            missing=lineup.missing,
            machine=machine.describe(),
            rows=rows,
            tol=tol,
            budgets={s.name: str(s.effort.budget) for s in suites if s.effort.budget},
            quantity=question.quantity,
            minimised=question.objective.form.minimises,
            convex=samples[0].strategy.convex,
        )
        _execute(suites, workers, manifest, out, overwrite)


def _execute(
    suites: list[Suite],
    workers: list[Worker],
    manifest: Manifest,
    out: Path | None,
    overwrite: bool,
) -> None:
    from twr_bench.cli.terminal import note, progress_bar
    from twr_bench.results import store
    from twr_bench.results.folder import claim
    from twr_bench.running import runner

    with claim(out, manifest, overwrite) as (folder, saved):
        for suite in suites:
            note(f"Problems: {suite.source}; {suite.extent}.")
        if saved.finished and out:
            note(f"{folder} already has all of this run; add --overwrite to measure it again.")
        elif saved.rows:
            note(f"Resuming {folder}: {len(saved.rows)} of {manifest.rows} rows are done.")
        try:
            with progress_bar(manifest.rows, len(saved.rows)) as bar:
                for row in runner.run(suites, workers, manifest, saved.rows, bar.announce):
                    store.append(folder, row)
                    bar.advance()
            publish(folder)
        except KeyboardInterrupt:
            again = "without --overwrite, " if overwrite else ""
            note(
                f"Interrupted. The results so far are in {folder}; {again}the same command resumes."
            )
            raise SystemExit(130) from None
