"""How kernels are compiled: cached on disk, free of the GIL, and announced when it takes time.

There are three decorators. `@kernel` marks a function that Python calls, `@helper` one that only
compiled code calls, and `@step` a helper that is always inlined. None of them may allocate an
array: the caller hands in all memory. Division by zero gives inf or NaN, as in NumPy.
"""

import logging
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from cutsolver.runtime.errors import InputError
from cutsolver.runtime.stopping.clock import STOPWATCH

_Function = TypeVar("_Function", bound=Callable[..., Any])
_log = logging.getLogger("cutsolver")

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels only run compiled; unset it")

# No `fastmath`: it assumes finite values, and a load may be infinite.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_CHECKS_BOUNDS = bool(numba.config.BOUNDSCHECK)
try:
    from numba.core.compiler_lock import global_compiler_lock as _compiler_lock

    from cutsolver.runtime.kernels import kernel_cache, shortcuts

    # Kernels allocate nothing, so they do without Numba's runtime, whose atomic reference counts
    # would dominate each call to a helper.
    _OPTIONS |= {"no_cfunc_wrapper": True, "_nrt": False}
    _USES_PRIVATE_PARTS = True
except (ImportError, AttributeError) as error:
    _log.debug("Numba's private parts have changed, so its own cache is used: %s", error)
    _USES_PRIVATE_PARTS = False

KERNELS: list[Any] = []
"""The kernels of all modules that are loaded."""
_UNCACHED: list[Any] = []
"""Those of them that must be compiled again in every process."""


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. That happens at its first call, and is cached."""
    compiled = _dispatcher(function)
    KERNELS.append(compiled)
    try:
        if _USES_PRIVATE_PARTS:
            compiled._cache = kernel_cache.KernelCache(function, _OPTIONS)
        elif not _CHECKS_BOUNDS:  # Numba's own cache would mix checked and unchecked code.
            compiled.enable_caching()
    except (RuntimeError, OSError):  # Neither the package folder nor the user's can be written.
        _UNCACHED.append(compiled)
    return cast(_Function, compiled)


def cache_is_writable() -> bool:
    """Whether every kernel loaded so far has found a folder for its compiled code."""
    return not _UNCACHED


def helper(function: _Function, **options: Any) -> _Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    if _USES_PRIVATE_PARTS:
        options |= shortcuts.HELPER_OPTIONS
    return cast(_Function, _dispatcher(function, **options))


def step(function: _Function) -> _Function:
    """A helper that is always inlined, so that naming a part of a hot loop costs nothing."""
    return helper(function, forceinline=True)


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Numba's stand-in for a function, which compiles it for each new set of argument types."""
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if _USES_PRIVATE_PARTS:
        kernel_cache.note_source(function)
        shortcuts.without_literals(compiled)
    return compiled


class _Compiling(event.Listener):
    """Keeps Numba's compiling out of every clock, and says once that our kernels are compiled.

    The clocks wait for any function, since a user's SINR function may call others of its own.
    """

    announced = False

    def on_start(self, started: Any) -> None:
        module = str(started.data["dispatcher"].py_func.__module__)
        if module.startswith("cutsolver.") and not self.announced:
            self.announced = True
            # Python shows a warning even where logging is not set up, as in a notebook.
            _log.warning(
                "compiling kernels; this takes some seconds, and later runs reuse them "
                "(`cutsolver compile` does it for all at once)"
            )
        STOPWATCH.pause()

    def on_end(self, ended: Any) -> None:
        STOPWATCH.resume()


event.register("numba:compile", _Compiling())

if _USES_PRIVATE_PARTS and hasattr(os, "register_at_fork"):
    # A child would inherit the lock of a thread that it does not have, and a half-built kernel.
    os.register_at_fork(
        before=_compiler_lock.acquire,
        after_in_parent=_compiler_lock.release,
        after_in_child=_compiler_lock.release,
    )
