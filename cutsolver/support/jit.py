"""How kernels are compiled: cached on disk, free of the GIL, and announced when it takes time."""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, event, types
from numba.core.compiler_lock import global_compiler_lock

from cutsolver.support import compile_ahead
from cutsolver.support.clock import STOPWATCH
from cutsolver.support.errors import InputError
from cutsolver.support.kernel_cache import KernelCache, note_source

_Function = TypeVar("_Function", bound=Callable[..., Any])
_log = logging.getLogger("cutsolver")
if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels only run compiled; unset it")

# No `fastmath`: it assumes finite values, and loads are not. Kernels allocate nothing, so they do
# without Numba's runtime, whose atomic reference counts would dominate each call to a helper.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

KERNELS: list[Any] = []
"""Those of the modules that are loaded."""


def kernel(function: _Function) -> _Function:
    """Compile an entry point."""
    compiled = _dispatcher(function)
    # This fails where neither the package folder nor the user's cache folder is writable.
    with suppress(RuntimeError, OSError):
        compiled._cache = KernelCache(function)
    KERNELS.append(compiled)
    return cast(_Function, compiled)


def cache_is_writable() -> bool:
    return all(isinstance(each._cache, KernelCache) for each in KERNELS)


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(_Function, _dispatcher(function, **_HELPER_OPTIONS))


def step(function: _Function) -> _Function:
    """A helper that is always inlined, so that naming a part of a hot loop costs nothing."""
    return cast(_Function, _dispatcher(function, forceinline=True, **_HELPER_OPTIONS))


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Numba would compile a function again for each constant that another one passes to it."""
    note_source(function)
    compiled = numba.njit(**_OPTIONS, **options)(function)
    template = compiled.get_call_template
    compiled.get_call_template = lambda arguments, keywords: template(
        tuple(map(types.unliteral, arguments)), keywords
    )
    return compiled


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """A helper's code, which is optimised and turned into machine code only inside its kernels.

    Numba would do both at each level of the calls, which was half of the time to compile.
    """

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _HelperCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


_HELPER_OPTIONS = {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


class _Compiling(event.Listener):
    """Says so once, and keeps the time out of every clock. Numba compiles on one thread at once."""

    announced = False
    outermost = None

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if self.outermost is None and str(dispatcher.py_func.__module__).startswith("cutsolver."):
            self.outermost = dispatcher
            STOPWATCH.pause()
            compile_ahead.start()
            if not self.announced:
                self.announced = True
                # Python shows a warning even where logging is not set up, as in a notebook.
                _log.warning(
                    "compiling kernels; this takes some seconds, and later runs reuse them "
                    "(`cutsolver compile` does it for all at once)"
                )

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self.outermost:
            self.outermost = None
            STOPWATCH.resume()


event.register("numba:compile", _Compiling())

if hasattr(os, "register_at_fork"):
    # A child would inherit the lock of a thread that it does not have, and a half-built kernel.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )
