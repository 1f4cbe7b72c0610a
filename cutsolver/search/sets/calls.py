"""A user's SINR function at an address, where a kernel can call it."""

import ctypes
from typing import Any
from weakref import WeakKeyDictionary

import numba
from llvmlite import ir
from numba import types
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted

from cutsolver.model.network.sinr_function import SinrFunction
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.stopping.clock import STOPWATCH

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p)
_SIGNATURE = types.int64(types.CPointer(types.int64), types.int64, types.CPointer(types.float64))
_COMPILED_WORK, _PYTHON_WORK = 2_000, 100_000
"""For one call."""
_WRAPPERS: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()


class Caller:
    """The call reads the links from `on`, writes to `sinr`, and returns 1 if it has failed."""

    def __init__(self, function: SinrFunction, on: Ints, sinr: Floats) -> None:
        self.error: BaseException | None = None

        def through_python(_: int, count: int, __: int) -> int:
            try:
                sinr[:count] = function.of_sorted(on[:count])
            except BaseException as error:  # It cannot pass through a kernel.
                self.error = error
                return 1
            return 0

        compiled = _wrapper(function.origin) if is_jitted(function.function) else None
        self._callback = compiled.ctypes if compiled else _CALLBACK(through_python)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self.compiled = compiled is not None
        self.work = _COMPILED_WORK if compiled else _PYTHON_WORK


def _wrapper(own: SinrFunction) -> Any:
    """None if the function returns something that only Python can read."""
    function = own.function

    def wrapper(on: Any, count: int, sinr: Any) -> int:
        try:
            answer = function(numba.carray(on, count).copy())
        except Exception:
            return 1
        if len(answer) != count:
            return 1
        for place in range(count):
            sinr[place] = answer[place]
        return 0

    if own not in _WRAPPERS:
        STOPWATCH.pause()
        try:
            _WRAPPERS[own] = numba.cfunc(_SIGNATURE)(wrapper)
        except NumbaError:
            _WRAPPERS[own] = None
        finally:
            STOPWATCH.resume()
    return _WRAPPERS[own]


@intrinsic
def call(_: Any, address: Any, on: Any, count: Any, sinr: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        links, out = (
            context.make_array(signature.args[k])(context, builder, args[k]).data for k in (1, 3)
        )
        kind = ir.FunctionType(args[2].type, [links.type, args[2].type, out.type])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), [links, args[2], out])

    return types.int64(types.int64, on, types.int64, sinr), emit
