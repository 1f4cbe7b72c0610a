"""Compiled kernels on disk. Whatever is wrong with the cache costs a recompile, and no more.

Numba's own cache keeps an index beside its data, and the two can disagree after a failed write. It
also watches only a kernel's own file. Here each file stands alone, under a checksum over its bytes
and over everything that they were compiled from. Code with bounds checks has files of its own.
"""

import copy
import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize

from cutsolver.runtime.stopping.clock import STOPWATCH

_CHECKSUM_BYTES = 32
_log = logging.getLogger("cutsolver")
# These raise AttributeError now, while `jit.py` can still fall back to Numba's own cache.
_NEEDED = (
    caching.FunctionCache._impl_class.rebuild,
    caching.FunctionCache.cache_path,
    serialize.dumps,
)


class KernelCache(caching.FunctionCache):
    """The files of one kernel: one for each set of argument types and each processor.

    A file holds a checksum and the pickled code. The checksum covers that code and its *origin*,
    a description of all that it was compiled from. So stale code looks like damaged code.
    """

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function)
        self._options = sorted(options.items())

    @STOPWATCH.paused()
    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled code for these argument types, or None if it must be compiled."""
        try:
            path, origin = self._place(signature, context.codegen())
        except OSError as error:
            _log.debug("the source of %s cannot be read: %s", self._py_func.__name__, error)
            return None
        code = _read(path, origin)
        if code is None:
            return None
        # Numba would first ready its whole compiler, which is half of a short run's time.
        machine_only = copy.copy(context)
        machine_only.refresh = lambda: None
        return self._impl.rebuild(machine_only, pickle.loads(code))

    @STOPWATCH.paused()
    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store compiled code, if that is possible. A file is replaced whole or not at all."""
        if not self._impl.check_cachable(compiled):
            return
        code = serialize.dumps(self._impl.reduce(compiled))
        with suppress(OSError):
            path, origin = self._place(signature, compiled.codegen)
            draft = path.with_suffix(f".{os.urandom(6).hex()}")
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(hashlib.sha256(origin + code).digest() + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _place(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        """The file for these argument types and this processor, and the origin of its code."""
        function = self._py_func
        arguments = getattr(signature, "args", signature)
        type_names = [str(kind) for kind in arguments]
        variant = repr((type_names, codegen.magic_tuple(), sys.version))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:16]
        suffix = "checked.nbc" if numba.config.BOUNDSCHECK else "nbc"
        name = f"{function.__module__}.{function.__name__}.{digest}.{suffix}"

        compiler = (numba.__version__, llvmlite.__version__, self._options, numba.config.OPT)
        layouts = [_fields(kind) for kind in arguments]
        ingredients: set[str] = set()
        _gather_ingredients(function, ingredients)
        origin = (name, compiler, layouts, sorted(ingredients))
        return Path(self.cache_path, name), repr(origin).encode()


def _read(path: Path, origin: bytes) -> bytes | None:
    """The code in a file, if it is whole and stems from `origin`."""
    with suppress(OSError):
        stored = path.read_bytes()
        checksum = stored[:_CHECKSUM_BYTES]
        code = stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(origin + code).digest() == checksum:
            return code
    return None


def _fields(kind: Any) -> Any:
    """A named tuple's fields, whose order the machine code depends on."""
    nested = [_fields(part) for part in getattr(kind, "types", ())]
    return getattr(kind, "fields", None), nested


def _gather_ingredients(function: Any, found: set[str]) -> None:
    """Add to `found` a line for each source file and constant that a function's code depends on.

    That includes those of all the compiled functions that it reaches.
    """
    label = f"{function.__module__}.{function.__name__} {_digest(function.__code__.co_filename)}"
    if label in found:
        return
    found.add(label)
    for name, value in _globals_used(function):
        if isinstance(value, int | float | tuple):
            found.add(f"{name} = {value!r}")
            continue
        # Numba keeps the source of a compiled function in `py_func`, and an intrinsic's in `_defn`.
        source = getattr(value, "py_func", None) or getattr(value, "_defn", None)
        if source:
            found.add(f"{name}: {getattr(value, 'targetoptions', None)}")
            _gather_ingredients(source, found)
        elif isinstance(value, FunctionType) and _writes_instructions(value):
            _gather_ingredients(value, found)


def _globals_used(function: Any) -> Iterator[tuple[str, Any]]:
    """The names and values that a function may take from its module, or through another of ours."""
    names = _names(function.__code__)
    scopes = [function.__globals__]
    for scope in scopes:  # The list grows as modules are found.
        for name in names & scope.keys():
            value = scope[name]
            if not isinstance(value, ModuleType):
                yield name, value
            elif value.__name__.startswith("cutsolver.") and vars(value) not in scopes:
                scopes.append(vars(value))


def _writes_instructions(function: FunctionType) -> bool:
    """Whether it is a plain function that our own instructions call as they are compiled."""
    return function.__module__.startswith("cutsolver.runtime.kernels.")


def _names(code: CodeType) -> set[str]:
    """The global and attribute names that some code uses, with those of its inner functions."""
    inner = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


@cache
def _digest(path: str) -> str:
    """The checksum of a source file, as it was when this process first read it."""
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def note_source(function: Any) -> None:
    """Read a function's file as it is imported, in case an upgrade replaces it while we run."""
    with suppress(OSError):
        _digest(function.__code__.co_filename)
