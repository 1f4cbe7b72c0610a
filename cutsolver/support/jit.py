"""How kernels are compiled: cached on disk, free of the GIL, and announced when it takes time."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from cutsolver.support.clock import STOPWATCH
from cutsolver.support.kernel_cache import KernelCache, note_source

_Function = TypeVar("_Function", bound=Callable[..., Any])
_log = logging.getLogger("cutsolver")
# No `fastmath`: it assumes finite values, and loads are not. Kernels allocate nothing, so they do
# without Numba's runtime, whose atomic reference counts would dominate each call to a helper.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: _Function) -> _Function:
    """Compile an entry point."""
    note_source(function)
    compiled = numba.njit(**_OPTIONS)(function)
    # This fails where neither the package folder nor the user's cache folder is writable.
    with suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    return cast(_Function, compiled)


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    note_source(function)
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def step(function: _Function) -> _Function:
    """A helper that is always inlined, so that naming a part of a hot loop costs nothing."""
    note_source(function)
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    return cast(_Function, compiled)


class _Compiling(event.Listener):
    """Says so once, and keeps the time out of every clock. Numba compiles on one thread at once."""

    announced = False
    outermost = None

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if self.outermost is None and str(dispatcher.py_func.__module__).startswith("cutsolver."):
            self.outermost = dispatcher
            STOPWATCH.pause()
            if not self.announced:
                self.announced = True
                _log.info("compiling kernels; this takes some seconds, and later runs reuse them")

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self.outermost:
            self.outermost = None
            STOPWATCH.resume()


event.register("numba:compile", _Compiling())
