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
    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function)
        self._options = sorted(options.items())

    @STOPWATCH.paused()
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            path, origin = self._place(signature, context.codegen())
        except OSError as error:
            _log.debug("the source of %s cannot be read: %s", self._py_func.__name__, error)
            return None
        if (code := _read(path, origin)) is None:
            return None
        # Numba would first ready its whole compiler, which is half of a short run's time.
        machine_only = copy.copy(context)
        machine_only.refresh = lambda: None
        return self._impl.rebuild(machine_only, pickle.loads(code))

    @STOPWATCH.paused()
    def save_overload(self, signature: Any, compiled: Any) -> None:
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
        """The file for these arguments and this processor, and what its code must stem from."""
        function, arguments = self._py_func, getattr(signature, "args", signature)
        variant = repr(([str(kind) for kind in arguments], codegen.magic_tuple(), sys.version))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:16]
        suffix = "checked.nbc" if numba.config.BOUNDSCHECK else "nbc"
        name = f"{function.__module__}.{function.__name__}.{digest}.{suffix}"
        versions = numba.__version__, llvmlite.__version__, self._options, numba.config.OPT
        origin = name, versions, list(map(_fields, arguments)), sorted(_ingredients(function, {}))
        return Path(self.cache_path, name), repr(origin).encode()


def _read(path: Path, origin: bytes) -> bytes | None:
    """The code in a file, if it is whole and stems from `origin`."""
    with suppress(OSError):
        stored = path.read_bytes()
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(origin + code).digest() == checksum:
            return code
    return None


def _fields(kind: Any) -> Any:
    """A named tuple's fields, whose order the machine code depends on."""
    return getattr(kind, "fields", None), [_fields(part) for part in getattr(kind, "types", ())]


def _ingredients(function: Any, found: dict[str, None]) -> dict[str, None]:
    """The sources of a function and of the helpers that it reaches, and the constants they use."""
    label = f"{function.__module__}.{function.__name__} {_digest(function.__code__.co_filename)}"
    if label not in found:
        found[label] = None
        names = _names(function.__code__)
        scopes = [function.__globals__]
        for scope in scopes:
            for name in names & scope.keys():
                value = scope[name]
                if isinstance(value, ModuleType):
                    if value.__name__.startswith("cutsolver.") and vars(value) not in scopes:
                        scopes.append(vars(value))
                elif isinstance(value, int | float | tuple):
                    found[f"{name} = {value!r}"] = None
                elif inner := getattr(value, "py_func", None) or getattr(value, "_defn", None):
                    found[f"{name}: {getattr(value, 'targetoptions', None)}"] = None
                    _ingredients(inner, found)
                elif isinstance(value, FunctionType) and _writes_instructions(value):
                    _ingredients(value, found)
    return found


def _writes_instructions(function: FunctionType) -> bool:
    """Whether it is a plain function that our own instructions call as they are compiled."""
    return function.__module__.startswith("cutsolver.runtime.kernels.")


def _names(code: CodeType) -> set[str]:
    inner = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def note_source(function: Any) -> None:
    """Read a function's file as it is imported, in case an upgrade replaces it while we run."""
    with suppress(OSError):
        _digest(function.__code__.co_filename)
