"""The instances of a comparison or a score: from objects, files, folders and stacks of matrices.

A *source* is what the user names: an `Instance`, a file, a folder, or a part of the library. An
*entry* is one instance from a source, with the name and the digest by which its jobs are stored.
"""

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
from cutsolver.io.library import shipped
from cutsolver.io.options import CELL_OPTIONS, ReadOptions
from cutsolver.model.digest import digest_of
from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import missing_radio
from cutsolver.model.results.result import RESULT_FORMAT
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, warn
from cutsolver.studies.jobs.packing import PackedFunction
from cutsolver.studies.label_layout import LabelLayout

_NOT_NETWORKS = (".md", ".png", ".pdf", ".svg", ".tex", ".py", ".log", ".jsonl")
_HEAD_BYTES = 100
"""A result file states its format within so many bytes."""
_SMALL_SIDE = 40
"""Matrices up to this side travel in batches. More saves messages, but shares work less evenly."""


@dataclass(frozen=True)
class Entry:
    """One instance, with all that a worker needs to build it, so that it never opens a file.

    It holds one of `instance`, `packed_instance`, `matrix` and `error`.
    """

    name: str
    digest: str = ""
    """Changes with the instance's content. It is part of a stored job's key."""
    instance: Instance | None = None
    packed_instance: PackedFunction | None = None
    """A function that returns the instance, where that holds a user's SINR function."""
    error: str | None = None
    """Why the source could not be read."""
    in_library: shipped.ShippedNetwork | None = None
    """Where the instance is from the library, which also poses its problem."""

    matrix: Any = None
    """One matrix of a stack. The remaining fields go with it."""
    options: ReadOptions | None = None
    stack: str | None = None
    """The stack's name."""
    stack_size: int = 0

    @property
    def is_small_matrix(self) -> bool:
        return self.matrix is not None and self.matrix.size <= _SMALL_SIDE**2

    def for_a_worker(self) -> "Entry":
        """The entry with any SINR function packed, of which a pickle would hold only the name."""
        instance = self.instance
        if instance is None or details(instance).function is None:
            return self
        with located(self.name):
            packed = PackedFunction.of(lambda: instance)
        return replace(self, instance=None, packed_instance=packed)

    def load(self) -> Instance:
        """The instance, which is built anew if the entry holds a matrix."""
        if self.packed_instance is not None:
            give_instance = self.packed_instance.load()
            return give_instance()
        if self.instance is not None:
            return self.instance
        assert self.options is not None
        with located(self.name):
            fields = matrices.matrix_fields(self.matrix, self.options)
        return reading.build(Draft(fields), self.options, self.name, self.name)


@dataclass(frozen=True)
class StackOutline:
    """What is needed of a stack to lay out its labels, once its matrices are gone."""

    layout: LabelLayout
    entry_names: list[str]
    has_channels: bool
    """Whether there are several, or the gains have an axis for them."""
    options: ReadOptions
    """Those of the first matrix."""

    @classmethod
    def of(cls, entry: Entry, asked_channels: int) -> "StackOutline":
        """That of the stack to which an entry belongs."""
        options = entry.options
        assert options is not None
        shape = entry.matrix.shape
        is_over_links = options.over == "links" or options.conflicts
        channels = shape[0] if len(shape) == 3 else asked_channels
        has_radios = options.overrides().get("radios", 1) > 1
        layout = LabelLayout(
            shape[-1:] if is_over_links else shape[-2:],
            rows_are_senders=options.rows == "sender",
            channel_axis=channels if has_radios and channels > 1 else None,
        )
        names = [f"{entry.stack}[{index}]" for index in range(entry.stack_size)]
        return cls(layout, names, has_channels=channels > 1 or len(shape) == 3, options=options)


def expanded_sources(sources: Iterable[Any], output: Path | None) -> list[Any]:
    """The sources, with each folder or set replaced by the networks in it, and none twice."""
    by_identity: dict[Any, Any] = {}
    for source in validation.iterable(sources, "sources"):
        if isinstance(source, Instance):
            by_identity[id(source)] = source
            continue
        if shipped.in_library(source):
            by_identity |= {each.source: each.source for each in shipped.networks_of(source)}
            continue
        path = validation.path(source, "a source that is no Instance")
        paths = _networks_in(path, output) if os.path.isdir(path) else [path]
        for file in paths:
            by_identity[Path(file).resolve()] = file
    return list(by_identity.values())


def _networks_in(folder: Any, output: Path | None) -> list[Any]:
    paths = sorted(Path(folder).rglob("*"))
    networks = [path for path in paths if _may_be_network(path, folder, output)]
    if not networks:
        raise InputError(f"{folder}: the folder holds no networks")
    return networks


def _may_be_network(path: Path, folder: Any, output: Path | None) -> bool:
    """False for hidden files, notes, pictures, our own results, and all in the output folder."""
    hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
    if hidden or not path.is_file() or path.suffix.lower() in _NOT_NETWORKS:
        return False
    if path.name.upper().startswith(("README", "LICENSE")):
        return False
    if output is not None and path.resolve().is_relative_to(output.resolve()):
        return False
    try:
        with open(path, "rb") as file:
            return RESULT_FORMAT.encode() not in file.read(_HEAD_BYTES)
    except OSError:
        return True  # Its entry will report the error.


def entries_of(sources: list[Any], options: ReadOptions, for_rates: bool) -> Iterator[Entry]:
    """The entries of instances and files, read one at a time. An unreadable one gives an error.

    `for_rates` says that the objective counts rates, so that a threshold may not be needed.
    """
    for source, name in zip(sources, _distinct_names(sources), strict=True):
        try:
            yield from _entries_of_source(source, name, options, for_rates)
        except InputError as error:
            yield Entry(name, error=str(error))
        except MemoryError:
            yield Entry(name, error=f"{source}: there is not enough memory to read it")


def _distinct_names(sources: list[Any]) -> list[str]:
    """Each source's short name. Where two have the same, a file's path or an instance's place."""
    short_names = [_short_name(source) for source in sources]
    counts = Counter(short_names)
    names = []
    for place, (source, name) in enumerate(zip(sources, short_names, strict=True)):
        if counts[name] == 1:
            names.append(name)
        elif isinstance(source, Instance):
            names.append(f"{name}#{place}")
        else:
            names.append(os.fspath(source))
    return names


def _short_name(source: Any) -> str:
    if isinstance(source, Instance):
        return source.name
    if shipped.in_library(source):
        return source.removeprefix(shipped.PREFIX)
    return files.stem(source)


def _entries_of_source(
    source: Any, name: str, options: ReadOptions, for_rates: bool
) -> Iterator[Entry]:
    """One entry for a network, and one for each matrix of a stack."""
    content: Any
    if isinstance(source, Instance):
        stated = {key: value for key, value in options.overrides().items() if key in CELL_OPTIONS}
        content = source.replace(**stated) if stated else source
        unused = sorted(options.overrides().keys() - stated.keys())
        if unused:
            warn(f"{name}: {', '.join(unused)} changes only what is read from a file; use replace")
    else:
        content = reading.read_network_or_stack(source, options, name)
    if isinstance(content, Instance):
        yield Entry(name, digest_of(content), content, in_library=shipped.network_of(source))
        return
    with located(files.label(source)):
        _check_stack(content, options, for_rates)
        for index, entry in enumerate(_entries_of_stack(content, name, options)):
            if index == 0:  # Doubts about the units are the same for all matrices.
                with suppress(InputError):  # Its job reports that.
                    inspection.warn_of_doubts(entry.load())
            yield entry


def _check_stack(stack: Any, options: ReadOptions, for_rates: bool) -> None:
    """Refuse what is one fault of the file, such as a missing flag, and not one of each matrix."""
    if len(stack) == 0:
        raise InputError("the stack holds no matrices")
    if options.links is not None:
        raise InputError("--links cannot be combined with a stack of matrices")
    options.demand("rows", "values", "over")
    needed = ["threshold", "noise", "power"]
    # Over nodes, a threshold or a rate table is what decides which pairs are links.
    if for_rates and (options.over != "nodes" or options.rate_table):
        needed.remove("threshold")
    missing = [key for key in needed if key not in options.overrides()]
    if missing and not options.conflicts:
        raise InputError(missing_radio(missing))


def _entries_of_stack(stack: Any, name: str, options: ReadOptions) -> Iterator[Entry]:
    """An entry for each matrix, whose options hold that matrix's own weights and least rates.

    Its digest covers the options, the matrix and those values. Stored jobs are found by it, so
    the bytes that go into it must stay as they are.
    """
    shared = replace(options, weights=None, min_rates=None)
    description = sorted(shared.given().items()), stack.dtype.str, stack.shape[1:]
    shared_bytes = repr(description).encode()
    tables = _tables_by_link(stack, name, options, shared)
    for index, stored_matrix in enumerate(stack):
        matrix = np.ascontiguousarray(stored_matrix)
        own_values: dict[str, Any] = {option: table[index] for option, table in tables.items()}
        own_bytes = b"".join(option.encode() + row.tobytes() for option, row in own_values.items())
        yield Entry(
            f"{name}[{index}]",
            hashlib.sha256(shared_bytes + matrix.tobytes() + own_bytes).hexdigest(),
            matrix=matrix,
            options=replace(shared, **own_values) if own_values else options,
            stack=name,
            stack_size=len(stack),
        )


def _tables_by_link(
    stack: Any, name: str, options: ReadOptions, shared: ReadOptions
) -> dict[str, np.ndarray]:
    """The values at [matrix, link] of each option that gives some, such as `weights`."""
    stated = [option for option in BY_LINK if getattr(options, option) is not None]
    if not stated:
        return {}
    first_network = Entry(name, matrix=stack[0], options=shared).load()
    names = link_names(first_network)
    return {
        option: values_by_link(getattr(options, option), option, len(stack), names, options)
        for option in stated
    }
