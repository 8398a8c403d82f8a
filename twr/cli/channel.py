"""`twr channel`."""

from pathlib import Path

import click

from twr.cli.framework import printable
from twr.cli.options import DATA_SUFFIXES, PATH, check_output, model_options, n_option, seed_option
from twr.cli.quantities import SNR
from twr.cli.source import Model, summarise


@click.command("channel")
@model_options
@n_option
@click.option(
    "--snr-db",
    type=SNR,
    metavar="DB[,DB]",
    help="Expected SNR at a budget of N, or one for each terminal.  [default: 10]",
)
@seed_option
@click.option(
    "--example", is_flag=True, help="Instead of a model, the tutorial's path gains in dB."
)
@click.option("--out", type=PATH, required=True, help="The file: .csv, .json, .npz or .mat.")
def command(
    model: Model,
    n: int | None,
    snr_db: tuple[float, ...] | None,
    seed: int | None,
    example: bool,
    out: Path,
) -> None:
    """Draw a channel from a model and write it to a file.

    The model is rayleigh unless --model names another. The file holds gains over noise.

    \b
    Examples:
      twr channel --n 16 --seed 1 --out fade.csv
      twr channel --model tdl-a --n 3276 --spacing 30kHz --delay-spread 100ns --out nr.mat
      twr channel --model etu --snr-db 20,5 --non-reciprocal --out lte.npz
      twr channel --snr-db 20 --direct-snr-db 5 --out direct.csv
      twr channel --example --out office.csv
    """
    from twr.files.writing import write_channel

    check_output("--out", out, DATA_SUFFIXES)
    if example:
        if (model, n, snr_db, seed) != (Model(), None, None, None):
            raise ValueError("--example is one fixed channel; it takes no option but --out")
        _write_example(out)
    else:
        reading = model.draw(n, snr_db, seed)
        budget = float(reading.channel.n)
        click.echo(summarise(reading, (budget, budget, budget)))
        write_channel(out, reading.channel)
    click.echo(printable(f"Wrote {out}"))


def _write_example(out: Path) -> None:
    from importlib.resources import as_file, files

    from twr.files import load
    from twr.files.atomic import write_text
    from twr.files.writing import write_channel

    with as_file(files("twr.channels") / "office.csv") as example:
        if out.suffix.lower() == ".csv":
            write_text(out, example.read_text("utf-8"))
        else:
            write_channel(out, load(example))
