"""The library's networks by name, each with the problem that is posed on it."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cutsolver.io import files
from cutsolver.io.library.sets import SETS
from cutsolver.io.options import VALUE_OPTIONS, flag
from cutsolver.model.options import PROBLEM_OPTIONS, ProblemOptions
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, unknown, warn

PREFIX = "library:"
FOLDER = Path(__file__).parent
INDEX_FORMAT = "cutsolver-library-index/1"

_DEFAULTS = {
    "solve": ProblemOptions().to_dict(),
    "schedule": ProblemOptions().to_dict() | {"objective": "length"},
}
"""For each command, the problem that it solves without any option."""
PROBLEM_KEYWORDS = (*PROBLEM_OPTIONS, "rates")
"""The keywords of either command that say what is solved."""


class ShippedNetwork(NamedTuple):
    """A line of the index: a network, and the command and keywords that pose its problem."""

    name: str
    set: str
    command: str
    options: dict[str, Any]
    recipe: str
    """How it was generated. The stored file counts, since NumPy may change its random numbers."""
    sha256: str
    """Of the file's content, unpacked."""

    @property
    def source(self) -> str:
        return PREFIX + self.name

    @property
    def path(self) -> Path:
        return FOLDER / "networks" / f"{self.name}.json.gz"

    def content(self) -> bytes:
        """The network in our JSON format, if that still has its digest."""
        data = files.read_bytes(self.path)
        if hashlib.sha256(data).hexdigest() != self.sha256:
            raise InputError(f"{self.path} is not the file that was shipped; reinstall cutsolver")
        return data

    def check_problem(self, command: str, given: Mapping[str, Any]) -> bool:
        """Whether the command, with these keywords over the entry's, solves the record's problem.

        If it does not, a warning says so.
        """
        if command != self.command:
            warn(
                f"{self.source}: its record does not apply, since that is for "
                f"`cutsolver {self.command}`"
            )
            return False
        departing = [name for name, value in given.items() if self._departs(name, value)]
        if departing:
            flags = ", ".join(map(flag, departing))
            warn(f"{self.source}: with your {flags}, its record no longer applies")
        return not departing

    def _departs(self, keyword: str, value: Any) -> bool:
        """Whether a keyword of `read`, `solve` or `schedule` changes the network or the problem."""
        if value is None:
            return False
        if keyword not in PROBLEM_KEYWORDS:
            return keyword in VALUE_OPTIONS
        own = (_DEFAULTS[self.command] | self.options).get(keyword)
        if keyword == "power_levels":  # Their order does not matter.
            return validation.levels(value) != validation.levels(own)
        return bool(value != own)


def index() -> dict[str, ShippedNetwork]:
    """All networks by name, in the order of their sets."""
    document = json.loads((FOLDER / "index.json").read_bytes())
    return {name: ShippedNetwork(name, **line) for name, line in document["entries"].items()}


def named(name: str) -> list[ShippedNetwork]:
    """The networks of a set, or the one of this name."""
    networks = index()
    if name in SETS:
        return [network for network in networks.values() if network.set == name]
    if name not in networks:
        refusal = unknown("set or entry", name, [*SETS, *networks])
        if "did you mean" not in str(refusal):  # The list of all entries would fill a screen.
            refusal = unknown("set or entry", name, SETS)
        raise refusal
    return [networks[name]]


def in_library(source: Any) -> bool:
    """Whether a source is `library:NAME` or `library:SET`. A file of such a name comes first."""
    return isinstance(source, str) and source.startswith(PREFIX) and not os.path.exists(source)


def is_set(source: Any) -> bool:
    return in_library(source) and source.removeprefix(PREFIX) in SETS


def networks_of(source: str) -> list[ShippedNetwork]:
    """Those that `library:NAME` or `library:SET` stands for."""
    with located(source):
        return named(source.removeprefix(PREFIX))


def network_of(source: Any) -> ShippedNetwork | None:
    """The one that `library:NAME` stands for, or None if the source is not in the library."""
    if not in_library(source):
        return None
    if is_set(source):
        raise InputError(
            f"{source}: this is a set, where one network is needed; "
            f"`cutsolver library {source.removeprefix(PREFIX)}` lists its entries"
        )
    return networks_of(source)[0]
