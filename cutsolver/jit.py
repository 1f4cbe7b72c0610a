"""How kernels are compiled: cached on disk, free of the GIL, and announced when it takes time."""

import copy
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

_Function = TypeVar("_Function", bound=Callable[..., Any])
_log = logging.getLogger("cutsolver")
# No `fastmath`: it assumes finite values, and loads are not. Kernels allocate nothing, so they do
# without Numba's runtime, whose atomic reference counts would dominate each call to a helper.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def _source_stamp() -> float:
    """When the code that kernels are built from last changed."""
    package = Path(__file__).parent
    sources = ("constants.py", "cuts/*.py", "heuristics/*.py", "search/*.py")
    return max(path.stat().st_mtime for pattern in sources for path in package.glob(pattern))


class _Cache(caching.FunctionCache):
    stamp = _source_stamp()

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Numba watches only a kernel's own file, and not those of its helpers and constants."""
        return *super()._index_key(signature, codegen), self.stamp

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first ready its whole compiler, which is half of a short run's time."""
        machine_only = copy.copy(context)
        machine_only.refresh = lambda: None
        return super().load_overload(signature, machine_only)


def kernel(function: _Function) -> _Function:
    """Compile an entry point."""
    compiled = numba.njit(**_OPTIONS)(function)
    # This fails where neither the package folder nor the user's cache folder is writable.
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)
    return cast(_Function, compiled)


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


class _CompileNotice(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if not self.announced and module.startswith("cutsolver."):
            self.announced = True
            _log.info("compiling kernels; this takes some seconds, and later runs reuse them")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
