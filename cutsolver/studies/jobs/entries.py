"""The instances of a comparison: from objects, files, folders and stacks of matrices."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cutsolver.io import files, inspection, reading
from cutsolver.io.arrays import matrices
from cutsolver.io.by_link import BY_LINK, link_names, values_by_link
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.model.digest import digest_of
from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import missing_radio
from cutsolver.model.results.result import RESULT_FORMAT
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located
from cutsolver.studies.jobs.user_method import UserMethod

_NOT_NETWORKS = (".md", ".png", ".pdf", ".svg", ".tex", ".py", ".log", ".jsonl")
_QUICK_SIZE = 40


@dataclass(frozen=True)
class Entry:
    """All that a worker needs, so that it never opens a file."""

    name: str
    digest: str = ""
    instance: Instance | None = None
    matrix: Any = None
    options: ReadOptions | None = None
    stack: str | None = None
    error: str | None = None
    stack_size: int = 0
    packed: UserMethod | None = None
    """Gives the instance, where that holds an SINR function."""

    @property
    def quick(self) -> bool:
        """Whether solving it may take less time than sending it."""
        return self.matrix is not None and self.matrix.size <= _QUICK_SIZE**2

    def for_a_worker(self) -> "Entry":
        """A plain pickle holds only a function's name, which another process does not know."""
        if (instance := self.instance) is None or details(instance).function is None:
            return self
        with located(self.name):
            return replace(self, instance=None, packed=UserMethod.of(lambda: instance))

    def load(self) -> Instance:
        if self.packed is not None:
            return self.packed.load()()
        if self.instance is not None:
            return self.instance
        assert self.options is not None
        with located(self.name):
            fields = matrices.matrix_fields(self.matrix, self.options)
        return reading.build(Draft(fields), self.options, self.name, self.name)


def paths_of(sources: Iterable[Any], output: Path | None) -> list[Any]:
    """The sources, with each folder replaced by the networks in it and no file twice."""
    found: dict[Any, Any] = {}
    for source in validation.iterable(sources, "sources"):
        if isinstance(source, Instance):
            found[id(source)] = source
        elif os.path.isdir(source := validation.path(source, "a source that is no Instance")):
            inside = [p for p in sorted(Path(source).rglob("*")) if _is_network(p, source, output)]
            if not inside:
                raise InputError(f"{source}: the folder holds no networks")
            found |= {path.resolve(): path for path in inside}
        else:
            found[Path(source).resolve()] = source
    return list(found.values())


def entries_of(sources: list[Any], options: ReadOptions, rates: bool) -> Iterator[Entry]:
    """Read one file at a time. An unreadable one becomes an entry with an error."""
    for source, name in zip(sources, _names(sources), strict=True):
        try:
            yield from _entries(source, name, options, rates)
        except InputError as error:
            yield Entry(name, error=str(error))
        except MemoryError:
            yield Entry(name, error=f"{source}: there is not enough memory to read it")


def _entries(source: Any, name: str, options: ReadOptions, rates: bool) -> Iterator[Entry]:
    found = source
    if not isinstance(source, Instance):
        found = reading.read_network_or_stack(source, options, name)
    if isinstance(found, Instance):
        yield Entry(name, digest_of(found), found)
        return
    with located(files.label(source)):
        for place, entry in enumerate(_stack_entries(found, name, options, rates)):
            if not place:
                with suppress(InputError):  # Its job reports that.
                    inspection.warn_of_doubts(entry.load())
            yield entry


def _stack_entries(array: Any, name: str, options: ReadOptions, rates: bool) -> Iterator[Entry]:
    if not len(array):
        raise InputError("the stack holds no matrices")
    if options.links is not None:
        raise InputError("--links cannot be combined with a stack of matrices")
    # A missing flag is one fault of the file, not one of each matrix.
    options.demand("rows", "values", "over")
    needed = ("threshold", "noise", "power")[
        rates and (options.over != "nodes" or bool(options.rate_table)) :
    ]
    missing = [key for key in needed if key not in options.overrides()]
    if missing and not options.conflicts:
        raise InputError(missing_radio(missing))
    shared = replace(options, weights=None, min_rates=None)
    salt = repr((sorted(shared.given().items()), array.dtype.str, array.shape[1:])).encode()
    sources = {key: source for key in BY_LINK if (source := getattr(options, key)) is not None}
    names = link_names(Entry(name, matrix=array[0], options=shared).load()) if sources else ()
    by_link = {
        key: values_by_link(sources[key], key, len(array), names, options) for key in sources
    }
    for index, matrix in enumerate(array):
        matrix, own = np.ascontiguousarray(matrix), {k: v[index] for k, v in by_link.items()}
        values = b"".join(key.encode() + row.tobytes() for key, row in own.items())
        digest = hashlib.sha256(salt + matrix.tobytes() + values).hexdigest()
        reading = replace(shared, **own) if own else options
        yield Entry(f"{name}[{index}]", digest, None, matrix, reading, name, None, len(array))


def _names(sources: list[Any]) -> list[str]:
    """Short names where they differ, and else the paths."""
    short = [s.name if isinstance(s, Instance) else files.stem(s) for s in sources]
    counts = Counter(short)
    return [
        name
        if counts[name] == 1
        else f"{name}#{place}"
        if isinstance(source, Instance)
        else os.fspath(source)
        for place, (source, name) in enumerate(zip(sources, short, strict=True))
    ]


def _is_network(path: Path, folder: Any, output: Path | None) -> bool:
    """Skips hidden files, notes, pictures, our own results and the output folder."""
    hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
    if hidden or not path.is_file() or path.suffix.lower() in _NOT_NETWORKS:
        return False
    if path.name.upper().startswith(("README", "LICENSE")):
        return False
    if output is not None and path.resolve().is_relative_to(output.resolve()):
        return False
    try:
        with open(path, "rb") as file:
            return RESULT_FORMAT.encode() not in file.read(100)
    except OSError:
        return True
