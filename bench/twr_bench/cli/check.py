"""`twr-bench check`."""

import math

import click

from twr.strategies import PAPER

_AGREEMENT = 1e-6


@click.command("check")
@click.option(
    "--strategy",
    "strategies",
    type=click.Choice(PAPER, case_sensitive=False),
    multiple=True,
    default=("df", "cutset"),
    show_default=True,
    help="The relay strategy. Repeat it for several.",
)
@click.option(
    "--method",
    type=click.Choice(["newton", "algorithm4"], case_sensitive=False),
    default="newton",
    show_default=True,
    help="The method to check.",
)
@click.option(
    "--instances",
    type=click.IntRange(1, 10**6),
    default=105,
    show_default=True,
    metavar="K",
    help="Problems for each strategy.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Seed of the problems.")
def command(strategies: tuple[str, ...], method: str, instances: int, seed: int) -> None:
    """Cross-check twr against a general solver over seeded N, SNR and rho.

    Exits with 1 if an answer of twr's is infeasible, misstated, unproven or beaten.

    \b
    Examples:
      twr-bench check
      twr-bench check --strategy af --instances 30
    """
    from twr.model.channel import Channel
    from twr.posing import pose
    from twr.solvers import Request, find
    from twr_bench import check
    from twr_bench.cli.terminal import print_table, progress_bar

    peers = {strategy: check.peer_for(strategy) for strategy in strategies}
    for strategy in peers:
        find(Request(pose(Channel(1, 1), 1, strategy=strategy)), method)
    rows, faults = [], []
    with progress_bar(instances * len(peers)) as bar:
        for strategy, peer in peers.items():
            bar.announce(f"{strategy} against {peer}")
            leads, wrong = [], 0
            for name, problem in check.cases(instances, seed):
                finding = check.examine(problem, strategy, method)
                faults += [f"{strategy}, {name}: {fault}" for fault in finding.faults]
                wrong += bool(finding.faults)
                leads += [] if math.isnan(finding.lead) else [finding.lead]
                bar.advance()
            if not leads:
                faults.append(f"{strategy}: no answer could be compared with one from {peer}")
            agree = sum(abs(lead) <= _AGREEMENT for lead in leads)
            lower = sum(lead > _AGREEMENT for lead in leads)
            counts = (agree, lower, len(leads) - agree - lower, instances - len(leads), wrong)
            rows.append([strategy, peer, *map(str, counts)])
    columns = ["Agree to 1e-6", "Peer lower", "Peer higher", "Not compared", "twr wrong"]
    print_table(["Strategy", "Peer", *columns], rows)
    for fault in faults:
        click.echo(f"WRONG {fault}")
    click.echo("The check failed." if faults else f"The check passed for {method}.")
    if faults:
        raise SystemExit(1)
