"""The checks of the files that a command is to write, which come before any solving."""

import os
from argparse import Namespace
from pathlib import Path

from cutsolver.io import files
from cutsolver.io.options import flag
from cutsolver.runtime.errors import InputError, warn
from cutsolver.studies.reports import answer_tables

_INPUTS = (
    *("file", "links", "rate_table", "flows", "solution"),
    *("decisions", "powers", "weights", "min_rates"),
)
"""The options, of any command, that name files to read."""
_TABLE_SUFFIXES = (*answer_tables.SUFFIXES, ".tsv", ".xls")


def check_targets(options: Namespace, *names: str) -> None:
    """Refuse a file in one of these options if it cannot be written, or is in use otherwise."""
    in_use = _input_paths(options)
    for name in names:
        target = getattr(options, name)
        if target is None:
            continue
        path = Path(target).resolve()
        if path in in_use:
            raise InputError(
                f"{target}: {flag(name)} would overwrite a file that this command uses"
            )
        in_use.add(path)
        _check_suffix(name, target, offers_table="table" in names)
        files.require_writable(target)


def _input_paths(options: Namespace) -> set[Path]:
    paths = []
    for name in _INPUTS:
        value = getattr(options, name, None)
        if isinstance(value, list):
            paths.extend(value)
        else:
            paths.append(value)
    return {Path(_without_variable(path)).resolve() for path in paths if path}


def _without_variable(source: str) -> str:
    """The file of an input that may be given as FILE:NAME, to pick a variable of an archive."""
    file = source.rpartition(":")[0]
    if not os.path.exists(source) and os.path.exists(file):
        return file
    return source


def _check_suffix(name: str, target: str, offers_table: bool) -> None:
    """Refuse, or warn of, a file whose suffix does not suit what the option `name` writes."""
    if name.startswith("plot"):
        from cutsolver.studies.reports.figures import require_picture

        require_picture(target)
    elif name == "table":
        answer_tables.require_table(target)
    elif name == "output" and Path(target).suffix.lower() in _TABLE_SUFFIXES:
        advice = "; for a table, pass --table" if offers_table else ""
        warn(f"{target}: --output writes JSON, whatever the name{advice}")
