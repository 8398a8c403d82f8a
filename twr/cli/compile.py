"""`twr compile`. Run as a module, this is one of its workers."""

import os
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from subprocess import PIPE, STDOUT, Popen
from time import perf_counter
from typing import Any

import click

from twr import strategies
from twr.cli.framework import printable
from twr.kernels.threads import cores, interruptible


@click.command("compile")
@click.option(
    "--strategy",
    "names",
    type=click.Choice(strategies.NAMES, case_sensitive=False),
    multiple=True,
    help="Compile only the methods of this strategy. Repeat it for several.",
)
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="K",
    help="How many solvers to compile at once.  [default: all cores]",
)
def command(names: tuple[str, ...], workers: int | None) -> None:
    """Compile every method now, so that no later call waits for it.

    Run it once for each kind of processor, when you build an image or set up a cluster. It exits
    with 1 if some code could not be compiled or saved.

    \b
    Examples:
      twr compile
      twr compile --strategy df --strategy af
    """
    methods = (m for name in names or strategies.NAMES for m in strategies.get(name).methods)
    modules = list(dict.fromkeys(method.module for method in methods))
    # Numba compiles one function at a time in a process. Neighbours in this list share kernels,
    # which a process compiles only once.
    count = min(workers or cores(), len(modules))
    cuts = [len(modules) * k // count for k in range(count + 1)]
    with ThreadPoolExecutor(count) as pool:
        ready = sum(pool.map(_in_a_process, (modules[a:b] for a, b in pairwise(cuts))))
    if ready < len(modules):
        raise SystemExit(1)


def _in_a_process(modules: list[str]) -> int:
    """Say how each module fares as soon as that is known, and return how many are ready."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONUTF8": "1"}
    command = [sys.executable, "-u", "-P", "-m", __name__, *modules]
    waiting, ready, last = modules.copy(), 0, "failed"
    with Popen(command, stdout=PIPE, stderr=STDOUT, env=environment) as process:
        try:
            while process.stdout and (data := interruptible(process.stdout.readline)):
                last = printable(data.decode(errors="replace").strip())
                if waiting and last.startswith(f"{waiting[0]}: "):
                    good = last.startswith(f"{waiting.pop(0)}: ready")
                    click.echo(last, err=not good)
                    ready += good
            process.wait()
        finally:
            process.kill()
    if process.returncode < 0:
        last = f"its process died of signal {-process.returncode}"
    for module in waiting:
        click.echo(f"{module}: {last}", err=True)
    return ready


def exercise(module: str) -> None:
    """Solve small problems of every kind that the methods in this solver module take."""
    import twr

    channels = [twr.channels.rayleigh(16, snr_db=snr_db, seed=0) for snr_db in (-10, 20)]
    for settings in _kinds(module):
        for channel in channels:
            twr.solve(channel, 16, start=twr.solve(channel, 16, **settings), trace=True, **settings)
        twr.solve_batch(channels[0], [16, 32], **settings)


def _kinds(module: str) -> Iterator[dict[str, Any]]:
    from twr.model.objectives import Efficiency, LeastPower, Ray, SumRate

    objectives = Ray(), SumRate(), LeastPower(0.01, 0.01), Efficiency(1.0)
    for strategy in map(strategies.get, strategies.NAMES):
        phases = len(strategy.phases)
        shares = strategy.shares or [1 / phases] * phases
        options = {"total": 16.0, "shares": shares, "mask": 4.0, "thrifty": True}
        for method in strategy.methods:
            if method.module == module:
                chosen = {"strategy": strategy, "method": method.name}
                # The search over rays is the same for every method, so the default's will do.
                searched = ("sum-rate",) * (method is strategy.methods[0])
                goals = [goal for goal in objectives if goal.name in method.objectives + searched]
                yield from (chosen | {"objective": goal} for goal in goals)
                for name in method.options:
                    yield chosen | {"objective": goals[0], name: options[name]}


def _work(modules: list[str]) -> None:
    from twr.kernels.cache import failures

    warnings.simplefilter("ignore")
    for module in modules:
        start = perf_counter()
        exercise(module)
        outcome = failures[0] if failures else f"ready in {perf_counter() - start:.1f} s"
        click.echo(f"{module}: {outcome}")
        failures.clear()


if __name__ == "__main__":
    _work(sys.argv[1:])
