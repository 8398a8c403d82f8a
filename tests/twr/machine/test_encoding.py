import click
import pytest
from click.testing import CliRunner

import twr.cli
import twr_bench.cli

TEXT = "λ ≥ 0, ρ = −1 ± 2 µs, 中"


@pytest.mark.parametrize("main", [twr.cli.main, twr_bench.cli.main], ids=lambda main: main.name)
@pytest.mark.parametrize(
    ("code_page", "expected"),
    [
        ("cp1252", r"lambda >= 0, rho = -1 ± 2 µs, \u4e2d"),
        ("cp866", r"lambda >= 0, rho = -1 +/- 2 us, \u4e2d"),
        ("utf-8", TEXT),
    ],
)
def test_symbols_that_a_code_page_lacks_are_spelled_out(main, code_page, expected, monkeypatch):
    def say():
        click.echo(TEXT)
        print(TEXT, flush=True)
        click.echo(TEXT, err=True)

    monkeypatch.setitem(main.commands, "say", click.Command("say", callback=say, help=TEXT))
    runner = CliRunner(charset=code_page)
    assert runner.invoke(main, ["say"]).output.splitlines() == [expected] * 3
    assert expected in runner.invoke(main, ["--help"]).output
