"""Options that several commands share. Each group reaches the command as one argument.

@click.command("name")
@problem_options  # FILE or --model, selectors, units, powers and noise
@rho_option
@objective_options  # --objective, --weights, --at-least, --rates and --circuit
@limit_options  # --total, --shares and --mask
def command(source: Source, rho: float | None, goal: Goal, limits: Limits) -> None:
    setup = source.read()  # .channel, .power, .spacing and .summary
    objective = goal.read(setup.spacing, rho)
    twr.solve(setup.channel, setup.power, rho, objective=objective, **limits.read(setup.channel.n))
"""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import click

from twr import strategies
from twr.cli.goals import OBJECTIVE_FLAGS, Goal, Limits
from twr.cli.quantities import (
    DURATION,
    FREQUENCY,
    LEVEL,
    MASK,
    NOISE,
    POWER,
    RATE,
    RATIO,
    SNR,
    Several,
)
from twr.cli.source import Budget, FileChoice, Model, Source

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]

# The library's lists, repeated because importing them would load NumPy for `--help`.
MODELS = ("rayleigh", "flat", "tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e", "epa", "eva", "etu")
DATA_SUFFIXES = (".csv", ".json", ".npz", ".mat")
FIGURE_SUFFIXES = (".png", ".pdf", ".svg")

PATH = click.Path(dir_okay=False, path_type=Path)

_READ = "twr.inputs"  # The key under which a context notes the files that its options read.


def _group(name: str, record: Any, *options: Decorator) -> Decorator:
    """Declare `options`, and hand their values to the command as one named tuple."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def gathered(*args: Any, **values: Any) -> Any:
            fields = {field: values.pop(field) for field in record._fields if field in values}
            return function(*args, **values, **{name: record(**fields)})

        result: Callable[..., Any] = gathered
        for option in reversed(options):
            result = option(result)
        return result

    return decorate


file_options = _group(
    "choice",
    FileChoice,
    click.option(
        "--up1",
        metavar="SELECTOR",
        help="Terminal 1 to relay: a column, variable, field or slice, such as 'h[0,0]'.",
    ),
    click.option("--up2", metavar="SELECTOR", help="Terminal 2 to relay."),
    click.option("--down1", metavar="SELECTOR", help="Relay to terminal 1."),
    click.option("--down2", metavar="SELECTOR", help="Relay to terminal 2."),
    click.option("--direct12", metavar="SELECTOR", help="Terminal 1 to terminal 2, if linked."),
    click.option("--direct21", metavar="SELECTOR", help="Terminal 2 to terminal 1, if it differs."),
    click.option(
        "--units",
        type=click.Choice(["power", "amplitude", "db", "loss-db"], case_sensitive=False),
        help="What real values are.  [default: power, or as a name such as up1_db says]",
    ),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark of a text file, where it cannot be told.",
    ),
)
"""Passes `choice`: `twr.load(path, **choice._asdict())`."""

model_options = _group(
    "model",
    Model,
    click.option(
        "--model",
        "name",
        type=click.Choice(MODELS, case_sensitive=False),
        metavar="MODEL",
        help="Draw the channel: rayleigh, flat, tdl-a to tdl-e, epa, eva or etu.",
    ),
    click.option("--taps", type=int, help="Taps of the rayleigh model.  [default: 4]"),
    click.option(
        "--spacing", type=FREQUENCY, help="Subcarrier spacing.  [default for a model: 15kHz]"
    ),
    click.option(
        "--delay-spread", type=DURATION, help="RMS delay spread of a TDL model.  [default: 300ns]"
    ),
    click.option(
        "--reciprocal/--non-reciprocal",
        default=True,
        help="Whether a model's downlinks equal its uplinks.  [default: reciprocal]",
    ),
    click.option(
        "--direct-snr-db",
        type=LEVEL,
        help="Give a model a direct link between the terminals, with this mean SNR.",
    ),
)
"""Passes `model`: `twr.channels.draw(model.name or "rayleigh", n, snr_db, **model.settings())`."""

n_option = click.option(
    "--n", "-n", "--subcarriers", "n", type=int, help="Subcarriers of a model.  [default: 64]"
)
seed_option = click.option("--seed", type=int, help="Seed of a model.  [default: 0]")

_budget_options = _group(
    "budget",
    Budget,
    click.option("--power", type=POWER, help="Each node's total budget: 0.2, 200mW or 23dBm."),
    click.option("--p1", type=POWER, help="Terminal 1's budget, if it differs."),
    click.option("--p2", type=POWER, help="Terminal 2's budget, if it differs."),
    click.option("--pr", type=POWER, help="The relay's budget, if it differs."),
    click.option(
        "--noise",
        type=NOISE,
        help="Noise power on one subcarrier, such as -101dBm, or a density such as -174dBm/Hz "
        "with --spacing.  [default: 1]",
    ),
    click.option(
        "--snr-db",
        type=SNR,
        metavar="DB[,DB]",
        help="Instead of --power and --noise: scale the gains to this mean SNR, or to one for "
        "each terminal.  [default for a model: 10]",
    ),
)

_SETUP = (
    _budget_options,
    file_options,
    click.option(
        "--snapshot", type=click.IntRange(min=0), help="Which snapshot of the file, from 0."
    ),
    model_options,
    n_option,
    seed_option,
)

problem_options = _group(
    "source", Source, click.argument("file", type=PATH, required=False), *_SETUP
)
"""Passes `source`, whose `read()` gives the channel and the budgets."""

setup_options = _group("source", Source, *_SETUP)
"""The same for a command that declares its own arguments, and sets `source.file` from them."""

json_option = click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print one JSON object; all else goes to standard error.",
)

rho_option = click.option("--rho", type=RATIO, help="R21 / R12, from 0 to inf.  [default: 1]")

_RATES = Several(RATE, "20,10 or 1.5Mbit/s", (1, 2))

objective_options = _group(
    "goal",
    Goal,
    click.option(
        "--objective",
        type=click.Choice(list(OBJECTIVE_FLAGS), case_sensitive=False),
        help="What to optimise. A ray is the paper's: R12, with R21 = rho R12.  [default: ray]",
    ),
    click.option(
        "--weights",
        type=Several(RATIO, "1,2", (2,)),
        metavar="W12,W21",
        help="Of R12 and R21 in sum-rate and efficiency.  [default: 1,1]",
    ),
    click.option(
        "--at-least",
        type=_RATES,
        metavar="R12[,R21]",
        help="The least rates that sum-rate must keep: bits per channel use, or such as 2Mbit/s "
        "with --spacing. One value holds for both.",
    ),
    click.option(
        "--rates", type=_RATES, metavar="R12[,R21]", help="The rates that least-power must carry."
    ),
    click.option("--circuit", type=POWER, help="The circuit power that efficiency adds."),
)
"""Passes `goal`: `twr.solve(..., rho, objective=goal.read(spacing, rho))`."""


def limit_options_with(total: Any) -> Decorator:
    """`limit_options`, with this type for --total."""
    return _group(
        "limits",
        Limits,
        click.option("--total", type=total, help="One budget for the three nodes together."),
        click.option(
            "--shares",
            type=Several(RATIO, "1/2,1/2"),
            metavar="SHARE,...",
            help="Fix each phase's share of the time, as in 1/2,1/2.",
        ),
        click.option(
            "--mask",
            type=MASK,
            metavar="CAP[,CAP,CAP]|FILE",
            help="The most that a node may radiate on a subcarrier, such as 0dBm or -40dBm/Hz: for "
            "all nodes, for each, or from a file with a row for each subcarrier.",
        ),
    )


limit_options = limit_options_with(POWER)
"""Passes `limits`: `twr.solve(..., **limits.read(n, spacing))`."""


class StrategyType(click.ParamType):  # type: ignore[type-arg]
    """A strategy's name, or the `twr.Protocol` that a JSON or TOML file declares."""

    name = "strategy"
    choices = f"{', '.join(strategies.NAMES)}, or a protocol's .json or .toml file"

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> Any:
        text = str(value).strip()
        if text.lower() in strategies.NAMES:
            return text.lower()
        if not text.lower().endswith((".json", ".toml")):
            self.fail(f"{text!r} is not one of {self.choices}", param, ctx)
        from twr.files.protocols import read_protocol

        if ctx is not None:
            ctx.meta.setdefault(_READ, []).append(Path(text))
        return read_protocol(text)


STRATEGY = StrategyType()

strategy_option = click.option(
    "--strategy",
    type=STRATEGY,
    default="df",
    show_default=True,
    metavar="NAME|FILE",
    help=f"One of {STRATEGY.choices}.",
)


def check_output(
    flag: str, path: Path | None, suffixes: Sequence[str], inputs: Iterable[Path | None] = ()
) -> None:
    """Refuse, before any work is done, a path that cannot be written or that is an input."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {path}: the name must end in {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise ValueError(f"{flag} {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"{flag} {path}: there is no permission to write it")
    if context := click.get_current_context(silent=True):
        inputs = [*inputs, *context.meta.get(_READ, ())]
    if path.exists() and any(p and p.exists() and path.samefile(p) for p in inputs):
        raise ValueError(f"{flag} {path} would overwrite the input; choose another name")
