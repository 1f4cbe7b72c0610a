"""The entries of the library as MPS files, for another solver."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cutsolver.branch_and_cut.export import export, linear_model
from cutsolver.io import files
from cutsolver.io.keywords import READ_OPTIONS
from cutsolver.io.library import shipped
from cutsolver.io.options import flag
from cutsolver.io.reading import read
from cutsolver.runtime.errors import InputError, warn

EXPORT_OPTIONS = ("objective", "channels")
"""The keywords of a problem that `export` takes."""


def require_exportable(network: shipped.ShippedNetwork) -> None:
    """Refuse an entry whose problem `export` has no keywords for."""
    if network.command != "solve":
        raise InputError(f"{network.source}: export has no linear model of a schedule")
    unserved = sorted(network.options.keys() - EXPORT_OPTIONS)
    if unserved:
        raise InputError(f"{network.source}: export has no linear model for {flag(unserved[0])}")


def export_set(source: str, folder: Path, method: str, given: Mapping[str, Any]) -> list[Path]:
    """Write NAME.mps for each entry of `library:SET`, and return those files.

    A warning names each entry that has no linear model. The `given` keywords are those of `read`,
    and those of `EXPORT_OPTIONS`, which take the place of the entries' own.
    """
    read_keywords = {key: value for key, value in given.items() if key in READ_OPTIONS}
    asked = {key: value for key, value in given.items() if key in EXPORT_OPTIONS}
    written = []
    for network in shipped.networks_of(source):
        instance = read(network.source, **read_keywords)
        problem = network.options | asked
        try:
            require_exportable(network)
            linear_model(instance, **problem)
        except InputError as refusal:
            warn(f"left out {refusal}")
            continue
        network.check_problem("solve", given)
        files.make_folder(folder)
        target = folder / f"{network.name}.mps"
        export(instance, target, method, **problem)
        written.append(target)
    if not written:
        raise InputError(f"{source}: none of its entries has a linear model")
    return written
