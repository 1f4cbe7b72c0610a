"""The command line: parsing and printing only."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from cutsolver.runtime.errors import InputError
from cutsolver.runtime.stopping import signals


def program() -> NoReturn:
    """`main` as a process. Collecting garbage among the imports is a fifth of a short run."""
    signals.exit_at_once()
    gc.set_threshold(1_000_000)
    status = main()
    from cutsolver.runtime.stopping.supervisor import has_late_work

    if has_late_work():  # Everything is written, and Python would wait for it.
        os._exit(status)
    gc.freeze()
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        from cutsolver.cli.commands import run
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return run(arguments)
