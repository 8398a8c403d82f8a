"""`twr-bench check`."""

import math

import click

from twr.strategies import NAMES
from twr_bench.stress.parts import GENERAL, PAPER, PROTOCOLS

_DEFAULTS = {PAPER: ("df", "cutset"), GENERAL: (*PROTOCOLS, "df-subcarrier", "df-equal")}


@click.command("check")
@click.option(
    "--strategy",
    "strategies",
    type=click.Choice(NAMES, case_sensitive=False),
    multiple=True,
    help="The relay strategy. Repeat it for several.  "
    "[default: df and cutset, and in the general part every strategy with a conic model]",
)
@click.option(
    "--part",
    "parts",
    type=click.Choice(list(_DEFAULTS), case_sensitive=False),
    multiple=True,
    help="The paper's problem, or every objective and limit.  [default: both]",
)
@click.option(
    "--method",
    type=click.Choice(["newton", "interior", "algorithm4"], case_sensitive=False),
    help="Check this method, on the paper's problem alone.  [default: as twr solve chooses]",
)
@click.option(
    "--instances",
    type=click.IntRange(1, 10**6),
    default=105,
    show_default=True,
    metavar="K",
    help="Problems for each strategy and part.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Seed of the problems.")
def command(
    strategies: tuple[str, ...],
    parts: tuple[str, ...],
    method: str | None,
    instances: int,
    seed: int,
) -> None:
    """Cross-check twr against a general solver over seeded channels, objectives and limits.

    Exits with 1 if an answer of twr's is infeasible, misstated, unproven or beaten.

    \b
    Examples:
      twr-bench check
      twr-bench check --strategy af --instances 30
      twr-bench check --part general --strategy hbc
    """
    from twr_bench import check
    from twr_bench.cli.terminal import print_table, progress_bar

    peers = {pair: check.peer_for(pair[1]) for pair in _pairs(strategies, parts, method)}
    rows, faults = [], []
    with progress_bar(instances * len(peers)) as bar:
        for (part, strategy), peer in peers.items():
            bar.announce(f"{strategy} against {peer}")
            leads, wrong = [], 0
            for name, asked in check.cases(part, strategy, instances, seed):
                finding = check.examine(asked, method)
                faults += [f"{strategy}, {name}: {fault}" for fault in finding.faults]
                wrong += bool(finding.faults)
                leads += [] if math.isnan(finding.lead) else [finding.lead]
                bar.advance()
            if not leads:
                faults.append(f"{strategy}: no answer could be compared with one from {peer}")
            agree = sum(abs(lead) <= check.AGREEMENT for lead in leads)
            worse = sum(lead > check.AGREEMENT for lead in leads)
            counts = (agree, worse, len(leads) - agree - worse, instances - len(leads), wrong)
            rows.append([strategy, part, peer, *map(str, counts)])
    columns = ["Agree to 1e-6", "Peer worse", "Peer better", "Not compared", "twr wrong"]
    print_table(["Strategy", "Part", "Peer", *columns], rows)
    for fault in faults:
        click.echo(f"WRONG {fault}")
    passed = f"The check passed for {method}." if method else "The check passed."
    click.echo("The check failed." if faults else passed)
    if faults:
        raise SystemExit(1)


def _pairs(
    strategies: tuple[str, ...], parts: tuple[str, ...], method: str | None
) -> list[tuple[str, str]]:
    """Each part with each strategy to check in it."""
    from twr.model.channel import Channel
    from twr.posing import pose
    from twr.solvers import Request, find
    from twr_bench.check import covers

    if method and GENERAL in parts:
        raise ValueError("--method applies to the paper's problem, and not to --part general")
    parts = parts or ((PAPER,) if method else (PAPER, GENERAL))
    pairs = [(part, x) for part in parts for x in strategies or _DEFAULTS[part] if covers(part, x)]
    for strategy in strategies or _DEFAULTS[parts[0]]:
        find(Request(pose(Channel(1, 1), 1, strategy=strategy)), method)
        if not any(strategy == covered for _, covered in pairs):
            raise ValueError(f"the part {parts[0]!r} has no problems for strategy {strategy!r}")
    return pairs
