"""A user's SINR function at an address, where a kernel can call it.

The function at that address has the C signature

    int64 function(int64 *links, int64 count, double *sinr).

It reads `count` ascending links, writes their SINRs, and returns 1 if it has failed, or else 0.
Since the kernel gets only an address, it is compiled once for all users' functions.
"""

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
_COMPILED_WORK = 2_000
"""For one call of a function that Numba has compiled."""
_PYTHON_WORK = 100_000
"""For one call through Python."""
_WRAPPERS: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
"""The compiled wrapper of each function, or None where Numba cannot make one."""


class Caller:
    """The owner of such an address, which is valid as long as this object lives."""

    def __init__(self, function: SinrFunction, links: Ints, sinr: Floats) -> None:
        """`links` and `sinr` must be the very arrays that the kernel will pass."""
        self.error: BaseException | None = None
        """What a call through Python has raised. An exception cannot pass through a kernel."""

        def through_python(_links_address: int, count: int, _sinr_address: int) -> int:
            try:
                sinr[:count] = function.of_sorted(links[:count])
            except BaseException as error:
                self.error = error
                return 1
            return 0

        wrapper = _compiled_wrapper(function.origin) if is_jitted(function.function) else None
        self.compiled = wrapper is not None
        """Whether the calls bypass Python."""
        self._callback = _CALLBACK(through_python) if wrapper is None else wrapper.ctypes
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self.work = _COMPILED_WORK if self.compiled else _PYTHON_WORK
        """For one call."""


def _compiled_wrapper(origin: SinrFunction) -> Any:
    """A C function around a compiled one. None if that returns something only Python can read."""
    function = origin.function

    def wrapper(links: Any, count: int, sinr: Any) -> int:
        try:
            answer = function(numba.carray(links, count).copy())
        except Exception:
            return 1
        if len(answer) != count:
            return 1
        for place in range(count):
            sinr[place] = answer[place]
        return 0

    if origin not in _WRAPPERS:
        STOPWATCH.pause()
        try:
            _WRAPPERS[origin] = numba.cfunc(_SIGNATURE)(wrapper)
        except NumbaError:
            _WRAPPERS[origin] = None
        finally:
            STOPWATCH.resume()
    return _WRAPPERS[origin]


@intrinsic
def call(_: Any, address: Any, links: Any, count: Any, sinr: Any) -> Any:
    """In a kernel, `call(address, links, count, sinr)` calls that function on two arrays."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def data_of(argument: int) -> Any:
            array_type = context.make_array(signature.args[argument])
            return array_type(context, builder, args[argument]).data

        links_data = data_of(1)
        count_value = args[2]
        sinr_data = data_of(3)
        int64 = count_value.type
        function_type = ir.FunctionType(int64, [links_data.type, int64, sinr_data.type])
        function = builder.inttoptr(args[0], function_type.as_pointer())
        return builder.call(function, [links_data, count_value, sinr_data])

    return types.int64(types.int64, links, types.int64, sinr), emit
