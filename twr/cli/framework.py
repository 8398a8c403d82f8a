"""What all commands share: lazy loading, one-line errors, Ctrl-C and the encoding of output."""

import atexit
import gc
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from twr.cli.encoding import spell_out_symbols
from twr.cli.interrupts import prompt_interrupts


class InputError(click.ClickException):
    """Bad input: one line on standard error, and exit code 2."""

    exit_code = 2

    def __init__(self, message: str) -> None:
        super().__init__(printable(" ".join(line.strip() for line in message.splitlines())))


def printable(text: str) -> str:
    """Text from a file, with its control characters spelled out for the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


@contextmanager
def friendly_errors() -> Iterator[None]:
    """Turn the errors that bad input raises into an `InputError`."""
    try:
        yield
    except (click.exceptions.NoArgsIsHelpError, BrokenPipeError):
        raise
    except click.UsageError as error:
        raise InputError(error.format_message()) from None
    except ValueError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        named = error.filename and error.strerror
        raise InputError(f"{error.filename}: {error.strerror}" if named else str(error)) from None
    except MemoryError:
        raise InputError("there is not enough memory for a problem of this size") from None


@contextmanager
def rare_collections() -> Iterator[None]:
    """Spare a short command the garbage collector's repeated walks over Numba's many objects."""
    thresholds = gc.get_threshold()
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"Warning: {printable(str(message))}", err=True)


class LazyGroup(click.Group):
    """A group that imports a command, given as "module:name", only when it is needed.

    In all of its commands bad input ends in an `InputError`, and a warning takes one line.
    """

    def __init__(self, *args: Any, lazy: Mapping[str, str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.context_settings = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
        self._lazy = lazy

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self.commands, *self._lazy]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._lazy:
            return super().get_command(ctx, cmd_name)
        module, name = self._lazy[cmd_name].split(":")
        command: click.Command = getattr(import_module(module), name)
        return command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        spell_out_symbols()
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with prompt_interrupts(), friendly_errors(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return super().invoke(ctx)
