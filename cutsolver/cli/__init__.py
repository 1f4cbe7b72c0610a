"""The command line. It only parses and prints; the library does all the work.

    commands   picks the command, and turns whatever ends it into a message and an exit status
    flags      the flags that several commands share, and the reading of the network
    targets    the checks of the files that a command is to write
    progress   the live line on a terminal
    output     printing and saving a result, and the exit statuses
    summaries  the lines and tables that several commands print

Each other module is the command of its name; `pack` is a short one to read first. Its docstring is
its help text, `configure(parser)` declares its flags, and `run(options)` returns its exit status.
A new command must also be listed in `commands._command_modules`, and any new option that names a
file to read in `targets._INPUTS`, which keeps that file from being overwritten.
"""

import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from cutsolver.runtime.errors import InputError
from cutsolver.runtime.stopping import signals

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
"""Far over Python's default. It costs some memory, and spares a short run the collections of
garbage among its imports."""


def program() -> NoReturn:
    """The installed command: `main` as a whole process, which it ends."""
    signals.exit_at_once()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    from cutsolver.runtime.stopping.supervisor import has_late_work

    if has_late_work():  # Everything is written, and Python would wait for it.
        os._exit(status)
    gc.freeze()  # Spares the last collection too.
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default that of `sys.argv`, and return its exit status."""
    try:  # The import of the kernels refuses an environment that has switched Numba off.
        from cutsolver.cli.commands import run
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return run(arguments)
