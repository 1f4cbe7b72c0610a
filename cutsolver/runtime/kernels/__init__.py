"""How kernels are compiled and cached, and the instructions that they share.

A *kernel* is an inner loop that Numba compiles. To write one, read `jit.py`; the rest is optional.

- `jit.py`: the decorators `kernel`, `helper` and `step`.
- `formulas.py`: Shannon's rate, its tangent, and random numbers.
- `lane_vectors.py`, `float_vectors.py`: vector instructions for the searches. `addresses.py`
  finds a vector in an array for both.
- `kernel_cache.py`: compiled code on disk.
- `shortcuts.py`: quicker compiling. It and the cache use private parts of Numba.
"""

from cutsolver.runtime.stopping.clock import STOPWATCH

# Loading Numba is part of loading the first kernel, which a call may need after its clock starts.
with STOPWATCH.paused():
    import numba  # noqa: F401
