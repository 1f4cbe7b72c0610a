"""`library`: the shipped benchmark instances, each with its record."""

from dataclasses import dataclass, field
from typing import Any

from cutsolver.io.library import shipped
from cutsolver.io.reading import read
from cutsolver.model.instance import Instance
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.errors import InputError, quote
from cutsolver.runtime.stored_names import exported_privately
from cutsolver.studies.library import solutions
from cutsolver.studies.library.records import Record, read_records


@exported_privately
@dataclass(frozen=True)
class LibraryEntry:
    """A network with its problem and its record. `library` explains the attributes."""

    name: str
    set: str
    command: str
    options: dict[str, Any]
    lower_bound: float
    upper_bound: float
    difficulty: str
    minimised: bool = field(repr=False)
    solution_by: dict[str, Any] = field(repr=False)
    bound_by: dict[str, Any] = field(repr=False)
    _solution: dict[str, Any] = field(repr=False)

    def read(self) -> Instance:
        return read(shipped.PREFIX + self.name)

    def solution(self) -> dict[str, Any]:
        return solutions.expanded(self.read(), self._solution, self.options)

    def to_dict(self) -> dict[str, Any]:
        """The attributes, as `cutsolver library SET --json` prints them."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}


@public
def library(name: str | None = None) -> list[LibraryEntry]:
    """A list of the benchmark library's entries: all, those of a set, or the one of this name.

    An entry has these members:

    - `name` and `set`.
    - `read()` gives the network.
    - `command` is 'solve' or 'schedule', and `options` are the keywords that pose the problem.
    - `lower_bound` and `upper_bound` are the record. One is proved, and the other is the value of
      `solution()`, which `verify` takes. That is the upper one if the problem is `minimised`.
    - `difficulty` is 'easy' if one thread has proved it within 10 s, 'hard' if that took longer,
      and otherwise 'open'.
    - `solution_by` and `bound_by` describe the runs behind the record.
    """
    if name is None:
        networks = list(shipped.index().values())
    elif isinstance(name, str):
        networks = shipped.named(name.removeprefix(shipped.PREFIX))
    else:
        raise InputError(f"name must be that of a set or an entry, not {quote(name)}")
    records = read_records()
    return [_entry(network, records[network.name]) for network in networks]


def _entry(network: shipped.ShippedNetwork, record: Record) -> LibraryEntry:
    return LibraryEntry(
        name=network.name,
        set=network.set,
        command=network.command,
        options=network.options,
        lower_bound=record.lower_bound,
        upper_bound=record.upper_bound,
        difficulty=record.difficulty,
        minimised=record.minimised,
        solution_by=record.solution_by,
        bound_by=record.bound_by,
        _solution=record.solution,
    )
