"""The command line: parsing and printing only."""

import argparse
import gc
import io
import logging
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from cutsolver.cli import (
    compare,
    convert,
    export,
    game,
    generate,
    info,
    pack,
    schedule,
    solve,
    verify,
)
from cutsolver.cli.output import BAD_INPUT, FAILED, INTERRUPTED, tell
from cutsolver.errors import InputError, InputWarning, SolverError
from cutsolver.version import __version__

_COMMANDS = (solve, verify, compare, generate, export, pack, schedule, game, convert, info)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break as soon as a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell("note", record.getMessage())


def program() -> NoReturn:
    """`main` as a process. Collecting garbage among the imports is a fifth of a short run."""
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    log, notes = logging.getLogger("cutsolver"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: tell("warning", str(message))
            options = _parser().parse_args(arguments)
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
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        log.removeHandler(notes)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="cutsolver", description="Exact link activation under the SINR model.")
    parser.add_argument("--version", action="version", version=f"cutsolver {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser
