"""Pick the command, and turn whatever ends it into a message and an exit status."""

import argparse
import functools
import io
import logging
import re
import sys
import warnings
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NoReturn

from cutsolver.cli import output, solve
from cutsolver.cli.output import BAD_INPUT, FAILED, INTERRUPTED, tell
from cutsolver.runtime.errors import InputError, InputWarning, SolverError
from cutsolver.runtime.stopping import signals
from cutsolver.runtime.wording import on_the_command_line
from cutsolver.version import __version__

_SIGNALLED = 128
"""As in a shell, a run that a signal ends has this exit status plus the signal's number."""


class _Parser(argparse.ArgumentParser):
    """A parser that raises `InputError` for bad usage, and prints through `output`."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break as soon as a flag is added.
        super().__init__(allow_abbrev=False, **options)
        # So that -10,0 and -1e3 are values, and not flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")

    def _print_message(self, message: str, file: Any = None) -> None:
        output.show(message.rstrip("\n"))


class _Notes(logging.Handler):
    """A handler that shows the library's log on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        kind = "error" if record.levelno >= logging.ERROR else "note"
        tell(kind, record.getMessage())


def run(arguments: Sequence[str] | None) -> int:
    """Run a command with the log shown and signals handled, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    notes = _Notes()
    log = logging.getLogger("cutsolver")
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    with signals.handled(), on_the_command_line():
        try:
            status = _run_command(arguments)
        except KeyboardInterrupt:
            status = INTERRUPTED
        finally:
            log.removeHandler(notes)
        if signals.received() and status in (0, INTERRUPTED):
            return _SIGNALLED + signals.received()
        return status


def _run_command(arguments: Sequence[str] | None) -> int:
    """Parse and run. Each error that we expect becomes one line, with no traceback."""
    if arguments is None:
        arguments = sys.argv[1:]
    try:
        with warnings.catch_warnings(), output.deferring_stdout_failures():
            _show_each_warning_once()
            options = parser_for(arguments).parse_args(arguments)
            return int(options.run(options))
    except InputError as error:
        tell("error", str(error))
        return BAD_INPUT
    except MemoryError:
        tell("error", "there is not enough memory for this input")
        return BAD_INPUT
    except SolverError as error:
        tell("error", str(error))
        return FAILED
    except Exception:
        if signals.received():  # A library that is stopped midway raises what it likes.
            return INTERRUPTED
        raise


def _show_each_warning_once() -> None:
    tell_once = functools.cache(tell)

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        tell_once("warning", str(message))

    warnings.simplefilter("default", InputWarning)
    warnings.showwarning = show_warning


def _command_modules(arguments: Sequence[str]) -> tuple[ModuleType, ...]:
    """The commands that these arguments may need, in the order in which --help lists them."""
    if arguments and arguments[0] == "solve":  # A short solve is over before the others are loaded.
        return (solve,)
    from cutsolver.cli import (
        check,
        compare,
        compile,
        convert,
        explain,
        export,
        game,
        generate,
        info,
        library,
        pack,
        schedule,
        score,
        verify,
    )

    judging = explain, verify, check, compare, score, library
    return solve, *judging, generate, export, pack, schedule, game, convert, info, compile


def parser_for(arguments: Sequence[str]) -> argparse.ArgumentParser:
    """The parser for these arguments. Without any, it has all commands."""
    parser = _Parser(prog="cutsolver", description="Exact link activation under the SINR model.")
    parser.add_argument("--version", action="version", version=f"cutsolver {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _command_modules(arguments):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser
